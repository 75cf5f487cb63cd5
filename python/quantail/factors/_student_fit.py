"""Maximum likelihood for the multivariate t distribution."""

import math
from typing import TypeAlias

import numpy as np

from quantail._checks import Floats
from quantail._core import log_gamma_ratio
from quantail.errors import InputError
from quantail.factors._covariance import correlation

Parameters: TypeAlias = tuple[float, Floats, Floats]  # df, mean, shape

LEAST_DF = 0.25  # the least that the samplers can draw
MOST_DF = 1000.0  # no sample of a usual length tells this from a normal
_MOST_STEPS = 2000  # EM converges slowly for a small df; this only ends a failing fit
_TOLERANCE = 1e-9  # far under any parameter's standard error
_NO_MAXIMUM = (
    "the likelihood of a t distribution has no maximum for these returns, as happens when many are "
    "equal; drop stale values, fix a larger df, or fit 'normal'."
)


def fit_jointly(data: Floats, df: float | None) -> Parameters | None:
    """Fits rows of observations, estimating df if it is None. Nothing if the rows are too few.

    The fit is made within the span of the data, so constant and collinear factors are allowed.
    """
    centre = data.mean(axis=0)
    to_white, from_white = _span(data - centre)
    if len(from_white) == 0:
        raise InputError(
            "returns are all the same, so no t distribution fits them; fit 'normal' instead."
        )
    if len(data) <= len(from_white) + 1:
        return None
    columns = ((data - centre) @ to_white).T.copy()
    median = np.median(columns, axis=1)
    columns -= median[:, None]
    spread = float(np.median(np.abs(columns[columns != 0])))
    df, mean, shape = climb(columns / spread, df or 5.0, fixed=df is not None)
    from_white *= spread
    return df, centre + (median / spread + mean) @ from_white, from_white.T @ shape @ from_white


def fit_marginally(data: Floats, df: float | None) -> Parameters:
    """Maximises the sum of the factors' own likelihoods, with one df. Correlations are kept."""
    varies = np.ptp(data, axis=0) > 0
    columns = data[:, varies]
    mean, variance = np.median(columns, axis=0), columns.var(axis=0)
    floor, fixed, df = 1e-18 * variance, df is not None, df or 5.0
    for _ in range(_MOST_STEPS):
        distances = (columns - mean) ** 2 / variance
        next_df = df if fixed else _newton_step(df, distances.ravel(), 1, fixed=False)[0]
        weights = 1 / (next_df + distances)
        mean = np.average(columns, axis=0, weights=weights)
        before, variance = variance, np.average((columns - mean) ** 2, axis=0, weights=weights)
        if (variance < floor).any():
            break
        if max(np.abs(variance / before - 1).max(), abs(1 / next_df - 1 / df)) < _TOLERANCE:
            centre, deviation = data[0].copy(), np.zeros(len(varies))
            centre[varies], deviation[varies] = mean, np.sqrt(variance)
            shape = correlation(np.atleast_2d(np.cov(data.T)))[0] * np.outer(deviation, deviation)
            return next_df, centre, shape
        df = next_df
    raise InputError(_NO_MAXIMUM)


def _span(centred: Floats) -> tuple[Floats, Floats]:
    """Maps to and from uncorrelated coordinates of unit variance that span the rows."""
    varies = np.ptp(centred, axis=0) > 0
    scaled, deviation = correlation(centred.T @ centred / len(centred) * np.outer(varies, varies))
    values, vectors = np.linalg.eigh(scaled)
    kept = values > 1e-13 * len(values) * max(values[-1], 1)
    root, vectors = np.sqrt(values[kept]), vectors[:, kept]
    return vectors / root / deviation[:, None], (vectors * root).T * deviation


def climb(white: Floats, df: float, *, fixed: bool, tolerance: float = _TOLERANCE) -> Parameters:
    """Maximises the likelihood of columns of observations, from the standard t with `df`.

    Each round takes a Newton step in df and the overall scale, which are closely tied, and then an
    EM step in the mean and the rest of the shape, lengthened as Fisher's scoring would.
    """
    rank = len(white)
    mean, root, identity = np.zeros(rank), np.eye(rank), np.eye(rank)
    for _ in range(_MOST_STEPS):
        distances = np.einsum("ij,ij->j", white, white)
        next_df, growth = _newton_step(df, distances, rank, fixed=fixed)
        weights = 1 / (next_df * growth + distances)
        move = white @ weights * (min(1 + 2 / (next_df + rank), 1.6) / weights.sum())
        white = white - move[:, None]
        stretch = identity * math.sqrt(growth)
        if rank > 1:
            try:
                weighted = white * np.sqrt(weights)  # whose product with itself takes half the time
                stretch = np.linalg.cholesky(weighted @ weighted.T)
            except np.linalg.LinAlgError:
                break
            stretch *= math.sqrt(growth) / np.exp(np.log(stretch.diagonal()).mean())
        white = np.dot(np.linalg.inv(stretch), white)
        mean, root = mean + root @ move, root @ stretch
        change = max(
            np.abs(move).max(), np.abs(stretch - identity).max(), abs(1 / next_df - 1 / df)
        )
        if change < tolerance:
            return next_df, mean, root @ root.T
        if root.diagonal().min() < 1e-9:
            break
        df = next_df
    raise InputError(_NO_MAXIMUM)


def one_step(rows: Floats, df: float, *, fixed: bool, tolerance: float) -> Parameters:
    """As `climb`, for rows of so many factors that their distances hardly depend on the shape.

    It gives the shape as rows whose products add up to it, which is far sooner.
    """
    distances, rank, growth = np.einsum("ij,ij->i", rows, rows), rows.shape[1], 1.0
    for _ in range(_MOST_STEPS):
        before, (df, step) = df, _newton_step(df, distances / growth, rank, fixed=fixed)
        growth *= step
        if max(abs(step - 1), abs(1 / df - 1 / before)) < tolerance:
            weights = 1 / (df + distances / growth)
            weights /= weights.sum()
            mean = weights @ rows
            centred = rows - mean
            centred *= np.sqrt(weights)[:, None]
            return df, mean, centred
    raise InputError(_NO_MAXIMUM)


def _newton_step(df: float, distances: Floats, rank: int, *, fixed: bool) -> tuple[float, float]:
    """A better df, and the factor for the shape, each changed by at most a factor of e."""
    share = distances / (df + distances)
    first, second = share.mean(), share @ share / len(share)
    # Twice the slopes of the mean log likelihood in the logarithms of the scale and of df.
    scale_slope = (df + rank) * first - rank
    scale_bend = -(df + rank) * max(first - second, 1e-12)
    df_step = 0.0
    tie = scale_bend + df * first
    if not fixed:
        h = 1e-3
        low, middle, high = (
            2 * log_gamma_ratio((x + rank) / 2, x / 2)
            for x in (df * math.exp(k * h) for k in (-1, 0, 1))
        )
        log_term = -df * float(np.log1p(distances / df).mean())
        slope = (high - low) / (2 * h) + log_term + scale_slope - tie * scale_slope / scale_bend
        bend = (high - 2 * middle + low) / h**2 + log_term + df * first + tie - tie**2 / scale_bend
        df_step = min(max(-slope / bend, -1), 1) if bend < 0 else math.copysign(1, slope)
    next_df = df if fixed else min(max(df * math.exp(df_step), LEAST_DF), MOST_DF)
    scale_step = -(scale_slope + tie * math.log(next_df / df)) / scale_bend
    return next_df, math.exp(min(max(scale_step, -1), 1))
