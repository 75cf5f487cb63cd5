from ._basic import (
    ES as ES,
    Distortion as Distortion,
    Measure as Measure,
    PowerTail as PowerTail,
    TailProbability as TailProbability,
    VaR as VaR,
)
from ._families import (
    BetaTransform as BetaTransform,
    DualPower as DualPower,
    ExponentialTransform as ExponentialTransform,
    Gini as Gini,
    InverseS as InverseS,
    MaxMinVaR as MaxMinVaR,
    MaxVaR as MaxVaR,
    MinMaxVaR as MinMaxVaR,
    MinVaR as MinVaR,
    ProportionalHazard as ProportionalHazard,
    RangeVaR as RangeVaR,
    Wang as Wang,
)
