"""Estimation errors, against the distributions that the data were drawn from."""

import numpy as np
from scipy import stats

import quantail as qt
from validation.case import Trial, pick

REPLICATES = 200


def _figure(law, measure):
    var = law.ppf(measure.level)
    return var if isinstance(measure, qt.VaR) else law.expect(lb=var) / (1 - measure.level)


def _series(rng, measure, seed):
    """A family is fitted to days that it can describe."""
    family, law = pick(
        rng,
        ("historical", pick(rng, stats.norm(), stats.t(5), stats.lognorm(0.6))),
        ("gpd", pick(rng, stats.t(5), stats.expon(), stats.lomax(4))),
        ("normal", stats.norm(0.05)),
        ("t", stats.t(rng.uniform(4, 10))),
    )
    losses = law.rvs(days := pick(rng, 500, 1000, 2500), random_state=rng)
    found = qt.bootstrap(-losses, measure, family, replicates=REPLICATES, seed=seed, threads=1)
    return f"{family} on {days} of {law.dist.name}{law.args}", found, _figure(law, measure)


def _normal_on_heavy_days(rng, measure, seed):
    """The truth is what the wrong family would give on an endless history."""
    law = stats.t(pick(rng, 4, 6))
    returns = law.rvs(2500, random_state=rng)
    found = qt.bootstrap(returns, measure, "normal", replicates=REPLICATES, seed=seed, threads=1)
    return f"normal on t{law.args}", found, _figure(stats.norm(0, law.std()), measure)


def _sorted_claims(rng, measure, seed):
    law = stats.lognorm(0.8)
    claims = np.sort(law.rvs(2000, random_state=rng))
    found = qt.bootstrap(-claims, measure, replicates=REPLICATES, seed=seed, threads=1)
    return "sorted claims", found, _figure(law, measure)


def _with_error(text, build, fitted, true, measure, seed):
    found = qt.estimation_error(build(fitted), measure, replicates=60, n=4000, seed=seed, threads=1)
    return text, found, qt.estimate(build(true), measure, n=100_000, seed=0, threads=1).value


def _fitted_severity(rng, measure, seed):
    law, count = stats.lomax(rng.uniform(2, 5)), stats.poisson(pick(rng, 2, 20))

    def build(severity):
        layer = qt.Layer(qt.AggregateLoss(severity, count), deductible=0.5, limit=20)
        return qt.Total([layer, stats.gamma(3)])

    fitted = qt.fit_tail(law.rvs(2000, random_state=rng))
    return _with_error(f"a layer of lomax{law.args} in a total", build, fitted, law, measure, seed)


def _table_as_a_line(rng, measure, seed):
    law = stats.gamma(2, scale=3)
    years = qt.Empirical(law.rvs(50_000, random_state=rng))
    return _with_error(
        "a table as a line", lambda x: qt.Total([x, stats.gamma(3)]), years, law, measure, seed
    )


def _fitted_factors(rng, measure, seed):
    size, black_box = pick(rng, 2, 4), rng.random() < 0.5
    covariance, weights = np.eye(size) + 0.5, rng.uniform(0.5, 2, size)
    fitted = qt.fit(rng.multivariate_normal(np.zeros(size), covariance, 1000))
    model = qt.LinearPortfolio(weights, fitted)
    if black_box:
        model = qt.BlackBox(lambda rows: -rows @ weights, fitted)
    found = qt.estimation_error(model, measure, replicates=100, n=8000, seed=seed, threads=1)
    truth = _figure(stats.norm(0, np.sqrt(weights @ covariance @ weights)), measure)
    return f"{type(model).__name__} on {size} fitted factors", found, truth


def trial(rng):
    measure = pick(rng, qt.VaR, qt.ES)(pick(rng, 0.99, 0.999))
    kinds = [_normal_on_heavy_days, _sorted_claims, _fitted_severity, _table_as_a_line]
    kind = pick(rng, *[_series] * 10, *[_fitted_factors] * 2, *kinds)
    text, found, truth = kind(rng, measure, int(rng.integers(2**48)))
    return Trial(f"{text}; {measure}", found.value, found.stderr, found.ci, truth, found.warnings)
