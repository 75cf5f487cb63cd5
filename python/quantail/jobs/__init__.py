"""The work behind the commands: assessing a case, job files, backtests and repeats."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
