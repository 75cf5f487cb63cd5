"""The work behind the commands: job files, reports on a series, backtests and repeats."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
