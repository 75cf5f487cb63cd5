import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from credit_truths import euler_parts, joint_defaults
from quantail.errors import ErrorBarWarning
from support import assert_covers, assert_within_error


def pool(*groups, **settings):
    """Each group is (loans, exposure, pd, asset correlation), and a sector of its own."""
    counts, *terms = zip(*groups, strict=True)
    exposure, pds, rho, sector = (np.repeat(x, counts) for x in (*terms, range(len(groups))))
    return qt.CreditPortfolio(exposure, pds, asset_correlation=rho, sector=sector, **settings)


CONCENTRATED = pool((500, 1, 0.01, 0.2), (1, 100, 0.002, 0.2))
TWO_SECTORS = pool((500, 1, 0.05, 0.49), (500, 1, 0.05, 0.4225), sector_correlation=0)
BETA = pool((100, 1, 0.01, 0.2), lgd=0.45, lgd_sd=0.24874686)
# VaR and ES at 0.999, and a threshold with its probability, by quadrature and direct convolution.
REFERENCES = {
    "small": (pool((100, 1, 0.01, 0.2)), 16, 19.925435, 30, 2.6063505e-05),
    "large": (pool((1000, 1, 0.01, 0.2)), 147, 183.26286, 400, 1.4146207e-06),
    "independent": (pool((1000, 1, 0.01, 0)), 21, 22.09911, 30, 6.4199286e-08),
    "concentrated": (CONCENTRATED, 116, 137.27394, 99, 0.0022253368),
    "two sectors": (TWO_SECTORS, 444, 492.90182, 300, 0.011245046),
    "t(4)": (pool((250, 1, 0.026723539, 0.0073529412), df=4), 90, 98.97433, 62.5, 0.0081249151),
    "t(20)": (
        pool((250, 1, 0.0067157618, 0.0073529412), df=20),
        20,
        24.459282,
        62.5,
        4.3818284e-08,
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_exact_and_simulated_figures_match_the_references(name):
    model, var, es, threshold, chance = REFERENCES[name]
    measures, truths = (
        [qt.VaR(0.999), qt.ES(0.999), qt.TailProbability(threshold)],
        [var, es, chance],
    )
    assert [e.value for e in qt.estimate(model, measures, "exact")] == pytest.approx(
        truths, rel=1e-6
    )
    found = qt.estimate(model, measures, "simulate", n=30_000, seed=1)
    assert abs(found[0].value - var) <= 1 + 3 * found[0].stderr
    assert_within_error(found[1], es)
    assert_within_error(found[2], chance)


@pytest.mark.parametrize("method", ["exact", "simulate", "plain", qt.methods.TwoStep()])
def test_a_beta_lgd(method):
    found = qt.estimate(BETA, qt.ES(0.99), method, seed=1)
    if method == "exact":
        assert found.ci[0] < 5.5022579 < found.ci[1] < found.ci[0] * 1.002
    else:
        assert_within_error(found, 5.5022579)


@pytest.mark.parametrize(("a", "b"), [(0.002, 0.004), (0.5, 0.5), (0.6, 17), (5e6, 1e6)])
def test_one_loan_has_the_beta_distribution_far_out(a, b):
    lgd = stats.beta(a, b)
    model = qt.CreditPortfolio(1, 0.01, lgd.mean(), lgd_sd=lgd.std(), asset_correlation=0.3)
    x = lgd.isf(1e-3) if a > 0.1 else 0.5
    assert_within_error(
        qt.estimate(model, qt.TailProbability(x), "simulate", seed=1), 0.01 * lgd.sf(x)
    )


@pytest.mark.parametrize(
    ("model", "truth"), [(CONCENTRATED, 137.27394), (TWO_SECTORS, 492.90182), (BETA, 9.2748975)]
)
def test_intervals_cover(model, truth):
    assert_covers(
        [qt.estimate(model, qt.ES(0.999), "simulate", n=3000, seed=s) for s in range(400)], truth
    )


def test_a_var_that_falls_on_either_of_two_losses_has_half_a_step_for_its_error():
    model = pool((1000, 1, 0.01, 0.2))  # P(L > 76) is barely under 0.01
    runs = [qt.estimate(model, qt.VaR(0.99), "simulate", 4000, seed=seed) for seed in range(60)]
    misses = [abs(run.value - 76) / run.stderr for run in runs if run.value != 76]
    assert len(misses) >= 3
    assert np.median(misses) < 2.1


def variance_ratio(found):
    return found.value * (1 - found.value) / (found.stderr**2 * found.n)


def test_21_factors_beat_the_ratios_that_glasserman_and_li_print():
    k = np.arange(1000)
    loadings = np.column_stack(
        [np.full(1000, 0.8), 0.4 * np.eye(10)[k // 100], 0.4 * np.eye(10)[k % 100 // 10]]
    )
    model = qt.CreditPortfolio(
        1 + 99 * k / 999, 0.01 * (1 + np.sin(16 * np.pi * (k + 1) / 1000)), loadings=loadings
    )
    for x, truth, error, printed in (10_000, 0.0112, 1e-4, 33), (40_000, 7.01e-5, 2e-6, 977):
        best, published = (
            qt.estimate(model, qt.TailProbability(x), m, n=10_000, seed=1)
            for m in ("auto", qt.methods.TwoStep())
        )
        for found in best, published:
            assert abs(found.value - truth) < 4 * math.hypot(found.stderr, error)
        assert variance_ratio(best) > 2 * printed < 4 * variance_ratio(published)


def test_many_independent_sectors_can_each_cause_the_loss():
    sectors = np.repeat(np.arange(30), 20)
    model = qt.CreditPortfolio(
        [1] * 600, 0.002, asset_correlation=0.6, sector=sectors, sector_correlation=0
    )
    one, total = joint_defaults([20], [0.002], [0.6**0.5]), [1.0]
    for _ in range(30):
        total = np.convolve(total, one)
    for x in 15, 30:
        assert_within_error(
            qt.estimate(model, qt.TailProbability(x), n=30_000, seed=1), total[x + 1 :].sum()
        )


@pytest.mark.filterwarnings("ignore:At the losses next to VaR")  # which plain scenarios confuse
@pytest.mark.parametrize("method", ["simulate", "plain", qt.methods.TwoStep()])
def test_contributions_match_the_enumeration(method):
    groups = (
        (40, 1, 0.02, 0.2),
        (3, 7, 0.005, 0.4),
        (2, 2, 1e-5, 0.1),
        (1, 3, 1.0, 0),
        (1, 9, 0.0, 0.2),
    )
    counts, sizes, pds, rho = map(np.array, zip(*groups, strict=True))
    truths = euler_parts(joint_defaults(counts, pds, np.sqrt(rho)), sizes, 0.995)
    for measure, truth in zip([qt.VaR(0.995), qt.ES(0.995)], truths, strict=True):
        parts = qt.contributions(pool(*groups), measure, "sector", method, seed=1)
        assert np.all(np.abs(parts.values - truth) <= 4 * parts.stderr + 1e-9)
        assert parts.values.sum() == pytest.approx(parts.total.value, rel=1e-10)
        assert parts.stderr[2] < 0.15 * truth[2]  # though these two hardly ever default
        loans = qt.contributions(pool(*groups), measure, method=method, seed=1)
        assert np.all((loans.values >= 0) & (loans.values <= np.repeat(sizes, counts)))
        assert np.bincount(np.repeat(range(5), counts), loans.values) == pytest.approx(parts.values)


def test_the_errors_of_contributions_cover():
    runs = [
        qt.contributions(CONCENTRATED, qt.ES(0.999), "sector", n=3000, seed=s) for s in range(300)
    ]
    scores = np.array([(run.values - [46.359845, 90.914098]) / run.stderr for run in runs])
    assert np.all(np.abs((np.abs(scores) < 1.96).mean(axis=0) - 0.95) < 0.035)


def beside_small_loans(pd):
    """Its loan of 200 lies beyond a gap, as the small ones hardly ever lose 100."""
    small = np.random.default_rng(1).uniform(0.5, 1.5, 300)
    return qt.CreditPortfolio([200, *small], [pd] + [0.01] * 300, asset_correlation=0.2)


@pytest.mark.parametrize(("chance", "truth"), [(0.0008, 0), (0.0009, 0), (0.0012, 200)])
def test_the_parts_of_a_var_take_nothing_from_beyond_a_gap(chance, truth):
    parts = qt.contributions(beside_small_loans(chance), qt.VaR(0.999), n=20_000, seed=1)
    assert parts.values[0] == pytest.approx(truth, abs=min(4 * parts.stderr[0], 10))


def test_the_parts_of_a_var_that_may_lie_on_either_side_of_a_gap_warn():
    few = qt.CreditPortfolio([5, 5.1], [0.002, 0.001], asset_correlation=0)
    for model in beside_small_loans(0.001), few:
        with pytest.warns(ErrorBarWarning, match="quite different loans may default"):
            qt.contributions(model, qt.VaR(0.999), method="simulate", n=20_000, seed=1)


def test_an_exact_figure_never_passes_the_loss_of_all_loans():
    for exposure in np.random.default_rng(1).lognormal(2, 1, (8, 2)):
        model = qt.CreditPortfolio(exposure, 0.05, asset_correlation=0.3)
        for found in qt.estimate(model, [qt.VaR(0.999), qt.ES(0.999)], "exact"):
            assert found.value == pytest.approx(exposure.sum(), rel=1e-3)
            assert found.value <= exposure.sum() * (1 + 1e-11)


def test_the_parts_of_a_var_on_a_light_point_mass_take_nothing_from_its_neighbours():
    model = qt.CreditPortfolio([3.1, 5.4, 0.7], [0.002, 0.00099, 0.01], asset_correlation=0.1)
    parts = qt.contributions(model, qt.VaR(0.999), n=50_000, seed=1)
    assert parts.values == pytest.approx([3.1, 0, 0.7])


def test_fewer_sections_for_many_parts_leave_them_as_they_are():
    model = pool((30_000, 1, 0.002, 0.2), (20_000, 3, 0.001, 0.1))
    loans, sectors = (
        qt.contributions(model, qt.ES(0.999), by, n=2000, seed=1) for by in ("loan", "sector")
    )
    assert np.add.reduceat(loans.values, [0, 30_000]) == pytest.approx(sectors.values, rel=1e-9)
    # Like loans err together. 16 sections fix an error to 18%.
    assert np.add.reduceat(loans.stderr, [0, 30_000]) == pytest.approx(sectors.stderr, rel=0.5)


def test_an_obligors_loans_default_together():
    model = qt.CreditPortfolio([3, 5, 1], 0.02, asset_correlation=0, obligor=["a", "a", "b"])
    for method in "exact", "simulate":
        assert qt.estimate(model, qt.VaR(0.99), method, seed=1).value == 8
    assert qt.contributions(model, qt.VaR(0.99), seed=1).values == pytest.approx([3, 5, 0])
    assert qt.contributions(model, qt.VaR(0.99), "obligor", seed=1)["a"] == pytest.approx(8)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_edges(method):
    def value(measure, *terms, rho=0.2):
        return qt.estimate(
            qt.CreditPortfolio(*terms, asset_correlation=rho), measure, method, seed=1
        ).value

    assert value(qt.ES(0.99), [4, 0, 9], [1, 0.5, 0]) == 4
    assert value(qt.VaR(0.99), 0, 0.5) == value(qt.VaR(0.999), 7, 1e-4) == 0
    assert value(qt.ES(0.999), 7, 1e-4) == pytest.approx(0.7, rel=0.02)
    assert value(qt.TailProbability(2), [1, 1], 0.3) == 0
    for size in 0.1, 1 / 3:  # three losses tie with the threshold, whatever their rounding
        assert value(qt.TailProbability(size * 3), [size] * 4, 0.5, rho=0) == pytest.approx(
            1 / 16, rel=0.02
        )


def test_a_correlation_of_1_makes_defaults_nested():
    model = qt.CreditPortfolio([1, 10], [0.01, 0.001], asset_correlation=1)
    assert_within_error(qt.estimate(model, qt.ES(0.995), seed=1), 3)


def test_a_giant_loan_that_hardly_ever_defaults_counts_in_the_shortfall():
    model = pool((100, 1, 0.01, 0.2), (1, 1e12, 1e-13, 0.9))
    assert_within_error(
        qt.estimate(model, qt.ES(0.999), "simulate", n=10_000, seed=1), 19.925435 + 100
    )


def test_a_series_beside_arrays_is_taken_in_its_order():
    table = pd.DataFrame({"size": [1.0, 9.0], "sector": ["small", "large"]}, index=[1, 0])
    model = qt.CreditPortfolio(
        table["size"].to_numpy(), 1, asset_correlation=0, sector=table["sector"]
    )
    for by in "sector", table["sector"]:
        assert qt.contributions(model, qt.VaR(0.9), by, n=2000, seed=1)["large"] == pytest.approx(9)


def test_a_t_copula_whose_shock_alone_brings_defaults_within_reach():
    model = pool((100, 1, 0.001, 0.1), df=1)
    found = qt.estimate(model, qt.ES(0.9997), "simulate", n=10_000, seed=1)
    assert_within_error(found, qt.estimate(model, qt.ES(0.9997), "exact").value)
    assert found.stderr < 0.01 * found.value


def test_basels_formulas():
    model = qt.CreditPortfolio(100, 0.01, 0.45, asset_correlation="basel")
    assert model.asset_correlation[0] == pytest.approx(0.192784, abs=1e-6)
    # The published risk weight is 92.32% at 2.5 years, where the maturity adjustment is 1.2598.
    assert 12.5 * 1.2598 * (model.single_factor_var() - model.expected_loss) == pytest.approx(
        92.32, abs=0.01
    )


def test_labelled_inputs_are_matched_by_name():
    matrix = pd.DataFrame([[1, 0.1, 0.9], [0.1, 1, 0.3], [0.9, 0.3, 1]], list("xyz"), list("xyz"))
    labelled = qt.CreditPortfolio(
        {"a": 1, "b": 2},
        pd.Series({"b": 0.02, "a": 0.01}),
        asset_correlation=0.5,
        sector={"b": "x", "a": "z"},
        sector_correlation=matrix,
    )
    rows = pd.DataFrame(
        0.5**0.5 * np.linalg.cholesky([[1, 0.9], [0.9, 1]]) * [[1], [1]], ["b", "a"]
    )
    loaded = qt.CreditPortfolio({"a": 1, "b": 2}, [0.01, 0.02], loadings=rows)
    truth = stats.multivariate_normal(cov=[[1, 0.45], [0.45, 1]]).cdf(stats.norm.ppf([0.01, 0.02]))
    for model in labelled, loaded:
        assert model.names == ("a", "b")
        assert qt.estimate(model, qt.TailProbability(2.5)).value == pytest.approx(truth, rel=1e-4)


NOT_PSD = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
UNEVEN = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pd": [0.1, 1.2, 0.1]}, r"pd\[1\] is 1.2"),
        ({"exposure": [1, 1, 2e200], "names": list("abc")}, r"exposure\['c'\] is 2e"),
        ({"pd": [0.1, 0.1]}, "size 2"),
        ({"pd": math.nan}, "pd"),
        ({"exposure": []}, "shape"),
        ({"lgd": 0.5, "lgd_sd": 0.5}, "beta"),
        ({"asset_correlation": None}, "exactly one"),
        ({"asset_correlation": None, "loadings": [[0.8, 0.8]] * 3}, "squares"),
        ({"sector_correlation": 0.5}, "goes with sector"),
        ({"sector": [0, 1, 2], "sector_correlation": -0.6}, "-0.5 to 1"),
        ({"sector": [0, 1, 2], "sector_correlation": NOT_PSD}, r"semidefinite.*\[\d, \d\] is"),
        ({"sector": list("bac"), "sector_correlation": UNEVEN}, "no labels"),
        ({"sector": list("aab"), "sector_correlation": {"a": {"a": 1}}}, "no row for 'b'"),
        (
            {"asset_correlation": [0.1, 0.2, 0.1], "obligor": list("aab")},
            "'a' differ in their asset",
        ),
        ({"df": 0}, "df is 0"),
    ],
)
def test_bad_terms_are_named(change, message):
    with pytest.raises(qt.InputError, match=message):
        qt.CreditPortfolio(**{"exposure": [1, 2, 3], "pd": 0.1, "asset_correlation": 0.2} | change)
