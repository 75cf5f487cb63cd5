"""Bills and fixed-coupon bonds, whose yields move with a curve and perhaps with a spread."""

from collections.abc import Hashable

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail.families.portfolios.instruments._instrument import (
    GREEK_COUNT,
    RHO,
    THETA,
    VALUE,
    Instrument,
    Term,
)
from quantail.families.portfolios.instruments._market import Market
from quantail.families.portfolios.positions._coupons import FREQUENCIES, periods_left
from quantail.families.portfolios.positions._kinds import lacks
from quantail.families.portfolios.positions._table import PositionTable
from quantail.io import rows_listed, warn_of_data

# The columns of its terms: those that the core takes, and the years to maturity.
FACE, COUPON, FREQUENCY, PERIODS, YIELD, SHORTER, LONGER, WEIGHT, SPREAD, YEARS = range(10)
_LONGEST_BILL = 1.02  # years: 52 weeks, and a few days to settle
_MOST_COUPON = 0.3  # a larger one is in percent
_HIGH_YIELD = 0.2  # over which a slip is likelier than distress
_SHORTEST_CHECKED = 0.1  # years; before that, a price's last digit moves the yield far
_MOST_YEARS = 200  # the longest that are issued run for a hundred


class Bonds(Instrument):
    """A quantity is a face value, and a price is clean, for a face of 100.

    The yield is the street's: it compounds once in each period, and a part of a period is counted
    in actual days.
    """

    kinds = ("bond",)
    is_priced = False

    @classmethod
    def terms_of(
        cls, positions: PositionTable, rows: list[int], currency: str | None, market: Market
    ) -> Floats:
        terms = np.zeros((len(rows), YEARS + 1))
        terms[:, FACE], terms[:, YEARS] = positions.quantities[rows], positions.years(rows)
        terms[:, FREQUENCY] = positions.numbers("frequency", rows, _checks.number, 2.0)
        terms[:, COUPON] = positions.numbers("coupon", rows, _checks.not_negative, 0.0)
        unstated = np.array([lacks(x) for x in positions.cells("coupon", rows)])
        for wrong, field, fault, remedy in (
            (terms[:, YEARS] > _MOST_YEARS, "expiry", "bonds that run too long", "give a date"),
            (
                unstated & (terms[:, YEARS] > _LONGEST_BILL),
                "underlying",
                "bonds of over a year with no coupon",
                "give it, or 0 if there is none",
            ),
            (terms[:, COUPON] > _MOST_COUPON, "coupon", "coupons over 30%", "give 4% as 0.04"),
            (
                ~np.isin(terms[:, FREQUENCY], FREQUENCIES),
                "frequency",
                "odd numbers of coupons a year",
                f"give one of {_labels.listing(FREQUENCIES)}",
            ),
        ):
            positions.refuse(np.compress(wrong, rows).tolist(), field, fault, remedy)
        maturities = zip(positions.cells("expiry", rows), terms[:, FREQUENCY], strict=True)
        terms[:, PERIODS] = [periods_left(*own, positions.today) for own in maturities]
        _place_on_curve(terms, positions, rows, currency, market)
        accrued = terms[:, COUPON] / terms[:, FREQUENCY] * (-terms[:, PERIODS] % 1)
        dirty = positions.numbers("price", rows, _checks.positive) / 100 + accrued
        terms[:, YIELD] = _core.bond_yields(terms, dirty.tolist())
        positions.refuse(
            np.compress(np.isnan(terms[:, YIELD]), rows).tolist(),
            "price",
            "bonds whose prices no yield gives",
            "give clean prices for a face of 100",
        )
        odd = (np.abs(terms[:, YIELD]) > _HIGH_YIELD) & (terms[:, YEARS] > _SHORTEST_CHECKED)
        if listed := [
            f"{positions.place(rows[k])} ({terms[k, YIELD]:.0%})" for k in np.flatnonzero(odd)
        ]:
            warn_of_data(
                [
                    f"The yield is extreme on {rows_listed(listed)}. Check that the price is for a "
                    "face of 100, and the coupon's unit."
                ]
            )
        return terms

    def holding(self, market: Market) -> _core.Holding:
        return _core.bonds(self.terms, market.horizon)

    def greeks(self, market: Market) -> Floats:
        """Rho is the derivative in the bond's own yield."""
        greeks, terms = np.zeros((GREEK_COUNT, len(self.rows))), self.terms
        greeks[VALUE], greeks[RHO], _ = self._prices()
        growth = terms[:, FREQUENCY] * np.log1p(terms[:, YIELD] / terms[:, FREQUENCY])
        greeks[THETA] = greeks[VALUE] * growth
        return greeks

    def expansion(self, market: Market, greeks: Floats) -> list[Term]:
        _, slopes, bends = self._prices()
        loadings = self.loadings()
        return [Term(slopes * share, places) for share, places in loadings] + [
            Term(bends / 2 * share * other_share, places, other_places)
            for share, places in loadings
            for other_share, other_places in loadings
        ]

    def loadings(self) -> list[tuple[Floats, np.typing.NDArray[np.intp]]]:
        """Returns how far each yield moves with each of its factors, and where those are."""
        weights, spreads = self.terms[:, WEIGHT], (self.terms[:, SPREAD] >= 0).astype(np.float64)
        places = self.terms[:, [SHORTER, LONGER, SPREAD]].astype(np.intp).T
        return list(zip([1 - weights, weights, spreads], places, strict=True))

    def _prices(self) -> Floats:
        return np.asarray(np.transpose(_core.bond_prices(self.terms)) * self.terms[:, FACE])


def _place_on_curve(
    terms: Floats, positions: PositionTable, rows: list[int], currency: str | None, market: Market
) -> None:
    """Before the first tenor and after the last, a yield moves as that tenor does."""
    only = next(iter(market.curves)) if len(market.curves) == 1 else ""
    curve = market.curves.get(currency or only, {})
    remedy = f"give the factors of its yields in curves={{{currency or 'USD'!r}: ...}}"
    positions.refuse([] if curve else rows, "underlying", "bonds with no curve", remedy)
    places: dict[Hashable, int] = {name: k for k, name in enumerate(market.names)}
    tenors = np.array([places[name] for name in curve])
    along = np.interp(terms[:, YEARS], list(curve.values()), np.arange(len(curve)))
    terms[:, SHORTER] = tenors[np.floor(along).astype(int)]
    terms[:, LONGER], terms[:, WEIGHT] = tenors[np.ceil(along).astype(int)], along % 1
    spreads = positions.cells("spread_factor", rows)
    terms[:, SPREAD] = [-1 if lacks(name) else places.get(name, -2) for name in spreads]
    positions.refuse(
        np.compress(terms[:, SPREAD] < -1, rows).tolist(),
        "spread_factor",
        "spreads that are not among the factors",
        f"give one of {_labels.listing(market.names)}",
    )
