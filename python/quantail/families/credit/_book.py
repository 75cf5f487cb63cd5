"""What books of defaults and of migration share: their factors, groups, methods and stresses."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.engine import Capabilities, named_methods
from quantail.errors import InputError
from quantail.families.credit._basel import IrbTerms, basel_correlation
from quantail.families.credit._loans import Loans, per_loan, require_each
from quantail.families.credit._rivals import loan_rivals
from quantail.families.credit._sectors import Factors, of_loadings, of_sectors, one_factor
from quantail.families.credit._simulation import LoanModel, Plain
from quantail.families.credit._stress import checked_stresses
from quantail.families.credit._transform import TransformOrDefaults
from quantail.families.credit.exact._exact import Convolution, tabulated
from quantail.families.credit.parts._allocation import split_loans

_LEAST_DF, _MOST_DF = 0.25, 1e8  # those that the core can simulate
MOST_IN_A_POOL = 10**9  # its count has 32 bits in the core
_ROUNDING = 1e-9  # of a sum of squared loadings
_ONE_FACTOR = "economy"  # its name in a stress
_METHODS = named_methods(Convolution(patient=False), Plain(), TransformOrDefaults()) | {
    "exact": Convolution(patient=True)
}


class LoanBook(LoanModel):
    df: float | None
    count: Floats
    _labels: Names | None  # that dicts and Series are matched by
    _keyed: bool  # whether the terms came with labels of their own
    _groups: dict[str, Groups]
    _irb = IrbTerms()  # as its tape gives them
    _named_factors: Mapping[Hashable, Floats] = {}
    # If it was fitted: from a seed to the pds and the correlation that other data might have given.
    _draw_risks: Callable[[int], tuple[Floats, float]] | None = None

    def _checked_terms(
        self, given: dict[str, Any], asset_correlation: Any, names: Any
    ) -> dict[str, Floats]:
        """Returns an array for each of the given terms, and notes the loans' names."""
        if not isinstance(asset_correlation, str):
            given = given | {"asset_correlation": asset_correlation}
        elif asset_correlation.casefold() != "basel":
            raise InputError(
                f"asset_correlation is {asset_correlation!r}; give numbers or 'basel'."
            )
        given = {
            name: x
            for name, x in given.items()
            if x is not None or name in ("exposure", "pd", "lgd", "lgd_sd")
        }
        names = names.tolist() if hasattr(names, "tolist") else names
        terms, labels = per_loan(given, names)
        keyed = any(hasattr(given_labels, "items") for given_labels in given.values())
        self._set(_keyed=keyed, _labels=labels, _names=labels if names is None else tuple(names))
        _require_ranges(terms, self._names)
        self._set(count=terms.get("count", np.broadcast_to(1.0, len(terms["pd"]))))
        return terms

    def _joined(
        self,
        terms: dict[str, Floats],
        *,
        asset_correlation: Any,
        loadings: Any,
        factor_correlation: Any,
        sector: Any,
        sector_correlation: Any,
        df: float | None,
        obligor: Any,
        obligor_lgd: str,
    ) -> Loans:
        """Returns the loans with their dependence, and notes their groups and their factors."""
        _require_one_dependence(
            asset_correlation, loadings, factor_correlation, sector, sector_correlation
        )
        size = len(terms["pd"])
        groups = {
            name: Groups.of(
                name,
                [labels] * size if np.isscalar(labels) else self._in_order(labels),
                self._labels or range(size),
            )
            for name, labels in (("sector", sector), ("obligor", obligor))
            if labels is not None
        }
        owners = groups["obligor"].places if obligor is not None else None
        correlation = terms.get("asset_correlation")
        if isinstance(asset_correlation, str):
            correlation = one_for_each_obligor(
                basel_correlation(terms["pd"]), terms["exposure"], owners
            )
        factors = one_factor(
            size, (*(groups["sector"].names if sector is not None else ()), _ONE_FACTOR)
        )
        if loadings is not None:
            correlation, factors = self._of_loadings(
                loadings, factor_correlation, correlation, size
            )
        elif sector_correlation is not None:
            factors = of_sectors(groups["sector"], sector_correlation)
        assert correlation is not None
        count, moving = terms.get("count"), terms.get("lgd_correlation")
        together = (
            _checks.one_of("obligor_lgd", obligor_lgd, "independent", "together") == "together"
        )
        loans = Loans(
            terms["exposure"] if count is None else terms["exposure"] / count,
            terms["pd"],
            terms["lgd"],
            terms["lgd_sd"],
            correlation,
            factors.direction,
            owners,
            factors.directions,
            _checked_df(df),
            count.astype(np.int64) if count is not None and count.max() > 1 else None,
            lgd_correlation=moving if moving is not None and moving.any() else None,
            comonotone=together and owners is not None and bool(terms["lgd_sd"].any()),
        )
        if obligor is not None:
            _require_one_risk(loans, groups["obligor"])
        self._set(
            asset_correlation=_checks.read_only(correlation),
            df=df,
            _groups=groups,
            _named_factors=factors.named,
        )
        return loans

    def _of_loadings(
        self, loadings: Any, between: Any, r_squared: Floats | None, size: int
    ) -> tuple[Floats, Factors]:
        squares, factors = of_loadings(loadings, between, size, self._labels)
        if r_squared is not None:
            remedy = "give the loan a weight on some factor, or an asset correlation of 0"
            require_each(
                "the variance of loadings",
                squares,
                (squares > 0) | (r_squared == 0),
                self._labels,
                remedy,
            )
            return r_squared, factors
        name = "the sum of squares of loadings" if between is None else "the variance of loadings"
        remedy = (
            "give at most 1, or for weights with an R squared, asset_correlation and "
            "factor_correlation too"
        )
        require_each(name, squares, squares <= 1 + _ROUNDING, self._labels, remedy)
        return np.minimum(squares, 1), factors

    def given(self, stresses: Mapping[Any, float]) -> Self:
        """Returns the model, given that each of these factors is among its worst outcomes.

        Parameters
        ----------
        stresses
            From a sector, a column of the loadings, or "economy" if there is one factor, to the
            share of its outcomes: {"Property": 0.01} is its worst 1%. The other factors follow by
            their correlations. A t copula's shock is not stressed.

        Examples
        --------
        >>> import quantail as qt
        >>> pool = qt.CreditPortfolio(100, 0.01, count=100, asset_correlation=0.2)
        >>> round(pool.given({"economy": 0.01}).expected_loss, 1)
        10.5
        """
        factors = self._named_factors or dict(enumerate(np.eye(self._loans.directions.shape[1])))
        checked = checked_stresses(stresses, factors, self._loans.stresses)
        return self._changed(_loans=replace(self._loans, stresses=checked))

    def _in_order(self, labels: Any) -> Any:
        """Beside plain arrays, a Series has nothing to be matched with, and is one of them."""
        if not hasattr(labels, "to_numpy") or self._keyed:
            return labels
        named = self._names is not None and set(labels.index) == set(self._names)
        return labels if named else labels.to_numpy()

    def _capabilities(self) -> Capabilities:
        draw = self._draw_risks
        return Capabilities(
            _METHODS,
            splitter=lambda bys: partial(split_loans, self, list(map(self._groups_of_steps, bys))),
            moment_index=math.inf,
            tabulate=partial(tabulated, self._loans),
            support=lambda: (min(self._loans.range[0], 0.0), self._loans.range[1]),
            rivals=partial(loan_rivals, self._loans, self._with),
            costly_exact=True,
            refitted=(lambda seed: self._with_risks(*draw(seed))) if draw else None,
        )

    def _with(self, loans: Loans) -> Self:
        """Returns the same names with other terms, for their figures alone."""
        return self._changed(_loans=loans, df=loans.df if math.isfinite(loans.df) else None)

    @abstractmethod
    def _with_risks(self, pd: Floats, correlation: float) -> Self:
        """Returns the model with a pd for each loan, and one asset correlation for all."""

    @property
    @abstractmethod
    def _defaults(self) -> Loans:
        """Its loans as they would be with no migration."""

    def _groups_of_steps(self, by: Any) -> Groups | None:
        groups, position = self._grouping(by), self._loans.position
        if position is None:
            return groups
        return (
            Groups(groups.names, groups.places[position])
            if groups
            else Groups(self.names, position)
        )

    def _grouping(self, by: Any) -> Groups | None:
        """None is for the loans themselves."""
        if isinstance(by, Groups):
            return by
        if not isinstance(by, str) and np.iterable(by):
            by = self._in_order(by)
            by_name = hasattr(by, "items") and {name for name, _ in by.items()} == set(self.names)
            return Groups.of(
                "by",
                by,
                self.names if by_name else self._labels or range(len(self.asset_correlation)),
            )
        _checks.one_of(
            "by", by, *dict.fromkeys(["position", "loan", "obligor", "sector", *self._groups])
        )
        if by == "sector" and by not in self._groups:
            raise InputError("by is 'sector', but the portfolio has no sectors; give it sector.")
        return self._groups.get(by)

    def _in_words(self) -> str:
        loans, rows = self._loans, len(self.asset_correlation)
        count, factors = (
            rows if loans.count is None else int(self.count.sum()),
            loans.directions.shape[1],
        )
        copula = f"t({loans.df:g})" if math.isfinite(loans.df) else "Gaussian"
        pools = f" in {rows:,} row{'s' * (rows > 1)}" * (count > rows)
        stressed = f", {len(loans.stresses)} stressed" * bool(loans.stresses)
        return (
            f"{count:,} loan{'s' * (count > 1)}{pools}, "
            f"{factors} factor{'s' * (factors > 1)}{stressed}, {copula} copula"
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._in_words()})"


