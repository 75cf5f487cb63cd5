"""VaR and ES of a series under four models, and their bounds under none."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from quantail._checks import Floats
from quantail._estimate import estimate
from quantail._result import Estimate
from quantail.analysis import Contributions, bootstrap, contributions
from quantail.analysis._contributions import split_linear
from quantail.bounds import Bounds, moment_bounds
from quantail.errors import InputError, MomentError, QuantailWarning
from quantail.factors import Normal, fit
from quantail.io._series import Series
from quantail.measures import ES, VaR
from quantail.models import AggregateLoss, Empirical, LinearPortfolio, ParetoTail, fit_tail
from quantail.report._annual import Frequency, fit_frequency


@dataclass(frozen=True, kw_only=True)
class Settings:
    levels: list[float]
    value: float | None
    moments: int
    seed: int
    samples: int
    replicates: int
    threshold: float | None
    annual: bool
    threads: int | None


@dataclass(frozen=True)
class Row:
    model: str
    measure: VaR | ES
    estimate: Estimate
    exact: float | None = None
    bootstrap: Estimate | None = None
    parts: Contributions | None = None


@dataclass
class Report:
    series: Series
    settings: Settings
    laws: dict[str, LinearPortfolio] = field(default_factory=dict)  # fitted, for a value of 1
    tail: ParetoTail | None = None
    frequency: Frequency | None = None
    annual: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    bounds: list[tuple[VaR | ES, Bounds]] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def analyse(series: Series, settings: Settings) -> Report:
    report = Report(series, settings)
    value = settings.value or 1.0
    losses = series.losses * value
    weights = value * np.array(list(series.weights.values()))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QuantailWarning)
        measures: list[VaR | ES] = [kind(level) for level in settings.levels for kind in (VaR, ES)]
        for family in ("historical", "normal", "t"):
            try:
                law = (
                    Normal(cov=np.ones_like(weights))
                    if family == "historical"
                    else fit(series.gains, family)
                )
            except InputError as error:
                report.warnings.append(f"The {family} model is left out: {error}")
                continue
            report.rows += _rows(report, family, LinearPortfolio(weights, law), measures)
        _add_tail(report, losses, measures)
        _add_bounds(report, losses, measures)
    report.warnings += dict.fromkeys(str(item.message) for item in caught)
    report.warnings += _heavy_tail_warnings(report)
    report.findings += _findings(report, losses)
    return report


def _rows(
    report: Report, family: str, model: LinearPortfolio, measures: list[VaR | ES]
) -> list[Row]:
    settings, gains = report.settings, report.series.gains
    history = gains if family == "historical" else None
    exact: list[float | None] = [None] * len(measures)
    if history is not None:
        found = estimate(Empirical(model.loss(history)), measures, threads=settings.threads)
    else:
        report.laws[family] = LinearPortfolio(list(report.series.weights.values()), model.factors)
        found = estimate(
            model,
            measures,
            "simulate",
            n=settings.samples,
            seed=settings.seed,
            threads=settings.threads,
        )
        exact = [result.value for result in estimate(model, measures, "exact")]
    parts: list[Contributions | None] = [None] * len(measures)
    for k, (measure, result) in enumerate(zip(measures, found, strict=True)):
        if gains.shape[1] > 1 and history is not None:
            parts[k] = contributions(model, measure, history=history)
        elif gains.shape[1] > 1 and np.isfinite(result.value):
            parts[k] = split_linear(model, result, keep=0)
    errors = _estimation_errors(report, family, gains, model, measures)
    return [
        Row(family, *cells) for cells in zip(measures, found, exact, errors, parts, strict=True)
    ]


def _add_tail(report: Report, losses: Floats, measures: list[VaR | ES]) -> None:
    settings = report.settings
    try:
        tail = report.tail = fit_tail(losses, settings.threshold)
    except InputError as error:
        if settings.threshold is not None or settings.annual:
            raise
        report.warnings.append(f"The gpd model is left out: {error}")
        return
    errors = _estimation_errors(report, "gpd", -losses, None, measures)
    for measure, found, error_bar in zip(measures, estimate(tail, measures), errors, strict=True):
        report.rows.append(Row("gpd", measure, found, found.value, error_bar))
    if settings.annual:
        report.frequency = fit_frequency(report.series.dates)
        year = AggregateLoss(tail, report.frequency.law())
        totals = estimate(year, measures, seed=settings.seed, threads=settings.threads)
        report.annual += [Row("annual", *cells) for cells in zip(measures, totals, strict=True)]


def _estimation_errors(
    report: Report,
    family: str,
    gains: Floats,
    model: LinearPortfolio | None,
    measures: list[VaR | ES],
) -> Sequence[Estimate | None]:
    settings = report.settings
    try:
        if settings.replicates:
            return bootstrap(
                gains,
                measures,
                family,
                model,
                replicates=settings.replicates,
                threshold=settings.threshold,
                seed=settings.seed,
                threads=settings.threads,
            )
    except InputError as error:
        report.warnings.append(f"The {family} model has no estimation error: {error}")
    return [None] * len(measures)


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
    df, order = report.laws["t"].factors.df, report.bounds[0][1].order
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
