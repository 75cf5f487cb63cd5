from ._discrete import Discrete as Discrete, summed as summed
from ._observed import Observed as Observed
from ._pareto_tail import ParetoTail as ParetoTail, fit_tail as fit_tail
from ._samples import (
    Empirical as Empirical,
    WeightedSample as WeightedSample,
    beside as beside,
    column as column,
)
from ._weighted import own_distribution as own_distribution
