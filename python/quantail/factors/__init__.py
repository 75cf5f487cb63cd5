"""Distributions of risk factors, and fitting them to returns."""

from quantail.factors._elliptical import Normal, StudentT
from quantail.factors._fit import fit
from quantail.factors._marginals import Marginals

__all__ = ["Marginals", "Normal", "StudentT", "fit"]
