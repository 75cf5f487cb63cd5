"""The case of `quantail report`: a series under four models, and perhaps its yearly total."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.cases import (
    Case,
    Exhibit,
    Grouping,
    Headline,
    History,
    Note,
    Outcome,
    OverDays,
    Subject,
    label_of,
    leaving_out,
    notes_of,
    percent,
)
from quantail.engine import Model, Parts, estimate, replicate_of
from quantail.errors import ModelWarning
from quantail.factors import fit
from quantail.factors.internal import fit_volatility
from quantail.families import insurance  # its names load on first use, and few reports need any
from quantail.families.portfolios import LinearPortfolio, location_and_scale
from quantail.families.samples import (
    Empirical,
    Observed,
    fit_tail,
    most_volatile_year,
    own_distribution,
)
from quantail.families.series._horizon import DayByDay, Horizon
from quantail.families.series._marginal import fit_marginal
from quantail.io import Series, describe, period_of, require_equal_rows, weighing_column
from quantail.measures import ES, VaR
from quantail.measures.internal import reach_of

_TITLES = {"historical": "Historical", "normal": "Normal", "t": "Student t", "gpd": "Pareto tail"}
_FOR_EQUAL_ROWS = "annual", "horizon", "threshold", "volatility"
_MOST_DROPPED = 0.05  # of the rows; beyond it, many returns span several days
_LEAST_REFIT_PATHS = 10_000


def series_case(command: Any, series: Series) -> Case:
    return _Builder(command, series).case


class _Builder:
    def __init__(self, command: Any, series: Series) -> None:
        self._command, self._series, self._fits = command, series, dict[str, Any]()
        for flag in (flag for name, flag in command.given.items() if name in _FOR_EQUAL_ROWS):
            require_equal_rows(series, flag)
        *descriptions, form = describe(series.facts)
        single = series.facts["kind"] == "losses" and command.horizon == 1
        self.case: Case = command.new_case(
            f"Tail risk of {command.subject_of(series)}",
            notes=[*notes_of("description", descriptions), Note("method", form)],
            unit=command.unit_of(series),
            horizon="" if single else period_of(series.facts["frequency"], command.horizon),
            base=command.value and ("the position's value", command.value),
            exhibits=self._exhibits,
            keys={"input": dict(series.facts), "fits": self._fits},
        )
        self._weights = (command.value or 1.0) * np.array(list(series.weights.values()))
        self._gains, self._horizon = self._filtered()
        self._losses: Floats = 0.0 - np.dot(self._gains, self._weights)
        if weighing_column(series):
            self._add_weighted()
            return
        for family, title in _TITLES.items():
            asked = family == "gpd" and (command.threshold is not None or command.annual)
            with leaving_out(
                f"The {title} model", allowed=(optional := family != "historical" and not asked)
            ):
                make = self._over_horizon if command.horizon > 1 else self._over_one_day
                self.case.subjects.append(replace(make(family), optional=optional))
        if command.horizon == 1:
            lead = self.case.subjects[0]
            lead.observed = lead.model
            observed = 0.0 - np.dot(series.gains, self._weights)  # whatever the volatility filter
            lead.rivals = partial(most_volatile_year, series, observed, 1 - max(command.levels))
        if self._horizon.capital and (self._weights >= 0).all():
            self.case.subjects[0].largest_loss = self._horizon.capital
        if command.annual:
            self._add_annual()

    def _note(self, kind: Any, text: str) -> None:
        self.case.notes.append(Note(kind, text))

    def _filtered(self) -> tuple[Floats, Horizon]:
        """Returns the gains at tomorrow's volatility (Hull and White, 1998), on request."""
        command, facts = self._command, self._series.facts
        compound = facts["returns"] == "simple" or facts["kind"] == "returns"
        horizon = Horizon(command.horizon, float(np.abs(self._weights).sum()) if compound else None)
        if not command.volatility:
            return self._series.gains, horizon
        losses = self._series.losses * (command.value or 1.0)
        volatility = fit_volatility(losses, command.volatility, command.decay)
        deviations, mean = volatility.deviations(losses), math.sqrt(np.square(losses).mean())
        terms = {key: getattr(volatility, key) for key in ("omega", "alpha", "beta")}
        self._fits["volatility"] = terms | {"next": deviations[-1], "mean": mean}
        self._note(
            "description",
            "Each return is scaled to tomorrow's volatility, which the "
            f"{command.volatility.upper()} filter puts at {deviations[-1]:,.4g}; the mean one is "
            f"{mean:,.4g}.",
        )
        gains = self._series.gains * (deviations[-1] / deviations[:-1])[:, None]
        return gains, replace(horizon, volatility=volatility, variance=deviations[-1] ** 2)

    def _add_weighted(self) -> None:
        whole, model = (
            self._series.probabilities is not None,
            own_distribution(self._series, self._losses),
        )
        self.case.subjects.append(
            Subject(
                "historical",
                "The file's own",
                model,
                observed=None if whole else model,
                closed_form=whole,
            )
        )
        exact = "The rows are a whole distribution, so there is no sampling error."
        self._note(
            "description",
            exact if whole else "No model is fitted, since the fits count rows equally.",
        )

    def _note_fit(self, family: str, model: Any) -> None:
        if family == "gpd":
            self._fits[family] = {
                key: getattr(model, key) for key in ("threshold", "shape", "scale", "exceedances")
            }
            self.case.outputs["--mean-excess"] = model.plot_mean_excess
            self._note(
                "method",
                f"The Pareto tail has shape {model.shape:.3f} and scale {model.scale:.4g}, from "
                f"{model.exceedances:,} losses over {model.threshold:.4g}.",
            )
        elif family != "historical":
            value, (location, scale) = self._command.value or 1.0, location_and_scale(model)
            self._fits[family] = {"mean": -location / value, "scale": scale / value}
            if math.isfinite(df := model.factors.df):
                self._fits[family]["df"] = df
                self._note("method", f"The fitted t distribution has {df:.3f} degrees of freedom.")

    def _over_one_day(self, family: str) -> Subject:
        names, threshold = tuple(self._series.weights), self._command.threshold
        if family == "gpd":
            self._note_fit(family, tail := fit_tail(self._losses, threshold))
            history = History(-self._losses, family, {"threshold": threshold})
            return Subject(family, _TITLES[family], tail, history=history, closed_form=True)
        parts = Parts(names, len(names), len(names), lambda rows: 0.0 - rows * self._weights)
        model: Model = Observed(self._gains, self._losses, lambda _: parts)
        if fitted := family != "historical":
            self._note_fit(
                family, model := LinearPortfolio(self._weights, fit(self._gains, family))
            )
        return Subject(
            family,
            _TITLES[family],
            model,
            "simulate" if fitted else "auto",
            {"n": self._command.samples},
            [Grouping("holding", names, "Contributions by holding")] * (len(names) > 1),
            history=History(self._gains, family, {"portfolio": self._weights}),
            closed_form=fitted,
        )

    def _over_horizon(self, family: str) -> Subject:
        command, horizon = self._command, self._horizon
        fit_day = partial(fit_marginal, family=family, threshold=command.threshold)
        self._note_fit(family, (day := fit_day(self._losses)).model)
        enough = max(int(100 / min(map(reach_of, self.case.measures))), _LEAST_REFIT_PATHS)

        def refit(losses: Floats) -> Model:
            """Each replicate is simulated with the same random numbers."""
            return Empirical(
                horizon.losses(fit_day(losses), min(command.samples, enough), command.seed)
            )

        model = Empirical(horizon.losses(day, command.samples, command.seed))
        history = History(-self._losses, family, over_days=OverDays(refit, horizon.days))
        return Subject(
            family, _TITLES[family], model, DayByDay(day.model, horizon), history=history
        )

    def _add_annual(self) -> None:
        dates, tail = self._series.dates, self.case.subjects[-1].model
        count = insurance.fit_frequency([] if dates is None else dates.tolist())
        self._fits["annual"] = {
            key: getattr(count, key) for key in ("family", "mean", "variance", "years")
        }
        model = insurance.AggregateLoss(tail, count.distribution())

        def refitted(seed: int) -> Model:
            return insurance.AggregateLoss(
                replicate_of(tail, seed), count.redrawn(seed).distribution()
            )

        self.case.subjects.append(
            Subject("annual", "A year's total", model, curve=None, apart=True, refitted=refitted)
        )
        self._note(
            "description",
            f"A year's total is a {count.family} number of losses with a Pareto tail, "
            f"{count.mean:,.1f} on average.",
        )

    def _exhibits(self, outcomes: Mapping[str, Outcome]) -> Iterator[Exhibit]:
        command, facts = self._command, self._series.facts
        if command.annual:
            for measure in VaR(level := max(command.levels)), ES(level):
                yield Headline.of(f"{label_of(measure)} of a year's total", "annual", measure)
            yield Headline.of(f"{label_of(VaR(level))} of one loss", "historical", VaR(level))
        if "normal" in outcomes:
            yield from (self._normal_finding(VaR(level), outcomes) for level in command.levels)
        if not (command.volatility or facts["kind"] == "losses" or weighing_column(self._series)):
            yield Note(
                "assumption",
                "Every day of the history weighs the same, calm or not. For tomorrow's risk, add "
                "--volatility ewma.",
            )
        if facts["dropped"] > _MOST_DROPPED * (facts["observations"] + facts["dropped"]):
            yield Note(
                "caution",
                f"{facts['dropped']:,} rows lack a value, and a return that spans them counts as "
                "one period. Fill them from another source.",
            )
        self._warn_of_moments(self._fits.get("t", {}).get("df", math.inf), command.moments)

    @staticmethod
    def _warn_of_moments(df: float, order: int) -> None:
        if df <= order:
            remedy = f" Try --moments {math.ceil(df) - 1}." if df > 2 else ""
            text = (
                f"The fitted t distribution has {df:.3g} degrees of freedom, so its moments of "
                f"order {math.ceil(df)} and higher do not exist. The bounds from {order} sample "
                f"moments may be too narrow for the true distribution.{remedy}"
            )
            _warnings.warn(ModelWarning(text))
        if df <= 2:
            text = "With so heavy a tail, the standard error of the historical ES does not hold."
            _warnings.warn(ModelWarning(text))

    def _normal_finding(self, measure: VaR, outcomes: Mapping[str, Outcome]) -> Note:
        """Says how far the normal model falls from the data."""
        run, data = outcomes["normal"].run, outcomes["historical"].run[measure].value
        daily = self._command.horizon == 1
        normal = (estimate(run.model, measure) if daily else run[measure]).value
        size = f"{abs(normal / data - 1):.0%}" if data > 0 else f"{abs(normal - data):.3g}"
        count = len(self._losses)
        exceeded = (
            f": {(self._losses > normal).sum():,} of the {count:,} losses exceed it, where it "
            f"expects {count * (1 - measure.level):,.1f}"
        )
        return Note(
            "finding",
            f"At {percent(measure.level)}, the normal model's VaR is {size} "
            f"{'below' if normal < data else 'above'} the historical one{exceeded * daily}.",
        )
