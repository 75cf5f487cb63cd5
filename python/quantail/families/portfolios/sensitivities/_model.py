"""A delta-gamma book from a file of its trades' sensitivities, such as ORE writes."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.engine import Parts
from quantail.errors import InputError
from quantail.factors import Normal
from quantail.families.portfolios._quadratic import DeltaGamma
from quantail.families.portfolios.sensitivities._table import (
    ABSOLUTE,
    SENSITIVITIES,
    Sensitivity,
    factor_key,
    sensitivities_of,
)
from quantail.io import (
    Format,
    Option,
    Records,
    RowsError,
    Source,
    UnclearError,
    factor_of,
    key,
    read_covariance,
    read_table,
    warn_of_data,
)

# How much of a gamma a finite-difference delta includes. ORE's ShiftScheme is forward by default.
SCHEMES = {"central": 0.0, "forward": 0.5, "backward": -0.5}
# ORE's types of factor, by a word in their names. The first that fits counts.
_RISK_CLASSES = {
    "Credit": "Survival|CDS|Recovery|BaseCorrelation|SecuritySpread",
    "Inflation": "Inflation|CPI",
    "Equity": "Equity|Dividend",
    "FX": "FX",
    "Commodity": "Commodity",
    "Interest rate": "Curve|Swaption|Optionlet|Yield",
}
_MOST_LISTED = 200  # factors that have no variance; the user must deal with each
_NOTABLE = 0.01  # of the loss's standard deviation: a change by less gets no warning
_TINY_MOVE = 0.02  # shifts. A factor that moves less than this has a variance in other units.


class Terms(NamedTuple):
    """For each row of the file, the gain delta x[first] + bend x[first] x[second]."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    delta: Floats
    bend: Floats


class Sensitivities(DeltaGamma):
    """The loss of a book to second order in its risk factors, from each trade's sensitivities."""

    _terms: Terms
    _trades: Groups
    _classes: Groups  # of the factors
    _groupings = ("position", "trade", "factor", "risk class")

    def __init__(self, terms: Terms, trades: Groups, classes: Groups, factors: Normal) -> None:
        size = factors.dimension
        half = np.zeros((size, size))
        np.add.at(half, (terms.first, terms.second), terms.bend)
        super().__init__(np.bincount(terms.first, terms.delta, size), half + half.T, factors)
        self._set(_terms=terms, _trades=trades, _classes=classes)

    def _split(self, by: Any) -> Parts:
        return super()._split(by)._replace(terms=len(self._terms.delta))

    def _parts(self, rows: Floats, by: str) -> Floats:
        if by in ("position", "trade"):
            first, second, delta, bend = self._terms
            return self._trades.sums(0.0 - rows[:, first] * (delta + bend * rows[:, second]))
        parts = super()._parts(rows, by)
        return parts if by == "factor" else self._classes.sums(parts)

    def _part_names(self, by: str) -> Names:
        if by == "factor":
            return super()._part_names(by)
        return (self._classes if by == "risk class" else self._trades).names

    def __repr__(self) -> str:
        return f"DeltaGamma({len(self._trades.names):,} trades, {self.factors.dimension:,} factors)"


def read_sensitivities(
    file: Any,
    *,
    covariance: Any,
    trades: Iterable[str] | None = None,
    missing: str = "error",
    scheme: str | None = None,
    repair: bool = False,
    **options: Any,
) -> DeltaGamma:
    r"""Reads deltas and gammas by trade and risk factor, as a model with normal factors.

    Parameters
    ----------
    file
        ORE's sensitivity report, or a table with the columns factor, delta and gamma. It may have
        trade and risk class too, and factor 2 for a cross gamma.
    covariance
        The factors' covariance over the horizon, in the units that the deltas are for: a file as
        for `read_covariance`, or a labelled matrix.
    trades
        The names of the trades to keep. By default, all.
    missing
        A factor with no variance is an "error" that lists it, or with "zero" it does not move.
    scheme
        How the deltas were computed: "central", "forward" or "backward". A forward difference,
        which is ORE's default, includes half the gamma, and that is taken out. By default the
        deltas are used as they stand, as ORE itself does.
    repair
        As for `Normal`.
    options
        As for `read_weights`. With `units={"covariance": "absolute"}`, the covariance is of the
        factors themselves, and the sensitivities are divided by their shift sizes.

    Returns
    -------
    DeltaGamma
        Its `contributions` can be by "trade", "risk class" or "factor".

    Notes
    -----
    The P&L is delta'x + x'gamma x / 2, and trades add. A row with a second factor fills both
    triangles of gamma. ORE's factors match on their type, name and index, and not on the tenor.

    Examples
    --------
    >>> import io
    >>> import quantail as qt
    >>> greeks = io.StringIO("Trade,Factor,Delta,Gamma\nT1,SPX,0,-2\n")
    >>> book = qt.read_sensitivities(greeks, covariance={"SPX": {"SPX": 1.0}})
    >>> qt.estimate(book, qt.VaR(0.95))
    VaR(level=0.95) = 3.841459 (exact)
    """
    if not isinstance(covariance, Mapping) and not hasattr(covariance, "columns"):
        covariance = read_covariance(covariance)
    chosen = {"trades": trades, "missing": missing, "scheme": scheme, "repair": repair}
    return sensitivities_with_source(file, Format.of(options), covariance=covariance, **chosen)[
        0
    ].model


