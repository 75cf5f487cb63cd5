"""What a figure is made of, how far its data can be trusted, and how it did in the past."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
