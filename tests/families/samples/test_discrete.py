"""`Discrete`, and the other distributions that serve as severities, counts and marginals."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

import quantail as qt
from quantail.errors import DataWarning, ErrorBarWarning
from support import assert_within_error, exact_var_es

TABLE = [0, 1, 2, 7], [0.3, 0.4, 0.25, 0.05]


@given(
    st.lists(st.tuples(st.integers(-5, 5), st.integers(0, 9)), min_size=1, max_size=12).filter(
        lambda pairs: any(weight for _, weight in pairs)
    ),
    st.sampled_from([0.5, 0.75, 0.8, 0.9, 0.99, 0.999999]),
)
def test_its_measures_are_their_definitions_with_no_error(pairs, level):
    losses, weights = zip(*pairs, strict=True)
    model = qt.Discrete(losses, np.array(weights) / sum(weights))
    var, es, tail, same = qt.estimate(
        model, [qt.VaR(level), qt.ES(level), qt.TailProbability(1), qt.PowerTail(level, 1)]
    )
    assert (var.value, es.value) == pytest.approx(exact_var_es(losses, weights, level))
    assert tail.value == pytest.approx(sum(w for x, w in pairs if x > 1) / sum(weights))
    assert same.value == pytest.approx(es.value)
    assert model.isf(1 - level) == model.ppf(level) == var.value
    assert (es.stderr, es.ci, es.warnings) == (0, (es.value,) * 2, ())


def test_it_is_a_value_with_scipys_methods():
    model = pickle.loads(pickle.dumps(qt.Discrete([7, 0, 1, 2, 1], [0.05, 0.3, 0.1, 0.25, 0.3])))
    twin, x = stats.rv_discrete(values=TABLE), np.arange(-1, 9)
    for name in "sf", "cdf", "pmf":
        assert getattr(model, name)(x) == pytest.approx(getattr(twin, name)(x))
    assert (model.mean(), model.support()) == (pytest.approx(twin.mean()), (0, 7))
    assert qt.Discrete([1, 2], [1, 1e-200]).sf(1) == 1e-200


def test_series_are_matched_by_their_index():
    losses, chances = pd.Series({"a": 1, "b": 5}), pd.Series({"b": 0.1, "a": 0.9})
    assert qt.Discrete(losses, chances).mean() == pytest.approx(1.4)


def test_probabilities_that_miss_one_are_rescaled_with_a_warning():
    with pytest.warns(DataWarning, match="sum to 0.03"):
        model = qt.Discrete([10, 100], [0.02, 0.01])
    with pytest.warns(DataWarning):
        assert qt.estimate(model, qt.VaR(0.9)).value == 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        (([1, math.nan],), r"losses\[1\] is NaN"),
        (([1, 2], [1.5, -0.5]), r"probabilities\[1\] is -0.5"),
        (([1, 2], [0, 0]), "all zero"),
        (([1, 2], [1]), "match them"),
    ],
)
def test_bad_tables_are_refused(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.Discrete(*arguments)


def convolved(claims, counts):
    """The total, from the probabilities of 0, 1, 2... for a claim and for their number."""
    total, power = np.zeros(len(claims) * len(counts)), np.ones(1)
    for chance in counts:
        total[: len(power)] += chance * power
        power = np.convolve(power, claims)
    return np.arange(len(total)), total / total.sum()


def on_whole_numbers():
    yield qt.Discrete(*TABLE)
    yield stats.rv_discrete(values=TABLE)
    yield stats.rv_discrete(name="poisson", values=TABLE)(loc=1)  # no Poisson, whatever its name
    yield from (stats.poisson(3), stats.geom(0.4), stats.randint(2, 6), stats.betabinom(9, 2, 3))
    if hasattr(stats, "Binomial"):
        yield from (stats.Binomial(n=6, p=0.3), stats.make_distribution(stats.poisson)(mu=2))


@pytest.mark.parametrize("role", ["severity", "count"])
@pytest.mark.parametrize("law", list(on_whole_numbers()), ids=lambda law: type(law).__name__)
def test_whole_numbers_against_their_convolution(law, role):
    laws = {"severity": qt.Discrete([1, 3], [0.8, 0.2]), "count": stats.binom(5, 0.5)} | {role: law}
    truth = qt.Discrete(*convolved(*(each.pmf(np.arange(70)) for each in laws.values())))
    measures = [qt.VaR(0.999), qt.ES(0.9), qt.TailProbability(6), qt.PowerTail(0.99, 2)]
    model, truths = qt.AggregateLoss(**laws), [e.value for e in qt.estimate(truth, measures)]
    assert [e.value for e in qt.estimate(model, measures, "exact")] == pytest.approx(
        truths, rel=1e-7
    )
    for method in "simulate", "plain":
        found = qt.estimate(model, measures[1:3], method, seed=1)
        for result, value in zip(found, truths[1:3], strict=True):
            assert_within_error(result, value)


@pytest.mark.parametrize("method", ["exact", "simulate", "plain"])
def test_tenths_add_up_as_they_are_written(method):
    model = qt.AggregateLoss(qt.Discrete([0.1]), stats.binom(4, 0.5))
    var, tail = qt.estimate(model, [qt.VaR(0.9), qt.TailProbability(0.3)], method, seed=1)
    assert var.value == pytest.approx(0.3, abs=1e-12)
    assert tail.value == pytest.approx(1 / 16, abs=1e-9 + 4 * tail.stderr)


def test_observed_claims_as_a_severity():
    claims = stats.lognorm(1.5, scale=1000).rvs(500, random_state=1)
    model = qt.AggregateLoss(qt.Discrete(claims), stats.poisson(50))
    measures = [qt.VaR(0.995), qt.ES(0.995), qt.TailProbability(3e5)]
    exact, plain = (qt.estimate(model, measures, m, 400_000, seed=1) for m in ("exact", "plain"))
    for found, truth in zip(plain, exact, strict=True):
        assert_within_error(found, truth.value)


@pytest.mark.parametrize("role", ["severity", "count"])
def test_a_power_tail_on_the_whole_numbers(role):
    law = stats.zipf(2.5)
    model = qt.AggregateLoss(**{"severity": qt.Discrete([1]), "count": 1} | {role: law})
    values = np.arange(1, 1000)
    var = values[np.argmax(law.cdf(values) >= 0.999)]
    truth = (
        var + (law.mean() - np.minimum(values, var) @ law.pmf(values) - var * law.sf(999)) / 0.001
    )
    assert qt.estimate(model, qt.ES(0.999), "exact").value == pytest.approx(truth, rel=1e-4)


@pytest.mark.filterwarnings("ignore::quantail.errors.DegenerateWeightsWarning")
def test_a_simulation_that_cuts_a_counts_tail_off_says_so():
    model = qt.AggregateLoss(stats.expon(), stats.zipf(2.1))
    with pytest.warns(ErrorBarWarning, match="cuts the count's power tail"):
        qt.estimate(model, qt.ES(0.9), "plain", n=1000, seed=1)


def continuous():
    histogram = stats.rv_histogram(([5, 0, 3, 0.1], [0, 1, 4, 5, 30]), density=False)
    yield from (histogram, histogram(loc=2, scale=3))
    if hasattr(stats, "Mixture"):
        yield stats.truncate(stats.make_distribution(stats.lognorm)(s=1), 0.5, 40)
        yield stats.Mixture(
            [stats.Uniform(a=0, b=1), stats.Uniform(a=50, b=51)], weights=[0.97, 0.03]
        )


@pytest.mark.parametrize("law", list(continuous()), ids=lambda law: type(law).__name__)
def test_histograms_and_scipys_newer_objects(law):
    isf = law.isf if hasattr(law, "isf") else law.iccdf
    truths = [float(isf(0.005)), integrate.fixed_quad(isf, 0, 0.005, n=200)[0] / 0.005]
    measures = [qt.VaR(0.995), qt.ES(0.995)]
    claim, box = (
        qt.AggregateLoss(law, 1),
        qt.BlackBox(lambda x: x[:, 0], qt.Marginals([law]), batch_size=4096),
    )
    assert [e.value for e in qt.estimate(claim, measures, "exact")] == pytest.approx(
        truths, rel=5e-5
    )
    assert_within_error(qt.estimate(box, measures[1], "plain", 8000, seed=1), truths[1])


def test_a_gap_in_a_severity_keeps_its_mean():
    law = stats.rv_histogram(([0.97, 0, 0.03], [0, 1, 50, 51]), density=False)
    mean = qt.estimate(qt.AggregateLoss(law, 3), qt.Distortion(lambda u: u), "exact")
    assert mean.value == pytest.approx(3 * law.mean(), rel=1e-4)


@pytest.mark.parametrize("table", [qt.Discrete, lambda *both: stats.rv_discrete(values=both)])
def test_a_table_as_a_marginal(table):
    factors = qt.Marginals([table([0.5, 2.5, 100], [0.9, 0.0999, 1e-4]), stats.uniform()])
    found = qt.estimate(
        qt.BlackBox(lambda x: x.sum(axis=1), factors), qt.ES(0.999), n=20_000, seed=1
    )
    assert_within_error(found, 0.1 * 100.5 + 0.9 * (3.5 - 0.5 * 0.0009 / 0.0999))


def test_a_users_family_is_never_taken_for_another():
    class flat_gen(stats.rv_continuous):
        def _pdf(self, x):
            return np.full_like(x, 1 / self.b)

        def _ppf(self, u):
            return u * self.b

        def _cdf(self, x):
            return x / self.b

    narrow, wide = (flat_gen(a=0, b=top, name="expon")() for top in (1, 100))
    model = qt.BlackBox(lambda x: x[:, 1], qt.Marginals([narrow, wide]))
    assert_within_error(qt.estimate(model, qt.VaR(0.99), n=5000, seed=1), 99)
    assert qt.estimate(qt.AggregateLoss(wide, 1), qt.VaR(0.99)).value == pytest.approx(99, rel=5e-5)


def test_tables_in_a_job(write):
    job = """
    measures = [{ type = "VaR", level = 0.9 }]
    [model]
    type = "AggregateLoss"
    severity = { type = "Discrete", losses = [1, 10], probabilities = [0.5, 0.5] }
    count = { type = "Discrete", losses = [0, 2] }
    """
    assert qt.run_job(write(job, "job.toml"))["results"][0]["value"] == 20


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="SciPy has it from 1.15")
def test_a_mixture_of_truncated_modes():
    modes = [stats.truncate(stats.Normal(mu=mean, sigma=0.25), 0) for mean in (1, 18)]
    model = qt.AggregateLoss(stats.Mixture(modes, weights=[0.97, 0.03]), 1)
    truth = stats.norm(18, 0.25).isf(1e-4 / 0.03)
    assert qt.estimate(model, qt.VaR(0.9999)).value == pytest.approx(truth, rel=1e-4)
