"""The sum of an insurer's lines, and its bounds over every dependence."""
