"""Known books, tapes and tables, written as people export them, and read back."""
