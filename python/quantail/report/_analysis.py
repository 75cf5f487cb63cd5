"""VaR and ES of a series under three models, and their bounds under none."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from quantail._checks import Floats
from quantail._estimate import estimate
from quantail._result import Estimate
from quantail.bounds import Bounds, moment_bounds
from quantail.errors import InputError, MomentError, QuantailWarning
from quantail.factors import Normal, StudentT, fit
from quantail.io._series import Series
from quantail.measures import ES, VaR
from quantail.models import Empirical, LinearPortfolio


@dataclass(frozen=True, kw_only=True)
class Settings:
    levels: list[float]
    value: float | None
    moments: int
    seed: int
    samples: int
    threads: int | None


@dataclass(frozen=True)
class Row:
    model: str
    measure: VaR | ES
    estimate: Estimate
    exact: float | None = None


@dataclass
class Report:
    series: Series
    settings: Settings
    laws: dict[str, Normal | StudentT] = field(default_factory=dict)  # of the returns
    rows: list[Row] = field(default_factory=list)
    bounds: list[tuple[VaR | ES, Bounds]] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def analyse(series: Series, settings: Settings) -> Report:
    report = Report(series, settings)
    value = settings.value or 1.0
    losses = series.losses * value
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QuantailWarning)
        measures: list[VaR | ES] = [kind(level) for level in settings.levels for kind in (VaR, ES)]
        historical = estimate(Empirical(losses), measures, threads=settings.threads)
        report.rows += [Row("historical", m, e) for m, e in zip(measures, historical, strict=True)]
        for family in ("normal", "t"):
            try:
                law = fit(-series.losses, "t") if family == "t" else fit(-series.losses)
            except InputError as error:
                report.warnings.append(f"The {family} model is left out: {error}")
                continue
            report.laws[family] = law
            report.rows += _simulated(family, LinearPortfolio(value, law), measures, settings)
        _add_bounds(report, losses, measures)
    report.warnings += dict.fromkeys(str(item.message) for item in caught)
    report.warnings += _heavy_tail_warnings(report)
    report.findings += _findings(report, losses)
    return report


def _simulated(
    name: str, model: LinearPortfolio, measures: list[VaR | ES], settings: Settings
) -> list[Row]:
    drawn = estimate(
        model,
        measures,
        "simulate",
        n=settings.samples,
        seed=settings.seed,
        threads=settings.threads,
    )
    exact = estimate(model, measures, "exact")
    return [Row(name, m, e, x.value) for m, e, x in zip(measures, drawn, exact, strict=True)]


def _add_bounds(report: Report, losses: Floats, measures: list[VaR | ES]) -> None:
    loc, scale = float(losses.mean()), float(losses.std()) or 1.0
    standard = (losses - loc) / scale
    power = np.ones_like(standard)
    moments = [
        float(np.multiply(power, standard, out=power).mean())
        for _ in range(report.settings.moments)
    ]
    while True:
        try:
            found = moment_bounds(moments, measures, loc=loc, scale=scale)
            break
        except MomentError as error:
            moments = moments[: error.order - 1]
    report.bounds += zip(measures, found, strict=True)
    if len(moments) < report.settings.moments:
        report.warnings.append(
            f"The bounds use {len(moments)} moments, not {report.settings.moments}: in this "
            "sample, the higher ones are lost in rounding."
        )


def _heavy_tail_warnings(report: Report) -> list[str]:
    if "t" not in report.laws:
        return []
    df, order = report.laws["t"].df, report.bounds[0][1].order
    found = []
    if df <= order:
        remedy = f" Try --moments {int(np.ceil(df)) - 1}." if df > 2 else ""
        found.append(
            f"The fitted t law has {df:.3g} degrees of freedom, so its moments of order "
            f"{int(np.ceil(df))} and higher do not exist. The bounds use {order} sample moments, "
            f"and may be too narrow for the true law.{remedy}"
        )
    if df <= 2:
        found.append("With so heavy a tail, the standard error of the historical ES does not hold.")
    return found


def _findings(report: Report, losses: Floats) -> list[str]:
    """A sentence for each level on how far the normal model falls from the data."""
    var_rows = [row for row in report.rows if isinstance(row.measure, VaR)]
    observed = {row.measure: row.estimate.value for row in var_rows if row.model == "historical"}
    sentences = []
    for row in var_rows:
        if row.model != "normal" or row.exact is None:
            continue
        level, data = row.measure.level, observed[row.measure]
        gap = row.exact - data
        size = f"{abs(gap / data):.0%}" if data > 0 else f"{abs(gap):.3g}"
        sentences.append(
            f"At {percent(level)}, the normal model's VaR is {size} "
            f"{'below' if gap < 0 else 'above'} the historical one: {(losses > row.exact).sum():,} "
            f"of the {len(losses):,} losses exceed it, where it expects "
            f"{len(losses) * (1 - level):,.1f}."
        )
    return sentences


def percent(level: float) -> str:
    return f"{100 * level:.12g}%"
