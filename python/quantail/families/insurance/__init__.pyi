from ._commands import Catastrophe as Catastrophe
from .claims._aggregate import AggregateLoss as AggregateLoss
from .claims._conditional import AsmussenKroese as AsmussenKroese
from .claims._frequency_fit import fit_frequency as fit_frequency
from .claims._mixtures import (
    ConditionalMixture as ConditionalMixture,
    ScalingMixture as ScalingMixture,
)
from .events._event_table import read_events as read_events
from .events._events import EventLosses as EventLosses
from .events._year_table import read_years as read_years
from .events._years import YearLosses as YearLosses
from .lines._dependence import dependence_bounds as dependence_bounds
from .lines._total import Total as Total
from .quantiles._line import quantiles_of as quantiles_of
from .treaties._layer import Layer as Layer
