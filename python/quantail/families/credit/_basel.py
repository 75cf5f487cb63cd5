"""The formulas of the Basel Committee's internal ratings-based (IRB) approach: CRE31 and CRE32."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail._labels import Groups
from quantail.families.credit._loans import Loans, per_loan, require_each

IRB_LEVEL, RWA_PER_CAPITAL, USUAL_MATURITY = 0.999, 12.5, 2.5


class _Class(NamedTuple):
    """The correlation falls from `highest` to `lowest` as exp(-decay pd) does."""

    lowest: float
    highest: float
    decay: float
    pd_floor: float
    lgd_floor: float  # of an unsecured loan, under the advanced approach
    is_retail: bool = False  # and so has no adjustment for its maturity


CLASSES = {
    "corporate": _Class(0.12, 0.24, 50, 0.0005, 0.25),
    "sovereign": _Class(0.12, 0.24, 50, 0, 0),
    "bank": _Class(0.12, 0.24, 50, 0.0005, 0),  # its LGD is the supervisor's
    "financial": _Class(0.15, 0.30, 50, 0.0005, 0),  # large or unregulated: 1.25 times as high
    "hvcre": _Class(0.12, 0.30, 50, 0.0005, 0.25),  # high-volatility commercial real estate
    "mortgage": _Class(0.15, 0.15, 1, 0.0005, 0.05, is_retail=True),
    "revolving": _Class(0.04, 0.04, 1, 0.001, 0.5, is_retail=True),  # the floor of revolvers
    "other_retail": _Class(0.03, 0.16, 35, 0.0005, 0.3, is_retail=True),
}


class IrbTerms(NamedTuple):
    """What the formulas need beside the pd and the LGD, for all loans or for each."""

    classes: Groups = Groups(("corporate",), np.zeros(1, np.intp))
    maturity: Any = USUAL_MATURITY  # in years
    turnover: Any = np.nan  # in millions of euros
    floors: bool = False
    doubts: tuple[str, ...] = ()  # about how a tape's were read

    def of_class(self, field: str) -> Any:
        return np.array([getattr(CLASSES[str(name)], field) for name in self.classes.names])[
            self.classes.places
        ]

    def correlation(self, pd: Floats) -> Floats:
        decay, highest = self.of_class("decay"), self.of_class("highest")
        weight = np.expm1(-decay * pd) / np.expm1(-decay)
        is_corporate = np.array([name == "corporate" for name in self.classes.names])[
            self.classes.places
        ]
        size = np.clip(np.nan_to_num(self.turnover, nan=50), 5, 50)
        return np.asarray(
            self.of_class("lowest") * weight
            + highest * (1 - weight)
            - is_corporate * 0.04 * (50 - size) / 45
        )

    def floored(self, pd: Floats, lgd: Floats) -> tuple[Floats, Floats]:
        if not self.floors:
            return pd, lgd
        return np.maximum(pd, self.of_class("pd_floor")), np.maximum(
            lgd, self.of_class("lgd_floor")
        )

    def capital(self, pd: Floats, lgd: Floats) -> Floats:
        """Returns K, the capital for each unit of exposure."""
        pd, lgd = self.floored(pd, lgd)
        slope = (0.11852 - 0.05478 * np.log(np.maximum(pd, 1e-300))) ** 2
        stretch = (1 + (np.clip(self.maturity, 1, 5) - 2.5) * slope) / (1 - 1.5 * slope)
        one_year = lgd * (stressed_pd(pd, self.correlation(pd), IRB_LEVEL) - pd)
        # Under a pd of 3e-6 the adjustment changes its sign, and the text then sets K to 0.
        return np.asarray(
            np.clip(one_year * np.where(self.of_class("is_retail"), 1, stretch), 0, lgd)
        )


def basel_correlation(pd: Floats) -> Floats:
    """For corporates, sovereigns and banks, with no adjustment for size."""
    return IrbTerms().correlation(pd)


def stressed_pd(pd: Any, correlation: Any, level: float) -> Floats:
    """Returns the quantile of the default rate of infinitely many loans (Vasicek, 2002)."""
    return np.asarray(
        ndtr(
            (ndtri(pd) + np.sqrt(correlation) * ndtri(level))
            / np.sqrt(np.maximum(1 - correlation, 1e-30))
        )
    )


def single_factor(loans: Loans, level: float) -> float:
    """The VaR if the long loans were infinitely many and shared one normal factor (Gordy, 2003)."""
    return float(
        loans.members * np.maximum(loans.mean, 0) @ stressed_pd(loans.pd, loans.correlation, level)
    )


def checked_irb_terms(
    given: dict[str, Any],
    asset_class: Any,
    maturity: Any,
    turnover: Any,
    floors: Any,
    names: Any = None,
) -> tuple[IrbTerms, dict[str, Floats], Any]:
    """Returns the terms, the `given` ones as arrays of the same loans, and those loans' labels."""
    each = not isinstance(asset_class, str) and np.iterable(asset_class)
    sized = {"asset_class": np.zeros(len(asset_class))} if each else {}
    terms, labels = per_loan(
        given | {"maturity": maturity, "turnover": _known(turnover)} | sized, names
    )
    for name in "maturity", "turnover":
        require_each(name, terms[name], terms[name] >= 0, labels, "give 0 or more")
    classes = Groups((asset_class,), np.zeros(1, np.intp))
    if each:
        classes = Groups.of(
            "asset_class",
            asset_class if labels else list(asset_class),
            labels or range(len(terms["maturity"])),
        )
    for label in classes.names:
        _checks.one_of("asset_class", label, *CLASSES)
    return (
        IrbTerms(classes, terms["maturity"], terms["turnover"], _checks.flag("floors", floors)),
        terms,
        labels,
    )


