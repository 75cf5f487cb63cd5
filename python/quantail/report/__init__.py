"""Rendering alone: a result on the terminal, as a page, as plots and as CSV."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
