"""A compound distribution's parts: the count, the severity and its slices."""
