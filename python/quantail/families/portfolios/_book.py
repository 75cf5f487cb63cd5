"""A book of options, futures and stock, fully revalued."""

import math
from collections.abc import Callable, Hashable, Mapping
from datetime import date
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.engine import Budget, Capabilities, LossDistribution, named_methods
from quantail.errors import InputError
from quantail.factors import Normal, StudentT
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._leading import is_short_run, leading_guide
from quantail.families.portfolios._quadratic import DeltaGamma, separate_squares
from quantail.families.portfolios._tilts import GuidedTilt, Plain
from quantail.families.portfolios.instruments._americans import pricing_error, warn_of_extreme_carry
from quantail.families.portfolios.instruments._greeks import Greeks
from quantail.families.portfolios.positions._kinds import KINDS
from quantail.families.portfolios.positions._table import (
    AMERICAN,
    BETA,
    KIND,
    QUANTITY,
    UNDERLYING,
    VOLATILITY,
    PositionTable,
)

_METHODS = named_methods(None, Plain(), GuidedTilt())
_ROUNDING = 1e-15  # of the spot: a few last digits of an option's value


class OptionBook(Portfolio):
    """The book's Black-Scholes value today less its value at the horizon, undiscounted.

    Parameters
    ----------
    positions
        A DataFrame or a list of dicts with `underlying` (a name, or an index into unlabelled
        factors), `kind` ("call", "put", "stock" or "future") and `quantity` (negative is short).
        Options also need `strike`, `expiry` (years from today, or a date), and `volatility` (such
        as 0.3) or a quoted `price`. They may have `exercise` ("european" or "american") and
        `volatility_beta` (1). A `multiplier` scales the quantity, and a `side` gives its sign. The
        synonyms that `read_positions` knows are taken too, and any other column is named in a
        warning.
    spots
        Today's price of each factor's underlying, or one price for all. A volatility factor needs
        none.
    factors
        The distribution of the underlyings' returns and the volatility factors over the horizon.
    horizon
        In years: ten trading days are 0.04.
    rate
        The continuously compounded interest rate.
    returns
        "simple" or "log".
    valuation_date
        Today, as a date or as "2027-03-22". Expiries that are dates are counted from it, Act/365.
    dividends
        From underlyings to their continuous yields, or for a currency the foreign rate.
    volatility_factors
        From underlyings to the factors that move their options' volatilities, such as
        {"SPX": "VIX"}. A move y turns a volatility into volatility * exp(volatility_beta * y).
        Other volatilities are held still.

    Notes
    -----
    Prices are floored at zero. An option that expires within the horizon pays its payoff at the
    horizon's price. A future's price is the forward to its `expiry`, or without one the spot. No
    dividend or interest that is paid within the horizon counts. American options are good to 5e-5
    of the spot.

    References
    ----------
    Black and Scholes (1973). The pricing of options and corporate liabilities. Journal of Political
    Economy 81.

    Glasserman, Heidelberger and Shahabuddin (2002). Portfolio value-at-risk with heavy-tailed risk
    factors. Mathematical Finance 12.

    Andersen, Lake and Offengenden (2016). High-performance American option pricing. Journal of
    Computational Finance 20.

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
    dividends: Mapping[Hashable, float] = MappingProxyType({})
    volatility_factors: Mapping[Hashable, Hashable] = MappingProxyType({})
    _table: Floats
    _underlyings: Names
    _position_names: Names
    _groupings = ("position", "underlying", "factor")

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
        dividends: Mapping[Any, float] | None = None,
        volatility_factors: Mapping[Any, Hashable] | None = None,
    ) -> None:
        super().__init__(factors)
        moving = _by_name("volatility_factors", volatility_factors, "{'SPX': 'VIX'}")
        prices, names = _spots(spots, factors, list(moving.values()))
        yields = _by_name("dividends", dividends, "{'SPX': 0.02}")
        for name, given in (
            ("dividends", yields),
            ("volatility_factors", [*moving, *moving.values()]),
        ):
            if unknown := [label for label in given if label not in names]:
                raise InputError(
                    f"{name} names {_labels.listing(unknown)}, missing from the factors; give some "
                    f"of {_labels.listing(names)}."
                )
        today = None if valuation_date is None else _checks.day("valuation_date", valuation_date)
        position_table = PositionTable(positions, names, prices, today)
        held = [
            names[k]
            for k in np.unique(position_table.table[:, UNDERLYING].astype(int))
            if np.isnan(prices[k])
        ]
        if held:
            raise InputError(
                f"spots has no entry for {_labels.listing(held)}, which the book holds; give one."
            )
        self._set(
            spots=_checks.read_only(prices),
            horizon=_checks.not_negative("horizon", horizon),
            rate=_checks.number("rate", rate),
            returns=_checks.one_of("returns", returns, "simple", "log"),
            dividends={
                name: _checks.number(f"dividends[{name!r}]", x) for name, x in yields.items()
            },
            volatility_factors=moving,
            _underlyings=names,
            _position_names=position_table.names,
        )
        position_table.imply_volatilities(self._market, prices)
        self._set(_table=_checks.read_only(position_table.table))
        carries = [self.rate - self.dividends.get(name, 0) for name in names]
        warn_of_extreme_carry(self._table, carries, self._position_names)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1.0's table ends with the volatility."""
        self._set(**state)
        if self._table.shape[1] == AMERICAN:
            self._set(_table=np.pad(np.nan_to_num(self._table), [(0, 0), (0, 2)]))

    @property
    def volatilities(self) -> Floats:
        """Each position's, as given or as implied by its price. NaN for stock and futures."""
        return np.where(self._table[:, KIND] < 2, self._table[:, VOLATILITY], np.nan)

    def greeks(self, by: str = "factor") -> Greeks:
        """Today's value and sensitivities, summed by "factor" or "underlying", or by "position".

        An option's all count under its underlying, so a volatility factor has none of its own.
        """
        sensitivities = self._greeks
        if _checks.one_of("by", by, *self._groupings) != "position":
            sensitivities = self._grouped(by).sums(sensitivities)
        return Greeks(self._part_names(by), *sensitivities.copy())

    def delta_gamma(self) -> DeltaGamma:
        """The second-order expansion of the loss in the factors, from today's Greeks."""
        each, by_factor = self.greeks("position"), self._grouped("factor").sums
        spots = np.nan_to_num(self.spots)
        delta, gamma = by_factor(each.delta) * spots, by_factor(each.gamma) * spots**2
        gamma = np.diag(gamma + delta if self.returns == "log" else gamma)
        beta = self._table[:, BETA]
        rise = beta * self._table[:, VOLATILITY]  # of each volatility, for a unit of its factor
        slopes, crosses = by_factor(each.vega * rise), by_factor(each.vanna * rise) * spots
        bends = by_factor((each.volga * rise + each.vega * beta) * rise)
        for i, j in enumerate(self._volatility_places):
            if j is not None:
                delta[j] += slopes[i]
                gamma[j, j] += bends[i]
                gamma[i, j] += crosses[i]
                gamma[j, i] += crosses[i]
        return DeltaGamma(
            delta, gamma, self.factors, float(by_factor(each.theta).sum()) * self.horizon
        )

    def _capabilities(self) -> Capabilities:
        index = self.factors.df if self._unbounded else math.inf
        # Under t factors, the exponential of a log return has no moment at all.
        index = 0 if self.returns == "log" and math.isfinite(index) else index
        linear = self.returns == "simple" and bool((self._table[:, KIND] >= 2).all())
        return self._offered(_METHODS, linear=linear, moment_index=index, support=self._support)

    def _support(self) -> tuple[float, float]:
        """A book that is long of options alone can lose no more than they are worth."""
        long = (self._table[:, QUANTITY] >= 0).all() and (self._table[:, KIND] < 2).all()
        return -math.inf, float(self.greeks().value.sum()) if long else math.inf

    @cached_property
    def _pricing_error(self) -> float:
        return pricing_error(self._table, self.spots)

    @cached_property
    def _rounding(self) -> float:
        spots = self.spots[self._table[:, UNDERLYING].astype(int)]
        return _ROUNDING * math.hypot(*(self._table[:, QUANTITY] * spots).tolist())

    def _distribution(self) -> LossDistribution:
        return self.delta_gamma()._distribution()

    @property
    def _volatility_places(self) -> list[int | None]:
        places: dict[Hashable, int] = {name: k for k, name in enumerate(self._underlyings)}
        moving = self.volatility_factors
        return [places[moving[name]] if name in moving else None for name in self._underlyings]

    @cached_property
    def _market(self) -> _core.Market:
        spots = np.nan_to_num(self.spots, nan=1.0).tolist()
        yields = [self.dividends.get(name, 0.0) for name in self._underlyings]
        return _core.Market(
            spots, self.horizon, self.rate, self.returns == "log", yields, self._volatility_places
        )

    @cached_property
    def _greeks(self) -> Floats:
        return self._market.greeks(self._table).T

    @cached_property
    def _native(self) -> _core.OptionBook:
        return _core.OptionBook(self._table, self._market)

    def _with(self, factors: Normal | StudentT) -> Self:
        other = super()._with(factors)
        other._set(_native=self._native)  # its tables do not depend on the factors
        return other

    @cached_property
    def _fitted_guide(self) -> tuple[Floats, Floats, float]:
        factors = self.factors
        shape = factors.shape if self.volatility_factors else factors.shape.diagonal()
        delta, gamma, carry = self._native.fit_guide(factors.mean, shape, factors.df)
        gamma = gamma.reshape(len(delta), -1) if len(gamma) > len(delta) else gamma
        return np.array(delta), gamma, carry

    @cached_property
    def _best_guide(self) -> _core.GuidedModel:
        return self._full_guide(single_precision=False)

    @cached_property
    def _quick_guide(self) -> _core.GuidedModel:
        guide = leading_guide(*self._fitted_guide, self.factors, self._native)
        return guide or self._full_guide(single_precision=True)

    def _full_guide(self, *, single_precision: bool) -> _core.GuidedModel:
        form, root = separate_squares(*self._fitted_guide, self.factors)
        return _core.GuidedModel(form, self.factors.mean, root, self._native, single_precision)

    def _guided_for(self, budget: Budget) -> _core.GuidedModel:
        return self._quick_guide if is_short_run(self.factors, budget) else self._best_guide

    @property
    def _unbounded(self) -> bool:
        """Whether the loss or the gain grows without end as some price rises."""
        rising = self._table[:, QUANTITY] * (self._table[:, KIND] != KINDS.index("put"))
        net, gross = self._grouped("factor").sums(np.array([rising, np.abs(rising)]))
        # A dividend or a future's carry makes each position's slope its own.
        uneven = any(self.dividends.values()) or KINDS.index("future") in self._table[:, KIND]
        return bool((gross if uneven else np.abs(net) > 1e-12 * gross).any())

    def _guided(self, *, published: bool) -> _core.GuidedModel:
        if published:
            return self.delta_gamma()._guided(published=True, book=self._native)
        return self._best_guide

    def _loss(self, rows: Floats) -> Floats:
        return self._native.losses(rows)[:, 0]

    def _rough_losses(self) -> Callable[[Floats], Floats]:
        if not (self.volatility_factors or self._table[:, AMERICAN].any()):
            return self._loss  # which has a table for each underlying already
        scales = np.sqrt(self.factors.shape.diagonal())
        ladders = _core.Ladders(self._native, self.factors.mean, scales)
        return lambda rows: ladders.losses(rows)[:, 0]

    def _groups_of_positions(self, by: str) -> Groups | None:
        return self._grouped(by) if by == "underlying" or not self.volatility_factors else None

    def _parts(self, rows: Floats, by: str) -> Floats:
        """Splits by position, or by factor where volatilities move."""
        if by == "position":
            return self._native.losses_by_position(rows)
        parts = self._native.losses_by_underlying(rows)
        self._part_out_volatilities(rows, parts)
        return parts

    def _profile(self, underlying: Hashable, moves: Floats) -> Floats:
        """Returns one underlying's loss for rows of its return and its volatility's log change."""
        place = self._underlyings.index(underlying)
        table = self._table[self._table[:, UNDERLYING] == place]
        table[:, UNDERLYING], dividend = 0, self.dividends.get(underlying, 0.0)
        terms = self.horizon, self.rate, self.returns == "log", [dividend, 0.0], [1, None]
        market = _core.Market([self.spots[place], 1.0], *terms)
        return _core.OptionBook(table, market).losses(moves)[:, 0]

    def _part_out_volatilities(self, rows: Floats, parts: Floats) -> None:
        """A volatility gets its Shapley value: its mean effect before and after the prices'."""
        moving = [(i, j) for i, j in enumerate(self._volatility_places) if j is not None]
        is_volatility = np.isin(np.arange(rows.shape[1]), [j for _, j in moving])
        prices_alone, volatilities_alone, neither = (
            self._native.losses_by_underlying(np.ascontiguousarray(moved_rows))
            for moved_rows in (rows * ~is_volatility, rows * is_volatility, 0 * rows[:1])
        )
        effects = (parts - prices_alone + volatilities_alone - neither) / 2
        for i, j in moving:
            if not is_volatility[i]:  # else the two moves cannot be told apart
                parts[:, i] -= effects[:, i]
                parts[:, j] += effects[:, i]

    def _part_names(self, by: str) -> Names:
        return self._position_names if by == "position" else self._grouped(by).names

    def _grouped(self, by: str) -> Groups:
        """The positions under all the factors, or under the underlyings that are held."""
        places = self._table[:, UNDERLYING].astype(np.intp)
        if by == "factor":
            return Groups(self._underlyings, places)
        held, places = np.unique(places, return_inverse=True)
        return Groups(tuple(self._underlyings[k] for k in held), places)

    def __repr__(self) -> str:
        return (
            f"OptionBook({len(self._table):,} positions, {self.factors}, horizon={self.horizon:g})"
        )


