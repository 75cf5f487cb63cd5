from ._discrete import Discrete as Discrete, summed as summed
from ._observed import Observed as Observed
from ._pareto_tail import ParetoTail as ParetoTail, fit_tail as fit_tail
from ._reading import FEW_IN_THE_TAIL as FEW_IN_THE_TAIL
from ._rivals import most_volatile_year as most_volatile_year
from ._samples import (
    Empirical as Empirical,
    WeightedSample as WeightedSample,
    beside as beside,
    column as column,
    history_of as history_of,
)
from ._weighted import own_distribution as own_distribution
