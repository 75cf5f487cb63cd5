"""Event tables, layers and sums of lines, against enumeration, closed forms and quadrature."""

import itertools
import math

import numpy as np
from scipy import special, stats

import quantail as qt
from validation.case import Case, log_uniform, pick
from validation.truths import Continuous, Points

BOTH = ("auto", "simulate")
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def _integral(f, edges):
    edges = np.unique(edges)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2
    return float(np.diff(edges) @ (f(x) @ WEIGHTS) / 2)


def _towards(*points):
    """Edges that close in on each of the points, between the first and the last."""
    low, high = points[0], points[-1]
    steps = (high - low) * np.r_[0, np.geomspace(1e-14, 1, 45)]
    return np.clip(np.add.outer(points, np.r_[steps, -steps]).ravel(), low, high)


def after_treaties(terms, gross, paid, chances):
    """The loss in years with these totals and these sums in each layer of a tower."""
    net = gross
    for own, layer in zip(terms, paid, strict=True):
        limit, prices = own["limit"], own["reinstatements"]
        cover = math.inf if prices is None else limit * (len(prices) + 1)
        ceded = np.clip(layer - own["aggregate_deductible"], 0, cover)
        used = sum(c * np.clip(ceded / limit - k, 0, 1) for k, c in enumerate(prices or ()))
        premium = (chances * ceded).sum() / (1 + (chances * used).sum())
        net = net - ceded + premium * used
    return ceded if terms[-1]["side"] == "ceded" else net


def _terms(rng, deductible, limit, side):
    prices = pick(rng, None, None, (), (0,), (1,), (1, 0.5), (1.5, 0, 1))
    kept = pick(rng, 0, 0, limit, limit * rng.uniform(0.1, 2))
    return {"deductible": deductible, "limit": limit, "aggregate_deductible": kept,
            "reinstatements": prices, "side": side}  # fmt: skip


def _layered(model, terms, scale):
    for own in terms:
        amounts = {key: scale * own[key] for key in ("deductible", "limit", "aggregate_deductible")}
        model = qt.Layer(model, **own | amounts)
    return model


def _few_events(rng):
    """Three events that pay their means, under a tower, by every count of each."""
    means = np.sort(log_uniform(rng, 1, 100, 3))
    means = np.round(means) if rng.random() < 0.5 else means
    rates = log_uniform(rng, 1e-3, pick(rng, 0.1, 3), 3)
    counts = np.array(list(itertools.product(range(28), repeat=3)))
    chances = stats.poisson.pmf(counts, rates).prod(axis=1)
    ends = np.sort(rng.uniform(0.2, means[-1], 4))
    ends = np.ceil(ends) + np.arange(4) if rng.random() < 0.5 else ends
    sides = pick(rng, [], ["ceded"], ["net"], ["net"], ["net", "net"], ["net", "ceded"])
    terms = [
        _terms(rng, ends[2 * k], ends[2 * k + 1] - ends[2 * k], s) for k, s in enumerate(sides)
    ]
    paid = [counts @ np.clip(means - own["deductible"], 0, own["limit"]) for own in terms]
    losses = after_treaties(terms, counts @ means, paid, chances) if terms else counts @ means
    _, firsts, places = np.unique(losses.round(10), return_index=True, return_inverse=True)
    return Case(
        f"events {means} at {rates} {terms}",
        lambda guise: _layered(qt.EventLosses(rates, guise.scale * means), terms, guise.scale),
        Points(losses[firsts], np.bincount(places, chances)),
        BOTH,
        shifts=False,
    )


def _largest_event(rng):
    size = pick(rng, 1, 3, 40)
    rates, tops = log_uniform(rng, 1e-4, 3 / size, size), log_uniform(rng, 1, 1000, size)
    a, b = log_uniform(rng, 0.05, 50, size), log_uniform(rng, 0.5, 500, size)
    means, certain = tops * a / (a + b), rng.random(size) < 0.2
    sd = tops * np.sqrt(a * b / (a + b + 1)) / (a + b) * ~certain

    def sf(x):
        each = np.where(certain, means > x, special.betaincc(a, b, np.clip(x / tops, 0, 1)))
        return -math.expm1(-rates @ each) if x >= 0 else 1.0

    def build(guise):
        amounts = (guise.scale * own for own in (means, sd, tops))
        return qt.EventLosses(rates, *amounts, basis="occurrence")

    kinks = np.sort(np.r_[means, tops])[::-1]
    truth = Continuous(sf, 0, means.max(), top=tops.max(), kinks=kinks)
    return Case(f"largest of {size} betas {a[:3]} {b[:3]}", build, truth, BOTH, shifts=False)


