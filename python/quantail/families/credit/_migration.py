"""The model of rating migration."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.errors import InputError
from quantail.families.credit._book import LoanBook
from quantail.families.credit._loans import Loans, require_each
from quantail.families.credit._transitions import Transitions, transitions_of

_ROUNDING = 1e-9  # of a sum of probabilities


class MigrationPortfolio(LoanBook):
    """The loss from changes of rating over one period, default among them, as in CreditMetrics.

    A loan's loss is its value if its rating stays, less its value in the state that it ends in.

    Parameters
    ----------
    rating
        Each loan's, or one for all.
    values
        A row for each loan, or one for all, with its value at the horizon in each state. Labelled
        columns are matched to the states. A short position has negative values.
    transitions
        A DataFrame or a dict of dicts: a row for each rating, and a column for each state from the
        best to default. It may be in percent. A column of withdrawn ratings (NR or WR) is spread
        over the others in proportion, agencies' ratings are put in their order, and what a row
        misses by rounding goes on its diagonal.
    count
        The number of equal, separate loans that share a row's values.
    exposure, lgd_sd, lgd_correlation
        For a random recovery. The value in default is then the mean of the exposure less its LGD.
    asset_correlation, loadings, factor_correlation, sector, sector_correlation
        As for `CreditPortfolio`.
    df, obligor, obligor_lgd, names
        The same.

    Attributes
    ----------
    states
        From the best rating to default.
    values, transitions
        Arrays with a column for each state. A rating with no row has NaN.
    pd, asset_correlation, count
        Arrays with an entry for each loan.
    expected_loss
        The mean loss. Economic capital is the VaR less this.

    Notes
    -----
    The asset value of `CreditPortfolio` is cut at the quantiles that give each state its chance.

    References
    ----------
    Gupton, Finger and Bhatia (1997). CreditMetrics: technical document.

    Examples
    --------
    >>> import quantail as qt
    >>> moves = {"A": {"A": 90, "B": 9, "D": 1}, "B": {"A": 10, "B": 85, "D": 5}}
    >>> book = qt.MigrationPortfolio(["A", "B"], [100, 95, 40], moves, asset_correlation=0.2)
    >>> qt.estimate(book, qt.VaR(0.99)), round(book.expected_loss, 2)
    (VaR(level=0.99) = 60 (exact), 3.3)
    """

    states: Names
    values: Floats
    transitions: Floats
    pd: Floats
    _transitions: Transitions
    _state: NDArray[np.intp]  # each loan's today
    _of_defaults: Loans

    def __init__(
        self,
        rating: Any,
        values: Any,
        transitions: Any,
        *,
        count: Any = None,
        asset_correlation: Any = None,
        loadings: Any = None,
        factor_correlation: Any = None,
        sector: Any = None,
        sector_correlation: Any = None,
        df: float | None = None,
        obligor: Any = None,
        names: Any = None,
        exposure: Any = None,
        lgd_sd: Any = 0.0,
        lgd_correlation: Any = 0.0,
        obligor_lgd: str = "independent",
    ) -> None:
        matrix = transitions_of(transitions)
        table, labels = _values_of(values, matrix)
        ratings, labels = _ratings_of(rating, len(table), labels)
        state = _states_of(ratings, matrix)
        table = np.broadcast_to(table, (len(state), table.shape[1]))
        if exposure is None and (np.any(lgd_sd) or np.any(lgd_correlation)):
            raise InputError("a random LGD is a share of the exposure; give exposure too.")
        given = {
            "pd": _labels.attach(matrix.matrix[state, -1], labels),
            "exposure": 0.0 if exposure is None else exposure,
            "count": count,
            "lgd_correlation": lgd_correlation,
        }
        terms = self._checked_terms(given | {"lgd_sd": lgd_sd}, asset_correlation, names)
        if labels is not None and self._labels != labels:
            order = _labels.order("values", labels, self._labels or (), "the loans")
            table, state, ratings = (
                table[order],
                state[order],
                ratings._replace(places=ratings.places[order]),
            )
        terms |= self._default_terms(
            table, state, None if exposure is None else terms["exposure"], terms["lgd_sd"]
        )
        defaults = self._joined(
            terms,
            asset_correlation=asset_correlation,
            loadings=loadings,
            factor_correlation=factor_correlation,
            sector=sector,
            sector_correlation=sector_correlation,
            df=df,
            obligor=obligor,
            obligor_lgd=obligor_lgd,
        )
        self._set(
            states=matrix.states,
            values=table,
            _state=state,
            _groups=self._groups | {"rating": ratings},
        )
        self._set(**self._laid_out(matrix, defaults))

    def _default_terms(
        self, values: Floats, state: Any, exposure: Floats | None, lgd_sd: Floats
    ) -> dict[str, Floats]:
        """Returns the exposure and the LGD of the same book without migration."""
        today, recovered = values[np.arange(len(state)), state], values[:, -1]
        if exposure is None:
            is_share = (recovered * today >= 0) & (np.abs(recovered) < np.abs(today))
            exposure = np.where(is_share, today, today - recovered)
            recovered = recovered * is_share
        lgd = 1 - recovered / np.where(exposure == 0, np.inf, exposure)
        require_each(
            "exposure",
            exposure,
            (lgd >= 0) & (lgd <= 1),
            self._names,
            "give at least the value in default, with its sign",
        )
        require_each(
            "lgd_sd",
            lgd_sd,
            (lgd_sd == 0) | ((lgd_sd > 0) & (lgd_sd**2 < lgd * (1 - lgd))),
            self._names,
            "a beta distribution needs 0, or less than the root of lgd (1 - lgd)",
        )
        return {"exposure": exposure, "lgd": lgd}

    def _laid_out(self, transitions: Transitions, defaults: Loans) -> dict[str, Any]:
        return {
            "pd": defaults.pd,
            "asset_correlation": defaults.correlation,
            "transitions": _checks.read_only(transitions.matrix),
            "_transitions": transitions,
            "_of_defaults": defaults,
            "_loans": _steps(defaults, self._state, self.values, transitions.matrix),
        }

    def _with_risks(self, pd: Floats, correlation: float) -> Self:
        pds = self.transitions[:, -1].copy()
        pds[self._state] = pd
        defaults = replace(self._defaults, pd=pd, correlation=np.full(len(pd), correlation))
        return self._changed(**self._laid_out(self._transitions.with_pds(pds), defaults))

    @property
    def _defaults(self) -> Loans:
        return replace(self._of_defaults, stresses=self._loans.stresses)

    def _in_words(self) -> str:
        return f"{super()._in_words()}, {len(self.states)} states"


def _values_of(given: Any, transitions: Transitions) -> tuple[Floats, Names | None]:
    """Returns a row for each loan or one for all, and the rows' labels if they have any."""
    if hasattr(given, "items") and not hasattr(given, "to_numpy"):
        import pandas as pd

        by_state = all(transitions.place_of(key) is not None for key in given)
        rows = not by_state and all(hasattr(row, "items") for row in given.values())
        given = (
            pd.DataFrame(given).T
            if rows
            else pd.DataFrame({k: np.atleast_1d(x) for k, x in given.items()})
        )
    table, states = np.array(_checks.finite_floats("values", given), ndmin=2), transitions.states
    columns = getattr(given, "columns", given.index if hasattr(given, "to_numpy") else None)
    if table.ndim != 2 or table.size == 0 or table.shape[1] != len(states):
        raise InputError(
            f"values has shape {np.shape(given)}; give a column for each of the states "
            f"{_labels.listing(states, 40)}."
        )
    if columns is not None and list(columns) != list(range(len(states))):
        places = [transitions.place_of(column) for column in columns]
        if set(places) != set(range(len(states))):
            raise InputError(
                f"values has the columns {_labels.listing(columns, 40)}; give those of "
                f"transitions, {_labels.listing(states, 40)}."
            )
        table = table[:, np.argsort(np.array(places))]
    elif list(transitions.given_places) != sorted(transitions.given_places):
        table = table[:, transitions.given_places]
    named = hasattr(given, "columns") and list(given.index) != list(range(len(table)))
    return table, _labels.distinct("values", given.index) if named else None


