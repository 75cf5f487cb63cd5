"""Laws of risk factors, and fitting them to returns."""

from quantail.factors._fit import fit
from quantail.factors._laws import Normal, StudentT

__all__ = ["Normal", "StudentT", "fit"]