class ReadBook(NamedTuple):
    model: Sensitivities
    notes: list[str]  # how it was read
    unit: str = ""


def sensitivities_with_source(
    file: Any,
    form: Format,
    *,
    covariance: Any,
    trades: Any,
    missing: Any,
    scheme: Any = None,
    repair: Any = False,
) -> tuple[ReadBook, Source]:
    """`covariance` is a matrix, or gives one for the factors' labels and their shifts."""
    _checks.one_of("missing", missing, "error", "zero")
    share = 0.0 if scheme is None else SCHEMES[_checks.one_of("scheme", scheme, *SCHEMES)]
    trades = trades if trades is None or isinstance(trades, str) else list(trades)

    def build(records: Records) -> ReadBook:
        rows = sensitivities_of(records, trades)
        labels = {
            factor_key(name): name
            for pair in zip(rows.first, rows.second, strict=True)
            for name in pair
        }
        places = {name: k for k, name in enumerate(labels)}
        one, other = (
            np.array([places[factor_key(x)] for x in own]) for own in (rows.first, rows.second)
        )
        if callable(covariance) and "covariance" in records.units:
            raise InputError("a history has no --unit covariance; say what it holds with --moves.")
        matrix = covariance(labels, rows.shifts) if callable(covariance) else covariance
        factors = _factors(records, rows, labels, matrix, missing, _checks.flag("repair", repair))
        own_gamma = np.where(one == other, rows.gamma, 0)
        terms = Terms(
            one, other, rows.delta - share * own_gamma * rows.steps, rows.gamma - own_gamma / 2
        )
        classes = {name: _risk_class(name) for name in labels}
        if rows.classes:
            stated = zip(rows.first, rows.classes, (one == other).tolist(), strict=True)
            classes |= {factor_key(name): own for name, own, single in stated if single}
        model = Sensitivities(
            terms,
            Groups.of("trades", rows.trades, tuple(range(len(records)))),
            Groups.of("risk classes", list(classes.values()), tuple(labels)),
            factors,
        )
        if scheme is None and "shift" in records:
            _warn_of_scheme(
                records, model, np.bincount(one, own_gamma * rows.steps / 2, len(labels))
            )
        elif scheme is not None:
            records.notes.append(f"The deltas are taken as {scheme} differences.")
        return ReadBook(model, records.notes, records.money)

    book, source = read_table(file, form, [SENSITIVITIES], build)
    book.model._set(account=source.account)
    return book, source


def _warn_of_scheme(records: Records, model: Sensitivities, excess: NDArray[Any]) -> None:
    """Warns if forward differences, taken as derivatives, would move the figures notably.

    `excess` is what they would add to each factor's delta.
    """
    cov, bends = model.factors.shape, np.diagonal(model.gamma)
    curved = ((bends * cov.diagonal()) ** 2).sum() / 2
    corrected = model.delta - excess
    stated, other = (np.sqrt(max(x @ cov @ x + curved, 0)) for x in (model.delta, corrected))
    if abs(stated - other) > _NOTABLE * stated:
        warn_of_data(
            [
                f"The deltas in {records.name} are taken as derivatives. ORE's are forward "
                "differences unless its ShiftScheme says otherwise, and then include half the "
                f"gamma, which changes the standard deviation by {other / stated - 1:+.1%} here. "
                "Give --scheme forward, or --scheme central to confirm."
            ]
        )


