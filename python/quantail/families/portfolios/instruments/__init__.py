"""The kinds of position that a book adds up, each in a file behind `Instrument`."""
