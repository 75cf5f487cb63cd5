"""Calls and puts, with the shares and the futures that they are netted with."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _core
from quantail._checks import Floats
from quantail.families.portfolios.instruments._instrument import (
    VANNA,
    VEGA,
    VOLGA,
    Instrument,
    Term,
    price_terms,
)
from quantail.families.portfolios.instruments._market import Market
from quantail.families.portfolios.positions._kinds import OPTIONS, lacks
from quantail.families.portfolios.positions._table import PositionTable, QuoteError
from quantail.io import first_rows, rows_listed, warn_of_data

# The columns of its terms, as the core takes them. An underlying and a kind are given by places.
UNDERLYING, KIND, QUANTITY, STRIKE, EXPIRY, VOLATILITY, AMERICAN, BETA = range(8)
_, _PUT, _STOCK, _FUTURE = range(4)
STALE = 0.02  # a stock's quote this far from its spot is from another day


class Options(Instrument):
    kinds = (*OPTIONS, "stock", "future")

    @classmethod
    def terms_of(
        cls, positions: PositionTable, rows: list[int], currency: str | None, market: Market
    ) -> Floats:
        table, numbers = np.zeros((len(positions.names), BETA + 1)), positions.numbers
        table[:, UNDERLYING], table[:, QUANTITY] = positions.places, positions.quantities
        table[rows, KIND] = [cls.kinds.index(positions.kinds[row]) for row in rows]
        options, stocks, futures = (
            [row for row in rows if positions.kinds[row] in kinds]
            for kinds in (OPTIONS, ["stock"], ["future"])
        )
        table[options, STRIKE] = numbers("strike", options, _checks.positive)
        table[options, EXPIRY] = positions.years(options)
        table[futures, EXPIRY] = positions.years(futures, 0.0)
        table[options, BETA] = numbers("volatility_beta", options, _checks.number, 1.0)
        styles, prices = positions.column("exercise"), positions.column("price")
        table[rows, AMERICAN] = [styles[row] == "american" for row in rows]
        for row in options if market.cash_dividends else ():
            dividends = market.cash_dividends.get(positions.underlyings[row], ())
            paid = sum(amount for time, amount in dividends if time <= table[row, EXPIRY])
            if paid >= market.spots[positions.places[row]]:
                fault = "options before whose expiry the cash dividends reach the spot"
                positions.refuse([row], "underlying", fault, "give those for one share")
        stated = [row for row in options if lacks(prices[row])]
        table[stated, VOLATILITY] = numbers("volatility", stated, _checks.not_negative)
        _compare_quotes(positions, [row for row in stocks if not lacks(prices[row])], market)
        if quoted := [row for row in options if not lacks(prices[row])]:
            native = market.native(currency)
            table[quoted, VOLATILITY] = _implied(positions, quoted, table[quoted], native)
        return _checks.read_only(table[rows])

    @property
    def places(self) -> NDArray[np.intp]:
        return self.terms[:, UNDERLYING].astype(np.intp)

    @property
    def is_option(self) -> NDArray[np.bool_]:
        return np.asarray(self.terms[:, KIND] < _STOCK)

    @property
    def is_nearly_linear(self) -> bool:  # type: ignore[override]
        return not self.is_option.any()

    def holding(self, market: Market) -> _core.OptionBook:
        return _core.OptionBook(self.terms, market.native(self.currency))

    def rough_holding(self, holding: Any, market: Market, centres: Floats, scales: Floats) -> Any:
        if market.volatility_factors or market.cash_dividends or self.terms[:, AMERICAN].any():
            return _core.Ladders(holding, centres, scales)
        return holding  # which has a table for each underlying already

    def greeks(self, market: Market) -> Floats:
        return market.native(self.currency).greeks(self.terms).T

    def expansion(self, market: Market, greeks: Floats) -> list[Term]:
        places = self.places
        others = np.array([-1 if k is None else k for k in market.volatility_places()])[places]
        beta = self.terms[:, BETA] * (others >= 0)
        rise = beta * self.terms[:, VOLATILITY]  # of each volatility, for a unit of its factor
        return [
            *price_terms(places, greeks, market),
            Term(greeks[VEGA] * rise, others),
            Term(greeks[VANNA] * rise * market.spots[places], places, others),
            Term((greeks[VOLGA] * rise + greeks[VEGA] * beta) * rise / 2, others, others),
        ]

    def is_unbounded(self, market: Market) -> bool:
        kinds, places = self.terms[:, KIND], self.places
        rising = self.terms[:, QUANTITY] * (kinds != _PUT)
        net, gross = np.bincount(places, rising), np.bincount(places, np.abs(rising))
        # A dividend or a future's carry makes each position's slope its own.
        uneven = any(map(market.dividend_of, market.names)) or _FUTURE in kinds
        return bool((gross if uneven else np.abs(net) > 1e-12 * gross).any())

    def profile(self, underlying: Hashable, moves: Floats, market: Market) -> Floats:
        """Returns one underlying's loss for rows of its return and its volatility's log change."""
        place = market.names.index(underlying)
        table = self.terms[self.places == place]
        table[:, UNDERLYING] = 0
        own = _core.Market(
            [market.spots[place], 1.0],
            market.horizon,
            market.rate_of(self.currency),
            market.log_returns,
            [market.dividend_of(underlying), 0.0],
            [1, None],
            [market.cash_dividends.get(underlying, ()), ()],
        )
        return _core.OptionBook(table, own).losses(moves)[:, 0]


def _implied(
    positions: PositionTable, rows: list[int], terms: Floats, market: _core.Market
) -> Floats:
    prices, place = positions.numbers("price", rows, _checks.not_negative), positions.place
    implied, lower, upper = market.implied_volatilities(terms, prices.tolist()).T
    if faults := np.flatnonzero(np.isnan(implied)).tolist():
        places = [
            f"{place(rows[k])} ({prices[k]:.10g}, not from {lower[k]:.10g} to {upper[k]:.10g})"
            for k in first_rows(faults)
        ]
        raise QuoteError(
            "positions has prices outside the no-arbitrage bounds: "
            f"{rows_listed(places, len(faults))}; check that the spots are of the same time as "
            "the prices, or give these rows a volatility.",
            [rows[k] for k in faults],
            "prices outside the no-arbitrage bounds",
        )
    if flat := [place(rows[k]) for k in np.flatnonzero((implied == 0) & (upper > lower))]:
        warn_of_data(
            [
                f"The prices of {rows_listed(flat)} hold no time value, so their volatility is "
                "taken as 0. Give one to see their risk."
            ]
        )
    return np.asarray(implied)


def _compare_quotes(positions: PositionTable, rows: list[int], market: Market) -> None:
    prices = positions.numbers("price", rows, _checks.number)
    spots = market.spots[positions.places[rows]]
    if stale := [
        f"{positions.place(rows[k])} ({prices[k]:g} against {spots[k]:g})"
        for k in np.flatnonzero(np.abs(prices / spots - 1) > STALE)
    ]:
        warn_of_data(
            [
                "Stock is quoted far from the spot at which it is valued: "
                f"{rows_listed(stale)}. Give spots of the positions' own time, and check the rows' "
                "currencies."
            ]
        )
