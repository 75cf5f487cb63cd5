"""A book of European options and stock, fully revalued."""

import math
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail._labels import Names
from quantail.engine import Capabilities, LossDistribution, MomentSet, named_methods
from quantail.factors import Normal, StudentT
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._greeks import Greeks, position_greeks
from quantail.families.portfolios._moments import simulated_moments
from quantail.families.portfolios._positions import KINDS, checked_date, position_table
from quantail.families.portfolios._quadratic import DeltaGamma
from quantail.families.portfolios._tilts import GuidedTilt, Plain

_METHODS = named_methods(None, Plain(), GuidedTilt())


class OptionBook(Portfolio):
    """The book's Black-Scholes value today less its value at the horizon, undiscounted.

    Parameters
    ----------
    positions
        A DataFrame or a list of dicts with `underlying` (a name, or an index into unlabelled
        factors), `kind` ("call", "put" or "stock") and `quantity` (negative is short). Options
        also need `strike`, `expiry` (years from today, or a date) and `volatility` (such as 0.3).
        A `multiplier` scales the quantity, and a `side` gives its sign. The synonyms that
        `read_positions` knows are taken too, and any other column is named in a warning.
    spots
        Today's price of each factor's underlying, or one price for all.
    factors
        The distribution of the underlyings' returns over the horizon.
    horizon
        In years: ten trading days are 0.04.
    rate
        The continuously compounded interest rate.
    returns
        "simple" or "log".
    valuation_date
        Today, as a date or as "2027-03-22". Expiries that are dates are counted from it, Act/365.

    Notes
    -----
    Prices are floored at zero. An option that expires within the horizon pays its payoff at the
    horizon's price. Volatilities do not change, and there are no dividends.

    References
    ----------
    Black and Scholes (1973). The pricing of options and corporate liabilities. Journal of Political
    Economy 81.

    Glasserman, Heidelberger and Shahabuddin (2002). Portfolio value-at-risk with heavy-tailed risk
    factors. Mathematical Finance 12.

    Examples
    --------
    >>> import quantail as qt
    >>> put = dict(underlying="A", kind="put", quantity=-10, strike=95, expiry=0.5, volatility=0.3)
    >>> book = qt.OptionBook([put], spots=100, factors=qt.Normal(cov={"A": 0.06**2}), horizon=0.04)
    >>> round(qt.estimate(book, qt.VaR(0.99), seed=1).value)
    67
    """

    spots: Floats
    horizon: float
    rate: float
    returns: str
    _table: Floats
    _underlyings: Names
    _position_names: Names

    def __init__(
        self,
        positions: Any,
        *,
        spots: Any,
        factors: Normal | StudentT,
        horizon: float,
        rate: float = 0.0,
        returns: str = "simple",
        valuation_date: date | str | None = None,
    ) -> None:
        super().__init__(factors)
        size = factors.dimension
        prices, labels = _labels.vector("spots", spots)
        prices = np.full(size, prices) if prices.ndim == 0 else prices
        numbered = labels is None or set(labels) == set(range(size))
        names = factors.names or (tuple(range(size)) if numbered or not labels else labels)
        prices = _labels.align(
            "spots", prices, labels if factors.names or numbered else None, names, size, "factors"
        )
        for name, price in zip(names, prices, strict=True):
            _checks.positive(f"spots[{_checks.show(name)}]", price)
        today = checked_date("valuation_date", valuation_date)
        table, position_names = position_table(positions, names, today)
        self._set(
            spots=_checks.read_only(prices),
            horizon=_checks.not_negative("horizon", horizon),
            rate=_checks.number("rate", rate),
            returns=_checks.one_of("returns", returns, "simple", "log"),
            _table=table,
            _underlyings=names,
            _position_names=position_names,
        )

    def greeks(self, by: str = "factor") -> Greeks:
        """Today's value and sensitivities, summed by "factor" (the underlying) or by "position"."""
        found = position_greeks(self._table, self.spots, self.rate)
        if _checks.one_of("by", by, "factor", "position") == "factor":
            found = self._by_factor(found)
        return Greeks(self._part_names(by), *found)

    def delta_gamma(self) -> DeltaGamma:
        """The second-order expansion of the loss in the factors, from today's Greeks."""
        greeks = self.greeks()
        delta, gamma = greeks.delta * self.spots, greeks.gamma * self.spots**2
        if self.returns == "log":
            gamma += delta
        return DeltaGamma(delta, gamma, self.factors, float(greeks.theta.sum()) * self.horizon)

    def _capabilities(self) -> Capabilities:
        return Capabilities(_METHODS, None, self._moments, self._split, self._refit())

    def _distribution(self) -> LossDistribution:
        return self.delta_gamma()._distribution()

    def _moments(self, order: int, seed: int, _: object) -> MomentSet | None:
        index = self.factors.df if self._unbounded else math.inf
        # Under t factors, the exponential of a log return has no moment at all.
        index = 0 if self.returns == "log" and math.isfinite(index) else index
        return simulated_moments(self, index, order, seed)

    @cached_property
    def _native(self) -> _core.OptionBook:
        return _core.OptionBook(
            self._table, self.spots, self.horizon, self.rate, self.returns == "log"
        )

    @cached_property
    def _best_guide(self) -> _core.GuidedModel:
        factors = self.factors
        delta, gamma, carry = self._native.fit_guide(
            factors.mean, factors.shape.diagonal(), factors.df
        )
        return DeltaGamma(delta, gamma, factors, carry)._guided(published=False, book=self._native)

    @property
    def _unbounded(self) -> bool:
        """Whether the loss or the gain grows without end as some price rises."""
        places, kinds, quantities = self._table[:, :3].T
        rising = quantities * (kinds != KINDS.index("put"))
        net, gross = (np.bincount(places.astype(int), x) for x in (rising, np.abs(rising)))
        return bool((np.abs(net) > 1e-12 * gross).any())

    def _guided(self, *, published: bool) -> _core.GuidedModel:
        if published:
            return self.delta_gamma()._guided(published=True, book=self._native)
        return self._best_guide

    def _loss(self, rows: Floats) -> Floats:
        return self._native.losses(rows, by_position=False)[:, 0]

    def _parts(self, rows: Floats, by: str) -> Floats:
        losses = self._native.losses(rows, by_position=True)
        return losses if by == "position" else self._by_factor(losses)

    def _part_names(self, by: str) -> Names:
        return self._position_names if by == "position" else self._underlyings

    def _by_factor(self, rows: Floats) -> Floats:
        """Sums columns of positions into columns of underlyings."""
        places = self._table[:, 0].astype(int)
        order = np.argsort(places, kind="stable")
        held, starts = np.unique(places[order], return_index=True)
        sums = np.zeros((len(rows), len(self.spots)))
        sums[:, held] = np.add.reduceat(rows[:, order], starts, axis=1)
        return sums

    def __repr__(self) -> str:
        return (
            f"OptionBook({len(self._table):,} positions, {self.factors}, horizon={self.horizon:g})"
        )