def _risk_class(factor: str) -> str:
    kind = factor.partition("/")[0]
    fitting = (name for name, words in _RISK_CLASSES.items() if re.search(words, kind))
    return next(fitting, kind) if "/" in factor else "all"


def _factors(
    records: Records,
    rows: Sensitivity,
    labels: dict[str, str],
    covariance: Any,
    missing: str,
    repair: bool,
) -> Normal:
    matrix, names = _labels.matrix("covariance", covariance)
    if names is None:
        raise InputError("covariance has no names; give a file, a DataFrame or a dict.")
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    keys = _labels.distinct("covariance", (factor_key(str(name)) for name in names))
    places = {name: k for k, name in enumerate(keys)}
    if lacking := {name: label for name, label in labels.items() if name not in places}:
        count = f"{len(lacking):,} of the {len(labels):,} factors have no variance"
        if missing == "error":
            _refuse_lacking(rows, lacking, list(map(str, names)), count)
        warn_of_data(
            [
                f"{count}, and are held still, so their risk is left out: "
                f"{_labels.listing(lacking.values())}."
            ]
        )
    _warn_of_tenors(
        {label: str(names[places[name]]) for name, label in labels.items() if name in places}
    )
    order = [places.get(name, len(matrix)) for name in labels]
    cov = np.pad(matrix, (0, 1))[np.ix_(order, order)]
    if (unit := records.units.get("covariance")) is None:
        _warn_of_scale(records, [rows.shifts.get(name, np.nan) for name in labels], cov)
    elif unit != ABSOLUTE:
        cov = cov * factor_of("covariance", unit)
    try:
        return Normal(mean=dict.fromkeys(labels.values(), 0.0), cov=cov, repair=repair)
    except InputError as error:
        finding, indefinite, _ = str(error).partition(" Correct it, or pass repair")
        if not indefinite:
            raise
        remedy = "Correct it, or have such eigenvalues raised to zero."
        raise UnclearError(f"{finding} {remedy}", [Option("repair")]) from None


def _refuse_lacking(
    rows: Sensitivity, lacking: dict[str, str], known: list[str], count: str
) -> None:
    by_spelling = {key(name): name for name in known}
    aliases = [
        Option("aliases", by_spelling[key(x)], x) for x in lacking.values() if key(x) in by_spelling
    ]
    raise RowsError(
        f"{count}: {_labels.listing(lacking.values(), _MOST_LISTED)}. Add them to the covariance "
        "or the history, give their names there with --alias, or hold them still, which leaves "
        "their risk out.",
        [
            row
            for row, pair in enumerate(zip(rows.first, rows.second, strict=True))
            if any(factor_key(name) in lacking for name in pair)
        ],
        "factors with no variance",
        aliases[:50] or [Option("missing", "zero")] * (len(lacking) < len(set(rows.first))),
    )


def _warn_of_tenors(matched: dict[str, str]) -> None:
    """`matched` has each factor's name in the covariance, which may label another tenor."""

    def tenor(name: str) -> str:
        return name[len(factor_key(name)) :].strip("/")

    if others := [
        (a, b) for a, b in matched.items() if tenor(a) and tenor(b) not in ("", tenor(a))
    ]:
        examples = "; ".join(f"{a} takes {tenor(b)}" for a, b in others[:3])
        warn_of_data(
            [
                f"{len(others):,} of the {len(matched):,} factors with a variance take that of "
                f"another tenor, since they are matched by their index, as in ORE: {examples}. "
                "Check that the covariance is on the sensitivities' grid."
            ]
        )


def _warn_of_scale(records: Records, shifts: list[float], cov: Floats) -> None:
    moves, sizes = np.sqrt(np.abs(cov.diagonal())), np.array(shifts)
    known = (moves > 0) & (sizes > 0)
    # In its own units, a factor moves between a tenth of a shift and some hundreds of them.
    tiny = (
        known & (moves < np.maximum(_TINY_MOVE, 20 * sizes)) & (moves > sizes / 10) & (sizes < 0.05)
    )
    if known.any() and tiny.sum() > known.sum() / 2:
        first = int(tiny.argmax())
        warn_of_data(
            [
                f"The two scales disagree: a sensitivity in {records.name} is for a shift of "
                f"{sizes[first]:g}, and the covariance moves its factor by only {moves[first]:.3g} "
                "such shifts. If the covariance is of the factors themselves, give --unit "
                f"covariance={ABSOLUTE}; --unit covariance=1 confirms it as it is."
            ]
        )
