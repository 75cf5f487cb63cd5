"""`quantail book POSITIONS --prices FILE`: a book's VaR and ES under four models of its factors."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from quantail import _labels
from quantail._checks import Floats
from quantail._labels import Groups
from quantail.analysis import bootstrap, contributions
from quantail.engine import Contributions, Estimate, Model, Progress, capabilities, estimate
from quantail.errors import InputError
from quantail.factors import Normal, fit
from quantail.families.portfolios import (
    OPTIONS,
    POSITION_SCHEMAS,
    OptionBook,
    checked_book,
    lacks,
    positions_of,
)
from quantail.families.samples import Empirical
from quantail.io import Records, read_table
from quantail.jobs._book_market import BookSettings, PriceHistory
from quantail.jobs._book_prices import PriceFile
from quantail.jobs._portfolio import Draft, label_of
from quantail.jobs._side_runs import REPLICATE_RUN, scaled_parts
from quantail.jobs._tails import Moments, curve_tails, model_curve, sample_curve
from quantail.measures import ES
from quantail.report import Result
from quantail.results import Chart, Curve, Line, collected, result_row

_WORST = 10  # scenarios that are listed
_GREEKS = ("value", "delta", "gamma", "vega", "theta", "vanna", "volga")
_CURVE_RUN = 20_000  # scenarios, which fix a curve to the width of its line


def run_book(settings: BookSettings, threads: int | None, moved: Mapping[str, Path]) -> Result:
    draft = Draft(settings, threads, moved)
    with collected(draft.warnings):
        tails = _BookRun(draft, settings).tails
    return draft.result("book", f"Tail risk of the book in {draft.name}", tails)


class _BookRun:
    def __init__(self, draft: Draft, settings: BookSettings) -> None:
        self._draft, self._settings, self._measures = draft, settings, draft.measures
        self._prices = PriceFile(
            draft.path(settings.prices), settings.prices, settings.read_prices, settings.date
        )
        self._held: set[str] = set()  # in the file, before any row is skipped
        draft.read(partial(read_table, schemas=POSITION_SCHEMAS, build=self._build))
        history = self._history
        draft.sources[settings.prices] = history.series.source
        self._describe()
        self._losses = self._book.loss(history.moves)
        self._tails = curve_tails(1 - max(settings.levels))
        self._curves, self._approximate = dict[str, Curve](), list[dict[str, Any]]()
        self._by_position: dict[str, Contributions | None] = {}
        self._add_models()
        self._add_details()
        self.tails = Moments.of_sample(self._losses, settings.moments).sections(
            self._measures, self._curves
        )

    def _build(self, records: Records) -> None:
        """Makes the book while the file is being read, so that a bad row can be skipped."""
        settings = self._settings
        self._positions = positions = positions_of(records)
        self._options = [one for one in positions if one["kind"] in OPTIONS]
        for one in self._options if settings.exercise else ():
            one["exercise"] = settings.exercise
        self._held |= {one["underlying"] for one in positions}
        self._history = history = PriceHistory(
            self._prices, settings, records, positions, self._held
        )
        make = partial(
            OptionBook,
            spots=history.spots,
            factors=Normal(cov=dict.fromkeys(history.names, 1.0)),
            horizon=history.years,
            rate=settings.rate or 0.0,
            valuation_date=history.today,
            dividends=history.dividends,
            volatility_factors=history.volatility_factors,
        )
        self._book = checked_book(records, positions, make, history.spots, history.volatilities)

    def _describe(self) -> None:
        draft, settings, history = self._draft, self._settings, self._history
        facts = history.series.facts
        span = f" from {facts['first_date']} to {facts['last_date']}" * bool(facts["first_date"])
        today, count = f" on {history.today}" * bool(history.today), len(self._positions)
        draft.description += [
            f"{draft.name}: {count:,} position{'s' * (count > 1)} on "
            f"{_labels.listing(history.underlyings)}, worth "
            f"{self._book.greeks().value.sum():,.2f}{today}.",
            f"{Path(settings.prices).name}: {len(history.moves):,} moves over {history.span}"
            f"{span}; rows dropped for a missing value: {facts['dropped']:,}.",
        ]
        stated = self._prices.notes + [
            line
            for line in self._positions.assumptions
            if not (settings.exercise and "American" in line)
        ]
        unstyled = any(one.get("exercise") is None for one in self._options)
        optioned = list(dict.fromkeys(one["underlying"] for one in self._options))
        until = f" up to {settings.date}" * bool(settings.date)
        overlapping = (
            f"The moves over {history.span} overlap, which the estimation error allows for."
        )
        unpaid = [name for name in optioned if name not in settings.dividends]
        draft.assumptions += stated + [
            text
            for text, holds in {
                "Options with no exercise style are European.": unstyled,
                f"All options are {str(settings.exercise).title()}.": settings.exercise,
                "The interest rate is 0; give --rate.": settings.rate is None and optioned,
                f"There is no dividend on {_labels.listing(unpaid)}; give --dividend.": unpaid,
                f"Spots are the last prices{until}, unless --spot gives them.": True,
                overlapping: history.steps > 1,
            }.items()
            if holds
        ]
        if still := [name for name in optioned if name not in settings.volatility_factors]:
            draft.warnings.append(
                f"The volatilities of the options on {_labels.listing(still)} are held still, so "
                "vega risk is left out, and VaR may be far too low. Add a series of implied "
                f"volatility to the prices, and give --volatility-factor {still[0]}=NAME."
            )

    def _add_models(self) -> None:
        history = self._history
        steps: dict[str, Callable[[str], None]] = {
            "historical": lambda name: self._add_scenarios(name, history.moves),
            "filtered": lambda name: self._add_scenarios(name, history.filtered()),
            "normal": self._add_fitted,
            "t": self._add_fitted,
        }
        with Progress(len(steps), "models") as progress:
            for name, step in progress.each(steps.items()):
                try:
                    step(name)
                except InputError as error:
                    if name == "historical":
                        raise
                    self._draft.warnings.append(f"The {name} model is left out: {error}")

    def _errors(self, name: str, moves: Floats, family: str) -> Sequence[Estimate | None]:
        settings, steps = self._settings, self._history.steps
        # Blocks must span the overlap.
        block = min(3 * steps, len(moves) // 2) if steps > 1 else None
        try:
            if settings.replicates:
                return bootstrap(
                    moves,
                    self._measures,
                    family,
                    self._book,
                    replicates=settings.replicates,
                    block=block,
                    n=REPLICATE_RUN // 2,
                    **self._draft.shared,
                )
        except InputError as error:
            self._draft.warnings.append(f"The {name} model has no estimation error: {error}")
        return [None] * len(self._measures)

    def _add_scenarios(self, name: str, moves: Floats) -> None:
        losses = self._book.loss(moves)
        found = estimate(Empirical(losses), self._measures)
        self._curves[name] = sample_curve(losses, self._tails)

        def parts(by: Any, total: Estimate) -> Contributions:
            return contributions(self._book, cast("ES", total.measure), by, history=moves, keep=0)

        self._add_rows(name, found, self._errors(name, moves, "historical"), parts)
        self._compare(name, found, Empirical(self._book.delta_gamma().loss(moves)))

    def _add_fitted(self, family: str) -> None:
        import pandas as pd

        history, shared = self._history, self._draft.shared
        refit = capabilities(self._book).refit
        assert refit is not None
        factors = fit(pd.DataFrame(history.moves, columns=history.names), family)
        book = cast("OptionBook", refit.with_factors(factors))
        found = estimate(book, self._measures, n=self._settings.samples, **shared)
        self._curves[family] = model_curve(book, self._tails[::3], n=_CURVE_RUN, **shared)
        if family == "t":
            self._draft.description.append(
                f"The fitted t distribution has {factors.df:.4g} degrees of freedom."
            )
        self._add_rows(
            family,
            found,
            self._errors(family, history.moves, family),
            lambda by, total: scaled_parts(book, by, total, shared),
        )
        self._compare(family, found, book.delta_gamma())

    def _add_rows(
        self,
        name: str,
        found: list[Estimate],
        errors: Sequence[Estimate | None],
        parts: Callable[[Any, Estimate], Contributions | None],
    ) -> None:
        several = len(self._history.underlyings) > 1
        for total, error in zip(found, errors, strict=True):
            split = parts("underlying", total) if several else None
            self._draft.rows.append(result_row(name, total, estimation=error, parts=split))
        for total in found[:2] if name in ("historical", "t") else ():
            self._by_position[f"{label_of(total.measure)}, {name}"] = parts(
                list(map(_contract, self._positions)), total
            )

    def _compare(self, name: str, found: list[Estimate], approximation: Model) -> None:
        with collected([]):
            values = [
                e.value for e in estimate(approximation, self._measures, **self._draft.shared)
            ]
        self._approximate += [
            {
                "measure": label_of(e.measure),
                "model": name,
                "full": e.value,
                "delta-gamma": value,
                "gap, %": 100 * (value / e.value - 1) if e.value else None,
            }
            for e, value in zip(found, values, strict=True)
        ]

    def _add_details(self) -> None:
        draft, history, book = self._draft, self._history, self._book
        greeks = book.greeks("underlying")
        rows = (
            {"underlying": name, "spot": history.spots[str(name)]}
            | {key: getattr(greeks, key)[k] for key in _GREEKS}
            for k, name in enumerate(greeks.names)
        )
        draft.add_table(
            "greeks", "Greeks, per unit of the spot and of the volatility, and per year", rows
        )
        labels = list(map(_contract, self._positions))
        groups = Groups.of("positions", labels, tuple(range(len(labels))))
        held = groups.sums(np.array([float(one["quantity"]) for one in self._positions]))
        volatilities = dict(zip(labels, book.volatilities, strict=True))
        draft.add_parts(
            "position",
            "Contributions by position",
            self._by_position,
            quantity=held.tolist(),
            volatility=[volatilities[str(name)] for name in groups.names],
        )
        with collected([]):
            risks = contributions(
                book, ES(self._settings.levels[0]), "underlying", history=history.moves
            )
        main = str(risks.names[int(np.abs(risks.values).argmax())])
        shown = {f"{main}, %": history.moves[:, history.names.index(main)]}
        if factor := self._settings.volatility_factors.get(main):
            shown[f"{factor}, %"] = np.expm1(history.moves[:, history.names.index(factor)])
        worst = (
            {"date": history.day_of(k), "loss": self._losses[k]}
            | {name: 100 * own[k] for name, own in shown.items()}
            for k in np.argsort(-self._losses, kind="stable")[:_WORST]
        )
        draft.add_table("worst_scenarios", "The worst historical scenarios", worst)
        draft.add_table("delta_gamma", "Delta-gamma against full revaluation", self._approximate)
        if gap := (first := self._approximate[0])["gap, %"]:
            draft.findings.append(
                f"On the historical scenarios, the delta-gamma {first['measure']} is "
                f"{abs(gap):.1f}% {'above' if gap > 0 else 'below'} full revaluation."
            )
        self._add_charts(main, float(np.abs(shown[f"{main}, %"]).max()))

    def _add_charts(self, main: str, furthest: float) -> None:
        """The positions on the main underlying, whose volatility moves here in any case."""
        settings, rows = (
            self._settings,
            [k for k, one in enumerate(self._positions) if one["underlying"] == main],
        )
        volatilities = self._book.volatilities
        own = OptionBook(
            [
                self._positions[k] | {"underlying": 0, "price": None, "volatility": volatilities[k]}
                for k in rows
            ],
            spots=self._history.spots[main],
            factors=Normal(cov=[1, 1]),
            horizon=self._book.horizon,
            rate=self._book.rate,
            valuation_date=self._history.today,
            dividends={0: settings.dividends.get(main, 0.0)},
            volatility_factors={0: 1},
        )
        prices, changes = np.linspace(-1.2, 1.2, 61) * min(furthest, 0.8), np.linspace(-0.5, 1, 61)

        def line(name: str, x: Floats, price: Any, volatility: Any) -> Line:
            moves = np.column_stack(np.broadcast_arrays(price, np.log1p(volatility)))
            return {
                "name": name,
                "x": (100 * x).tolist(),
                "y": own.loss(moves).tolist(),
                "style": "line",
            }

        for name, label, lines in (
            (
                "price",
                f"move in {main}, %",
                [line(f"vol. {y:+.0%}", prices, prices, y) for y in (0, 0.5, -0.25)],
            ),
            (
                "volatility",
                "change in its volatility, %",
                [
                    line(f"price {x:+.0%}", changes, x, changes)
                    for x in (0, prices[10], prices[-11])
                ],
            ),
        ):
            self._draft.charts[name] = Chart(
                title=f"The loss on {main} against its {name}",
                x_label=label,
                y_label=f"loss on {main}",
                log_x=False,
                lines=lines,
            )


def _contract(position: dict[str, Any]) -> str:
    """Lots of one contract get the same name."""
    words = [str(position["underlying"])]
    if position["kind"] != "stock" and not lacks(expiry := position.get("expiry")):
        words.append(str(expiry) if isinstance(expiry, date) else f"{expiry:.4g}y")
    if position["kind"] in OPTIONS:
        words.append(f"{position['strike']:g}")
    return " ".join([*words, position["kind"]])
