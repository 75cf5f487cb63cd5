"""Simulation of the default rate, with the factor's mean shifted towards the tail."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from quantail import _core
from quantail._checks import Floats
from quantail.engine import Budget, Simulation
from quantail.measures import Measure, TailProbability
from quantail.measures.internal import reach_of

from ._distribution import DefaultRate

_FURTHEST = 30  # standard deviations; for a threshold that no rate exceeds


class ShiftedFactor(Simulation):
    def __init__(self, *, shifted: bool) -> None:
        self._shifted = shifted

    @property
    def _name(self) -> str:
        return "mean shift" if self._shifted else "plain"

    def _sampler(self, model: Any, measures: list[Measure], budget: Budget) -> _core.Sampler:
        rate = DefaultRate(model.pd, model.correlation)
        depths = [
            rate.factor_at(m.threshold) if isinstance(m, TailProbability) else -ndtri(reach_of(m))
            for m in measures
        ]
        shift = float(np.clip(min(depths), 0, _FURTHEST)) * self._shifted

        def draw(seed: int, first: int, count: int) -> tuple[Floats, Floats]:
            _core.RandomStream(seed).normal(first, normal := np.empty(count))
            return rate.given(shift + normal), -shift * (normal + shift / 2)

        return _core.FunctionSampler(draw)
