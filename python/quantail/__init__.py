"""VaR, expected shortfall and distortion risk measures far out in the tail."""

import lazy_loader

# Loaded at once, since threadpoolctl can limit only an OpenMP runtime that is already there.
from quantail import _core as _core, _moved as _moved

# The names are those of the stub file. Each is loaded on first use, which keeps imports quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
