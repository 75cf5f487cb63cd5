"""Methods for a loss whose every call counts. They work in standard normal coordinates."""

from quantail.methods._black_box.default import GuidedCalls, PlainCalls
from quantail.methods._black_box.surrogate_tilt import SurrogateTilt

__all__ = ["GuidedCalls", "PlainCalls", "SurrogateTilt"]
