"""What `quantail book` shows beside its estimates: Greeks, worst days and the loss's shape."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.cases import Chart, Exhibit, Line, Note, Outcome, Subject, Table, label_of
from quantail.engine import run_method
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.samples import Empirical, Observed

_WORST = 10  # scenarios that are listed
_WORST_FACTORS = 3  # whose moves in them are shown, in a book of several kinds
_GREEKS = ("value", "delta", "gamma", "vega", "theta", "vanna", "volga")


def book_exhibits(
    book: OptionBook,
    history: PriceHistory,
    subjects: Sequence[Subject],
    outcomes: Mapping[str, Outcome],
) -> Iterator[Exhibit]:
    priced = history.factors.priced
    if priced:
        yield _greeks(book, priced)
    run, parts = outcomes["historical"]
    if not book._holdings.is_plain:  # among many kinds, only options have a shape worth a chart
        vegas = book.greeks("underlying")
        priced = [str(x) for x, vega in zip(vegas.names, vegas.vega, strict=True) if vega]
    main, losses = next(iter(priced), ""), run.model.losses  # type: ignore[attr-defined]
    for shortfall in parts.get("underlying", [])[1:2] if priced else ():
        sizes = dict(zip(shortfall.names, np.abs(shortfall.values), strict=True))
        main = max(priced, key=lambda name: sizes.get(name, 0))
    shown = [name for name in (main, history.volatility_factors.get(main)) if name in history.names]
    for shortfall in parts.get("factor", [])[1:2]:
        order = np.argsort(-np.abs(shortfall.values[:-1]), kind="stable")  # but for the carry
        shown = [str(shortfall.names[k]) for k in order[:_WORST_FACTORS]]
    worst = np.argsort(-losses, kind="stable")[:_WORST]
    columns = {"date": list(map(history.day_of, worst)), "loss": losses[worst]}
    changes = history.changes_of_moves(history.moves[worst]) * history.shown[1]
    for place in map(history.names.index, map(str, shown)):
        unit = "bp" if history.is_yield[place] else "%"
        columns[f"{history.names[place]}, {unit}"] = changes[:, place]
    yield Table("worst_scenarios", "The worst historical scenarios", columns)
    yield from _against_delta_gamma(book, [s for s in subjects if s.name in outcomes], outcomes)
    if main in history.names:
        yield from _charts(
            book, main, float(np.abs(history.moves[:, history.names.index(main)]).max())
        )


def _greeks(book: OptionBook, priced: list[str]) -> Table:
    every, market, shown = book.greeks("underlying"), book._holdings.market, set(priced)
    places = [k for k, name in enumerate(every.names) if name in shown]
    greeks = replace(
        every,
        names=tuple(every.names[k] for k in places),
        **{key: getattr(every, key)[places] for key in _GREEKS},
    )
    by_name = dict(zip(market.names, market.spots, strict=True))
    spots = np.array([by_name[name] for name in greeks.names])
    in_money = {
        "value": greeks.value,
        "cash delta": greeks.delta * spots,
        "gamma for 1%": greeks.gamma * spots**2 / 100,
        "vega for 1 point": greeks.vega / 100,
        "theta for 1 day": greeks.theta / 365,
    }
    columns = {"underlying": greeks.names, "spot": spots} | {
        key: getattr(greeks, key) for key in _GREEKS
    }
    rates = {
        book._held.names[book._held.places[row]]: market.exchange.rate(own.currency)
        for own in book._instruments
        for row in own.rows
    }
    columns["delta"] = greeks.delta / [rates[name] for name in greeks.names]
    headings = {
        "underlying": "Underlying",
        "spot": "Spot",
        "value": "Value",
        "delta": "Delta in shares",
    }
    return Table(
        "greeks",
        "Greeks",
        columns | in_money,
        headings | {key: key.capitalize() for key in in_money},
        total={key: column.sum() for key, column in in_money.items()},
        note="Gamma is the delta that a rise of 1% adds, valued at today's spot. Vega is the "
        "gain when volatility rises by one point, and theta that from one calendar day.",
    )


def _against_delta_gamma(
    book: OptionBook, subjects: Sequence[Subject], outcomes: Mapping[str, Outcome]
) -> Iterator[Exhibit]:
    rows = []
    expansion = book.delta_gamma()
    for subject in (own for own in subjects if own.name != "t-copula"):  # which has no such model
        run, model = outcomes[subject.name].run, subject.model
        assert isinstance(model, OptionBook | Observed)
        quadratic = (
            expansion._with(model.factors)
            if isinstance(model, OptionBook)
            else Empirical(expansion.loss(model.rows))
        )
        with _warnings.captured():
            measures = [estimate.measure for estimate in run.estimates]
            approximations = run_method(quadratic, measures, run.budget.for_another_run())
        for full, near in zip(run.estimates, approximations, strict=True):
            gap = 100 * (near.value / full.value - 1) if full.value else None
            rows.append(
                (label_of(full.measure), subject.name, subject.title, full.value, near.value, gap)
            )
    keys = "measure", "model", "title", "full", "delta-gamma", "gap, %"
    headings = {
        "measure": "Measure",
        "title": "Model",
        "full": "Full revaluation",
        "gap, %": "Delta-gamma is higher by, %",
    }
    columns = dict(zip(keys, zip(*rows, strict=True), strict=True))
    yield Table("delta_gamma", "Delta-gamma against full revaluation", columns, headings)
    if (gap := rows[0][-1]) and round(gap, 1):
        side = "above" if gap > 0 else "below"
        yield Note(
            "finding",
            f"On the historical scenarios, the delta-gamma {rows[0][0]} is {abs(gap):.1f}% {side} "
            "full revaluation.",
        )


def _charts(book: OptionBook, main: str, furthest: float) -> Iterator[Chart]:
    """Draws the loss on the main underlying, whose volatility moves here in any case."""
    market = book._holdings.market
    if not (
        held := [own for own in book._holdings.options if market.names.index(main) in own.places]
    ):
        return
    prices, changes = np.linspace(-1.2, 1.2, 61) * min(furthest, 0.8), np.linspace(-0.5, 1, 61)

    def line(name: str, x: Floats, price: Any, volatility: Any) -> Line:
        moves = np.column_stack(np.broadcast_arrays(price, np.log1p(volatility)))
        losses = sum(
            own.profile(main, moves, market) * market.exchange.rate(own.currency) for own in held
        )
        return Line(name=name, x=(100 * x).tolist(), y=np.asarray(losses).tolist(), style="line")

    title, height = f"The loss on {main} against its", f"loss on {main}"
    lines = [line(f"volatility {y:+.0%}", prices, prices, y) for y in (0, 0.5, -0.25)]
    yield Chart("price", f"{title} price", f"move in {main}, %", height, lines)
    lines = [line(f"price {x:+.0%}", changes, x, changes) for x in (0, prices[10], prices[-11])]
    yield Chart("volatility", f"{title} volatility", "change in its volatility, %", height, lines)
