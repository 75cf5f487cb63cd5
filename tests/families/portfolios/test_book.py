import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import quantail as qt
from quantail.errors import DivergenceWarning
from support import book

POSITIONS = pd.DataFrame(
    [
        ("A", "call", -10, 105, 0.5, 0.3),
        ("B", "put", 7, 40, 2.0, 0.9),
        ("A", "put", -5, 105, 0.5, 0.3),
        ("B", "stock", 3, None, None, None),
        ("A", "call", 2, 95, 0.01, 0.2),  # expires within the horizon
        ("B", "put", -4, 55, 1.0, 0.0),
        ("A", "Call", 1, 300, 30.0, 2.0),
    ],
    columns=["underlying", "kind", "quantity", "strike", "expiry", "volatility"],
    index=list("pqrstuv"),
)
SPOTS = {"B": 50, "A": 100}
FACTORS = qt.Normal(mean={"A": 0.001, "B": 0}, cov=[[0.004, 0.002], [0.002, 0.009]])
SETTINGS = {"spots": SPOTS, "factors": FACTORS, "horizon": 0.04, "rate": 0.05}


def naive_values(prices, time, rate=0.05, shift=0.0):
    values = []
    for p in POSITIONS.itertuples():
        spot, side, left = (
            prices[p.underlying],
            -1 if p.kind == "put" else 1,
            max(p.expiry - time, 0),
        )
        strike, deviation = (
            p.strike * math.exp(-rate * left),
            (p.volatility + shift) * math.sqrt(left),
        )
        value = spot if p.kind == "stock" else np.maximum(side * (spot - strike), 0)
        if p.volatility > 0 and left > 0:
            with np.errstate(divide="ignore"):
                d1 = np.log(spot / strike) / deviation + deviation / 2
            value = side * (spot * ndtr(side * d1) - strike * ndtr(side * (d1 - deviation)))
        values.append(p.quantity * value)
    return np.array(values)


@pytest.mark.parametrize("returns", ["simple", "log"])
def test_losses_match_a_naive_revaluation_with_prices_floored_at_zero(returns):
    x = np.random.default_rng(1).normal(size=(1001, 2)) * np.geomspace(1e-3, 3, 1001)[:, None]
    growth = np.exp(x) if returns == "log" else np.maximum(1 + x, 0)
    later = naive_values({"A": 100 * growth[:, 0], "B": 50 * growth[:, 1]}, 0.04)
    expected = naive_values(SPOTS, 0).sum() - later.sum(axis=0)
    model = pickle.loads(pickle.dumps(qt.OptionBook(POSITIONS, returns=returns, **SETTINGS)))
    np.testing.assert_allclose(model.loss(x), expected, rtol=1e-13, atol=2e-11)
    np.testing.assert_array_equal(
        model.loss(pd.DataFrame(x[:, ::-1], columns=["B", "A"])), model.loss(x)
    )


def test_greeks_match_finite_differences():
    found = qt.OptionBook(POSITIONS, **SETTINGS).greeks("position")
    h = 1e-5

    def moved(step):
        return naive_values({name: spot + step for name, spot in SPOTS.items()}, 0)

    expected = {
        "value": moved(0),
        "delta": (moved(h) - moved(-h)) / (2 * h),
        "gamma": (moved(1e-2) - 2 * moved(0) + moved(-1e-2)) / 1e-4,
        "vega": (naive_values(SPOTS, 0, shift=h) - naive_values(SPOTS, 0, shift=-h)) / (2 * h),
        "theta": (naive_values(SPOTS, h) - naive_values(SPOTS, -h)) / (2 * h),
        "rho": (naive_values(SPOTS, 0, 0.05 + h) - naive_values(SPOTS, 0, 0.05 - h)) / (2 * h),
    }
    assert found.names == tuple("pqrstuv")
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(found, name), values, rtol=1e-5, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("returns", ["simple", "log"])
def test_the_delta_gamma_view_is_right_to_second_order(returns):
    model = qt.OptionBook(POSITIONS, returns=returns, **SETTINGS | {"horizon": 1e-7})
    x = np.random.default_rng(2).normal(0, 1e-4, (20, 2))
    np.testing.assert_allclose(model.delta_gamma().loss(x), model.loss(x), atol=5e-8)


def test_a_spread_stays_exact_at_huge_prices():
    spread = book([("call", -1, 100, 0.5), ("call", 1, 110, 0.5)], size=1)
    assert spread.loss([1e30]) == pytest.approx(spread.loss([50]))


@pytest.mark.parametrize(("quantity", "finite"), [(-1, False), (1, True)])
def test_short_calls_on_t_log_returns_have_no_es(quantity, finite, recwarn):
    model = book([("call", quantity, 100, 0.5)], 4, size=2, returns="log")
    var, es = qt.estimate(model, [qt.VaR(0.99), qt.ES(0.99)], n=20_000, seed=1)
    assert (math.isfinite(var.value), math.isfinite(es.value)) == (True, finite)
    assert [w.category for w in recwarn] == [DivergenceWarning] * (not finite)


def changed(**fields):
    records = POSITIONS.to_dict("records")
    return [records[0], records[1] | fields]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": changed(volatility=-0.2)}, r"volatility of positions\[1\] is -0.2"),
        ({"positions": changed(expiry=-1)}, r"expiry of positions\[1\] is -1"),
        ({"positions": changed(strike=math.nan)}, r"strike of positions\[1\] is nan"),
        ({"positions": changed(quantity="ten")}, r"quantity of positions\[1\] is 'ten'"),
        ({"positions": changed(kind="swap")}, r"kind of positions\[1\] is 'swap'"),
        ({"positions": changed(underlying="C")}, r"not among the factors: positions\[1\] \('C'\)"),
        ({"positions": POSITIONS.drop(columns="strike")}, r"positions\['p'\] has no strike"),
        ({"positions": []}, "empty"),
        ({"positions": {"kind": "put"}}, "list of dicts"),
        ({"spots": {"A": 100}}, "no entry for 'B'"),
        ({"spots": [100, 0]}, r"spots\['B'\] is 0"),
        ({"spots": [1, 2, 3]}, "spots is of size 3"),
        ({"horizon": -1}, "horizon is -1"),
        ({"returns": "total"}, "returns is 'total'"),
    ],
)
def test_bad_books_name_the_entry(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.OptionBook(**{"positions": POSITIONS} | SETTINGS | arguments)
