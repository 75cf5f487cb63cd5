"""The simulation loop of the paper's section 6."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from quantail._checks import Floats
from quantail.bounds import Bounds, moment_bounds
from quantail.engine import estimate
from quantail.factors import Normal, StudentT, fit
from quantail.families.portfolios import Bisection, LinearPortfolio
from quantail.measures import VaR
from quantail.studies._output import Track

Cell: TypeAlias = dict[str, float]

DFS = (5, 7, 10)
LEVELS = (0.99, 0.995)

# The paper does not print its calibration. This mean and deviation give its true VaRs, and about
# this many observations give the spread of its estimates.
_CALIBRATION = (0.00105, 0.01119, 500)
_PUBLISHED_KEYS = ("true_var", "mean", "std", "bias", "ess", "max_weight")
_PUBLISHED = {
    (5, 0.99): (0.0281, 0.0252, 0.0017, -0.0029, 154, 0.056),
    (5, 0.995): (0.0339, 0.0283, 0.0022, -0.0056, 91, 0.081),
    (7, 0.99): (0.0273, 0.0246, 0.0013, -0.0026, 154, 0.056),
    (7, 0.995): (0.0320, 0.0276, 0.0013, -0.0044, 91, 0.081),
    (10, 0.99): (0.0266, 0.0249, 0.0010, -0.0017, 154, 0.056),
    (10, 0.995): (0.0307, 0.0276, 0.0009, -0.0030, 91, 0.081),
}


@dataclass(frozen=True, kw_only=True)
class Design:
    mean: float = _CALIBRATION[0]
    deviation: float = _CALIBRATION[1]
    observations: int = _CALIBRATION[2]
    replications: int = 100
    samples: int = 10_000
    order: int = 4
    seed: int = 0
    threads: int | None = None

    def var(self, level: float, df: float = math.inf) -> float:
        """The exact VaR of the t or the normal distribution with this mean and deviation."""
        variance = self.deviation**2
        distribution = (
            Normal(mean=self.mean, cov=variance)
            if math.isinf(df)
            else StudentT(df=df, mean=self.mean, cov=variance)
        )
        return estimate(LinearPortfolio(1, distribution), VaR(level)).value

    def draw_returns(self, df: float, size: int, generator: np.random.Generator) -> Floats:
        scale = self.deviation * math.sqrt((df - 2) / df)
        return self.mean + scale * generator.standard_t(df, size)


def normal_bracket(
    mean: float, deviation: float, level: float, order: int, grid: Floats | None = None
) -> Bounds:
    """Bounds on VaR from the moments of normal returns."""
    moments = [0 if k % 2 else math.prod(range(1, k, 2)) for k in range(1, order + 1)]
    return moment_bounds(moments, VaR(level), grid=grid, loc=-mean, scale=deviation)


def run_experiment(design: Design, track: Track) -> list[Cell]:
    generator = np.random.default_rng(design.seed)
    cells = [(df, level) for df in DFS for level in LEVELS]
    runs = np.array(
        [
            [_replicate(design, df, level, generator) for df, level in cells]
            for _ in track(range(design.replications), "Replications")
        ]
    )
    return [_summarise(design, df, level, runs[:, k]) for k, (df, level) in enumerate(cells)]


def _replicate(
    design: Design, df: int, level: float, generator: np.random.Generator
) -> tuple[float, ...]:
    distribution = fit(design.draw_returns(df, design.observations, generator), "normal")
    simulated = estimate(
        LinearPortfolio(1, distribution),
        VaR(level),
        Bisection(tolerance=1e-5),
        n=design.samples,
        seed=int(generator.integers(2**63)),
        threads=design.threads,
    )
    bracket = normal_bracket(
        distribution.mean[0], math.sqrt(distribution.cov[0, 0]), level, design.order
    )
    weights = (simulated.diagnostics[key] for key in ("ess", "max_weight", "tail_ess"))
    return simulated.value, bracket.lower, bracket.upper, *weights


def _summarise(design: Design, df: int, level: float, runs: Floats) -> Cell:
    values, lower, upper, ess, max_weight, tail_ess = runs.T
    truth, normal = design.var(level, df), design.var(level)
    cell = {
        "df": df,
        "level": level,
        "true_var": truth,
        "normal_var": normal,
        "exact_bias": normal - truth,
        "mean": values.mean(),
        "std": values.std(ddof=1),
        "bias_stderr": values.std(ddof=1) / math.sqrt(len(values)),
        "ess": ess.mean(),
        "max_weight": max_weight.mean(),
        "tail_ess": tail_ess.mean(),
        "midpoint": (lower + upper).mean() / 2,
        "width": (upper - lower).mean(),
        "holds": ((lower <= truth) & (truth <= upper)).mean(),
    }
    for prefix, estimates in (("", values), ("midpoint_", (lower + upper) / 2)):
        cell[f"{prefix}bias"] = bias = estimates.mean() - truth
        cell[f"{prefix}variance"] = variance = estimates.var(ddof=1)
        cell[f"{prefix}mse"] = bias**2 + variance
    if (design.mean, design.deviation, design.observations) == _CALIBRATION:
        published = zip(_PUBLISHED_KEYS, _PUBLISHED[df, level], strict=True)
        cell |= {f"published_{key}": value for key, value in published}
    return {key: float(value) for key, value in cell.items()}
