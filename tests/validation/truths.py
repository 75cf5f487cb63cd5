"""Distributions known without quantail. Each gives a measure as (value, standard error)."""

import math

import numpy as np
from scipy import integrate, optimize

import quantail as qt


def distortion_of(measure):
    gamma = measure.gamma if isinstance(measure, qt.PowerTail) else 1
    return lambda u: np.minimum(u / (1 - measure.level), 1) ** gamma


class Continuous:
    """From a survival function. `width` is the scale of its bulk, and `kinks` help quadrature."""

    def __init__(self, sf, centre, width, *, top=math.inf, kinks=(), accuracy=1e-8):
        self.sf, self.centre, self.width, self.top = sf, centre, width, top
        self.kinks, self.accuracy = np.asarray(kinks, dtype=float), accuracy

    def isf(self, tail):
        def excess(y):
            return math.log(max(self.sf(self.centre + self.width * math.sinh(y)), 1e-300) / tail)

        low, high = -1.0, 1.0
        while excess(low) <= 0:
            low *= 2
        while excess(high) > 0:
            high *= 2
        root = optimize.brentq(excess, low, high, xtol=1e-14, rtol=1e-15, maxiter=500)
        return self.centre + self.width * math.sinh(root)

    def measure(self, measure):
        if isinstance(measure, qt.TailProbability):
            value = self.sf(measure.threshold)
            return value, self.accuracy * value
        var = self.isf(1 - measure.level)
        if isinstance(measure, qt.VaR):
            return var, self.accuracy * (abs(var - self.centre) + self.width)
        g = distortion_of(measure)
        unit = self.isf((1 - measure.level) / 3) - var
        unit = unit if unit > 1e-12 * self.width else self.width  # VaR may be at a point mass

        def integrand(y):
            return g(self.sf(var + unit * math.sinh(y))) * unit * math.cosh(y)

        end = min(math.asinh(max(self.top - var, 0) / unit), 80)
        kinks = np.arcsinh((self.kinks - var) / unit)
        points = [y for y in (2, 6, 20, *kinks[kinks > 0][:60]) if y < end]
        excess, error, *_ = integrate.quad(
            integrand,
            0,
            end,
            points=points,
            epsabs=0,
            epsrel=self.accuracy,
            limit=200,
            full_output=1,
        )
        return var + excess, error + self.accuracy * (abs(var - self.centre) + self.width + excess)


class Points:
    """Losses with their probabilities."""

    def __init__(self, losses, probabilities, accuracy=1e-12):
        order, self.accuracy = np.argsort(-losses), accuracy
        self.losses, self.reached = losses[order], np.cumsum(probabilities[order])

    def isf(self, tail):
        return self.losses[np.searchsorted(self.reached[:-1], tail * (1 + 1e-9), side="right")]

    def measure(self, measure):
        if isinstance(measure, qt.TailProbability):
            above = np.searchsorted(-self.losses, -measure.threshold)
            value = self.reached[above - 1] if above else 0.0
            return value, self.accuracy * value
        value = var = self.isf(1 - measure.level)
        if not isinstance(measure, qt.VaR):
            above = np.searchsorted(-self.losses, -var)
            gaps = -np.diff(self.losses[: above + 1])
            value += (gaps * distortion_of(measure)(self.reached[:above])).sum()
        return value, max(self.accuracy, 1e-11) * abs(value)


class Replicated:
    """The mean of independent approximations, whose spread gives its error."""

    def __init__(self, parts):
        self.parts = parts

    def isf(self, tail):
        return self.parts[0].isf(tail)

    def measure(self, measure):
        values = [part.measure(measure)[0] for part in self.parts]
        return np.mean(values), np.std(values, ddof=1) / math.sqrt(len(values))


def by_sobol_points(loss, size, rng, df=math.inf):
    """The loss of `size` standard normal or t variables, from widened quasi-random points."""
    from scipy import stats

    def part():
        uniforms = stats.qmc.Sobol(size, seed=rng).random_base2(16) + 2**-32
        if math.isinf(df):
            points = 2.2 * stats.norm.ppf(uniforms)
            logs = (points**2).sum(axis=1) * (1 / 2.2**2 - 1) / 2 + size * math.log(2.2)
        else:  # sinh of a logistic variable, whose tail is a power under 1
            steps = 1.2 * np.log(uniforms / (1 - uniforms))
            points = np.sinh(steps)
            logs = np.log(1.2 * np.cosh(steps) / (uniforms * (1 - uniforms))).sum(axis=1)
            logs += stats.multivariate_t(np.zeros(size), df=df).logpdf(points)
        return Points(loss(points), np.exp(logs) / len(points))

    return Replicated([part() for _ in range(8)])
