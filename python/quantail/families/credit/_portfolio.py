"""The model."""

import math
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.engine import Capabilities, named_methods
from quantail.errors import InputError
from quantail.families.credit._allocation import split_loans
from quantail.families.credit._basel import basel_correlation, single_factor
from quantail.families.credit._exact import Convolution, tabulated
from quantail.families.credit._loans import Loans, per_loan, require_each
from quantail.families.credit._rivals import loan_rivals
from quantail.families.credit._sectors import of_loadings, of_sectors
from quantail.families.credit._simulation import LoanModel, Plain
from quantail.families.credit._transform import TransformOrDefaults
from quantail.measures import VaR

_LEAST_DF, _MOST_DF = 0.25, 1e8  # those that the core can simulate
_METHODS = named_methods(Convolution(patient=False), Plain(), TransformOrDefaults()) | {
    "exact": Convolution(patient=True)
}


class CreditPortfolio(LoanModel):
    r"""The loss from defaults over one period, under a Gaussian or a t copula.

    Each argument for the loans is one value for all, or one for each. Dicts and pandas Series are
    matched by name.

    Parameters
    ----------
    exposure, pd, lgd
        The exposure at default, the probability of default, and the mean share that is then lost.
    lgd_sd
        If positive, that share has a beta distribution, and is independent of all else.
    asset_correlation
        The correlation of two obligors in one sector, or "basel" for Basel's formula of the pd.
    loadings
        In its place: shape (loans, factors), on independent standard normal factors.
    sector
        A label for each loan. Without a `sector_correlation`, all sectors share one factor.
    sector_correlation
        Between the sectors' factors: a number, or a matrix with the sectors' labels. A matrix with
        no labels is in the rising order of sectors that are numbers.
    df
        The degrees of freedom of a t copula. By default the copula is Gaussian.
    obligor
        A label for each loan. Those of one obligor default together, so they must have the same
        pd and the same factors.
    names
        One for each loan, for `contributions`.

    Attributes
    ----------
    exposure, pd, lgd, lgd_sd, asset_correlation
        Arrays with an entry for each loan.
    names
        The loans' own, or else their places.
    expected_loss
        The mean loss. Economic capital is the VaR less this.

    Notes
    -----
    An obligor with the asset correlation :math:`\rho`, in a sector with the factor Y, defaults if

    .. math:: (\sqrt{\rho}\, Y + \sqrt{1 - \rho}\, \varepsilon) / W < F^{-1}(\mathrm{pd})

    where F is the distribution of the left side. W is 1 for the Gaussian copula. For the t copula
    it is the root of a chi-square variable over its degrees of freedom, which all obligors share.

    References
    ----------
    Vasicek (2002). The distribution of loan portfolio value. Risk 15.

    Examples
    --------
    >>> import quantail as qt
    >>> pool = qt.CreditPortfolio([1] * 100, 0.01, asset_correlation=0.2)
    >>> qt.estimate(pool, qt.VaR(0.999))
    VaR(level=0.999) = 16 (exact)
    """

    exposure: Floats
    pd: Floats
    lgd: Floats
    lgd_sd: Floats
    asset_correlation: Floats
    df: float | None
    _labels: Names | None  # that dicts and Series are matched by
    _keyed: bool  # whether the terms came with labels of their own
    _groups: dict[str, Groups]

    def __init__(
        self,
        exposure: Any,
        pd: Any,
        lgd: Any = 1.0,
        *,
        lgd_sd: Any = 0.0,
        asset_correlation: Any = None,
        loadings: Any = None,
        sector: Any = None,
        sector_correlation: Any = None,
        df: float | None = None,
        obligor: Any = None,
        names: Any = None,
    ) -> None:
        if (asset_correlation is None) == (loadings is None):
            raise InputError(
                "give exactly one of asset_correlation, such as 0.2 or 'basel', and loadings."
            )
        if sector_correlation is not None and (sector is None or loadings is not None):
            raise InputError(
                "sector_correlation goes with sector and asset_correlation; give both, and no "
                "loadings."
            )
        given = {"exposure": exposure, "pd": pd, "lgd": lgd, "lgd_sd": lgd_sd}
        if isinstance(asset_correlation, str):
            if asset_correlation.casefold() != "basel":
                raise InputError(
                    f"asset_correlation is {asset_correlation!r}; give numbers or 'basel'."
                )
        elif loadings is None:
            given["asset_correlation"] = asset_correlation
        names = names.tolist() if hasattr(names, "tolist") else names
        terms, labels = per_loan(given, names)
        size = len(terms["pd"])
        keyed = any(hasattr(given_labels, "items") for given_labels in given.values())
        self._set(_keyed=keyed, _labels=labels, _names=labels if names is None else tuple(names))
        _require_ranges(terms, self._names)
        items = labels or range(size)
        groups = {
            name: Groups.of(
                name,
                [given_labels] * size
                if np.isscalar(given_labels)
                else self._in_order(given_labels),
                items,
            )
            for name, given_labels in (("sector", sector), ("obligor", obligor))
            if given_labels is not None
        }
        direction, directions = np.zeros(size, np.intp), np.ones((1, 1))
        if loadings is not None:
            terms["asset_correlation"], direction, directions = of_loadings(loadings, size, labels)
        elif sector_correlation is not None:
            direction, directions = (
                groups["sector"].places,
                of_sectors(groups["sector"], sector_correlation),
            )
        if "asset_correlation" not in terms:
            terms["asset_correlation"] = basel_correlation(terms["pd"])
        terms = {name: _checks.read_only(values) for name, values in terms.items()}
        owners = groups["obligor"].places if obligor is not None else None
        loans = Loans(
            terms["exposure"],
            terms["pd"],
            terms["lgd"],
            terms["lgd_sd"],
            terms["asset_correlation"],
            direction,
            owners,
            directions,
            _checked_df(df),
        )
        if obligor is not None:
            _require_one_risk(loans, groups["obligor"])
        self._set(
            **terms, df=df, expected_loss=float(loans.mean @ loans.pd), _loans=loans, _groups=groups
        )

    def single_factor_var(self, level: float = 0.999) -> float:
        """Basel's VaR, as if the loans were infinitely many and shared one normal factor.

        It has these asset correlations, includes the expected loss, and has no maturity adjustment.
        """
        return single_factor(self._loans, VaR(level).level)

    def _in_order(self, labels: Any) -> Any:
        """Beside plain arrays, a Series has nothing to be matched with, and is one of them."""
        if not hasattr(labels, "to_numpy") or self._keyed:
            return labels
        named = self._names is not None and set(labels.index) == set(self._names)
        return labels if named else labels.to_numpy()

    def _capabilities(self) -> Capabilities:
        return Capabilities(
            _METHODS,
            splitter=lambda bys: partial(split_loans, self, list(map(self._grouping, bys))),
            moment_index=math.inf,
            tabulate=partial(tabulated, self._loans),
            support=lambda: (0.0, float(self._loans.largest.sum())),
            rivals=partial(loan_rivals, self._loans, self._with),
            costly_exact=True,
        )

    def _with(self, loans: Loans) -> "CreditPortfolio":
        """Returns the same loans, with other default probabilities or another dependence."""
        return self._changed(
            _loans=loans,
            pd=loans.pd,
            asset_correlation=loans.correlation,
            df=loans.df if math.isfinite(loans.df) else None,
            expected_loss=float(loans.mean @ loans.pd),
        )

    def _grouping(self, by: Any) -> Groups | None:
        """None is for the loans themselves."""
        if isinstance(by, Groups):
            return by
        if not isinstance(by, str) and np.iterable(by):
            by = self._in_order(by)
            by_name = hasattr(by, "items") and {name for name, _ in by.items()} == set(self.names)
            return Groups.of(
                "by", by, self.names if by_name else self._labels or range(len(self.pd))
            )
        _checks.one_of("by", by, "position", "loan", "obligor", "sector")
        if by == "sector" and by not in self._groups:
            raise InputError("by is 'sector', but the portfolio has no sectors; give it sector.")
        return self._groups.get(by)

    def _in_words(self) -> str:
        count, factors = len(self.pd), self._loans.directions.shape[1]
        copula = f"t({self._loans.df:g})" if math.isfinite(self._loans.df) else "Gaussian"
        return (
            f"{count:,} loan{'s' * (count > 1)}, {factors} factor{'s' * (factors > 1)}, "
            f"{copula} copula"
        )

    def __repr__(self) -> str:
        return f"CreditPortfolio({self._in_words()})"


