"""What `quantail book` shows beside its estimates: Greeks, worst days and the loss's shape."""

from collections.abc import Iterator, Mapping, Sequence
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
_GREEKS = ("value", "delta", "gamma", "vega", "theta", "vanna", "volga")


def book_exhibits(
    book: OptionBook,
    history: PriceHistory,
    subjects: Sequence[Subject],
    outcomes: Mapping[str, Outcome],
) -> Iterator[Exhibit]:
    yield _greeks(book, history)
    run, parts = outcomes["historical"]
    main, losses = history.underlyings[0], run.model.losses  # type: ignore[attr-defined]
    for shortfall in parts.get("underlying", [])[1:2]:
        main = str(shortfall.names[int(np.abs(shortfall.values).argmax())])
    moves = {main: history.moves[:, history.names.index(main)]}
    if factor := history.volatility_factors.get(main):
        moves[factor] = np.expm1(history.moves[:, history.names.index(factor)])
    worst = np.argsort(-losses, kind="stable")[:_WORST]
    columns = {"date": list(map(history.day_of, worst)), "loss": losses[worst]}
    columns |= {f"{name}, %": 100 * series_moves[worst] for name, series_moves in moves.items()}
    yield Table("worst_scenarios", "The worst historical scenarios", columns)
    yield from _against_delta_gamma(book, [s for s in subjects if s.name in outcomes], outcomes)
    yield from _charts(book, main, float(np.abs(moves[main]).max()))


def _greeks(book: OptionBook, history: PriceHistory) -> Table:
    greeks = book.greeks("underlying")
    spots = np.array([history.spots[str(name)] for name in greeks.names])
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
    for subject in subjects:
        run, model = outcomes[subject.name].run, subject.model
        assert isinstance(model, OptionBook | Observed)
        quadratic = (
            model.delta_gamma()
            if isinstance(model, OptionBook)
            else Empirical(book.delta_gamma().loss(model.rows))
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
    prices, changes = np.linspace(-1.2, 1.2, 61) * min(furthest, 0.8), np.linspace(-0.5, 1, 61)

    def line(name: str, x: Floats, price: Any, volatility: Any) -> Line:
        moves = np.column_stack(np.broadcast_arrays(price, np.log1p(volatility)))
        return Line(
            name=name, x=(100 * x).tolist(), y=book._profile(main, moves).tolist(), style="line"
        )

    title, height = f"The loss on {main} against its", f"loss on {main}"
    lines = [line(f"volatility {y:+.0%}", prices, prices, y) for y in (0, 0.5, -0.25)]
    yield Chart("price", f"{title} price", f"move in {main}, %", height, lines)
    lines = [line(f"price {x:+.0%}", changes, x, changes) for x in (0, prices[10], prices[-11])]
    yield Chart("volatility", f"{title} volatility", "change in its volatility, %", height, lines)
