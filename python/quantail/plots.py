"""The plots of a result's page. Each draws on a Matplotlib axis."""

from quantail.report import answer, bracket, contributions, exceedance_counts, exceedances, tail

__all__ = ["answer", "bracket", "contributions", "exceedance_counts", "exceedances", "tail"]
