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
from quantail.io import Fields, Format, Layout, Source, read_covariance, rows_listed, warn_of_data

_LAYOUT = Layout(
    "a file of sensitivities",
    {
        "trade": ["trade(id|name|ref)?", "(position|deal|instrument)(id|name)?|id"],
        "second factor": ["(risk)?factor(2|b|j)|(cross|second|other)factor"],
        "factor": ["(risk)?factor(1|a|i|name)?", "underlying|ticker|symbol|asset|name"],
        "delta": ["(cash|dollar)?delta|sensitivity"],
        "gamma": ["(cash|dollar|cross)?gamma"],
        "risk class": ["(risk|asset)(class|type)"],
        "currency": ["currency|ccy"],
        "par": ["ispar"],
    },
    [["factor"], ["delta", "gamma"]],
    # Sensitivities and covariances are both in units of the shift, so its size plays no part.
    harmless="shiftsize[12]?|(base)?npv",
)
# ORE's types of factor, by a word in their names. The first that fits counts.
_RISK_CLASSES = {
    "Credit": "Survival|CDS|Recovery|BaseCorrelation|SecuritySpread",
    "Inflation": "Inflation|CPI",
    "Equity": "Equity|Dividend",
    "FX": "FX",
    "Commodity": "Commodity",
    "Interest rate": "Curve|Swaption|Optionlet|Yield",
}
_ORE_FACTOR = re.compile(r"(\w+/.+?/\d+)(/.*)?")  # type, name and index; and the tenor's label
_MOST_LISTED = 200  # factors that have no variance; the user must deal with each


class Terms(NamedTuple):
    """For each row of the file, the gain delta x[first] + bend x[first] x[second]."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    delta: Floats
    bend: Floats


class Sensitivities(DeltaGamma):
    """A `DeltaGamma` that knows which trade each of its terms comes from."""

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
    options
        As for `read_weights`.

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
    return sensitivities_with_source(
        file, Format(**options), covariance=covariance, trades=trades, missing=missing
    )[0]


def _figures(fields: Fields, name: str, rows: Any) -> Floats:
    """An empty cell is 0. So is one such as #N/A, but that may be a figure that failed."""
    if name not in fields:
        return np.zeros(len(rows))
    values, texts = fields.numbers(name, np.nan), fields.texts(name)
    if failed := [f"line {fields.lines[k]}" for k in rows if np.isnan(values[k]) and texts[k]]:
        warn_of_data([f"The {name} is no number on {rows_listed(failed)}, and is taken as 0."])
    return np.asarray(np.nan_to_num(values[rows]))


def sensitivities_with_source(
    file: Any, form: Format, *, covariance: Any, trades: Iterable[str] | None, missing: str
) -> tuple[Sensitivities, Source]:
    _checks.one_of("missing", missing, "error", "zero")
    fields = Fields(file, form, _LAYOUT)
    first = fields.labels("factor")
    owners = fields.labels("trade") if "trade" in fields else first
    rows = _rows_of(trades, owners)
    for name, remedy in (
        ("currency", "give all in one currency"),
        ("par", "give par or zero sensitivities, and not both"),
    ):
        if name in fields:
            texts = np.array(fields.texts(name))
            fields.require(
                name, (texts == texts[rows[0]]) | ~np.isin(np.arange(len(texts)), rows), remedy
            )
    second = fields.texts("second factor") if "second factor" in fields else [""] * len(first)
    pairs = [(_key(first[k]), _key(second[k] or first[k])) for k in rows]
    labels = {_key(name): name for k in rows for name in (first[k], second[k]) if name}
    places = {name: k for k, name in enumerate(labels)}
    one, other = np.array([(places[a], places[b]) for a, b in pairs], dtype=np.intp).T
    delta, gamma = (_figures(fields, name, rows) for name in ("delta", "gamma"))
    crosses = {
        (owners[k], *pair): k for k, pair in zip(rows, pairs, strict=True) if pair[0] != pair[1]
    }
    twice = [
        k
        for (owner, a, b), k in crosses.items()
        if ((owner if "trade" in fields else labels[b]), b, a) in crosses
    ]
    if twice:
        fields.require(
            "second factor",
            ~np.isin(np.arange(len(first)), twice),
            "give each cross gamma once, since one row fills both triangles",
        )
    if (delta * (one != other)).any():
        fields.require(
            "delta",
            ~np.isin(np.arange(len(first)), np.array(rows)[(delta != 0) & (one != other)]),
            "a row with a second factor holds a cross gamma alone",
        )
    classes = {name: _risk_class(name) for name in labels}
    if "risk class" in fields:
        stated = fields.labels("risk class")
        classes |= {
            pair[0]: stated[k] for k, pair in zip(rows, pairs, strict=True) if pair[0] == pair[1]
        }
    model = Sensitivities(
        Terms(one, other, delta, np.where(one == other, gamma / 2, gamma)),
        Groups.of("trades", [owners[k] for k in rows], tuple(rows)),
        Groups.of("risk classes", list(classes.values()), tuple(labels)),
        _factors(labels, covariance, missing),
    )
    return model, fields.source


def _rows_of(trades: Iterable[str] | None, owners: list[str]) -> list[int]:
    wanted = set(owners) if trades is None else {trades} if isinstance(trades, str) else set(trades)
    if (unknown := sorted(map(str, wanted - set(owners)))) or not wanted:
        raise InputError(
            f"trades names {_labels.listing(unknown) or 'none'}; the file has "
            f"{_labels.listing(dict.fromkeys(owners), 40)}."
        )
    return [k for k, owner in enumerate(owners) if owner in wanted]


def _key(factor: str) -> str:
    return found[1] if (found := _ORE_FACTOR.fullmatch(factor)) else factor


def _risk_class(factor: str) -> str:
    kind = factor.partition("/")[0]
    fitting = (name for name, words in _RISK_CLASSES.items() if re.search(words, kind))
    return next(fitting, kind) if "/" in factor else "all"


def _factors(labels: dict[str, str], covariance: Any, missing: str) -> Normal:
    matrix, names = _labels.matrix("covariance", covariance)
    if names is None:
        raise InputError("covariance has no names; give a file, a DataFrame or a dict.")
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    places = {
        name: k
        for k, name in enumerate(_labels.distinct("covariance", (_key(str(x)) for x in names)))
    }
    if lacking := [label for name, label in labels.items() if name not in places]:
        count = f"{len(lacking):,} of the {len(labels):,} factors have no variance"
        if missing == "error":
            raise InputError(
                f"{count}: {_labels.listing(lacking, _MOST_LISTED)}. Add them to the covariance, "
                "or give missing='zero' (--missing zero) to hold them still."
            )
        warn_of_data(
            [f"{count}, and are held still, so their risk is left out: {_labels.listing(lacking)}."]
        )
    order = [places.get(name, len(matrix)) for name in labels]
    cov = np.pad(matrix, (0, 1))[np.ix_(order, order)]
    return Normal(mean=dict.fromkeys(labels.values(), 0.0), cov=cov)
