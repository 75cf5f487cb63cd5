"""Default probabilities and an asset correlation, fitted to a history of defaults."""

from collections.abc import Hashable, Iterator
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtr, ndtri

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail._value import Value
from quantail.errors import InputError
from quantail.families.credit._basel import stressed_pd
from quantail.families.credit._book import LoanBook
from quantail.families.credit._default_likelihood import FURTHEST, Likelihood
from quantail.families.credit._portfolio import CreditPortfolio
from quantail.families.credit._transitions import rating_key
from quantail.measures import VaR

_Book = TypeVar("_Book", bound=LoanBook)
_FEWEST_YEARS = 3  # for a variance between them that rests on more than one difference
_MOST_YEARS, _MOST_GRADES = 1000, 40


class DefaultFit(Value):
    """What `fit_defaults` returns. It unpacks as `pd, asset_correlation`.

    Attributes
    ----------
    pd
        A number for one grade. For several it is a dict, or an array if they have no labels.
    asset_correlation
        Of any two obligors.
    log_likelihood
        At those figures.
    pd_ci, asset_correlation_ci
        Their 95% profile likelihood intervals, each as (low, high).
    """

    pd: Any
    asset_correlation: float
    log_likelihood: float
    _pds: Floats
    _grades: Names | None
    _is_single: bool
    _likelihood: Likelihood

    def __init__(self, obligors: Floats, defaults: Floats, grades: Names | None) -> None:
        likelihood = Likelihood(*(own.reshape(len(own), -1) for own in (obligors, defaults)))
        best, highest = likelihood.best
        self._set(
            _likelihood=likelihood,
            _grades=grades,
            _is_single=obligors.ndim == 1,
            _pds=_rate(best[:-1]),
        )
        self._set(
            pd=self._by_grade(self._pds.tolist()),
            asset_correlation=_correlation(best[-1]),
            log_likelihood=highest,
        )

    def _by_grade(self, figures: list[Any]) -> Any:
        if self._is_single:
            return figures[0]
        return dict(zip(self._grades, figures, strict=True)) if self._grades else np.array(figures)

    def _intervals(self, index: float | None) -> Any:
        ends = (self._likelihood.interval(k, index) for k in range(len(self._pds)))
        return self._by_grade([tuple(_rate(np.array(own)).tolist()) for own in ends])

    @cached_property
    def pd_ci(self) -> Any:
        return self._intervals(None)

    @cached_property
    def asset_correlation_ci(self) -> tuple[float, float]:
        low, high = self._likelihood.interval(len(self._pds))
        return _correlation(low), _correlation(high)

    def default_rate(self, level: float = 0.999) -> Any:
        """Returns that quantile of each grade's default rate, among infinitely many obligors."""
        return self._by_grade(
            stressed_pd(self._pds, self.asset_correlation, VaR(level).level).tolist()
        )

    def default_rate_ci(self, level: float = 0.999) -> Any:
        """Returns the 95% profile likelihood interval of each `default_rate`."""
        return self._intervals(float(ndtri(VaR(level).level)))

    def portfolio(
        self, exposure: Any, rating: Any = None, lgd: Any = 1.0, **arguments: Any
    ) -> CreditPortfolio:
        """Returns a `CreditPortfolio` with these figures, which has an `estimation_error`.

        `rating` is each loan's grade, in the loans' order. It is not needed if there is one grade.
        """
        ratings = [rating] if rating is None or np.isscalar(rating) else list(rating)
        grades = self._places(
            Groups.of("rating", ["" if x is None else x for x in ratings], range(len(ratings)))
        )
        pd = self._pds[grades] if ratings[1:] else self._pds[grades[0]]
        model = CreditPortfolio(
            exposure, pd, lgd, asset_correlation=self.asset_correlation, **arguments
        )
        return self._applied(model, np.broadcast_to(grades, len(model.pd)))

    def _places(self, ratings: Groups) -> Any:
        """Returns each loan's place among the grades."""
        if self._is_single:
            return np.zeros_like(ratings.places)
        grades: Names = self._grades or tuple(range(len(self._pds)))
        known = {rating_key(grade): k for k, grade in enumerate(grades)}
        if unknown := [name for name in ratings.names if rating_key(name) not in known]:
            raise InputError(
                f"rating has {_labels.listing(unknown)}; give one of the fitted grades, "
                f"{_labels.listing(grades, 40)}."
            )
        return np.array([known[rating_key(name)] for name in ratings.names])[ratings.places]

    def _applied(self, model: _Book, grades: Any) -> _Book:
        """`grades` has each loan's place among the grades, or -1 for one that is in default."""
        fitted = model._with_risks(np.append(self._pds, 1)[grades], self.asset_correlation)
        return fitted._changed(_draw_risks=partial(_drawn, self._likelihood, grades))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.pd, self.asset_correlation))

    def __getitem__(self, place: int) -> Any:
        return tuple(self)[place]

    def __repr__(self) -> str:
        pds = ", ".join(f"{pd:.4g}" for pd in self._pds)
        pds = pds if self._is_single else f"[{pds}]"
        return f"DefaultFit(pd={pds}, asset_correlation={self.asset_correlation:.4g})"