def _stop_loss(rng):
    """An aggregate cover of compound Poisson gamma claims, whose sums are gamma."""
    mean, shape = log_uniform(rng, 0.1, 300), log_uniform(rng, 0.3, 5)
    n = np.arange(1, stats.poisson.isf(1e-15, mean) + 2)
    chances = stats.poisson.pmf(n, mean)
    start = mean * shape + rng.uniform(0, 3) * math.sqrt(mean * shape * (shape + 1))

    def sf(x):
        return special.gammaincc(n * shape, start + x) @ chances if x >= 0 else 1.0

    def build(guise):
        claims = qt.AggregateLoss(stats.gamma(shape, scale=guise.scale), stats.poisson(mean))
        return qt.Layer(
            claims, deductible=0, limit=math.inf, aggregate_deductible=guise.scale * start
        )

    methods = BOTH if mean < 10 else BOTH[:1]  # SciPy's gamma quantile is slow
    truth = Continuous(sf, 0, math.sqrt(mean * shape))
    return Case(
        f"stop loss {mean:.4g} x gamma({shape:.3g}) over {start:.4g}", build, truth, methods, False
    )


def _line(rng):
    """The distribution of a scale, its name and its tail index."""
    index, sigma, size = rng.uniform(1.3, 5), rng.uniform(0.2, 2), log_uniform(rng, 0.03, 30)
    return pick(
        rng,
        (lambda s: stats.lomax(index, scale=s * size), f"lomax({index:.3g}, {size:.3g})", index),
        (
            lambda s: stats.lognorm(sigma, scale=s * size),
            f"lognorm({sigma:.3g}, {size:.3g})",
            math.inf,
        ),
        (lambda s: stats.gamma(index, scale=s * size), f"gamma({index:.3g}, {size:.3g})", math.inf),
        (lambda s: stats.norm(s * size, s * size), f"norm({size:.3g})", math.inf),
        (lambda s: stats.uniform(0, 9 * s * size), f"uniform({size:.3g})", math.inf),
    )


def _net_of_two(rng):
    """At most two claims, net of a layer with aggregate terms, by quadrature over one of them."""
    law, text, index = _line(rng)
    while text.startswith("norm"):
        law, text, index = _line(rng)
    claim, counts = law(1.0), rng.dirichlet(np.ones(3))
    low = claim.isf(log_uniform(rng, 0.01, 0.7))
    limit = claim.isf(claim.sf(low) * log_uniform(rng, 0.03, 0.5)) - low
    own = _terms(rng, low, limit, "net") | {"reinstatements": pick(rng, (), None)}
    cover = math.inf if own["reinstatements"] is None else limit
    start = own["aggregate_deductible"]

    def net(x, y):
        paid = np.clip(x - low, 0, limit) + np.clip(y - low, 0, limit)
        return x + y - np.clip(paid - start, 0, cover)

    def beyond(x, loss):
        """The chance that a second claim takes the net loss over `loss`."""
        room = start - np.clip(x - low, 0, limit)
        kinks = [0 * x, low + np.clip(room, 0, limit), low + np.clip(room + cover, 0, limit)]
        before = np.where(net(x, kinks[1]) > loss, kinks[0], kinks[2])
        return claim.sf(before + loss - net(x, before))

    def sf(loss):
        if loss < 0:
            return 1.0
        steps = np.array([0, start, start + limit, start - limit, limit])
        kinks = np.r_[low + steps, np.add.outer(loss - np.r_[0, low], np.r_[steps, -steps]).ravel()]
        top = min(loss + 2 * limit, claim.support()[1])
        kinks = np.r_[kinks, loss - top + np.array([0, limit, limit - start, 2 * limit - start])]
        edges = np.r_[_towards(0, top), _towards(0, min(loss, top)), np.clip(kinks, 0, top)]
        two = _integral(
            lambda x: claim.pdf(x) * beyond(x, loss), np.r_[edges, np.linspace(0, top, 60)]
        )
        return float(counts[1] * beyond(np.zeros(1), loss)[0] + counts[2] * (two + claim.sf(top)))

    def build(guise):
        claims = qt.AggregateLoss(law(guise.scale), qt.Discrete([0, 1, 2], counts))
        return _layered(claims, [own], guise.scale)

    kinks = np.add.outer(low * np.arange(3), [0, start, limit]).ravel()
    truth = Continuous(sf, 0, low, kinks=kinks, accuracy=2e-6)
    return Case(f"two {text} {counts} {own}", build, truth, BOTH, False, 1e-5, index)


