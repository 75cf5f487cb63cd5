"""Dividends, futures, American exercise, implied volatilities and moving ones."""

import math
import pickle

import numpy as np
import pytest

import quantail as qt
from option_truths import american, black_scholes
from support import assert_covers, assert_within_error


def one(kind, spot, strike, years, volatility, rate=0.0, dividend=0.0, horizon=0.0, cov=1, **more):
    """One option. With two variances in `cov`, the second factor moves its volatility."""
    terms = {"kind": kind, "strike": strike, "expiry": years, "volatility": volatility}
    return qt.OptionBook(
        [{"underlying": 0, "quantity": 1} | terms | more],
        spots=spot,
        factors=qt.Normal(cov=cov),
        horizon=horizon,
        rate=rate,
        dividends={0: dividend},
        volatility_factors={0: 1} if np.size(cov) == 2 else None,
    )


# From QuantLib 1.44: the value, delta, gamma, vega and theta.
@pytest.mark.parametrize(
    ("terms", "figures"),
    [
        (
            ("call", 100, 105, 1, 0.25, 0.04, 0.02),
            (8.5267404, 0.49394688, 0.015640951, 39.102377, -5.5346212),
        ),
        (
            ("put", 100, 105, 1, 0.25, 0.04, 0.02),
            (11.389764, -0.4862518, 0.015640951, 39.102377, -3.4597029),
        ),
        (
            ("call", 80, 85, 0.4, 0.35, 0.03, 0.03),
            (4.9803507, 0.4299917, 0.021964805, 19.680465, -8.460793),
        ),
        (
            ("put", 80, 85, 0.4, 0.35, 0.03, 0.03),
            (9.9207093, -0.55808001, 0.021964805, 19.680465, -8.3125822),
        ),
        (
            ("call", 1.1, 1.12, 0.6, 0.09, 0.045, 0.025),
            (0.027064074, 0.47233512, 5.1181082, 0.33441719, -0.034254778),
        ),
        (
            ("put", 1.1, 1.12, 0.6, 0.09, 0.045, 0.025),
            (0.033605531, -0.51277682, 5.1181082, 0.33441719, -0.01228795),
        ),
    ],
)
def test_european_values_and_greeks(terms, figures):
    g = one(*terms).greeks()
    assert np.ravel([g.value, g.delta, g.gamma, g.vega, g.theta]) == pytest.approx(
        figures, rel=2e-7
    )


# The same source: the value, and the 99% VaR of a short one over ten days at a deviation of 5%.
@pytest.mark.parametrize(
    ("terms", "value", "var"),
    [
        (("put", 36, 40, 1, 0.2, 0.06, 0), 4.4866744, 3.7007519),
        (("put", 100, 105, 1, 0.25, 0.04, 0.02), 11.721297, 7.0413515),
        (("call", 100, 95, 1, 0.3, 0.03, 0.07), 12.255912, 7.5849554),
        (("put", 100, 120, 60 / 365, 0.08, 0.05, 0), 20.0, 11.631739),
        (("call", 100, 90, 180 / 365, 0.05, -0.01, 0.01), 10.0, 11.631739),
        (("put", 100, 100, 1, 0.2, -0.005, 0), 8.2386443, 6.7531017),
    ],
)
def test_american_values_and_var(terms, value, var):
    book = one(*terms, horizon=10 / 365, cov=0.05**2, exercise="american", quantity=-1)
    assert -book.greeks().value[0] == pytest.approx(value, abs=5e-6 * terms[1])
    runs = [qt.estimate(book, qt.VaR(0.99), n=5000, seed=seed) for seed in range(400)]
    assert_covers(runs, var)


