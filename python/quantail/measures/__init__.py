"""Risk measures of a loss L. Losses are positive, and `level` is a confidence level."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
