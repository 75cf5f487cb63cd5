"""Damaged copies of valid inputs, none of which may end in a traceback or a hang."""
