"""Risk measures of a loss L. Losses are positive, and `level` is a confidence level."""

from quantail.measures._basic import ES, Distortion, Measure, PowerTail, TailProbability, VaR
from quantail.measures._families import (
    BetaTransform,
    DualPower,
    ExponentialTransform,
    Gini,
    InverseS,
    MaxMinVaR,
    MaxVaR,
    MinMaxVaR,
    MinVaR,
    ProportionalHazard,
    RangeVaR,
    Wang,
)

__all__ = [
    "ES",
    "BetaTransform",
    "Distortion",
    "DualPower",
    "ExponentialTransform",
    "Gini",
    "InverseS",
    "MaxMinVaR",
    "MaxVaR",
    "Measure",
    "MinMaxVaR",
    "MinVaR",
    "PowerTail",
    "ProportionalHazard",
    "RangeVaR",
    "TailProbability",
    "VaR",
    "Wang",
]
