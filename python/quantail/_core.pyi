import enum
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

__version__: str
MAX_MOMENTS: int

def instruction_set() -> str: ...

class VaR:
    def __init__(self, level: float) -> None: ...

class ES:
    def __init__(self, level: float) -> None: ...

class TailProbability:
    def __init__(self, threshold: float) -> None: ...

class Distortion:
    def __init__(self, g: Callable[[_Floats], _Floats]) -> None: ...
    @staticmethod
    def power_tail(level: float, gamma: float) -> Distortion: ...
    def __call__(self, u: _Floats) -> _Floats: ...
    @property
    def reach(self) -> float: ...
    @property
    def exponent(self) -> float: ...

_Measure: TypeAlias = VaR | ES | TailProbability | Distortion

class Caveat(enum.Enum):
    beyond_sample = 0
    too_little_weight = 1
    degenerate_weights = 2
    few_tail_points = 3
    diverges = 4
    infinite_variance = 5
    heavy_tailed_error = 6
    tolerance_not_met = 7

class WeightDiagnostics:
    count: int
    ess: float
    max_weight: float

class Estimate:
    value: float
    standard_error: float
    lower: float
    upper: float
    n: int
    whole: WeightDiagnostics
    tail: WeightDiagnostics
    caveats: list[Caveat]

class RandomStream:
    def __init__(self, seed: int, stream: int = 0) -> None: ...
    def uniform(self, first: int, out: _Floats) -> None: ...
    def normal(self, first: int, out: _Floats) -> None: ...
    def gamma(self, shape: float, first: int, out: _Floats) -> None: ...

class Sample:
    @staticmethod
    def empirical(losses: _Floats, weights: _Floats | None) -> Sample: ...
    @staticmethod
    def importance(losses: _Floats, log_likelihood_ratios: _Floats) -> Sample: ...
    def estimate(self, measures: Sequence[_Measure], threads: int) -> list[Estimate]: ...

class Run:
    def __init__(self, n: int, seed: int, rtol: float) -> None: ...

class Sampler:
    def simulate(self, measures: Sequence[_Measure], run: Run, threads: int) -> list[Estimate]: ...
    def bisect_var(
        self, measure: VaR, run: Run, start: float, tolerance: float, threads: int
    ) -> float: ...

class LinearLoss:
    def __init__(self, location: float, scale: float, df: float) -> None: ...

class TiltSettings:
    def __init__(self, aims: Sequence[float], stratified: bool) -> None: ...

def choose_aims(loss: LinearLoss, measures: Sequence[_Measure]) -> list[float]: ...
def choose_settings(loss: LinearLoss, measures: Sequence[_Measure]) -> TiltSettings: ...

class TiltedSampler(Sampler):
    def __init__(self, loss: LinearLoss, settings: TiltSettings) -> None: ...

class MomentClass:
    def __init__(self, moments: Sequence[float], lower: float, upper: float) -> None: ...
    def bounds(self, measure: VaR | ES | TailProbability) -> tuple[float, float]: ...
    @property
    def rounding_error(self) -> float: ...
