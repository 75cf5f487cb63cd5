"""What lies behind an estimate: who contributes to it, and how far the data pins it down."""

from quantail.analysis._bootstrap import bootstrap
from quantail.analysis._contributions import contributions
from quantail.analysis._results import Contributions, Scenarios

__all__ = ["Contributions", "Scenarios", "bootstrap", "contributions"]
