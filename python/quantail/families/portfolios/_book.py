"""A book of options, shares, futures, forwards, bonds and cash, fully revalued."""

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
from quantail.factors import Marginals
from quantail.factors.internal import Factors, from_joint, joint_of, of_joint, tail_index_of
from quantail.families.portfolios._base import Portfolio
from quantail.families.portfolios._leading import is_short_run, leading_guide
from quantail.families.portfolios._quadratic import DeltaGamma, separate_squares
from quantail.families.portfolios._tilts import GuidedTilt, Plain
from quantail.families.portfolios.instruments._americans import pricing_error, warn_of_extreme_carry
from quantail.families.portfolios.instruments._exchange import Exchange
from quantail.families.portfolios.instruments._greeks import Greeks
from quantail.families.portfolios.instruments._holdings import BY_KIND, Holdings, instruments_of
from quantail.families.portfolios.instruments._instrument import VALUE, Instrument
from quantail.families.portfolios.instruments._market import (
    CashDividends,
    Curves,
    Market,
    by_name,
    checked_cash_dividends,
    checked_curves,
    checked_rate,
    checked_spots,
    require_known,
    yields_of_futures,
)
from quantail.families.portfolios.instruments._options import (
    AMERICAN,
    QUANTITY,
    VOLATILITY,
    Options,
)
from quantail.families.portfolios.positions._pairs import checked_currency
from quantail.families.portfolios.positions._table import PositionTable

_METHODS = named_methods(None, Plain(), GuidedTilt())
_MANY_VOLATILITIES = 200  # at 500, rays took 1.4 to 1.8 times as long for no smaller error
_LEAST_FOR_LINES = 40_000  # scenarios; a shorter run has no lines to lose along with its rays
_ROUNDING = 1e-15  # of the spot: a few last digits of an option's value


