import numpy as np
import pandas as pd
import pytest
from arch.univariate import GARCH, EWMAVariance, ZeroMean
from scipy import stats

import quantail as qt
from support import NASDAQ, sorted_var_es

LOSSES = -pd.read_csv(NASDAQ)["Close"].pct_change().dropna().to_numpy()


def test_no_exceedance_in_a_year():
    found = qt.analysis.coverage([False] * 250, 0.99)
    assert found.kupiec.value == pytest.approx(5.025168, abs=1e-6)
    assert (found.independence.value, found.zone) == (0, "green")


@pytest.mark.parametrize("seed", range(5))
def test_the_ratios_are_scipys_g_tests(seed):
    hits = np.convolve(np.random.default_rng(seed).random(900) < 0.02, [1] * (1 + seed % 2)) > 0
    found, days = qt.analysis.coverage(hits, 0.975), len(hits)
    count = stats.power_divergence(
        [hits.sum(), (~hits).sum()], [0.025 * days, 0.975 * days], lambda_=0
    )
    pairs = stats.chi2_contingency(pd.crosstab(hits[:-1], hits[1:]), correction=False, lambda_=0)
    both = count.statistic + pairs.statistic
    for ours, theirs in (
        (found.kupiec, count),
        (found.independence, pairs[:2]),
        (found.conditional, (both, stats.chi2.sf(both, 2))),
    ):
        assert (ours.value, ours.p_value) == pytest.approx(tuple(theirs))


def test_the_zones_of_the_basel_committee_1996():
    zones = [qt.analysis.coverage(np.arange(300)[::-1] < k, 0.99).zone for k in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_historical_and_normal_forecasts_against_naive_ones():
    historical, normal = (
        qt.backtest(LOSSES[:400], 0.975, model) for model in ("historical", "normal")
    )
    for day in range(150):
        past = LOSSES[day : day + 250]
        truth = sorted_var_es(past, np.full(250, 1 / 250), 0.975)
        assert (historical.var[day], historical.es[day]) == pytest.approx(truth)
        assert normal.var[day] == pytest.approx(stats.norm(*stats.norm.fit(past)).ppf(0.975))
    days = historical.to_frame().query("exceeded")
    assert historical.shortfall.value == pytest.approx(1 - (days.loss / days.ES).sum() / 3.75)


@pytest.mark.parametrize("model", ["historical", "normal", "t", "gpd"])
@pytest.mark.parametrize("volatility", [None, "ewma", "garch"])
def test_no_forecast_knows_its_own_day_or_a_later_one(model, volatility):
    changed = np.r_[LOSSES[:275], 3 * LOSSES[275:300] + 0.1]
    first, second = (
        qt.backtest(x, 0.99, model, volatility=volatility) for x in (LOSSES[:300], changed)
    )
    assert list(first.var[:26]) == list(second.var[:26])
    assert list(first.es[:26]) == list(second.es[:26])
    assert first.var[-1] != second.var[-1]


def test_the_es_test_has_its_size_and_its_power():
    rng = np.random.default_rng(1)

    def rejected(scale, count):
        samples = (np.r_[rng.normal(size=5000), scale * rng.normal(size=250)] for _ in range(count))
        runs = [qt.backtest(x, 0.975, "normal", window=5000, refit=250, seed=1) for x in samples]
        return np.mean([run.shortfall.p_value < 0.05 for run in runs]), runs

    size, runs = rejected(1, 150)
    assert 0 < size < 0.05 + 3 * (0.05 * 0.95 / 150) ** 0.5
    assert rejected(1.35, 30)[0] > 0.8
    # Acerbi and Szekely (2014) give -0.70 as the 5% threshold for a year at 97.5%.
    assert all(
        (run.shortfall.p_value < 0.05) == (run.shortfall.value < -0.7)
        for run in runs
        if abs(run.shortfall.value + 0.7) > 0.05
    )


@pytest.mark.parametrize(("kind", "process"), [("ewma", EWMAVariance(0.94)), ("garch", GARCH())])
def test_todays_risk_against_arch(report, kind, process):
    fitted = ZeroMean(100 * LOSSES, volatility=process).fit(disp="off")
    tomorrow = fitted.forecast().variance.iloc[-1, 0] ** 0.5 / 100
    document = report(NASDAQ, "--volatility", kind, "--replicates", 0)
    assert document["fits"]["volatility"]["next"] == pytest.approx(tomorrow, rel=1e-3)
    truth = sorted_var_es(tomorrow * fitted.std_resid, np.full(5030, 1 / 5030), 0.99)
    assert [row["value"] for row in document["results"][:2]] == pytest.approx(truth, rel=2e-3)


def test_a_horizon_against_a_sum_of_normals_and_archs_paths(report):
    def var(model, *options):
        rows = report(
            NASDAQ, "--returns", "log", "--horizon", 10, "--replicates", 0, "--seed", 1, *options
        )["results"]
        return next(row for row in rows if row["model"] == model)

    logs, normal = -np.log1p(-LOSSES), var("normal")
    truth = stats.norm.ppf(0.99, 10 * logs.mean(), 10**0.5 * logs.std())
    assert abs(normal["value"] - truth) < 4 * normal["stderr"]

    fitted = ZeroMean(100 * logs, volatility=GARCH()).fit(disp="off")
    paths = fitted.forecast(
        horizon=10, method="bootstrap", simulations=20_000, random_state=np.random.RandomState(1)
    )
    truth = np.quantile(paths.simulations.values[-1].sum(axis=1), 0.99) / 100
    filtered = var("historical", "--volatility", "garch")
    assert abs(filtered["value"] - truth) < 4 * 2**0.5 * filtered["stderr"]


def test_simple_returns_compound(report, write):
    path = write("x\n" + "-0.1\n0.1\n" * 50)
    rows = report(path, "--kind", "returns", "--horizon", 3, "--replicates", 0)["results"]
    assert rows[0]["value"] == pytest.approx(1 - 0.9**3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 6000}, "shorter window"),
        ({"model": "cauchy"}, "model"),
        ({"volatility": "ewma", "decay": 1}, "decay"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(qt.InputError, match=message):
        qt.backtest(LOSSES, **options)
