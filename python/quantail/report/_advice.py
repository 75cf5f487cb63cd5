"""Checks of a result, each with what to do about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from quantail.report._tables import by_measure, errors_of, is_distribution
from quantail.results import (
    BacktestDocument,
    Document,
    Error,
    ReportDocument,
    RiskDocument,
    Row,
    percent,
    rejects,
)

_TESTS: list[tuple[str, Literal["kupiec", "independence", "shortfall"], str]] = [
    ("Coverage (Kupiec)", "kupiec", "Use a heavier-tailed model, or a longer --window."),
    ("Independence (Christoffersen)", "independence", "Add --volatility ewma or garch."),
    ("ES (Acerbi and Szekely)", "shortfall", "Use the t or gpd model, with a longer --window."),
]


@dataclass(frozen=True)
class Check:
    topic: str
    passed: bool
    finding: str
    advice: str


def checks(result: Document) -> list[Check]:
    found = list(_of_backtest(result) if result["command"] == "backtest" else _of_estimates(result))
    if result["command"] == "report" or result["command"] == "backtest":
        facts = result["input"]
        share = facts["dropped"] / (facts["observations"] + facts["dropped"])
        advice = (
            "A return that spans missing rows counts as one day. Fill them from another source."
        )
        found.append(
            Check(
                "Missing values",
                share < 0.05,
                f"{facts['dropped']:,} rows were dropped ({share:.1%}).",
                advice,
            )
        )
    return found


def _of_estimates(result: RiskDocument) -> Iterator[Check]:
    job, groups = result["command"] == "run", by_measure(result)
    rows = [row for group in groups.values() for row in group]
    simulated = [row for row in rows if errors_of(row)[1] and row["value"]]
    if simulated:
        worst = max(simulated, key=lambda row: _share(row, row))
        yield Check(
            "Simulation error",
            _share(worst, worst) < 0.01,
            f"At most {_in_percent(_share(worst, worst))} of the value, for "
            f"{worst['label']} ({worst['model']}).",
            f"Raise {'n in [run]' if job else '--samples'}: four times as many halve it.",
        )
        fewest = min(row["tail_ess"] or 0 for row in simulated)
        yield Check(
            "Tail scenarios",
            fewest >= 100,
            f"The tail holds at least {fewest:,.0f} effective scenarios.",
            "With under 100, standard errors are rough. Simulate more.",
        )
    estimated = [(row, error) for row in rows if (error := errors_of(row)[0]) and row["value"]]
    if estimated:
        row, error = max(estimated, key=lambda pair: _share(*pair))
        yield Check(
            "Estimation error",
            _share(row, error) < 0.1,
            f"At most {_in_percent(_share(row, error))} of the value, for {row['label']} "
            f"({row['model']}).",
            "Only a longer history or a lower level narrows it. Quote the confidence interval with "
            "the figure.",
        )
    else:
        advice = (
            "Fit them to data in the job, or rerun with other values."
            if job
            else "Rerun with other values."
        )
        if result["settings"].get("replicates") == 0 and not is_distribution(result):
            advice = "Leave --replicates at its default."
        yield Check(
            "Estimation error",
            False,
            "It is not measured: the parameters are taken as given.",
            advice,
        )
    if not result["bounds"]:
        finding = (
            "No moments bound these measures here: the loss is a black box or has too heavy "
            "a tail, or the measure is a distortion."
        )
        yield Check("Model error", False, finding, "Rerun with other distributions, and compare.")
    if result["command"] == "report" and not is_distribution(result):
        yield from _of_series(result, groups)


def _share(row: Row, error: Error) -> float:
    return math.inf if error["stderr"] is None else error["stderr"] / abs(row["value"] or 1)


def _in_percent(share: float) -> str:
    if share == math.inf:
        return "an unknown share"
    return f"{100 * share:.2g}%" if share < 0.995 else f"{share:.0%}"


def _of_series(result: ReportDocument, groups: dict[str, list[Row]]) -> Iterator[Check]:
    settings = result["settings"]
    beyond = result["input"]["observations"] * (1 - max(settings["levels"]))
    finding = (
        f"About {beyond:,.{int(beyond < 10)}f} observed losses lie beyond the "
        f"{percent(max(settings['levels']))} VaR."
    )
    yield Check(
        "Tail data",
        beyond >= 10,
        finding,
        "With under 10, rely on the t or gpd model and not on the historical one.",
    )
    label, values = max(
        ((label, [r["value"] for r in group if r["value"]]) for label, group in groups.items()),
        key=lambda pair: _spread(pair[1]),
    )
    if len(values) > 1 and min(values) > 0:
        finding = f"For {label}, the highest model is {_spread(values):.0%} above the lowest."
        yield Check(
            "Model error",
            _spread(values) < 0.15,
            finding,
            "The choice of model matters. Prefer one that follows the points in the tail "
            "plot, and check it with quantail backtest.",
        )
    if not settings["volatility"] and result["input"]["kind"] != "losses":
        yield Check(
            "Today's risk",
            False,
            "Every day of the history weighs the same, calm or not.",
            "For tomorrow's risk, add --volatility ewma.",
        )


def _spread(values: list[float]) -> float:
    return max(values) / min(values) - 1 if values and min(values) > 0 else 0.0


def _of_backtest(result: BacktestDocument) -> Iterator[Check]:
    rows = result["results"]
    expected = min(row["expected"] for row in rows)
    yield Check(
        "Power",
        expected >= 10,
        f"{expected:,.1f} exceedances are expected.",
        "With under 10, poor models pass too, and the p-values are rough. Use a longer "
        "history or a lower level.",
    )
    for topic, key, advice in _TESTS:
        failed = [f"{r['model']} at {percent(r['level'])}" for r in rows if rejects(r[key])]
        yield Check(topic, not failed, f"Rejected at 5%: {', '.join(failed) or 'none'}.", advice)
