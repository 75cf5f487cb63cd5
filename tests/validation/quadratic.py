"""Delta-gamma portfolios, against a noncentral chi-square or an integral over an angle."""

import math

import numpy as np
from scipy import stats

import quantail as qt
from validation.case import Case, log_uniform, pick, rotation
from validation.linear import elliptical
from validation.truths import Continuous

# The tanh-sinh rule on [0, 1], which does not mind a square root at either end.
_STEPS = np.linspace(-3, 3, 193)
_NODES = (1 + np.tanh(np.pi / 2 * np.sinh(_STEPS))) / 2
_WEIGHTS = np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2
_WEIGHTS /= _WEIGHTS.sum()


def polar_sf(slopes, squares, df):
    """Along each ray the loss is a parabola in the radius, whose distribution has a closed form."""

    def beyond(radius):
        square = np.where(radius > 0, radius, 0) ** 2
        return np.exp(-square / 2 if df == math.inf else -df / 2 * np.log1p(square / df))

    def sf(x):
        # Rays are cut where the parabola touches x, and where its slope or its bend changes sign.
        (a, b), (p, q) = slopes, squares
        tangents = [
            *np.roots([b * b + 4 * q * x, 2 * a * b, a * a + 4 * p * x]),
            *np.roots([q, 0, p]),
        ]
        cuts = np.r_[
            np.arctan(np.real(tangents)), math.atan2(-a, b), math.atan2(b, a), 0, np.pi / 2
        ]
        cuts = np.unique(np.r_[cuts % np.pi, cuts % np.pi + np.pi, 2 * np.pi])
        angles = cuts[:-1, None] + np.diff(cuts)[:, None] * _NODES
        cos, sin = np.cos(angles), np.sin(angles)
        slope, bend = a * cos + b * sin, p * cos * cos + q * sin * sin
        with np.errstate(all="ignore"):
            half = -(slope + np.copysign(np.sqrt(slope * slope + 4 * bend * x), slope)) / 2
            roots = np.sort(
                np.nan_to_num([half / bend, -x / half], posinf=1e150, neginf=-1e150), axis=0
            )
            low, high = beyond(roots[0]), beyond(roots[1])
        chances = np.where(bend < 0, low - high, 1 - low + high)
        chances = np.where(np.isnan(half), bend > 0, chances)
        return float(np.diff(cuts) @ (chances @ _WEIGHTS)) / (2 * np.pi)

    return sf


def _two_terms(rng):
    df = pick(rng, math.inf, math.inf, log_uniform(rng, 1.5, 30))
    signs = rng.choice([-1, 1], (2, 2))
    slopes = signs[0] * [pick(rng, 1, 1, 0), pick(rng, log_uniform(rng, 1e-3, 1), 0)]
    tiny = [log_uniform(rng, 1e-17, 1e-3) for _ in range(2)]
    squares = signs[1] * [pick(rng, tiny[k], log_uniform(rng, 0.01, 3)) for k in range(2)]
    width = math.hypot(*slopes, *squares)
    slopes, squares = slopes / width, squares / width
    top = -(slopes**2 / (4 * squares)).sum() if (squares < 0).all() else math.inf
    kinks = [-(slopes**2 / (4 * squares)).sum()]
    return (
        slopes,
        squares,
        df,
        Continuous(polar_sf(slopes, squares, df), 0, 1, top=top, kinks=kinks),
    )


def _equal_squares(rng):
    size, square = pick(rng, 1, 3, 10, 40), pick(rng, 1, -1) * log_uniform(rng, 0.02, 3)
    slopes = rng.normal(size=size) * pick(rng, 1e-6, 0.3, 1)
    offset = (slopes**2).sum() / (4 * square**2)
    law = stats.ncx2(size, offset)

    def sf(x):
        return (law.sf if square > 0 else law.cdf)(x / square + offset)

    top = math.inf if square > 0 else -offset * square
    truth = Continuous(sf, size * square, abs(square) * law.std(), top=top)
    return slopes, np.full(size, square), math.inf, truth


def draw(rng):
    slopes, squares, df, truth = pick(rng, _two_terms, _two_terms, _equal_squares)(rng)
    size = len(slopes)
    # Mixing the factors rounds each square by 1e-16 of the largest, which a t tail would magnify.
    mixed = df == math.inf or np.abs(squares).min() > 1e-6
    mixing = (rotation(rng, size) if mixed else np.eye(size)) * log_uniform(
        rng, 0.01, 100, (size, 1)
    )
    inverse = np.linalg.inv(mixing)

    def build(guise):
        delta = -guise.scale * slopes @ inverse
        gamma = -2 * guise.scale * (inverse.T * squares) @ inverse
        shape = mixing @ mixing.T
        if guise.shuffled:
            delta, gamma = np.append(delta, 0)[::-1], np.pad(gamma, (0, 1))[::-1, ::-1]
            shape = (np.pad(shape, (0, 1)) + np.diag([0] * size + [2]))[::-1, ::-1]
        return qt.DeltaGamma(delta, (gamma + gamma.T) / 2, elliptical(df, 0, shape), -guise.shift)

    text = f"slopes {slopes[:2]}, squares {squares[:2]} of {size}, df {df:.4g}"
    index = df / 2 if squares.max() > 0 else df
    noise = 1e-15 * np.abs(squares).max() * mixed  # a few roundings of the matrix that is given
    return Case(text, build, truth, ("auto", "simulate"), tail_index=index, noise=noise)
