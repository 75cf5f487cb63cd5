from ._model import BlackBox as BlackBox
from ._surrogate_tilt import SurrogateTilt as SurrogateTilt
