"""Maximum likelihood for the multivariate t law."""

import math

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail.errors import FitWarning, InputError
from quantail.factors._covariance import correlation

LEAST_DF = 0.25
MOST_DF = 1000.0
_MOST_STEPS = 2000
_TOLERANCE = 1e-9


def fit_student(data: Floats, df: float | None) -> tuple[float, Floats, Floats]:
    """Returns (df, mean, shape) for rows of observations, estimating df if it is None.

    The fit is made within the span of the data, so constant and collinear factors are allowed.
    """
    centre = np.median(data, axis=0)
    to_white, from_white = _span(data - data.mean(axis=0))
    rank = len(from_white)
    if rank == 0:
        raise InputError("returns are all the same, so no t law fits them; fit 'normal' instead.")
    if len(data) <= rank + 1:
        raise InputError(
            f"returns has {len(data)} observations spanning {rank} factors, too few for the "
            "likelihood of a t law; give more observations."
        )
    # The medians of collinear factors need not lie in the span, so they are projected into it.
    centre = data.mean(axis=0) + (centre - data.mean(axis=0)) @ to_white @ from_white
    fitted_df, mean, shape = _iterate(((data - centre) @ to_white).T.copy(), df)
    if df is None and fitted_df in (LEAST_DF, MOST_DF):
        light = "the returns' tails are no heavier than normal ones; consider 'normal'"
        advice = light if fitted_df == MOST_DF else "check the returns for bad values"
        _checks.warn(FitWarning(f"the fitted df stopped at its limit, {fitted_df:g}: {advice}."))
    return fitted_df, centre + mean @ from_white, from_white.T @ shape @ from_white


def _span(centred: Floats) -> tuple[Floats, Floats]:
    """Maps to and from uncorrelated coordinates of unit variance that span the rows."""
    varies = np.ptp(centred, axis=0) > 0
    scaled, deviation = correlation(centred.T @ centred / len(centred) * np.outer(varies, varies))
    values, vectors = np.linalg.eigh(scaled)
    kept = values > 1e-13 * len(values) * max(values[-1], 1)
    root, vectors = np.sqrt(values[kept]), vectors[:, kept]
    return vectors / root / deviation[:, None], (vectors * root).T * deviation


def _iterate(columns: Floats, fixed_df: float | None) -> tuple[float, Floats, Floats]:
    """EM steps with the weights rescaled (Kent, Tyler and Vardi, 1994), and Newton steps in df."""
    rank = len(columns)
    df = fixed_df or 5.0
    mean = np.zeros(rank)
    root = np.eye(rank)
    white = columns
    first_volume = rank * math.log(np.median(np.abs(columns[columns != 0])))
    for _ in range(_MOST_STEPS):
        distances = np.einsum("ij,ij->j", white, white)
        next_df = fixed_df or _better_df(df, distances, rank)
        weights = 1 / (next_df + distances)
        weights /= weights.sum()
        move = white @ weights
        white = white - move[:, None]
        try:
            stretch = np.linalg.cholesky((white * weights) @ white.T)
        except np.linalg.LinAlgError:
            break
        white = np.dot(np.linalg.inv(stretch), white)
        mean = mean + root @ move
        root = root @ stretch
        change = max(np.abs(move).max(), np.abs(stretch - np.eye(rank)).max())
        if max(change, abs(1 / next_df - 1 / df)) < _TOLERANCE:
            return next_df, mean, root @ root.T
        if np.log(np.diag(root)).sum() < first_volume - 20 * rank:
            break
        df = next_df
    raise InputError(
        "the likelihood of a t law has no maximum for these returns, as happens when many are "
        "equal; drop stale values, fix a larger df, or fit 'normal'."
    )


def _better_df(df: float, distances: Floats, rank: int) -> float:
    """One Newton step in log df on the likelihood itself, of at most a factor of e."""
    from scipy.special import digamma, zeta

    share = distances / (df + distances)
    slope = (
        digamma((df + rank) / 2)
        - digamma(df / 2)
        - np.log1p(distances / df).mean()
        + ((df + rank) * share.mean() - rank) / df
    )
    curvature = (zeta(2, (df + rank) / 2) - zeta(2, df / 2)) / 2 + (
        rank - 2 * rank * share.mean() + (df + rank) * (share @ share) / len(share)
    ) / df**2
    bend = slope + df * curvature
    step = -slope / bend if bend < 0 else math.copysign(1, slope)
    return float(np.clip(df * math.exp(np.clip(step, -1, 1)), LEAST_DF, MOST_DF))
