"""`quantail report`: VaR and ES of a series under four models, and their bounds under none."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.analysis import bootstrap, contributions
from quantail.analysis.internal import FAMILIES, Horizon, fit_marginal, fit_volatility
from quantail.engine import Budget, Contributions, Estimate, Progress, estimate
from quantail.errors import InputError
from quantail.factors import Normal, fit
from quantail.families import insurance  # its names load on first use, and few reports need any
from quantail.families.portfolios import LinearPortfolio, location_and_scale, split_linear
from quantail.families.samples import Empirical, ParetoTail, fit_tail, own_distribution
from quantail.io import Series, Source, require_equal_rows, weighing_column
from quantail.jobs._settings import ReportSettings
from quantail.jobs._tails import Moments, curve_tails, model_curve, sample_curve, weighted_curve
from quantail.measures import ES, Measure, VaR
from quantail.report import Result
from quantail.results import Curve, ReportDocument, Row, collected, head, percent, result_row


class Analysis:
    def __init__(self, series: Series, settings: ReportSettings, threads: int | None) -> None:
        self._series, self._settings = series, settings
        self._run: dict[str, Any] = {"seed": settings.seed, "threads": threads}
        self._weights = (settings.value or 1.0) * np.array(list(series.weights.values()))
        self._fits: dict[str, Any] = {}
        self._rows: list[Row] = []
        self._curves: dict[str, Curve] = {}
        self._warnings = [str(warning) for warning in series.warnings]
        self.tail: ParetoTail | None = None
        for option in settings.options_for_equal_rows():
            require_equal_rows(series, option)
        with collected(self._warnings):
            self._measures: list[Measure] = [
                kind(level) for level in settings.levels for kind in (VaR, ES)
            ]
            self._tails = curve_tails(1 - max(settings.levels))
            self._gains, self._horizon = self._filtered()
            self._losses: Floats = 0.0 - np.dot(self._gains, self._weights)
            self._sample = self._losses  # the historical model's, over the horizon
            if weighing_column(series):
                self._moments = self._add_weighted()
            else:
                with Progress(len(FAMILIES), "models") as progress:
                    for family in progress.each(FAMILIES):
                        self._add(family)
                self._moments = Moments.of_sample(self._sample, settings.moments)
            self._sections = self._moments.sections(self._measures, self._curves)
            if settings.annual:
                self._add_annual()

    def result(self, sources: Mapping[str, Source]) -> Result:
        warnings = self._warnings + self._moment_warnings()
        document: ReportDocument = {
            **head(sources, asdict(self._settings), self._findings(), warnings),
            "command": "report",
            "input": dict(self._series.facts),
            "fits": self._fits,
            "results": self._rows,
            **self._sections,
        }
        return Result(document)

    def _filtered(self) -> tuple[Floats, Horizon]:
        """Filtered historical simulation (Hull and White, 1998), if it is asked for."""
        settings, facts = self._settings, self._series.facts
        compound = facts["returns"] == "simple" or facts["kind"] == "returns"
        horizon = Horizon(
            settings.horizon, float(np.abs(self._weights).sum()) if compound else None
        )
        if not settings.volatility:
            return self._series.gains, horizon
        losses = settings.losses(self._series)
        volatility = fit_volatility(losses, settings.volatility, settings.decay)
        deviations = volatility.deviations(losses)
        self._fits["volatility"] = {
            key: getattr(volatility, key) for key in ("omega", "alpha", "beta")
        }
        self._fits["volatility"] |= {
            "next": deviations[-1],
            "mean": math.sqrt(np.square(losses).mean()),
        }
        gains = self._series.gains * (deviations[-1] / deviations[:-1])[:, None]
        return gains, replace(horizon, volatility=volatility, variance=deviations[-1] ** 2)

    def _add(self, family: str) -> None:
        try:
            if self._horizon.days > 1:
                self._add_over_horizon(family)
            elif family == "gpd":
                self._add_tail()
            else:
                self._add_portfolio(family)
        except InputError as error:
            asked = self._settings.threshold is not None or self._settings.annual
            if family == "historical" or (family == "gpd" and asked):
                raise
            self._warnings.append(f"The {family} model is left out: {error}")

    def _add_weighted(self) -> Moments:
        """The fitted models count rows equally, so only the file's own distribution is given."""
        series, model = self._series, own_distribution(self._series, self._losses)
        for found in estimate(model, self._measures, **self._run):
            exact = found.value if series.probabilities is not None else None
            self._rows.append(result_row("historical", found, exact=exact))
        weights = series.sample_weights if series.probabilities is None else series.probabilities
        assert weights is not None
        self._curves["historical"] = weighted_curve(self._losses, weights, self._tails)
        return Moments.of_sample(self._losses, self._settings.moments, weights)

    def _note_fit(self, family: str, model: Any) -> None:
        if family == "gpd":
            self.tail = model
            self._fits[family] = {
                key: getattr(model, key) for key in ("threshold", "shape", "scale", "exceedances")
            }
        elif family != "historical":
            value, df = self._settings.value or 1.0, model.factors.df
            location, scale = location_and_scale(model)
            self._fits[family] = {"mean": -location / value, "scale": scale / value}
            self._fits[family] |= {"df": df} if math.isfinite(df) else {}

    def _add_portfolio(self, family: str) -> None:
        historical, measures, gains = family == "historical", self._measures, self._gains
        model = LinearPortfolio(
            self._weights,
            Normal(cov=np.ones_like(self._weights)) if historical else fit(gains, family),
        )
        exact: list[float | None] = [None] * len(measures)
        if historical:
            found = estimate(Empirical(self._losses), measures, **self._run)
            self._curves[family] = sample_curve(self._losses, self._tails)
        else:
            self._note_fit(family, model)
            found = estimate(model, measures, "simulate", self._settings.samples, **self._run)
            exact = [result.value for result in estimate(model, measures, "exact")]
            self._curves[family] = model_curve(model, self._tails)
        errors = self._errors(
            family,
            lambda count: bootstrap(gains, measures, family, model, replicates=count, **self._run),
        )
        for result, closed, error in zip(found, exact, errors, strict=True):
            parts: Contributions | None = None
            if gains.shape[1] > 1 and historical and isinstance(result.measure, VaR | ES):
                parts = contributions(model, result.measure, history=gains)
            elif gains.shape[1] > 1 and np.isfinite(result.value):
                parts = split_linear(model, result, keep=0)
            self._rows.append(
                result_row(
                    family,
                    result,
                    exact=closed,
                    estimation=error,
                    parts=parts,
                    names=list(self._series.weights),
                )
            )

    def _add_tail(self) -> None:
        threshold = self._settings.threshold
        self._note_fit("gpd", tail := fit_tail(self._losses, threshold))
        self._curves["gpd"] = model_curve(tail, self._tails)
        errors = self._errors(
            "gpd",
            lambda count: bootstrap(
                -self._losses,
                self._measures,
                "gpd",
                replicates=count,
                threshold=threshold,
                **self._run,
            ),
        )
        for found, error in zip(estimate(tail, self._measures), errors, strict=True):
            self._rows.append(result_row("gpd", found, exact=found.value, estimation=error))

    def _add_over_horizon(self, family: str) -> None:
        settings, horizon = self._settings, self._horizon
        day = fit_marginal(self._losses, family, settings.threshold)
        self._note_fit(family, day.model)
        losses = horizon.losses(day, settings.samples, settings.seed)
        self._sample = losses if family == "historical" else self._sample
        self._curves[family] = sample_curve(losses, self._tails)
        budget = Budget.of(n=settings.samples, rtol=None, **self._run)
        errors = self._errors(
            family,
            lambda count: horizon.estimation_errors(
                self._losses, family, settings.threshold, self._measures, count, budget
            ),
        )
        # Where days add up, a day's infinite ES is the horizon's too, whatever a sample shows.
        with collected([]):
            endless = [
                math.isinf(e.value) and not horizon.capital
                for e in estimate(day.model, self._measures)
            ]
        for found, error, infinite in zip(
            estimate(Empirical(losses), self._measures, **self._run), errors, endless, strict=True
        ):
            found = replace(found, method="plain, day by day", seed=settings.seed)
            found = (
                replace(found, value=math.inf, stderr=0.0, ci=(math.inf,) * 2)
                if infinite
                else found
            )
            self._rows.append(result_row(family, found, estimation=None if infinite else error))

    def _errors(
        self, family: str, replicate: Callable[[int], list[Estimate]]
    ) -> Sequence[Estimate | None]:
        try:
            if self._settings.replicates:
                return replicate(self._settings.replicates)
        except InputError as error:
            self._warnings.append(f"The {family} model has no estimation error: {error}")
        return [None] * len(self._measures)

    def _add_annual(self) -> None:
        frequency = insurance.fit_frequency(
            [] if self._series.dates is None else self._series.dates.tolist()
        )
        self._fits["annual"] = {
            key: getattr(frequency, key) for key in ("family", "mean", "variance", "years")
        }
        totals = estimate(
            insurance.AggregateLoss(self.tail, frequency.distribution()),
            self._measures,
            **self._run,
        )
        self._rows += [result_row("annual", total) for total in totals]

    def _moment_warnings(self) -> list[str]:
        order, df, found = self._moments.order, self._fits.get("t", {}).get("df", math.inf), []
        if order < self._settings.moments:
            found.append(
                f"The bounds use {order} moments, not {self._settings.moments}: in this "
                "sample, the higher ones are lost in rounding."
            )
        if df <= order:
            remedy = f" Try --moments {math.ceil(df) - 1}." if df > 2 else ""
            found.append(
                f"The fitted t distribution has {df:.3g} degrees of freedom, so its moments of "
                f"order {math.ceil(df)} and higher do not exist. The bounds use {order} sample "
                f"moments, and may be too narrow for the true distribution.{remedy}"
            )
        if df <= 2:
            found.append(
                "With so heavy a tail, the standard error of the historical ES does not hold."
            )
        return found

    def _findings(self) -> list[str]:
        """A sentence for each level on how far the normal model falls from the data."""
        var = {(row["model"], row["level"]): row for row in self._rows if row["measure"] == "VaR"}
        sentences = []
        for level in self._settings.levels:
            if (normal := var.get(("normal", level))) is None:
                continue
            own = normal["exact"] or normal["value"] or 0.0
            data = var["historical", level]["value"] or 0.0
            size = f"{abs(own / data - 1):.0%}" if data > 0 else f"{abs(own - data):.3g}"
            sentence = (
                f"At {percent(level)}, the normal model's VaR is {size} "
                f"{'below' if own < data else 'above'} the historical one"
            )
            if self._horizon.days == 1:
                count = len(self._losses)
                sentence += (
                    f": {(self._losses > own).sum():,} of the {count:,} losses exceed it, "
                    f"where it expects {count * (1 - level):,.1f}"
                )
            sentences.append(f"{sentence}.")
        return sentences
