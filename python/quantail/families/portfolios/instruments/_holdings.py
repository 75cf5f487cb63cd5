"""A book's positions as instruments, and their sum in its base currency."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from quantail import _core
from quantail._checks import Floats
from quantail.families.portfolios.instruments._bonds import Bonds
from quantail.families.portfolios.instruments._cash import Cash
from quantail.families.portfolios.instruments._forwards import Forwards
from quantail.families.portfolios.instruments._instrument import (
    GREEK_COUNT,
    THETA,
    VALUE,
    Instrument,
)
from quantail.families.portfolios.instruments._market import Market
from quantail.families.portfolios.instruments._options import Options
from quantail.families.portfolios.positions._table import PositionTable

INSTRUMENTS: tuple[type[Instrument], ...] = Options, Forwards, Bonds, Cash
BY_KIND = {kind: instrument for instrument in INSTRUMENTS for kind in instrument.kinds}


def instruments_of(positions: PositionTable, market: Market) -> tuple[Instrument, ...]:
    groups: dict[tuple[type[Instrument], str | None], list[int]] = {}
    for row, (kind, currency) in enumerate(zip(positions.kinds, positions.currencies, strict=True)):
        groups.setdefault((BY_KIND[kind], currency), []).append(row)
    return tuple(
        kind(rows, currency, kind.terms_of(positions, rows, currency, market))
        for (kind, currency), rows in groups.items()
    )


class Holdings:
    """Instruments in one market. Every figure is in the base currency, and in the book's order."""

    def __init__(self, instruments: Sequence[Instrument], market: Market) -> None:
        self.instruments, self.market = instruments, market
        self.count = sum(len(own.rows) for own in instruments)
        self.options = [own for own in instruments if isinstance(own, Options)]
        exchange = market.exchange
        alone = len(instruments) == len(self.options) == 1
        self.is_plain = alone and not (exchange.crosses or exchange.conversions)

    @cached_property
    def _local(self) -> list[_core.Holding]:
        return [own.holding(self.market) for own in self.instruments]

    @cached_property
    def native(self) -> _core.OptionBook | _core.Book:
        """Options alone stay a book of their own, which the samplers know more of."""
        return self._sum(self._local)  # type: ignore[return-value]

    def rough(self, centres: Floats, scales: Floats) -> _core.Revaluation:
        slopes = self.market.exchange.slopes()
        moves = np.append(centres, slopes @ centres), np.append(scales, np.abs(slopes) @ scales)
        pairs = zip(self.instruments, self._local, strict=True)
        return self._sum(
            [own.rough_holding(holding, self.market, *moves) for own, holding in pairs]
        )

    def _sum(self, local: list[_core.Holding]) -> _core.Revaluation:
        if self.is_plain:
            return local[0]
        exchange, logs = self.market.exchange, self.market.log_returns
        holdings = []
        for own, holding in zip(self.instruments, local, strict=True):
            place, rate = exchange.conversions.get(own.currency or ""), exchange.rate(own.currency)
            holdings.append(
                holding if place is None else _core.converted(holding, rate, place, logs)
            )
        return _core.Book(exchange.factor_count, holdings, exchange.legs(), logs)

    def position_losses(self, rows: Floats) -> Floats:
        losses = self.native.losses_by_position(rows)
        return losses if len(self.instruments) == 1 else losses.take(self._order, axis=1)

    @cached_property
    def _order(self) -> np.typing.NDArray[np.intp]:
        return np.argsort(np.concatenate([own.rows for own in self.instruments]))

    @cached_property
    def greeks(self) -> Floats:
        greeks = np.empty((GREEK_COUNT, self.count))
        for own in self.instruments:
            greeks[:, own.rows] = own.greeks(self.market) * self.market.exchange.rate(own.currency)
        return greeks

    def of_options(self, column: int) -> Floats:
        """Returns one of the terms of each call and put, and NaN for any other position."""
        terms = np.full(self.count, np.nan)
        for own in self.options:
            terms[own.rows] = np.where(own.is_option, own.terms[:, column], np.nan)
        return terms

    def expansion(self) -> tuple[Floats, Floats, float]:
        """Returns the delta, the gamma and the carry of the gain in the factors."""
        market, size = self.market, len(self.market.names)
        delta, half = np.zeros(size), np.zeros((size, size))  # gamma is half plus its transpose
        for own in self.instruments:
            greeks, slopes = self.greeks[:, own.rows], np.zeros(size)
            rate = market.exchange.rate(own.currency)
            for term in own.expansion(market, greeks / rate):
                if term.second is None:
                    np.add.at(slopes, term.first, rate * term.size)
                else:
                    np.add.at(half, (term.first, term.second), rate * term.size)
            delta += slopes
            if (place := market.exchange.conversions.get(own.currency or "")) is not None:
                delta[place] += greeks[VALUE].sum()
                half[place] += slopes
                half[place, place] += market.log_returns * greeks[VALUE].sum() / 2
        carry = float(self.greeks[THETA].sum()) * market.horizon
        return *self._without_crosses(delta, half + half.T), carry

    def _without_crosses(self, delta: Floats, gamma: Floats) -> tuple[Floats, Floats]:
        """Applies the chain rule. A cross's simple return is a product of powers, less 1."""
        powers = self.market.exchange.slopes()
        if not len(powers):
            return delta, gamma
        slopes, of_crosses = np.vstack([np.eye(powers.shape[1]), powers]), delta[-len(powers) :]
        gamma = slopes.T @ gamma @ slopes
        if not self.market.log_returns:
            gamma += (powers.T * of_crosses) @ powers - np.diag(of_crosses @ powers)
        return delta @ slopes, gamma
