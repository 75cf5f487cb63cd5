"""A capital report: the IRB figure, the bridge to economic capital, and stresses."""