class OptionBook(Portfolio[Factors]):
    """The book's value today less its value at the horizon, undiscounted.

    Parameters
    ----------
    positions
        A DataFrame or a list of dicts with `underlying` (a name, or an index into unlabelled
        factors), `kind` ("call", "put", "stock", "future", "forward", "bond" or "cash") and
        `quantity` (negative is short). Options also need `strike`, `expiry` (years from today, or a
        date), and `volatility` (such as 0.3) or a quoted `price`. They may have `exercise`
        ("european" or "american"), `volatility_beta` (1) and `on_future` (False). A forward needs
        `strike` and `expiry`. A bond's quantity is its face value, and it needs `expiry`, `coupon`
        (such as 0.04) and a clean `price` per 100. It may have `frequency` (2) and `spread_factor`.
        Any position may have a `currency`. A `multiplier` scales the quantity, and a `side` gives
        its sign. The synonyms that `read_positions` knows are taken too, and any other column is
        named in a warning.
    spots
        Today's price of each factor's underlying, or one price for all. A factor that is a
        volatility, a yield or a spread needs none.
    factors
        The distribution of the moves over the horizon: a `Normal`, a `StudentT` or `Marginals`.
        Prices move by returns, volatilities by log changes, and yields and spreads by changes, in
        which a basis point is 0.0001.
    horizon
        In years: ten trading days are 0.04.
    rate
        The continuously compounded interest rate, or one for each currency, as {"USD": 0.04}.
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
    base
        The currency of the loss, and of the positions that name none. Any other needs exchange
        rates among the factors, named as "EURUSD" is: either way round, or through a cross.
    curves
        For each currency with bonds, the tenor in years of each factor that is one of its yields,
        as in {"USD": {"2Y": 2, "10Y": 10}}.
    cash_dividends
        For each share, the amount by ex-date or by years from today, as in
        {"ACME": {"2027-03-15": 1.5}}. The price less those before an expiry is lognormal.

    Notes
    -----
    Prices are floored at zero. An option that expires within the horizon pays its payoff at the
    horizon's price. A future's price is the forward to its `expiry`, or without one the spot. No
    dividend or interest that is paid within the horizon counts. American options are good to 5e-5
    of the spot, or to 1e-4 with cash dividends. A bond's yield follows from its price, and moves
    by the curve's change at its maturity, linear between tenors. The rates stay still.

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
    rate: float | Mapping[str, float]
    returns: str
    dividends: Mapping[Hashable, float] = MappingProxyType({})
    volatility_factors: Mapping[Hashable, Hashable] = MappingProxyType({})
    base: str | None = None
    curves: Curves = MappingProxyType({})
    cash_dividends: CashDividends = MappingProxyType({})
    _exchange: Exchange
    _instruments: tuple[Instrument, ...]
    _position_names: Names
    _held: Groups  # the positions under the factors, and then under any other underlyings
    _groupings = ("position", "underlying", "factor")
    _takes_marginals = True

    def __init__(
        self,
        positions: Any,
        *,
        spots: Any,
        factors: Factors,
        horizon: float,
        rate: float | Mapping[str, float] = 0.0,
        returns: str = "simple",
        valuation_date: date | str | None = None,
        dividends: Mapping[Any, float] | None = None,
        volatility_factors: Mapping[Any, Hashable] | None = None,
        base: str | None = None,
        curves: Mapping[str, Mapping[Any, float]] | None = None,
        cash_dividends: Mapping[Any, Mapping[Any, float]] | None = None,
    ) -> None:
        super().__init__(factors)
        today = None if valuation_date is None else _checks.day("valuation_date", valuation_date)
        yields = by_name("dividends", dividends, "{'SPX': 0.02}")
        self._set(
            horizon=_checks.not_negative("horizon", horizon),
            rate=checked_rate(rate),
            returns=_checks.one_of("returns", returns, "simple", "log"),
            dividends={x: _checks.number(f"dividends[{x!r}]", y) for x, y in yields.items()},
            volatility_factors=by_name("volatility_factors", volatility_factors, "{'SPX': 'VIX'}"),
            base=None if base is None else checked_currency("base", base),
            curves=checked_curves(curves),
            cash_dividends=checked_cash_dividends(cash_dividends, today),
        )
        table = PositionTable(
            positions, factors.names or _labels_of(spots, factors), self.base, today
        )
        self._place(table, spots)
        self._set(dividends={**yields_of_futures(table, self._market()), **self.dividends})
        self._set(_instruments=instruments_of(table, self._market()), _position_names=table.names)
        for options in self._holdings.options:
            warn_of_extreme_carry(options, self._holdings.market, table.names)

    def _place(self, table: PositionTable, spots: Any) -> None:
        """Matches the positions and the market's other arguments to the factors."""
        tenors = [name for curve in self.curves.values() for name in curve]
        spreads = [x for x in table.column("spread_factor") if isinstance(x, str | int)]
        moving = list(self.volatility_factors.values())
        prices, names = checked_spots(spots, self.factors, [*moving, *tenors, *spreads])
        exchange = Exchange.of(self.base, names, prices)
        priced = [row for row, kind in enumerate(table.kinds) if BY_KIND[kind].is_priced]
        for name in dict.fromkeys(table.underlyings[row] for row in priced):
            exchange.include(name)
        for name in "dividends", "cash_dividends", "volatility_factors":
            require_known(name, getattr(self, name), exchange.names)
        require_known("volatility_factors", moving, names)
        require_known("curves", tenors, names)
        table.locate(priced, exchange.names, np.array(exchange.spots))
        for currency in dict.fromkeys(table.currencies) if self.base else ():
            exchange.convert(str(currency))
        if isinstance(self.rate, Mapping) and None in table.currencies:
            raise InputError("rate is by currency; give the book a base too, such as 'USD'.")
        places = {name: k for k, name in enumerate(dict.fromkeys([*names, *table.underlyings]))}
        held = Groups(tuple(places), np.array([places[x] for x in table.underlyings], np.intp))
        self._set(spots=_checks.read_only(prices), _exchange=exchange, _held=held)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases kept one table of options, whose first form ends with the volatility."""
        self._set(**state)
        if "_table" in state:
            table, names = vars(self).pop("_table"), vars(self).pop("_underlyings")
            if table.shape[1] == AMERICAN:
                table = np.pad(np.nan_to_num(table), [(0, 0), (0, 2)])
            options = Options(list(range(len(table))), None, table)
            exchange = Exchange.of(None, names, self.spots)
            self._set(
                _instruments=(options,), _exchange=exchange, _held=Groups(names, options.places)
            )

    def _market(self) -> Market:
        return Market(
            self._exchange,
            self.horizon,
            self.rate,
            self.returns == "log",
            self.dividends,
            self.cash_dividends,
            self.volatility_factors,
            self.curves,
        )

    @cached_property
    def _holdings(self) -> Holdings:
        return Holdings(self._instruments, self._market())

    def _with(self, factors: Factors) -> Self:
        other = super()._with(factors)
        other._set(_holdings=self._holdings)  # its tables do not depend on the factors
        return other

    @property
    def volatilities(self) -> Floats:
        """Each position's, as given or as implied by its price. NaN for all but options."""
        return self._holdings.of_options(VOLATILITY)

    @property
    def exchange_rates(self) -> dict[str, float]:
        """Today's price of each foreign currency that is held, in the base."""
        return {code: self._exchange.rate(code) for code in self._exchange.conversions}

    def greeks(self, by: str = "factor") -> Greeks:
        """Today's value and sensitivities, summed by "factor" or "underlying", or by "position".

        A position's all count under its underlying, so a volatility factor has none of its own.
        They are in the base currency, at today's exchange rates.
        """
        sensitivities, names = self._holdings.greeks, self._position_names
        if _checks.one_of("by", by, *self._groupings) != "position":
            sensitivities, names = self._grouped(by).sums(sensitivities), self._grouped(by).names
        return Greeks(names, *sensitivities.copy())

    def delta_gamma(self) -> DeltaGamma:
        """The second-order expansion of the loss in the factors, from today's Greeks."""
        if isinstance(self.factors, Marginals):
            raise InputError(
                "a delta-gamma model needs normal or t factors, and this book has Marginals; "
                "give it others, or use the method 'auto'."
            )
        delta, gamma, carry = self._holdings.expansion()
        return DeltaGamma(delta, gamma, self.factors, carry)

    def _capabilities(self) -> Capabilities:
        market = self._holdings.market
        unbounded = any(own.is_unbounded(market) for own in self._instruments)
        index = tail_index_of(self.factors) if unbounded or self.exchange_rates else math.inf
        # Under a power's tail, the exponential of a log return has no moment at all.
        index = 0 if market.log_returns and math.isfinite(index) else index
        linear = not market.log_returns and all(own.is_nearly_linear for own in self._instruments)
        return self._offered(_METHODS, linear=linear, moment_index=index, support=self._support)

    def _support(self) -> tuple[float, float]:
        """A book that is long of options alone can lose no more than they are worth."""
        long = (self._holdings.of_options(QUANTITY) >= 0).all()
        return -math.inf, float(self._holdings.greeks[VALUE].sum()) if long else math.inf

    @cached_property
    def _pricing_error(self) -> float:
        market, rate = self._holdings.market, self._exchange.rate
        return math.hypot(
            *(pricing_error(x, market) * rate(x.currency) for x in self._holdings.options)
        )

    @cached_property
    def _rounding(self) -> float:
        spots, rate = self._holdings.market.spots, self._exchange.rate
        sizes = (
            math.hypot(*(own.terms[:, QUANTITY] * spots[own.places]).tolist()) * rate(own.currency)
            for own in self._holdings.options
        )
        return _ROUNDING * math.hypot(*sizes)

    def _distribution(self) -> LossDistribution:
        return self.delta_gamma()._distribution()

    @cached_property
    def _native(self) -> _core.Revaluation:
        """The loss, as a function of the variables that a sampler draws."""
        return of_joint(self.factors, self._holdings.native)

    @cached_property
    def _fitted_guide(self) -> tuple[Floats, Floats, float]:
        joint = joint_of(self.factors)
        shape = joint.shape if self.volatility_factors else joint.shape.diagonal()
        delta, gamma, carry = self._native.fit_guide(joint.mean, shape, joint.df)
        gamma = gamma.reshape(len(delta), -1) if len(gamma) > len(delta) else gamma
        return np.array(delta), gamma, carry

    @cached_property
    def _best_guide(self) -> _core.GuidedModel:
        return self._full_guide(single_precision=False)

    @cached_property
    def _quick_guide(self) -> _core.GuidedModel:
        guide = leading_guide(*self._fitted_guide, joint_of(self.factors), self._native)
        return guide or self._full_guide(single_precision=True)

    def _full_guide(self, *, single_precision: bool) -> _core.GuidedModel:
        joint = joint_of(self.factors)
        form, root = separate_squares(*self._fitted_guide, joint)
        return _core.GuidedModel(form, joint.mean, root, self._native, single_precision)

    def _guided_for(self, budget: Budget) -> _core.GuidedModel:
        short = is_short_run(joint_of(self.factors), budget)
        return self._quick_guide if short else self._best_guide

    def _suits_rays(self, budget: Budget) -> bool:
        """With hundreds of moving volatilities, a ray's rungs cost more than they save."""
        many = len(self.volatility_factors) >= _MANY_VOLATILITIES
        return not (many and budget.n < _LEAST_FOR_LINES)

    def _guided(self, *, published: bool) -> _core.GuidedModel:
        if published:
            return self.delta_gamma()._guided(published=True, book=self._native)
        return self._best_guide

    def _loss(self, rows: Floats) -> Floats:
        return self._holdings.native.losses(rows)[:, 0]

    def _rough_losses(self) -> Callable[[Floats], Floats]:
        joint = joint_of(self.factors)
        usual = joint.mean + np.outer([-1, 0, 1], np.sqrt(joint.shape.diagonal()))
        low, centres, high = from_joint(self.factors, usual)
        rough = self._holdings.rough(centres, (high - low) / 2)
        return lambda rows: rough.losses(rows)[:, 0]

    def _groups_of_positions(self, by: str) -> Groups | None:
        separate = self._holdings.is_plain and not self.volatility_factors
        return self._grouped(by) if by == "underlying" or separate else None

    def _parts(self, rows: Floats, by: str) -> Floats:
        """A factor that acts with another gets the mean of its effects before and after that."""
        native = self._holdings.native
        if by == "position":
            return self._holdings.position_losses(rows)
        if isinstance(native, _core.OptionBook):
            return self._with_volatilities_apart(native, rows)
        effects = native.factor_effects(rows)
        return np.column_stack([effects, self._loss(rows) - effects.sum(axis=1)])

    def _with_volatilities_apart(self, native: _core.OptionBook, rows: Floats) -> Floats:
        """Each underlying keeps its own carry."""
        places = self._holdings.market.volatility_places()
        moving = [(i, j) for i, j in enumerate(places) if j is not None]
        is_volatility = np.isin(np.arange(rows.shape[1]), [j for _, j in moving])
        parts, prices_alone, volatilities_alone, neither = (
            native.losses_by_underlying(np.ascontiguousarray(moved_rows))
            for moved_rows in (rows, rows * ~is_volatility, rows * is_volatility, 0 * rows[:1])
        )
        effects = (parts - prices_alone + volatilities_alone - neither) / 2
        for i, j in moving:
            if not is_volatility[i]:  # else the two moves cannot be told apart
                parts[:, i] -= effects[:, i]
                parts[:, j] += effects[:, i]
        return parts

    def _part_names(self, by: str) -> Names:
        if by == "factor":
            carry = ("carry",) * (not self._holdings.is_plain)
            return self._held.names[: self.factors.dimension] + carry
        return self._position_names if by == "position" else self._grouped(by).names

    def _grouped(self, by: str) -> Groups:
        """The positions under all the factors, or under the underlyings that are held."""
        if by == "factor":
            return self._held
        held, places = np.unique(self._held.places, return_inverse=True)
        return Groups(tuple(self._held.names[k] for k in held), places)

    def __repr__(self) -> str:
        count, base = len(self._position_names), f", base={self.base!r}" * bool(self.base)
        return f"OptionBook({count:,} positions, {self.factors}, horizon={self.horizon:g}{base})"


def _labels_of(spots: Any, factors: Factors) -> Names:
    """Returns what the positions may call factors that have no names."""
    return *range(factors.dimension), *(_labels.vector("spots", spots)[1] or ())
