"""The questions that are put to a book beside its VaR and ES."""
