"""The IRB formulas, the bridge to economic capital, and the fit to a history of defaults."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import quantail as qt
from capital_truths import TRANSITIONS

# Standard & Poor's counts for the grade B, from 1981 to 2000.
OBLIGORS = [
    81,
    162,
    157,
    181,
    204,
    291,
    358,
    418,
    416,
    365,
    287,
    225,
    236,
    346,
    405,
    438,
    476,
    700,
    899,
    961,
]
DEFAULTS = [0, 5, 7, 6, 11, 25, 12, 16, 14, 31, 39, 16, 5, 9, 17, 11, 15, 32, 63, 69]


@pytest.mark.parametrize(
    ("asset_class", "terms", "weights"),
    [
        ("corporate", {}, [14.443567291166003, 92.31680139205143, 238.23159641064157]),
        ("corporate", {"maturity": 1}, [7.579238453531002, 73.2783816317902, 222.96618280839942]),
        (
            "sovereign",
            {"maturity": 30, "turnover": 5},
            [25.88411535389101, 124.04750099248682, 263.6739524143785],
        ),
        ("corporate", {"turnover": 2}, [11.299135211756177, 72.39472732759603, 188.41575840989432]),
        ("financial", {}, [19.65592519688882, 117.94939000861531, 270.45554734333155]),
        ("mortgage", {"maturity": 5}, [4.149188075263031, 56.39892556204472, 253.11882491488996]),
        ("revolving", {}, [0.9799254861916107, 17.224159964899446, 117.98504605663616]),
        ("other_retail", {}, [4.451101318142661, 45.77272459122785, 100.2773613882418]),
    ],
)
def test_risk_weights_are_basels(asset_class, terms, weights):
    """The Committee prints these to two decimals in CRE99, but for the financial ones."""
    assert 1250 * qt.irb_capital([0.0003, 0.01, 0.2], 0.45, asset_class, **terms) == pytest.approx(
        weights
    )


def test_floors_and_the_ends_of_the_range():
    assert (
        qt.irb_capital(1e-4, 0.1, floors=True)
        == qt.irb_capital(5e-4, 0.25)
        > qt.irb_capital(1e-4, 0.1)
    )
    assert qt.irb_capital(1e-4, 0.1, "sovereign", floors=True) == qt.irb_capital(1e-4, 0.1)
    assert qt.irb_capital([0, 1e-9, 1], 0.45).tolist() == [0, 0, 0]


def test_labelled_loans_keep_their_labels():
    pds = pd.Series([0.01, 0.02], ["a", "b"])
    found = qt.irb_capital(
        pds,
        0.45,
        pd.Series({"b": "mortgage", "a": "corporate"}),
        turnover=pd.Series({"a": np.nan, "b": 3}),
    )
    assert found.to_dict() == {
        "a": qt.irb_capital(0.01, 0.45),
        "b": qt.irb_capital(0.02, 0.45, "mortgage"),
    }
    with pytest.raises(qt.InputError, match="other_retail"):
        qt.irb_capital(0.01, 0.45, "retail")


@pytest.mark.parametrize("pooled", [False, True])
def test_name_concentration_beside_its_approximations(pooled):
    sizes, count = np.array([1, 20, 60]), np.array([1000, 20, 5])
    terms = (
        {"exposure": sizes * count, "count": count}
        if pooled
        else {"exposure": np.repeat(sizes, count)}
    )
    bridge = qt.capital_bridge(
        qt.CreditPortfolio(**terms, pd=0.01, lgd=0.45, asset_correlation="basel"), maturity=1
    )
    assert [step.change for step in bridge.steps] == pytest.approx(
        [99.65859901923467, 13.291400980765331, 0, 0, 0, 0]
    )
    assert bridge.herfindahl == pytest.approx(0.009342560553633219)
    assert bridge.granularity_adjustment == pytest.approx(15.025399271102144)
    assert bridge.granularity_adjustment_random_lgd == pytest.approx(19.616493492827797)
    assert bridge.first_order_adjustment == pytest.approx(11.742834856012166, rel=1e-5)


def test_the_step_for_migration_starts_from_defaults_alone():
    values = np.outer([80, 80, 40], [110, 109, 108, 107, 102, 98, 84, 51])
    bridge = qt.capital_bridge(
        qt.MigrationPortfolio(
            ["A", "BBB", "BB"], values, TRANSITIONS, count=[80, 80, 40], asset_correlation=0.2
        )
    )
    assert [step.capital for step in bridge.steps[-2:]] == pytest.approx(
        [657 - 32.424, 1092 - 70.988]
    )


def test_each_step_is_the_gap_between_two_models():
    terms = {
        "exposure": [400, 300, -60],
        "pd": [0.0002, 0.02, 0.01],
        "lgd": 0.5,
        "count": [40, 100, 3],
    }
    terms |= {"asset_correlation": 0.25, "sector": list("abb")}
    changes = [
        {"exposure": [400, 300, 0]},
        {"exposure": terms["exposure"]},
        {"sector_correlation": 0.3},
        {"df": 5},
        {"lgd_correlation": 0.2},
    ]
    models = [qt.CreditPortfolio(**(terms := terms | change)) for change in changes]
    bridge = qt.capital_bridge(models[-1], 0.9997, maturity=4, floors=True, seed=1)
    steps = {step.name: step for step in bridge.steps}
    assert list(steps)[:5] == [
        "IRB capital",
        "No floors",
        "No maturity adjustment",
        "Own asset correlations",
        "Confidence level",
    ]
    assert steps["Confidence level"].capital == pytest.approx(
        models[0].single_factor_var(0.9997) - models[0].expected_loss
    )
    for step, model in zip(bridge.steps[5:], models, strict=False):
        var = qt.estimate(model, qt.VaR(0.9997), seed=99)
        assert (
            abs(step.capital - var.value + model.expected_loss)
            <= 4 * math.hypot(step.capital_stderr, var.stderr) + 1e-6
        )
    assert sum(step.change for step in bridge.steps) == pytest.approx(bridge.steps[-1].capital)
    assert (
        steps["LGD risk"].stderr
        >= steps["LGD risk"].capital_stderr
        > 0
        == steps["Migration"].stderr
    )


def test_the_fit_to_one_grade():
    pd_, correlation = fit = qt.fit_defaults(OBLIGORS, DEFAULTS)
    assert [pd_, correlation, fit.log_likelihood] == pytest.approx(
        [0.05016653, 0.04924426, -69.7675534], rel=1e-4
    )
    assert fit.asset_correlation_ci == pytest.approx((0.022090868, 0.110555589), rel=1e-3)
    assert (fit.default_rate(), *fit.default_rate_ci()) == pytest.approx(
        (0.163057419, 0.110783670, 0.278412033), rel=1e-3
    )
    book = fit.portfolio(1000, count=1000)
    assert list(map(float, qt.estimate(book, [qt.VaR(0.999), qt.ES(0.999)]))) == pytest.approx(
        [167, 183.5333], rel=1e-4
    )
    low, high = qt.estimation_error(book, qt.VaR(0.999), seed=1).ci
    assert 110 < low < 140
    assert 250 < high < 380


def test_several_grades_share_the_years_and_may_have_no_default():
    obligors = {"AA": [200] * 20, "BB": [0, 0, *[300] * 18], "B": OBLIGORS}
    defaults = {
        "B": DEFAULTS,
        "AA": [0] * 20,
        "BB": [0, 0, *(count // 6 for count in DEFAULTS[2:])],
    }
    fit = qt.fit_defaults(obligors, defaults)

    def log_likelihood(pds, correlation):
        def year(k, y):
            rates = special.ndtr(
                (special.ndtri(pds) + math.sqrt(correlation) * y) / math.sqrt(1 - correlation)
            )
            counts = ([own[grade][k] for grade in obligors] for own in (defaults, obligors))
            return stats.binom.pmf(*counts, rates).prod() * stats.norm.pdf(y)

        return sum(
            math.log(integrate.quad(lambda y, k=k: year(k, y), -6, 6, epsrel=1e-6, epsabs=0)[0])
            for k in range(20)
        )

    best = np.array(list(fit.pd.values()))
    assert fit.pd["AA"] == fit.pd_ci["AA"][0] == 0
    assert fit.pd_ci["AA"][1] == pytest.approx(1.92 / 4000, rel=0.1)
    assert log_likelihood(best, fit.asset_correlation) == pytest.approx(
        fit.log_likelihood, abs=1e-4
    )
    assert log_likelihood(best * [1, 1.05, 1], 1.05 * fit.asset_correlation) < fit.log_likelihood
    safe = qt.estimation_error(
        fit.portfolio(5000, "AA", count=5000), qt.VaR(0.999), replicates=60, n=5000, seed=1
    )
    assert safe.value == 0 < safe.ci[1]


@pytest.mark.parametrize(
    ("obligors", "defaults", "message"),
    [
        ([9] * 3, [0] * 3, "no default at all"),
        ([9] * 3, [1, 10, 0], "start of the year"),
        ([9] * 3, [0.1] * 3, "whole numbers"),
        ([9] * 2, [1] * 2, "years"),
        ([9] * 4, [1] * 3, "match them"),
    ],
)
def test_histories_that_cannot_be_fitted(obligors, defaults, message):
    with pytest.raises(qt.InputError, match=message):
        qt.fit_defaults(obligors, defaults)
