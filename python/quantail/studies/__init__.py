"""The source papers' experiments. Private: `quantail study` is the interface."""

from quantail.studies._output import Design, Study, write_files

__all__ = ["Design", "Study", "write_files"]