@pytest.mark.parametrize("seed", range(40))
def test_the_tables_agree_with_a_tree_at_any_rates(seed):
    rng = np.random.default_rng(seed)
    rates = [[0, -0.004, -0.02, 0.01, 0.08][k] for k in (seed % 5, rng.integers(5))]
    kind, strike, years = ["put", "call"][seed % 2], rng.uniform(85, 115), rng.uniform(0.1, 2.5)
    volatility, beta, (x, y) = (
        rng.uniform(0.04, 0.7),
        rng.uniform(0.3, 1),
        rng.normal(0, [0.1, 0.6]),
    )
    terms = kind, 100, strike, years, volatility, *rates
    today = american(*terms)
    for cov, moves, then in (1, [x], volatility), ([1, 1], [x, y], volatility * math.exp(beta * y)):
        book = one(*terms, 0.04, cov, exercise="american", volatility_beta=beta)
        later = american(kind, 100 * (1 + x), strike, years - 0.04, then, *rates)
        assert book.loss(moves)[0] == pytest.approx(today - later, abs=5e-5 * 100)
    assert book.greeks().value[0] == pytest.approx(today, abs=5e-5 * 100)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_greeks_are_the_derivatives_of_the_value(kind, exercise):
    def value(spot=100, years=0.7, volatility=0.3, rate=0.05):
        return (
            one(kind, spot, 103, years, volatility, rate, 0.06, exercise=exercise).greeks().value[0]
        )

    g, middle = one(kind, 100, 103, 0.7, 0.3, 0.05, 0.06, exercise=exercise).greeks(), value()
    corners = [value(100 + a, 0.7, 0.3 + b / 100) * a * b for a in (1, -1) for b in (1, -1)]
    slopes = {
        "delta": (value(101) - value(99)) / 2,
        "gamma": value(101) - 2 * middle + value(99),
        "vega": (value(volatility=0.31) - value(volatility=0.29)) / 0.02,
        "volga": (value(volatility=0.31) - 2 * middle + value(volatility=0.29)) / 1e-4,
        "vanna": sum(corners) / 0.04,
        "theta": (value(years=0.69) - value(years=0.71)) / 0.02,
        "rho": (value(rate=0.051) - value(rate=0.049)) / 0.002,
    }
    assert {name: getattr(g, name)[0] for name in slopes} == pytest.approx(slopes, rel=0.01)


def mixed_book(exercise="european"):
    rng = np.random.default_rng(1)
    positions = [
        {
            "underlying": "AB"[k % 2],
            "kind": ("call", "put", "put")[k % 3],
            "quantity": rng.normal(),
            "strike": rng.uniform(90, 110),
            "expiry": [0.02, 0.3, 1.1, 0.5][k % 4],
            "volatility": rng.uniform(0.2, 0.4),
            "volatility_beta": [1, 0.6, 0, 1, -0.2][k % 5],
            "exercise": exercise,
        }
        for k in range(24)
    ]
    positions += [
        {"underlying": "A", "kind": "stock", "quantity": 2},
        {"underlying": "B", "kind": "future", "quantity": -3, "expiry": 0.25, "multiplier": 5},
    ]
    factors = qt.StudentT(df=6, cov={"V": 0.04, "B": 0.004, "A": 0.003})
    book = qt.OptionBook(
        positions,
        spots={"A": 100, "B": 95},
        factors=factors,
        horizon=0.04,
        rate=0.03,
        dividends={"B": 0.05},
        volatility_factors={"A": "V", "B": "V"},
    )
    return positions, book


def test_a_books_loss_is_that_of_the_formulas():
    (positions, book), rows = mixed_book(), np.random.default_rng(2).standard_t(2, (300, 3)) * 0.2

    def value(p, spot, y, time):
        dividend = 0.05 * (p["underlying"] == "B")
        if p["kind"] in ("stock", "future"):
            return (
                spot
                * math.exp((0.03 - dividend) * max(p.get("expiry", 0) - time, 0))
                * p.get("multiplier", 1)
            )
        volatility = p["volatility"] * np.exp(p["volatility_beta"] * y)
        return black_scholes(
            p["kind"], spot, p["strike"], p["expiry"] - time, volatility, 0.03, dividend
        )

    truth = 0
    for p in positions:
        spot, moves = (100, rows[:, 2]) if p["underlying"] == "A" else (95, rows[:, 1])
        truth += p["quantity"] * (
            value(p, spot, 0, 0) - value(p, spot * np.maximum(1 + moves, 0), rows[:, 0], 0.04)
        )
    assert book.loss(rows) == pytest.approx(truth, abs=1e-9)
    assert pickle.loads(pickle.dumps(book)).loss(rows).tolist() == book.loss(rows).tolist()


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_delta_gamma_has_the_volatilitys_terms(exercise):
    book = one(
        "put", 100, 104, 0.5, 0.3, 0.04, 0.01, cov=[1, 1], exercise=exercise, volatility_beta=0.7
    )
    rows = np.array([[0, 0.1], [0.02, 0.1], [0.02, -0.1], [-0.02, -0.1]])
    linear = -rows @ book.delta_gamma().delta
    assert book.delta_gamma().loss(rows) - linear == pytest.approx(
        book.loss(rows) - linear, rel=0.06
    )


