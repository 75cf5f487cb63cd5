"""A delta-gamma book from a file of sensitivities."""
