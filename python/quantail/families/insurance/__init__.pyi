from ._aggregate import AggregateLoss as AggregateLoss
from ._conditional import AsmussenKroese as AsmussenKroese
from ._dependence import dependence_bounds as dependence_bounds
from ._drivers import driving_events as driving_events, exceedance_curve as exceedance_curve
from ._event_table import read_events as read_events
from ._events import EventLosses as EventLosses
from ._frequency_fit import fit_frequency as fit_frequency
from ._layer import Layer as Layer
from ._loss_tables import (
    LOSS_SCHEMAS as LOSS_SCHEMAS,
    LossTable as LossTable,
    loss_table_of as loss_table_of,
    loss_table_with_source as loss_table_with_source,
)
from ._mixtures import ConditionalMixture as ConditionalMixture, ScalingMixture as ScalingMixture
from ._total import Total as Total
from ._year_table import read_years as read_years, warn_of_totals as warn_of_totals
from ._years import YearLosses as YearLosses
