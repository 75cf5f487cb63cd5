"""Black boxes: errors against plain Monte Carlo and OpenTURNS, and coverage."""

import math
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

import quantail as qt
from quantail.studies.black_box._cases import CASES, GAMMAS, TABLE_1
from timing import duration

CALLS = 27_500
TAIL = 0.002
NOISE_ES = 3.170097  # of a standard normal loss


def noise(x: Any) -> Any:
    """A standard normal loss that is a hash of the factors."""
    mixed = np.sin(x @ np.arange(1, x.shape[1] + 1) * 12345.678) * 43758.5453
    return special.ndtri(np.clip(mixed % 1, 1e-12, 1))


def one_run(
    name: str, gammas: tuple[float, ...], method: Any, seed: int
) -> list[tuple[float, float, float]]:
    model = CASES[name].model if name in CASES else qt.BlackBox(noise, qt.Normal(cov=np.ones(10)))
    measures = [qt.PowerTail(CASES[name].level if name in CASES else 1 - TAIL, g) for g in gammas]
    calls = 22_000 if name == "insurer" else CALLS
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=qt.QuantailWarning),
    ):
        found = qt.estimate(model, measures, method, calls, seed=seed, threads=1, progress=False)
    return [(result.value, *result.ci) for result in found]


def runs(
    pool: ProcessPoolExecutor, name: str, gammas: tuple[float, ...], method: Any, seeds: int
) -> Any:
    return np.array(
        list(pool.map(partial(one_run, name, gammas, method), range(seeds), chunksize=5))
    )


def rmse(found: Any, exact: Any) -> Any:
    return np.sqrt(np.square(found[:, :, 0] - exact).mean(axis=0))


def ratios(pool: ProcessPoolExecutor) -> None:
    print(
        "\n| case | seeds | RMSE ratio | best published | coverage | Algorithm 1 |\n"
        + "| --- " * 6
        + "|"
    )
    for name, case in CASES.items():
        seeds = 60 if name == "insurer" else 300
        plain = rmse(runs(pool, name, GAMMAS, "plain", 3 * seeds), case.exact)
        found = np.hstack([runs(pool, name, (gamma,), "simulate", seeds) for gamma in GAMMAS])
        covered = ((found[:, :, 1] <= case.exact) & (found[:, :, 2] >= case.exact)).mean(axis=0)
        paper = rmse(runs(pool, name, GAMMAS, qt.methods.SurrogateTilt(), 12), case.exact)
        cells = [
            ", ".join(format(x, form) for x in values)
            for values, form in (
                (plain / rmse(found, case.exact), ".0f"),
                (np.max(TABLE_1[name][1:], axis=0) if name in TABLE_1 else (), ".1f"),
                (covered, ".0%"),
                (plain / paper, ".1f"),
            )
        ]
        print(f"| {name} | {seeds} | {' | '.join(cells)} |", flush=True)
    ours, plain = (
        rmse(runs(pool, "noise", (1,), m, k), NOISE_ES)[0]
        for m, k in (("simulate", 300), ("plain", 2000))
    )
    print(
        f"\nOn a hash of ten factors, the RMSE is {ours / plain:.2f} times the plain one.",
        flush=True,
    )


def standard_error(name: str, calls: int, rounds: int | None, seed: int) -> float:
    case = CASES[name]
    with warnings.catch_warnings(action="ignore", category=qt.QuantailWarning):
        return qt.estimate(
            case.model, qt.ES(case.level), n=calls, seed=seed, rounds=rounds, progress=False
        ).stderr


def few_rounds(pool: ProcessPoolExecutor) -> None:
    print("\n| calls | error of ES in four rounds over that in any number: median | worst |")
    print("| --- " * 3 + "|")
    for calls in 2000, 10_000:
        errors = [
            [list(pool.map(partial(standard_error, name, calls, k), range(30))) for k in (4, None)]
            for name in CASES
        ]
        few, many = np.sqrt(np.square(errors).mean(axis=2)).T
        print(f"| {calls:,} | {np.median(few / many):.2f} | {max(few / many):.2f} |", flush=True)


def by_openturns(kind: str, name: str, threshold: float, size: int, seed: int) -> tuple[float, int]:
    """The probability, and the calls that it took with `size` of them in each round."""
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    ot.RandomGenerator.SetSeed(seed)
    model = CASES[name].model
    assert isinstance(model.factors, qt.Normal)
    law = ot.Normal(model.factors.mean, ot.CovarianceMatrix(model.factors.cov))
    loss = ot.PythonFunction(
        law.getDimension(), 1, func_sample=lambda x: model.loss(np.asarray(x))[:, None]
    )
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(loss, ot.RandomVector(law)), ot.Greater(), threshold
    )
    algorithm = (ot.NAIS if kind == "NAIS" else ot.StandardSpaceCrossEntropyImportanceSampling)(
        event, 0.1
    )
    algorithm.setBlockSize(size // 10)
    algorithm.setMaximumOuterSampling(10)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), loss.getEvaluationCallsNumber()


def by_quantail(name: str, threshold: float, seed: int) -> tuple[float, int]:
    found = qt.estimate(
        CASES[name].model, qt.TailProbability(threshold), n=CALLS, seed=seed, threads=1
    )
    return found.value, found.n


def peers() -> None:
    print(
        "\n| probability of 0.002 | method | seeds | calls | relative RMSE | time |\n"
        + "| --- " * 6
        + "|"
    )
    for name, gamma in ("sum of squares", -2 * np.eye(4)), ("product, means 2", np.eye(2) - 1):
        factors = CASES[name].model.factors
        assert isinstance(factors, qt.Normal)
        threshold = qt.estimate(
            qt.DeltaGamma(np.zeros(len(gamma)), gamma, factors), qt.VaR(1 - TAIL)
        ).value
        contestants = {"quantail": (partial(by_quantail, name, threshold), 200)}
        for kind, seeds in ("cross-entropy", 200), ("NAIS", 30):
            rounds = round(by_openturns(kind, name, threshold, 2000, 0)[1] / 2000)
            contestants[kind] = partial(by_openturns, kind, name, threshold, CALLS // rounds), seeds
        for kind, (contestant, seeds) in contestants.items():
            start = time.perf_counter()
            with threadpool_limits(1):
                values, calls = np.transpose([contestant(seed) for seed in range(seeds)])
            seconds = duration((time.perf_counter() - start) / seeds)
            error = math.sqrt(np.square(values / TAIL - 1).mean())
            print(
                f"| {name} | {kind} | {seeds} | {calls.mean():,.0f} | {error:.2%} | {seconds} |",
                flush=True,
            )


if __name__ == "__main__":
    peers()
    with ProcessPoolExecutor() as processes:
        ratios(processes)
        few_rounds(processes)