def _copula(rng):
    """The argument, and P(V' < v | U' = u) for the two lines' tail probabilities U' and V'."""
    rho, df, theta = rng.uniform(-0.95, 0.98), log_uniform(rng, 1, 30), log_uniform(rng, 0.05, 10)

    def gauss(u, v):
        return special.ndtr((special.ndtri(v) - rho * special.ndtri(u)) / math.sqrt(1 - rho**2))

    def student(u, v):
        x, y = special.stdtrit(df, u), special.stdtrit(df, np.clip(v, 1e-100, 1 - 1e-16))
        return special.stdtr(
            df + 1, (y - rho * x) / np.sqrt((1 - rho**2) * (df + x * x) / (df + 1))
        )

    def log_clayton(log_u, log_v):
        log_gap = np.log(-np.expm1(theta * log_v)) + theta * (log_u - log_v)
        return -(1 + 1 / theta) * np.logaddexp(0, log_gap)

    def gumbel(u, v):
        x, y = -np.log1p(-u), -np.log1p(-v)
        growth = np.log1p((y / x) ** (1 + theta)) / (1 + theta)
        return -np.expm1(-x * np.expm1(growth) - theta * growth)

    return pick(
        rng,
        (None, lambda u, v: v),
        (rho, gauss),
        (qt.StudentT(df=df, shape=[[1, rho], [rho, 1]]), student),
        (
            qt.copulas.Clayton(theta),
            lambda u, v: -np.expm1(log_clayton(np.log1p(-u), np.log1p(-v))),
        ),
        (qt.copulas.SurvivalClayton(theta), lambda u, v: np.exp(log_clayton(np.log(u), np.log(v)))),
        (qt.copulas.Gumbel(1 + theta), gumbel),
    )


def _two_lines(rng):
    """By quadrature over the first line's tail probability, in its logit."""
    (first, name, index), (second, other, other_index) = _line(rng), _line(rng)
    (copula, given), a, b = _copula(rng), first(1.0), second(1.0)

    def sf(x):
        def integrand(t):
            u = special.expit(t)
            with np.errstate(all="ignore"):
                v = b.sf(x - np.where(t < 0, a.isf(u), a.ppf(special.expit(-t))))
                return np.where((v <= 0) | (v >= 1), v, given(u, v)) * u * special.expit(-t)

        ends = special.logit(a.sf(x - np.r_[b.support(), b.median()])).clip(-150, 30)
        near = np.add.outer(ends, np.outer([-1, 1], np.r_[0, np.geomspace(1e-9, 1, 20)])).ravel()
        return _integral(integrand, np.r_[-150:-30:4, -30:30:0.2, near.clip(-150, 30)])

    def build(guise):
        lines = [first(guise.scale), second(guise.scale)]
        return qt.Total(lines[::-1] if guise.shuffled else lines, copula)

    width, top = sum(np.ptp(one.isf([0.2, 0.8])) for one in (a, b)), a.isf(0) + b.isf(0)
    truth = Continuous(sf, a.median() + b.median(), width, top=top, accuracy=1e-6)
    methods = BOTH if copula is None else BOTH[:1]
    text = f"{name} + {other}, {copula} {getattr(copula, 'shape', '')}"
    return Case(text, build, truth, methods, False, tail_index=min(index, other_index))


def _many_lines(rng):
    """Sums that stay in a family: normal, t, gamma, compound gamma, and multivariate Lomax."""
    size, index = pick(rng, 3, 10, 40), rng.uniform(1.5, 6)
    kind, sizes = (
        pick(rng, "normal", "t", "gamma", "claims", "lomax"),
        log_uniform(rng, 0.1, 10, size),
    )
    loadings = rng.normal(pick(rng, 0, 1), 1, (size, 2)) * pick(rng, 0.2, 1, 10)
    shape = loadings @ loadings.T + np.eye(size)
    shape /= np.sqrt(np.outer(shape.diagonal(), shape.diagonal()))
    spread = math.sqrt(sizes @ shape @ sizes)
    n = np.arange(1, stats.poisson.isf(1e-15, sizes.sum()) + 2)
    line, copula, sf = {
        "normal": (lambda k, s: stats.norm(0, s * k), shape, stats.norm(0, spread).sf),
        "t": (
            lambda k, s: stats.t(index, 0, s * k),
            qt.StudentT(df=index, shape=shape),
            stats.t(index, 0, spread).sf,
        ),
        "gamma": (lambda k, s: stats.gamma(k, scale=s), None, stats.gamma(sizes.sum()).sf),
        "claims": (
            lambda k, s: qt.AggregateLoss(stats.expon(scale=s), stats.poisson(k)),
            None,
            lambda x: (
                special.gammaincc(n, x) @ stats.poisson.pmf(n, sizes.sum()) if x >= 0 else 1.0
            ),
        ),
        "lomax": (
            lambda k, s: stats.lomax(index, scale=s),
            qt.copulas.SurvivalClayton(1 / index),
            stats.betaprime(size, index).sf,
        ),
    }[kind]
    return Case(
        f"{size} {kind} lines, index {index:.3g}",
        lambda guise: qt.Total([line(k, guise.scale) for k in sizes], copula),
        Continuous(sf, 0, spread),
        BOTH if copula is None else BOTH[:1],
        False,
        tail_index=index if kind in ("t", "lomax") else math.inf,
    )


def draw(rng):
    kinds = _few_events, _largest_event, _stop_loss, _net_of_two, _two_lines, _many_lines
    return pick(rng, *kinds, _few_events, _two_lines)(rng)