def _rate(quantiles: Floats) -> Floats:
    return np.where(quantiles > -FURTHEST, ndtr(quantiles), 0)


def _correlation(slope: float) -> float:
    return round(float(slope**2 / (1 + slope**2)), 12)


def _drawn(likelihood: Likelihood, grades: Any, seed: int) -> tuple[Floats, float]:
    row = likelihood.draws[seed % len(likelihood.draws)]
    return np.append(ndtr(row[:-1]), 1)[grades], _correlation(row[-1])


def fit_defaults(obligors: Any, defaults: Any) -> DefaultFit:
    """Fits each grade's pd and one asset correlation to yearly counts, by maximum likelihood.

    Parameters
    ----------
    obligors, defaults
        The number at the start of each year, and of those the number that defaulted in it. For
        several grades, each is a DataFrame or a dict by grade, or has a column for each. Years and
        grades may have no default, and a grade no obligor in some years.

    Returns
    -------
    DefaultFit
        With `pd` and `asset_correlation`, their intervals, and a `portfolio` that carries their
        uncertainty to its measures. A grade with no default has a pd of 0, but not in that.

    Notes
    -----
    The years are independent, and in each the defaults are binomial given one normal factor that
    all grades share. With few years, the fitted correlation tends to be too low.

    References
    ----------
    Gordy and Heitfield (2002). Estimating default correlations from short panels of credit rating
    performance data.

    Examples
    --------
    >>> import quantail as qt
    >>> fit = qt.fit_defaults([500] * 8, [3, 0, 12, 7, 2, 25, 5, 9])
    >>> round(fit.pd, 3), round(fit.asset_correlation, 1)
    (0.016, 0.1)
    >>> var = qt.estimation_error(fit.portfolio(1000, count=1000), qt.VaR(0.999), seed=1)
    >>> var.ci[1] > 2 * var.value
    True
    """
    (at_risk, grades), (lost, lost_grades) = (
        _counts("obligors", obligors),
        _counts("defaults", defaults),
    )
    if grades and lost_grades:
        lost = lost[:, _labels.order("defaults", lost_grades, grades, "obligors")]
    if all(hasattr(own, "to_numpy") for own in (obligors, defaults)):
        years = (
            _labels.distinct(name, own.index)
            for name, own in (("defaults", defaults), ("obligors", obligors))
        )
        lost = lost[_labels.order("defaults", *years, "obligors")]  # type: ignore[call-arg, arg-type]
    if at_risk.shape != lost.shape:
        raise InputError(
            f"obligors has shape {at_risk.shape}, and defaults {lost.shape}; match them."
        )
    for place in map(tuple, np.argwhere(lost > at_risk)[:1].tolist()):
        raise InputError(
            f"defaults{list(place)} is {lost[place]:g}, of {at_risk[place]:g} obligors; give those "
            "at the start of the year, with the ones that then defaulted."
        )
    table = at_risk.reshape(len(at_risk), -1)
    _checks.whole(
        "the number of years with obligors",
        int(table.any(axis=1).sum()),
        _FEWEST_YEARS,
        _MOST_YEARS,
    )
    _checks.whole("the number of grades", table.shape[1], 1, _MOST_GRADES)
    names: tuple[Hashable, ...] = grades or lost_grades or tuple(range(table.shape[1]))
    if empty := [name for name, held in zip(names, table.sum(axis=0), strict=True) if not held]:
        raise InputError(
            f"the grade {_labels.listing(empty)} has no obligor in any year; leave it out."
        )
    if not lost.any():
        raise InputError(
            "the history has no default at all, so it shows no correlation; add a grade that has "
            "had some."
        )
    return DefaultFit(at_risk, lost, grades or lost_grades)


def _counts(name: str, given: Any) -> tuple[Floats, Names | None]:
    grades = _labels.distinct(name, given.columns) if hasattr(given, "columns") else None
    if hasattr(given, "items") and not hasattr(given, "to_numpy"):
        grades, given = tuple(given), _checks.floats(name, list(given.values())).T
    counts = _checks.finite_floats(name, given)
    if counts.ndim not in (1, 2) or counts.size == 0:
        raise InputError(
            f"{name} has shape {counts.shape}; give a count for each year, and perhaps each grade."
        )
    if (wrong := (counts < 0) | (counts % 1 != 0)).any():
        raise InputError(
            f"{name} has {counts[wrong][0]:g}; give counts, which are whole numbers from 0."
        )
    return counts, grades if counts.ndim == 2 else None