def one_for_each_obligor(correlation: Floats, exposure: Floats, owners: Any) -> Floats:
    """Gives an obligor's loans their mean correlation, by exposure, where they differ."""
    if owners is None:
        return correlation
    first = correlation[np.unique(owners, return_index=True)[1]][owners]
    weights = np.abs(exposure) + 1e-300
    gaps = np.bincount(owners, weights * (correlation - first)) / np.bincount(owners, weights)
    return np.asarray(first + gaps[owners])


def _require_one_dependence(
    correlation: Any, loadings: Any, between_factors: Any, sector: Any, between_sectors: Any
) -> None:
    if between_factors is not None and loadings is None:
        raise InputError(
            "factor_correlation goes with loadings; give those, or sector and sector_correlation."
        )
    if between_factors is None and (correlation is None) == (loadings is None):
        raise InputError(
            "give exactly one of asset_correlation, such as 0.2 or 'basel', and loadings; or for "
            "weights with an R squared, both and a factor_correlation."
        )
    if between_sectors is not None and (sector is None or loadings is not None):
        raise InputError(
            "sector_correlation goes with sector and asset_correlation; give both, and no loadings."
        )


def _checked_df(given: float | None) -> float:
    df = math.inf if given is None else _checks.number("df", given, finite=False)
    if not (_LEAST_DF <= df <= _MOST_DF or df == math.inf):
        raise InputError(
            f"df is {df:g}; give {_LEAST_DF} to {_MOST_DF:g}, or None for the Gaussian copula."
        )
    return df


