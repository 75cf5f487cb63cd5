"""Archimedean copulas, for the lines of a `Total`."""

from dataclasses import dataclass
from typing import ClassVar

from quantail import _checks
from quantail.errors import InputError

_MOST_THETA = 1000  # Kendall's tau is then 0.998 or more


@dataclass(frozen=True)
class Archimedean:
    theta: float
    _least: ClassVar[float] = 1e-6  # Clayton's copula is independence in the limit of 0

    def __post_init__(self) -> None:
        theta = _checks.number("theta", self.theta)
        if not self._least <= theta <= _MOST_THETA:
            raise InputError(
                f"theta is {theta:g}; {type(self).__name__} takes {self._least:g} to {_MOST_THETA}."
            )
        object.__setattr__(self, "theta", theta)


class Clayton(Archimedean):
    r"""Small losses come together, and large ones hardly do.

    Parameters
    ----------
    theta
        From 1e-6 to 1000. Kendall's tau is theta / (theta + 2).

    Notes
    -----
    .. math:: C(u) = \big(1 + \sum_i (u_i^{-\theta} - 1)\big)^{-1 / \theta}

    References
    ----------
    Clayton (1978). A model for association in bivariate life tables. Biometrika 65.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.copulas.Clayton(2)
    Clayton(theta=2.0)
    """


class SurvivalClayton(Archimedean):
    r"""Clayton's copula turned around, so that large losses come together.

    Parameters
    ----------
    theta
        From 1e-6 to 1000. Kendall's tau is theta / (theta + 2).

    Notes
    -----
    The coefficient of upper tail dependence is

    .. math:: 2^{-1 / \theta}

    References
    ----------
    McNeil, Frey and Embrechts (2015). Quantitative Risk Management, revised edition. Princeton.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.copulas.SurvivalClayton(2)
    SurvivalClayton(theta=2.0)
    """


class Gumbel(Archimedean):
    r"""The extreme-value copula in which large losses come together.

    Parameters
    ----------
    theta
        From 1, which is independence, to 1000. Kendall's tau is 1 - 1 / theta.

    Notes
    -----
    .. math:: C(u) = \exp\big(-(\sum_i (-\log u_i)^\theta)^{1 / \theta}\big)

    References
    ----------
    Gumbel (1960). Distributions des valeurs extrêmes en plusieurs dimensions. Publications de
    l'Institut de Statistique de l'Université de Paris 9.

    Examples
    --------
    >>> import quantail as qt
    >>> qt.copulas.Gumbel(2)
    Gumbel(theta=2.0)
    """

    _least = 1