def _checked_df(given: float | None) -> float:
    df = math.inf if given is None else _checks.number("df", given, finite=False)
    if not (_LEAST_DF <= df <= _MOST_DF or df == math.inf):
        raise InputError(
            f"df is {df:g}; give {_LEAST_DF} to {_MOST_DF:g}, or None for the Gaussian copula."
        )
    return df


def _require_ranges(terms: dict[str, Floats], names: Names | None) -> None:
    exposure, lgd, sd = terms["exposure"], terms["lgd"], terms["lgd_sd"]
    require_each(
        "exposure", exposure, (exposure >= 0) & (exposure <= 1e100), names, "give 0 to 1e100"
    )
    for name in "pd", "lgd", "asset_correlation":
        if (term := terms.get(name)) is not None:
            require_each(
                name, term, (term >= 0) & (term <= 1), names, "give a fraction from 0 to 1"
            )
    require_each(
        "lgd_sd",
        sd,
        (sd == 0) | ((sd > 0) & (sd * sd < lgd * (1 - lgd))),
        names,
        "a beta distribution needs 0, or less than the root of lgd (1 - lgd)",
    )


def _require_one_risk(loans: Loans, obligors: Groups) -> None:
    first = np.unique(obligors.places, return_index=True)[1][obligors.places]
    risks: dict[str, Any] = {
        "pd": loans.pd,
        "sector or loadings": loans.direction,
        "asset correlation": loans.correlation,
    }
    for name, values in risks.items():
        for k in np.flatnonzero(values != values[first])[:1]:
            raise InputError(
                f"loans {first[k]} and {k} of obligor "
                f"{_checks.show(obligors.names[obligors.places[k]])} differ in their {name}; an "
                "obligor's loans default together, so give them the same."
            )