def _ratings_of(given: Any, rows: int, labels: Names | None) -> tuple[Groups, Names | None]:
    if np.isscalar(given):
        return Groups((given,), np.zeros(rows, np.intp)), labels
    if hasattr(given, "items"):
        own = tuple(name for name, _ in given.items())
        if own == tuple(range(len(own))):
            given = [rating for _, rating in given.items()]
        else:
            labels = labels or own
    if not hasattr(given, "__len__") or not len(given):
        raise InputError(f"rating is {_checks.show(given)}; give one for each loan.")
    return Groups.of("rating", given, labels or range(len(given) if rows == 1 else rows)), labels


def _states_of(ratings: Groups, transitions: Transitions) -> NDArray[np.intp]:
    places = list(map(transitions.place_of, ratings.names))
    has_row = ~np.isnan(transitions.matrix[:, 0])
    if unknown := [
        x
        for x, place in zip(ratings.names, places, strict=True)
        if place is None or not has_row[place]
    ]:
        known = (state for state, given in zip(transitions.states, has_row, strict=True) if given)
        raise InputError(
            f"transitions has no row for the rating {_labels.listing(unknown)}; it has "
            f"{_labels.listing(known, 40)}."
        )
    return np.array(places, np.intp)[ratings.places]


def _steps(defaults: Loans, state: Any, values: Floats, matrix: Floats) -> Loans:
    """Returns a loan for each step between two states, which is lost if the rating passes it."""
    size, steps = len(state), len(matrix) - 1
    # For each rating: its downgrades from the nearest, and then its upgrades from the nearest.
    edges = np.array([[*range(k, steps), *range(k - 1, -1, -1)] for k in range(steps + 1)])
    rises = edges < np.arange(steps + 1)[:, None]
    better, worse = np.cumsum(matrix, axis=1)[:, :-1], np.cumsum(matrix[:, ::-1], axis=1)[:, -2::-1]
    chances = np.minimum(
        np.where(rises, *(np.take_along_axis(x, edges, 1) for x in (better, worse))), 1
    )
    _require_one_asset_value(defaults.obligor, state, chances, rises)
    random = bool(defaults.is_random.any())
    exposure = np.empty((size, steps + random))
    for k in np.flatnonzero(np.bincount(state)):
        rows, changes = np.flatnonzero(state == k), np.zeros((steps + 1, steps))
        changes[edges[k], range(steps)], changes[edges[k] + 1, range(steps)] = 1, -1
        exposure[rows, :steps] = values[rows] @ (changes * np.where(rises[k], -1, 1))
    if defaults.count is not None:
        exposure[:, :steps] /= defaults.count[:, None]
    shares: dict[str, Any] = {
        "lgd": np.broadcast_to(1.0, exposure.size),
        "lgd_sd": np.broadcast_to(0.0, exposure.size),
    }
    if random:  # the default's own loss is one more loan, and the last step keeps the rest
        chances = np.column_stack([chances, np.append(matrix[:-1, -1], 0)])
        rises = np.column_stack([rises, np.zeros(steps + 1, bool)])
        exposure[:, -1] = defaults.exposure
        exposure[np.arange(size), np.maximum(steps - 1 - state, 0)] -= defaults.mean
        for name, usual in ("lgd", 1.0), ("lgd_sd", 0.0), ("lgd_correlation", 0.0):
            if (last := getattr(defaults, name)) is not None:
                shares[name] = np.column_stack([np.full((size, steps), usual), last]).ravel()

    def each(column: Any) -> Any:
        if column is None or column.min() < column.max():
            return column if column is None else np.repeat(column, exposure.shape[1])
        return np.broadcast_to(column[0], exposure.size)

    position = each(np.arange(size))
    return replace(
        defaults,
        exposure=exposure.ravel(),
        pd=chances[state].ravel(),
        upgrade=rises[state].ravel(),
        correlation=each(defaults.correlation),
        direction=each(defaults.direction),
        obligor=position if defaults.obligor is None else each(defaults.obligor),
        count=each(defaults.count),
        position=position,
        **shares,
    )


def _require_one_asset_value(owners: Any, state: Any, chances: Floats, rises: Any) -> None:
    if owners is None:
        return
    likeliest = np.zeros((2, owners.max() + 1))
    for side, own in zip((rises, ~rises), likeliest, strict=True):
        np.maximum.at(own, owners, (chances * side).max(axis=1)[state])
    for k in np.flatnonzero(likeliest.sum(axis=0)[owners] > 1 + _ROUNDING)[:1]:
        raise InputError(
            f"the obligor of loan {k} has ratings of which one could rise while another falls; "
            "give its loans one rating, or separate obligors."
        )
