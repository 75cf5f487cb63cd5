"""An insurer's capital: variance ratios, times beside peers on one thread, and large tables."""

import io
import logging
import math
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import quantail as qt
from timing import best_times, duration, heading, in_new_process, row

RHO = math.sin(math.pi / 4)  # Kendall's tau is 1/2 for each copula
COPULAS = {
    "independent": None,
    "Clayton": qt.copulas.Clayton(2),
    "Gaussian": RHO,
    "t(4)": qt.StudentT(df=4, shape=[[1, RHO], [RHO, 1]]),
    "Gumbel": qt.copulas.Gumbel(2),
    "survival Clayton": qt.copulas.SurvivalClayton(2),
}
# For 56 Lomax(2) lines at 0.99 (Wang, Peng and Yang, 2013).
BEST, WORST = 45.818182, 1053.955
# Sundt's (1991) layer with two reinstatements at 100%: its premium, and VaR and ES at 0.995.
SUNDT = 24.506075, 228.215, 271.61228


def variance_ratios() -> None:
    print("\n| variance ratio at the VaR, least of 5 seeds | 0.995 | 0.9999 | a scenario |")
    print("| --- " * 4 + "|")
    two = [stats.lognorm(1, scale=10), stats.lomax(2.5, scale=20)]
    models = {f"2 lines, {name}": qt.Total(two, copula) for name, copula in COPULAS.items()}
    for size in 10, 100:
        models[f"{size} lines, survival Clayton"] = qt.Total(
            [stats.lomax(2.5)] * size, qt.copulas.SurvivalClayton(0.4)
        )
    for name, model in models.items():
        ratios = []
        for level in 0.995, 0.9999:
            event = qt.TailProbability(qt.estimate(model, qt.VaR(level), seed=0).value)
            run = partial(qt.estimate, model, event, "simulate", threads=1)
            found = [run(seed=seed) for seed in range(5)]
            ratios.append(min(e.value * (1 - e.value) / (e.n * e.stderr**2) for e in found))
        (seconds,) = best_times(run, rounds=2)
        print(
            f"| {name} | {ratios[0]:,.0f} | {ratios[1]:,.0f} | {duration(seconds / found[0].n)} |"
        )


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def peer_bounds(rows: int) -> list[float]:
    """The middle of each bracket, as ours is."""
    import rearrangement_algorithm as peer

    np.random.seed(1)  # noqa: NPY002 (it shuffles with NumPy's global generator)
    quantiles = [stats.lomax(2).ppf] * 56
    brackets = (peer.bounds_VaR(0.99, quantiles, rows, method=side) for side in ("lower", "upper"))
    return [(under[0] + over[0]) / 2 for under, over in brackets]


def bounds() -> None:
    """The peer gets the fewest rows that reach each accuracy, found with the answer in hand."""
    heading("best and worst VaR of 56 lines", "rearrangement-algorithm")

    def error(found: Any) -> float:
        return float(max(abs(found[0] / BEST - 1), abs(found[1] / WORST - 1)))

    def ours(rtol: float) -> list[float]:
        found = qt.dependence_bounds([stats.lomax(2)] * 56, qt.VaR(0.99), rtol=rtol)
        return [found.lower, found.upper]

    rows = 250
    for rtol in 1e-2, 1e-3:
        reached = error(ours(rtol))
        while error((peer := timed(partial(peer_bounds, rows)))[0]) > reached:
            rows = round(rows * 2**0.5)
        (mine,) = best_times(partial(ours, rtol), rounds=3)
        row(f"rtol {rtol:g}: error {reached:.1e}, peer with {rows:,} rows", mine, peer[1])


def our_layer() -> list[float]:
    claims = qt.AggregateLoss(stats.pareto(1.2, scale=100), stats.poisson(0.5))
    layer = qt.Layer(claims, deductible=100, limit=100, reinstatements=(1, 1))
    found = qt.estimate(layer, [qt.VaR(0.995), qt.ES(0.995)], threads=1)
    return [layer.premium, *(e.value for e in found)]


def gemact_layer(nodes: int) -> list[float]:
    import gemact
    import twiggy

    twiggy.emitters.clear()  # its log
    layer = gemact.Layer(deductible=100, cover=100, n_reinst=2, reinst_percentage=1)
    model = gemact.LossModel(
        gemact.Severity(dist="genpareto", par={"c": 1 / 1.2, "loc": 100, "scale": 100 / 1.2}),
        gemact.Frequency(dist="poisson", par={"mu": 0.5}),
        gemact.PolicyStructure(layer),
        aggr_loss_dist_method="fft", n_sev_discr_nodes=nodes, n_aggr_dist_nodes=8 * nodes,
        sev_discr_step=100 / nodes,
    )  # fmt: skip
    var, dist = float(model.ppf(0.995)), model.dist[0]
    excess = np.maximum(dist.nodes - var, 0) @ np.diff(dist.cumprobs, prepend=0)
    return [float(np.ravel(model.pure_premium_dist)[0]), var, var + float(excess) / 0.005]


def layer() -> None:
    heading("a layer's premium, VaR and ES to 2e-4", "gemact")
    assert np.allclose(our_layer(), SUNDT, rtol=2e-4)
    nodes = next(2**k for k in range(6, 18) if np.allclose(gemact_layer(2**k), SUNDT, rtol=2e-4))
    row(f"peer with {nodes:,} nodes", *best_times(our_layer, partial(gemact_layer, nodes)))


def write_events(path: Path, size: int) -> None:
    rng = np.random.default_rng(1)
    means = rng.lognormal(13, 2, size)
    table = {"EventId": np.arange(size), "Rate": rng.uniform(0, 20 / size, size), "Mean": means}
    for name in "StdDevI", "StdDevC":
        table[name] = means * rng.uniform(0.1, 0.8, size)
    table["Exposure"] = means * rng.uniform(10, 300, size)
    pd.DataFrame(table).to_csv(path, index=False, float_format="%.8g")


def write_years(path: Path, size: int) -> None:
    """In the layout of Oasis's SPLT, with the mean and one sample of each event."""
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write(
            "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,"
            "ImpactedExposure\n"
        )
        for year in np.sort(rng.integers(1, 100_001, size // 2)).tolist():
            start = f"{year},0.000010,{rng.integers(50_000)},{year},1,1,0,0,1"
            for sample in -1, 1:
                file.write(f"{start},{sample},{rng.lognormal(11, 2):.2f},3400000.00\n")


def report_time(path: Path) -> float:
    from quantail.cli import main

    start = time.perf_counter()
    with redirect_stdout(io.StringIO()), suppress(SystemExit):
        main(["catastrophe", str(path), "--csv", str(output := path.with_suffix(".out.csv"))])
    assert output.exists()
    return time.perf_counter() - start


def large_tables() -> None:
    print("\n| quantail catastrophe | rows | time | peak memory |\n" + "| --- " * 4 + "|")
    for name, write, most in ("events", write_events, 10**6), ("years", write_years, 10**7):
        for size in most // 4, most // 2, most:
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder) / "table.csv", size)
                seconds, peak = in_new_process(report_time, path)
            print(f"| {name} | {size:,} | {duration(seconds)} | {peak:,.0f} MB |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    variance_ratios()
    bounds()
    layer()
    large_tables()
