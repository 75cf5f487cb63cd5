"""Aggregate losses, against sums with closed forms, direct convolution and quadrature."""

import math

import numpy as np
from scipy import special, stats

import quantail as qt
from validation.case import Case, log_uniform, pick
from validation.truths import Continuous, Points

BOTH = ("auto", "simulate")


def _count(rng, most):
    """The argument, its name, and its values with their probabilities."""
    mean, shape = log_uniform(rng, 0.02, most), log_uniform(rng, 0.3, 20)
    table = np.unique(rng.integers(0, 2 + mean, 3)), None
    table = table[0], rng.dirichlet(np.ones(len(table[0])))
    fixed = math.ceil(mean)
    count = pick(
        rng,
        fixed,
        stats.poisson(mean),
        stats.poisson(mean),
        stats.nbinom(shape, shape / (shape + min(mean, 300))),
        stats.binom(fixed, pick(rng, 0.999, rng.random())),
        stats.geom(1 / (1 + min(mean, 100))),
        stats.randint(0, 1 + fixed % 500 + 1),
        None,
    )
    if count is None and table[0].max() > 0:
        return qt.Discrete(*table), f"table {table[0]}", *table
    if not hasattr(count, "pmf"):
        return fixed, f"{fixed}", np.array([fixed]), np.ones(1)
    values = np.arange(count.ppf(1e-16), count.isf(1e-15) + 1)
    return count, f"{count.dist.name}{np.round(count.args, 4)}", values, count.pmf(values)


def _case(text, severity, count, truth, **settings):
    layer = settings.pop("layer", {})

    def build(guise):
        terms = {key: guise.scale * value for key, value in layer.items()}
        return qt.AggregateLoss(severity(guise.scale), count[0], **terms)

    # SciPy takes microseconds for a gamma or inverse Gaussian quantile.
    most = 15 if text.startswith(("gamma", "invgauss", "modes")) else 300
    methods = BOTH if count[2] @ count[3] < most else BOTH[:1]
    return Case(f"{text} {layer or ''} x {count[1]}", build, truth, methods, False, **settings)


def _closed_sums(rng):
    """Shifted gamma claims, often narrow ones, and inverse Gaussian, Lévy and normal ones."""
    kind = pick(rng, "gamma", "gamma", "expon", "expon", "invgauss", "levy", "norm")
    count = _count(rng, pick(rng, 5, 50, 50, 1e5 if kind in ("gamma", "expon") else 50))
    n, chances = count[2][count[2] > 0], count[3][count[2] > 0]
    shape = 1.0 if kind in ("expon", "levy") else log_uniform(rng, 0.1, 30)
    start = pick(rng, 0, 0, log_uniform(rng, 1, 100), log_uniform(rng, 100, 1e6))
    start = min(start, 100) if n.max() > 1000 else start
    arguments, tails, mean = {
        "gamma": ((shape,), lambda y: special.gammaincc(n * shape, np.maximum(y, 0)), shape),
        "expon": ((), lambda y: special.gammaincc(n, np.maximum(y, 0)), 1),
        "invgauss": (
            (shape,),
            lambda y: stats.invgauss._sf(np.maximum(y, 1e-9) / n**2, shape / n),
            shape,
        ),
        "levy": ((), lambda y: special.erf(n / np.sqrt(2 * np.maximum(y, 1e-300))), 1),
        "norm": ((), lambda y: special.ndtr(-y / np.sqrt(n)), 0),
    }[kind]

    def sf(x):
        with np.errstate(all="ignore"):
            return (
                np.nan_to_num(tails(x - n * start)) @ chances
                + (x < 0) * count[3][count[2] == 0].sum()
            )

    kinks = (n[:, None] * (start + mean) + np.sqrt(n * (shape + 1))[:, None] * [-8, 0, 12]).ravel()
    truth = Continuous(
        sf, n @ chances * (start + mean), 1 + start, kinks=kinks if start > 5 else ()
    )
    return _case(
        f"{kind}{np.round(arguments, 3)} from {start:.4g}",
        lambda scale: getattr(stats, kind)(*arguments, loc=scale * start, scale=scale),
        count,
        truth,
        tail_index=0.5 if kind == "levy" else math.inf,
    )


