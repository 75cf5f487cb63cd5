"""Reading users' files and writing results. Private: the command line is the interface."""