def _known(turnover: Any) -> Any:
    """A turnover that is missing is taken as that of a large firm."""
    large = 50.0
    if turnover is None:
        return large
    if hasattr(turnover, "items"):
        return turnover.fillna(large) if hasattr(turnover, "fillna") else turnover
    return np.nan_to_num(_checks.floats("turnover", turnover), nan=large, posinf=large).reshape(
        np.shape(turnover)
    )


def irb_capital(
    pd: Any,
    lgd: Any,
    asset_class: Any = "corporate",
    *,
    maturity: Any = USUAL_MATURITY,
    turnover: Any = None,
    floors: bool = False,
) -> Any:
    r"""The capital requirement K of Basel's IRB approach, for each unit of exposure.

    Risk-weighted assets are 12.5 K times the exposure. Each argument but `floors` is one value, or
    one for each loan.

    Parameters
    ----------
    pd, lgd
        As fractions. A loan in default, with a pd of 1, needs no capital beyond its expected loss.
    asset_class
        "corporate", "sovereign", "bank", "financial" (a large or unregulated institution), "hvcre",
        "mortgage", "revolving" or "other_retail".
    maturity
        In years. It counts as 1 to 5, and not at all for the three retail classes.
    turnover
        A corporate's annual sales in millions of euros. Under 50, they lower its correlation.
    floors
        Whether to raise the pd and the LGD to Basel III's floors: a pd of 0.05%, or 0.1% if
        revolving and none for a sovereign; an LGD of 25% for corporates, 5% for mortgages, 50% if
        revolving and 30% for other retail. Collateral, which lowers the first and the last of
        those, is not seen.

    Returns
    -------
    float or numpy.ndarray
        An array if any argument is one, and a dict or a Series if any is labelled.

    Notes
    -----
    With the class's correlation R, and b = (0.11852 - 0.05478 ln pd)^2,

    .. math:: K = \mathrm{lgd} \left[\Phi\left(
        \frac{\Phi^{-1}(\mathrm{pd}) + \sqrt{R}\, \Phi^{-1}(0.999)}
        {\sqrt{1 - R}}\right) - \mathrm{pd}\right] \frac{1 + (M - 2.5) b}{1 - 1.5 b}

    There is no scaling factor of 1.06, and no output floor.

    References
    ----------
    Basel Committee on Banking Supervision (2023). The Basel Framework, CRE31 and CRE32.

    Examples
    --------
    >>> import quantail as qt
    >>> round(1250 * qt.irb_capital(0.01, 0.45), 2)  # the risk weight in percent
    92.32
    """
    irb, terms, labels = checked_irb_terms(
        {"pd": pd, "lgd": lgd}, asset_class, maturity, turnover, floors
    )
    for name in "pd", "lgd":
        require_each(
            name,
            terms[name],
            (terms[name] >= 0) & (terms[name] <= 1),
            labels,
            "give a fraction from 0 to 1",
        )
    capital, given = (
        irb.capital(terms["pd"], terms["lgd"]),
        (pd, lgd, asset_class, maturity, turnover),
    )
    if series := [own for own in given if hasattr(own, "to_numpy")]:
        return type(series[0])(capital, index=labels or series[0].index)
    return (
        _labels.attach(capital, labels) if labels or any(map(np.ndim, given)) else float(capital[0])
    )