def _require_ranges(terms: dict[str, Floats], names: Names | None) -> None:
    def require(name: str, holds: Callable[[Floats], Any], remedy: str) -> None:
        if name in terms:
            require_each(name, terms[name], holds(terms[name]), names, remedy)

    lgd = terms.get("lgd", 0.5)  # which allows the widest beta distribution
    require("exposure", lambda x: np.abs(x) <= 1e100, "give -1e100 to 1e100")
    for name in "pd", "lgd", "asset_correlation":
        require(name, lambda x: (x >= 0) & (x <= 1), "give a fraction from 0 to 1")
    require("lgd_correlation", lambda x: (x >= 0) & (x < 1), "give 0 or more, and less than 1")
    require(
        "count",
        lambda x: (x >= 1) & (x <= MOST_IN_A_POOL) & (x % 1 == 0),
        f"give a whole number from 1 to {MOST_IN_A_POOL:,}",
    )
    require(
        "lgd_sd",
        lambda sd: (sd == 0) | ((sd > 0) & (sd * sd < lgd * (1 - lgd))),
        "a beta distribution needs 0, or less than the root of lgd (1 - lgd)",
    )


def _require_one_risk(loans: Loans, obligors: Groups) -> None:
    first = np.unique(obligors.places, return_index=True)[1][obligors.places]
    risks: dict[str, Any] = {
        "sector or loadings": loans.direction,
        "asset correlation": loans.correlation,
        "count": loans.members,
    }
    for name, values in risks.items():
        for k in np.flatnonzero(values != values[first])[:1]:
            raise InputError(
                f"loans {first[k]} and {k} of obligor "
                f"{_checks.show(obligors.names[obligors.places[k]])} differ in their {name}; an "
                "obligor's loans share one asset value, so give them the same."
            )
