"""The model of defaults."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from quantail._checks import Floats
from quantail.families.credit._basel import single_factor
from quantail.families.credit._book import LoanBook
from quantail.families.credit._loans import Loans
from quantail.measures import VaR


class CreditPortfolio(LoanBook):
    r"""The loss from defaults over one period, under a Gaussian or a t copula.

    Each argument for the loans is one value for all, or one for each. Dicts and pandas Series are
    matched by name.

    Parameters
    ----------
    exposure, pd, lgd
        The exposure at default, the probability of default, and the mean share that is then lost.
        A negative exposure is a short position, which gains at a default.
    lgd_sd
        If positive, that share has a beta distribution, and is drawn anew for each loan.
    asset_correlation
        The correlation of two obligors in one sector, or "basel" for Basel's formula of the pd.
    loadings
        In its place: shape (loans, factors), on independent standard normal factors.
        With `factor_correlation` and `asset_correlation` they are weights, whose scale does not
        matter, and `asset_correlation` is the R squared.
    sector
        A label for each loan. Without a `sector_correlation`, all sectors share one factor.
    sector_correlation
        Between the sectors' factors: a number, or a matrix with the sectors' labels. A matrix with
        no labels is in the rising order of sectors that are numbers.
    df
        The degrees of freedom of a t copula. By default the copula is Gaussian.
    obligor
        A label for each loan. Those of one obligor share its asset value, and so its factors. They
        default together if they have one pd, and otherwise in turn.
    names
        One for each loan, for `contributions`.
    count
        The number of equal, separate loans that share a row's exposure.
    lgd_correlation
        If positive, LGDs rise as the obligor's factor falls; see the notes.
    factor_correlation
        Between the factors of `loadings`: a number, or a matrix with the labels of its columns.
    obligor_lgd
        Whether the beta LGDs of one obligor's loans are "independent" or move "together".

    Attributes
    ----------
    exposure, pd, lgd, lgd_sd, asset_correlation, count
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
    With the LGD correlation c, a share s that would have been lost becomes

    .. math:: \Phi\left((\Phi^{-1}(s) - \sqrt{c}\, Y) / \sqrt{1 - c}\right)

    Its mean over all years is still s, so its mean over the defaults is higher.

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
        count: Any = None,
        lgd_correlation: Any = 0.0,
        factor_correlation: Any = None,
        obligor_lgd: str = "independent",
    ) -> None:
        given = {"exposure": exposure, "pd": pd, "lgd": lgd, "lgd_sd": lgd_sd}
        terms = self._checked_terms(
            given | {"count": count, "lgd_correlation": lgd_correlation}, asset_correlation, names
        )
        loans = self._joined(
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
        self._set(**{name: terms[name] for name in given}, _loans=loans)

    def single_factor_var(self, level: float = 0.999) -> float:
        """Basel's VaR, as if the loans were infinitely many and shared one normal factor.

        It has these asset correlations, includes the expected loss, and has no maturity adjustment.
        It leaves out short positions and any stress. For regulatory capital, see `irb_capital`.
        """
        return single_factor(self._loans, VaR(level).level)

    def _with(self, loans: Loans) -> Self:
        return super()._with(loans)._changed(pd=loans.pd, asset_correlation=loans.correlation)

    def _with_risks(self, pd: Floats, correlation: float) -> Self:
        return self._with(replace(self._loans, pd=pd, correlation=np.full(len(pd), correlation)))

    @property
    def _defaults(self) -> Loans:
        return self._loans
