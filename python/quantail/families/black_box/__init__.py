"""A loss whose every call counts. Its methods work in standard normal coordinates."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