def _by_name(name: str, given: Any, example: str) -> dict[Hashable, Any]:
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(isinstance(x, Hashable) for _, x in given.items()):
        raise InputError(f"{name} is {_checks.show(given)}; give a dict such as {example}.")
    return dict(given.items())


def _spots(
    spots: Any, factors: Normal | StudentT, volatility_factors: list[Hashable]
) -> tuple[Floats, Names]:
    """A price for each factor, or NaN for a volatility factor that has none; and their names."""
    size = factors.dimension
    prices, labels = _labels.vector("spots", spots)
    prices = np.full(size, prices) if prices.ndim == 0 else prices
    if labels is None and len(prices) < size and volatility_factors:
        labels = tuple(
            name for name in factors.names or range(size) if name not in volatility_factors
        )
        labels = labels if len(labels) == len(prices) else None
    if labels is not None:
        lacking = [
            name
            for name in dict.fromkeys(volatility_factors)
            if name not in labels and name in (factors.names or range(size))
        ]
        prices, labels = np.append(prices, np.full(len(lacking), np.nan)), (*labels, *lacking)
    numbered = labels is None or set(labels) == set(range(size))
    names = factors.names or (tuple(range(size)) if numbered or not labels else labels)
    prices = _labels.align(
        "spots", prices, labels if factors.names or numbered else None, names, size, "factors"
    )
    for k in np.flatnonzero(prices <= 0):
        _checks.positive(f"spots[{_checks.show(names[k])}]", prices[k])
    return prices, names
