"""A small family of models, as docs/contributing.md adds it."""

from ._model import Vasicek

__all__ = ["Vasicek"]