def _whole_numbers(rng):
    """Claims on a lattice, by the powers of their convolution."""
    count = _count(rng, pick(rng, 3, 20))
    values = np.unique(np.round(log_uniform(rng, 0.6, pick(rng, 5, 200), pick(rng, 1, 3, 12))))
    chances = rng.dirichlet(np.ones(len(values))) / values ** rng.uniform(0, 2)
    chances /= chances.sum()
    layer = pick(rng, {}, {}, {"limit": float(values[-1] // 2 + 1)}, {"deductible": 1.0})
    paid = np.clip(values - layer.get("deductible", 0), 0, layer.get("limit")).astype(int)
    if not paid.any():
        layer, paid = {}, values.astype(int)
    total = np.zeros(int(count[2].max()) * paid.max() + 1)
    power, by_count = np.ones(1), dict(zip(count[2].astype(int), count[3], strict=True))
    for n in range(max(by_count) + 1):
        total[: len(power)] += by_count.get(n, 0) * power
        shifted = np.zeros(len(power) + paid.max())
        for amount, chance in zip(paid, chances, strict=True):
            shifted[amount : amount + len(power)] += chance * power
        power = shifted
    maker = pick(rng, qt.Discrete, lambda x, p: stats.rv_discrete(values=(x, p)))
    truth = Points(np.flatnonzero(total).astype(float), total[total > 0])
    return _case(f"on {values}", lambda s: maker(s * values, chances), count, truth, layer=layer)


def _two_amounts(rng):
    """Two claim sizes with no common unit, by the binomial number of the larger."""
    count, large, chance = _count(rng, 20), log_uniform(rng, 1.1, 100), log_uniform(rng, 0.01, 0.9)
    n, k = count[2][:, None], np.arange(count[2].max() + 1)
    masses = count[3][:, None] * stats.binom.pmf(k, n, chance)
    truth = Points((n + k * (large - 1))[masses > 0], masses[masses > 0])
    return _case(
        f"1 or {large:.4g}",
        lambda s: qt.Discrete([s, s * large], [1 - chance, chance]),
        count,
        truth,
    )


def _any_severity(rng):
    """The severity of a scale, its name, its kinks and its tail index."""
    index, sigma, gap = rng.uniform(1.2, 5), rng.uniform(0.3, 2.5), log_uniform(rng, 3, 100)
    edges = np.cumsum(np.r_[0, log_uniform(rng, 0.1, 10, 6)])
    heights = rng.random(6) ** 3 * [1, 1, 0, 1, 1, 1] + [0.01, 0, 0, 0, 0, 1e-3]

    def two_modes(scale):
        modes = [stats.truncate(stats.Normal(mu=m * scale, sigma=scale / 4), 0) for m in (1, gap)]
        return stats.Mixture(modes, weights=[0.97, 0.03])

    return pick(
        rng,
        (lambda s: stats.lomax(index, scale=s), f"lomax({index:.3g})", [], index),
        (lambda s: stats.lognorm(sigma, scale=s), f"lognorm({sigma:.3g})", [], math.inf),
        (lambda s: stats.weibull_min(sigma, scale=s), f"weibull({sigma:.3g})", [], math.inf),
        (lambda s: stats.fisk(index, scale=s), f"fisk({index:.3g})", [], index),
        (lambda s: stats.uniform(s * gap, s), f"uniform from {gap:.3g}", [gap, gap + 1], math.inf),
        (
            lambda s: stats.rv_histogram((heights, s * edges), density=False),
            "histogram",
            edges,
            math.inf,
        ),
        *[(two_modes, f"modes 1 and {gap:.3g}", [], math.inf)] * int(rng.random() < 0.2),
    )


def _mixture_sf(law):
    """Of normal modes that are cut at 0. SciPy's own takes a quadrature at each point."""
    means = np.array([float(mode.mu) for mode in law.components])

    def sf(x):
        deviations = 4 * (means - np.maximum(x, 0)[..., None])
        return (stats.norm.cdf(deviations) / stats.norm.cdf(4 * means)) @ law.weights

    return sf


def _one_or_two(rng):
    """Any severity with a layer, and at most two claims, by quadrature over the smaller."""
    severity, text, kinks, index = _any_severity(rng)
    law = severity(1.0)
    sf, isf = (law.sf, law.isf) if hasattr(law, "sf") else (_mixture_sf(law), law.iccdf)
    if text.startswith("fisk"):  # SciPy's survival function is 0 from a tail of 1e-16 on

        def sf(x):
            return 1 / (1 + np.maximum(x, 0) ** index)

    density = law.pdf
    deductible = pick(rng, 0, 0, float(isf(rng.uniform(0.1, 0.9))))
    limit = pick(rng, math.inf, float(isf(log_uniform(rng, 1e-5, 0.05))) - deductible)
    chances = pick(rng, np.array([0, 0, 1.0]), rng.dirichlet(np.ones(3)))
    landmarks = (
        np.r_[kinks, isf(np.r_[0.999, 0.9, 0.5, 0.1, 0.031, 0.029, 0.01, 1e-3, 1e-5])] - deductible
    )
    nodes, weights = np.polynomial.legendre.leggauss(24)
    capped = float(sf(deductible + limit)) if limit < math.inf else 0.0

    def one(y):
        return np.where(y < 0, 1, sf(np.maximum(y, 0) + deductible) * (y < limit))

    def total_sf(x):
        if x < 0:
            return 1.0
        # Both above x / 2, or else the smaller is y and the larger exceeds x - y.
        end = min(x / 2, limit)
        edges = np.r_[0, end * np.geomspace(1e-30, 1, 40), landmarks, x - landmarks, x - limit]
        edges = np.unique(np.clip(edges, 0, end))
        y = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
        smaller = np.diff(edges) @ ((density(y + deductible) * one(x - y)) @ weights) / 2
        smaller += (1 - one(0)) * one(x) + capped * (limit <= x / 2) * one(x - limit)
        return float(chances[1] * one(x) + chances[2] * (2 * smaller + one(x / 2) ** 2))

    corners = np.r_[0, np.maximum(np.array(kinks) - deductible, 0), [limit] * (limit < math.inf)]
    corners = np.unique(np.r_[np.add.outer(corners, corners).ravel(), landmarks, 2 * landmarks])
    truth = Continuous(total_sf, 0, float(isf(0.5)), top=2 * limit, kinks=corners, accuracy=1e-6)
    count = qt.Discrete([0, 1, 2], chances), f"0 to 2 {np.round(chances, 2)}", np.arange(3), chances
    layer = {"deductible": deductible, "limit": limit}
    return _case(
        text, severity, count, truth, layer=layer, tail_index=math.inf if capped else index
    )


def draw(rng):
    return pick(rng, _closed_sums, _closed_sums, _whole_numbers, _two_amounts, _one_or_two)(rng)
