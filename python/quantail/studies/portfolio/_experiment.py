"""The paper's portfolios, and its unit of work: many samples of one size."""

import math
from dataclasses import dataclass

import numpy as np

from quantail import _core
from quantail.engine import Estimate, estimate
from quantail.factors import Normal, StudentT
from quantail.families.portfolios import (
    DeltaGamma,
    ExponentialTilt,
    LaplaceTilt,
    OptimalTilt,
    ParametricBootstrap,
    Tilt,
    diagonal_form,
)
from quantail.measures import TailProbability

SIZE = 500  # the paper's T
TILTS: dict[str, Tilt] = {
    "ghs": ExponentialTilt(),
    "laplace": LaplaceTilt(),
    "optimal": OptimalTilt(),
}

_MEAN = [0.01, 0.05]
_SPREAD = [[0.04, 0.048], [0.048, 0.64]]


def linear(family: str) -> DeltaGamma:
    """Section 5.1. The paper works in the upper tail of the return, so that is the loss here."""
    factors = (
        Normal(mean=_MEAN, cov=_SPREAD)
        if family == "normal"
        else StudentT(df=5, mean=_MEAN, shape=_SPREAD)
    )
    return DeltaGamma([-1, -1], [0, 0], factors)


def quadratic(slopes: list[float], squares: list[float]) -> DeltaGamma:
    """Section 5.4: the loss is the sum of slope X + square X^2."""
    return DeltaGamma(
        -np.array(slopes), -2 * np.array(squares), StudentT(df=5, shape=np.ones(len(slopes)))
    )


@dataclass(frozen=True)
class Case:
    """The event that a model loses more than `threshold`."""

    model: DeltaGamma
    threshold: float

    @property
    def form(self) -> _core.QuadraticForm:
        return diagonal_form(self.model)

    @property
    def probability(self) -> float:
        return estimate(self.model, TailProbability(self.threshold)).value

    def theta(self, tilt: str) -> float:
        return (
            self.form.tilt(self.threshold, getattr(_core.TiltRule, tilt)) if tilt in TILTS else 0.0
        )

    def variance(self, tilt: str, size: int = SIZE) -> float:
        """Exactly, of the estimate from one sample."""
        return (
            self.form.second_moment(self.threshold, self.theta(tilt)) - self.probability**2
        ) / size

    def stderr(self, tilt: str, size: int = SIZE) -> float:
        return math.sqrt(self.variance(tilt, size))


@dataclass(frozen=True)
class Design:
    replications: int
    seed: int
    threads: int | None

    def sample(
        self, case: Case, tilt: str, replicates: int | None = None, size: int = SIZE
    ) -> Estimate:
        """`tilt` is a key of TILTS, or "plain"."""
        method = ParametricBootstrap(
            replicates=replicates or self.replications, tilt=TILTS.get(tilt)
        )
        event = TailProbability(case.threshold)
        return estimate(
            case.model,
            event,
            method,
            n=method.replicates * size,
            seed=self.seed,
            threads=self.threads,
        )