@pytest.mark.parametrize("by", ["position", "underlying", "factor", ["x", "y"] * 13])
def test_contributions_add_up_and_include_the_volatility(by):
    parts = qt.contributions(mixed_book("american")[1], qt.ES(0.99), by, n=10_000, seed=1)
    assert parts.values.sum() == pytest.approx(parts.total.value)
    assert ("V" in parts.names and abs(parts["V"]) > 5 * parts.stderr[0]) == (by == "factor")


def test_the_volatility_has_the_whole_of_a_loss_that_it_alone_causes():
    book = one("call", 100, 100, 1, 0.3, cov=[0, 0.04])
    parts = qt.contributions(book, qt.ES(0.99), "factor", seed=1)
    assert parts.values == pytest.approx([0, parts.total.value], abs=1e-9)


# By two-dimensional quadrature: a short straddle of 30 days, hedged by its delta, over one day.
@pytest.mark.parametrize(
    ("df", "level", "var", "es"),
    [
        (None, 0.99, 1.0196133, 1.2528817),
        (None, 0.999, 1.5526619, 1.7669514),
        (None, 0.9999, 2.0432441, 2.2433473),
        (3, 0.99, 1.6830766, 3.5669917),
        (3, 0.999, 5.9808577, 11.221395),
        (3, 0.9999, 17.656905, 31.526629),
    ],
)
def test_a_hedged_straddle_under_a_moving_volatility(df, level, var, es):
    (a, b), rho = ((0.0074, 0.046), -0.75) if df else ((0.012, 0.068), -0.73)
    shape = [[a * a, a * b * rho], [a * b * rho, b * b]]
    terms = {"underlying": 0, "quantity": -1, "strike": 100, "expiry": 30 / 365, "volatility": 0.2}
    hedge = {"underlying": 0, "kind": "stock", "quantity": math.erf(0.1 * math.sqrt(15 / 365))}
    book = qt.OptionBook(
        [terms | {"kind": "call"}, terms | {"kind": "put"}, hedge],
        spots=100,
        factors=qt.StudentT(df=df, shape=shape) if df else qt.Normal(cov=shape),
        horizon=1 / 252,
        volatility_factors={0: 1},
    )
    runs = [qt.estimate(book, [qt.VaR(level), qt.ES(level)], n=10_000, seed=s) for s in range(800)]
    for own, truth in zip(zip(*runs, strict=True), (var, es), strict=True):
        assert_covers(own, truth)
    assert_within_error(qt.estimate(book, qt.ES(level), n=10**6, seed=1), es)


@pytest.mark.parametrize("exercise", ["european", "american"])
@pytest.mark.parametrize(
    "terms", [("put", 100, 110, 0.5, 0.35, 0.05, 0), ("call", 50, 70, 0.05, 1.4, 0, 0.08)]
)
def test_a_price_gives_its_volatility_back(terms, exercise):
    price = one(*terms, exercise=exercise).greeks().value[0]
    quoted = one(*terms[:4], None, *terms[5:], exercise=exercise, price=price)
    assert quoted.volatilities == pytest.approx([terms[4]], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "exercise", "price"),
    [
        ("call", "european", 100.5),
        ("put", "european", 14),
        ("put", "american", 19),
        ("put", "european", 115),
    ],
)
def test_a_price_outside_its_bounds_names_the_row(kind, exercise, price):
    with pytest.raises(qt.InputError, match=rf"no-arbitrage bounds: positions\[0\] \({price}"):
        one(kind, 100, 120, 1, None, 0.05, exercise=exercise, price=price)


def test_an_american_option_with_extreme_carry_warns():
    with pytest.warns(qt.errors.PrecisionWarning, match="so much carry"):
        one("call", 100, 110, 4.5, 0.02, 0.15, 0.02, exercise="american")


def test_a_price_with_no_time_value_warns():
    with pytest.warns(qt.QuantailWarning, match="no time value"):
        assert one("put", 100, 120, 1, None, 0.05, exercise="american", price=20).volatilities == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dividends": {"C": 0.1}}, "dividends names 'C'"),
        ({"dividends": 0.02}, "give a dict"),
        ({"volatility_factors": {"A": "W"}}, "volatility_factors names 'W'"),
        ({"volatility_factors": {"V": "A"}, "spots": {"V": 1}}, "no entry for 'A'"),
    ],
)
def test_bad_markets_are_named(settings, message):
    stock = {"underlying": "A", "kind": "stock", "quantity": 1}
    with pytest.raises(qt.InputError, match=message):
        qt.OptionBook(
            [stock], **{"spots": 1} | settings, factors=qt.Normal(cov={"A": 1, "V": 1}), horizon=0.1
        )
