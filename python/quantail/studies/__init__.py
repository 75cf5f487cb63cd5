"""The source papers' experiments. Private: `quantail study` is the interface."""
