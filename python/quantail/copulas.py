"""Copulas for a `Total`, beside the correlation matrix, `Normal` and `StudentT`."""

from quantail.factors.internal import Clayton, Gumbel, SurvivalClayton

__all__ = ["Clayton", "Gumbel", "SurvivalClayton"]
