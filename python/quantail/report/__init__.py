"""The analysis behind `quantail report`, and its forms. Private: the command is the interface."""
