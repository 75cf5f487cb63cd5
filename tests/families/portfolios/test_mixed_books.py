"""Books in several currencies, with forwards, bonds and cash dividends, against a naive twin."""

import copy
import io
import json
import math
import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import quantail as qt
from fund_truths import USUAL_MOVES, bond_value, position, random_fund
from option_truths import black_scholes
from quantail.families.portfolios.positions._coupons import periods_left

FACTORS = qt.Normal(cov={name: size**2 for name, size in USUAL_MOVES.items()})
HORIZON = 0.04


def book_of(fund, factors=FACTORS, **more):
    return qt.OptionBook(
        fund.positions, factors=factors, horizon=HORIZON, **fund.arguments(), **more
    )


def moves_of(rng, size=1.0, count=70):
    return pd.DataFrame({x: rng.normal(0, size * y, count) for x, y in USUAL_MOVES.items()})


@pytest.mark.parametrize("seed", range(8))
def test_each_position_is_revalued_as_the_twin_does(seed):
    rng, logs = np.random.default_rng(seed), seed % 2 == 1
    fund = random_fund(rng, ("USD", "EUR", "JPY", "GBP")[seed // 2])
    book = book_of(fund, returns="log" if logs else "simple")
    moves = pd.concat([moves_of(rng), moves_of(rng, 10), moves_of(rng, 25)])
    moves[["1Y", "5Y", "30Y"]] *= 3  # some lie beyond the bonds' series
    true = fund.losses({x: moves[x].to_numpy() for x in moves}, HORIZON, logs=logs)
    slack = 1e-9 * np.abs(fund.values()).sum()
    assert book.greeks("position").value == pytest.approx(fund.values(), abs=slack)
    assert book._parts(moves.to_numpy().copy(), "position") == pytest.approx(
        true, abs=slack, rel=1e-8
    )
    assert book.loss(moves) == pytest.approx(true.sum(axis=1), abs=slack, rel=1e-8)
    assert pickle.loads(pickle.dumps(book)).loss(moves) == pytest.approx(book.loss(moves))


@pytest.mark.parametrize("returns", ["simple", "log"])
def test_delta_gamma_has_the_derivatives_of_the_twin(returns):
    fund = random_fund(np.random.default_rng(1), "GBP")
    model, steps = (
        book_of(fund, returns=returns).delta_gamma(),
        np.diag([*USUAL_MOVES.values()]) / 30,
    )

    def gain(row, horizon=0.0):
        moves = dict(zip(USUAL_MOVES, row[:, None], strict=True))
        return -fund.losses(moves, horizon, logs=returns == "log").sum()

    slopes = [(gain(step) - gain(-step)) / 2 for step in steps]
    bends = [
        [(gain(a + b) - gain(a - b) - gain(b - a) + gain(-a - b)) / 4 for a in steps] for b in steps
    ]
    assert model.delta @ steps == pytest.approx(slopes, rel=1e-4)
    assert steps @ model.gamma @ steps == pytest.approx(np.array(bends), rel=2e-3, abs=1e-8)
    assert model.carry == pytest.approx(gain(0 * steps[0], 1e-6) / 1e-6 * HORIZON, rel=1e-4)


def test_a_frame_and_a_job_give_the_same_book(tmp_path):
    fund, moves = random_fund(np.random.default_rng(8), "EUR"), moves_of(np.random.default_rng(9))
    frame, true = pd.DataFrame(fund.positions).rename(columns={"expiry": "years"}), book_of(fund)
    book = qt.OptionBook(frame, factors=FACTORS, horizon=HORIZON, **fund.arguments())
    assert book.loss(moves) == pytest.approx(true.loss(moves))
    frame.to_csv(tmp_path / "fund.csv", index=False)
    model = {"type": "OptionBook", "positions": "fund.csv", "horizon": HORIZON} | fund.arguments()
    model["factors"] = {"type": "Normal", "cov": {x: y**2 for x, y in USUAL_MOVES.items()}}
    keys = "".join(
        f"{name} = {json.dumps(x, separators=(', ', ' = '))}\n" for name, x in model.items()
    )
    job = f"schema = 1\n[model]\n{keys}[[measures]]\ntype = 'ES'\nlevel = 0.99\n[run]\nn = 10000\n"
    (tmp_path / "job.toml").write_text(job)
    (found,) = qt.run_job(tmp_path / "job.toml", seed=1)["results"]
    expected = qt.estimate(true, qt.ES(0.99), seed=2)
    assert found["value"] == pytest.approx(expected.value, abs=5 * found["stderr"])


def test_another_base_only_scales_a_book_whose_exchange_rates_are_still():
    still = qt.Normal(cov={x: y**2 * (len(x) != 6) for x, y in USUAL_MOVES.items()})
    dollars = random_fund(np.random.default_rng(2))
    yen = copy.copy(dollars)
    yen.base = "JPY"
    first, second = (qt.estimate(book_of(x, still), qt.ES(0.99), seed=1) for x in (dollars, yen))
    assert second.value == pytest.approx(150 * first.value, abs=4 * second.stderr)
    moves = moves_of(np.random.default_rng(3)).assign(EURUSD=0.0, USDJPY=0.0, EURGBP=0.0)
    assert book_of(yen).loss(moves) == pytest.approx(150 * book_of(dollars).loss(moves), rel=1e-10)


def test_a_factors_part_is_its_mean_effect_before_and_after_the_others():
    fund, moves = random_fund(np.random.default_rng(4)), moves_of(np.random.default_rng(5), 3)
    book = book_of(fund)
    parts = dict(
        zip(
            book._part_names("factor"),
            book._parts(moves.to_numpy().copy(), "factor").T,
            strict=True,
        )
    )

    def loss(rows):
        return fund.losses({x: rows[x].to_numpy() for x in rows}, HORIZON).sum(axis=1)

    for name in USUAL_MOVES:
        alone, without = (0 * moves).assign(**{name: moves[name]}), moves.assign(**{name: 0.0})
        effect = (loss(alone) - loss(0 * moves) + loss(moves) - loss(without)) / 2
        assert parts[name] == pytest.approx(effect, abs=1e-5)
    assert sum(parts.values()) == pytest.approx(loss(moves), abs=1e-5)


def test_rough_losses_follow_the_true_ones():
    book, moves = (
        book_of(random_fund(np.random.default_rng(6))),
        moves_of(np.random.default_rng(7), 3),
    )
    true = book.loss(moves)
    assert book._rough_losses()(moves.to_numpy().copy()) == pytest.approx(
        true, abs=0.003 * true.std()
    )


@pytest.mark.parametrize(
    ("maturity", "frequency", "today", "periods"),
    [
        ("2031-06-18", 2, "2026-12-18", 9),
        ("2031-06-18", 2, "2026-12-17", 9 + 1 / 183),
        ("2028-02-29", 2, "2027-05-31", 1 + 92 / 184),  # on the last days of the months
        ("2027-03-15", 1, "2027-03-15", 0),
        ("2029-08-30", 4, "2027-02-27", 10 + 1 / 90),
    ],
)
def test_a_part_of_a_period_is_counted_in_actual_days(maturity, frequency, today, periods):
    days = date.fromisoformat(maturity), date.fromisoformat(today)
    assert periods_left(days[0], frequency, days[1]) == pytest.approx(periods)


def test_a_book_of_bonds_alone_has_the_quantile_of_its_yield():
    bond = position("bond", "N", 1e6, "USD", expiry=10, coupon=0.05, price=100)
    factors = qt.StudentT(df=4, shape={"10Y": 1e-6})
    book = qt.OptionBook([bond], spots={}, factors=factors, horizon=0, curves={"USD": {"10Y": 10}})
    var = qt.estimate(book, qt.VaR(0.999), seed=1)
    true = 1e6 * (1 - bond_value(0.05, 2, 10, 0.05 + 1e-3 * stats.t.ppf(0.999, 4)))
    assert var.value == pytest.approx(true, abs=4 * var.stderr + 1e-9 * true)


def escrowed_tree(kind, spot, strike, years, volatility, rate, dividends, steps=2000):
    step, sign = years / steps, 1 if kind == "call" else -1
    up = math.exp(volatility * math.sqrt(step))
    chance = (math.exp(rate * step) - 1 / up) / (up - 1 / up)

    def escrow(time):
        return sum(
            x * math.exp(-rate * (t - time)) for t, x in dividends.items() if time < t <= years
        )

    prices = (spot - escrow(0)) * up ** np.arange(-steps, steps + 1, 2)
    values = np.maximum(sign * (prices - strike), 0)
    for k in range(steps - 1, -1, -1):
        prices = prices[:-1] * up
        values = math.exp(-rate * step) * (chance * values[1:] + (1 - chance) * values[:-1])
        values = np.maximum(values, sign * (prices + escrow(k * step) - strike))
    return values[0]


@pytest.mark.parametrize(
    ("kind", "strike"), [("call", 85), ("call", 110), ("put", 95), ("put", 125)]
)
def test_an_american_option_with_cash_dividends_follows_a_tree(kind, strike):
    dividends, terms = {0.2001: 3.0, 0.7001: 3.0, 2: 50.0}, {"strike": strike, "expiry": 1.0}
    option = position(kind, "A", 1, None, exercise="american", **terms)

    def book(**quote):
        return qt.OptionBook(
            [option | quote],
            spots={"A": 100},
            factors=qt.Normal(cov={"A": 1, "V": 1}),
            horizon=HORIZON,
            rate=0.05,
            volatility_factors={"A": "V"},
            cash_dividends={"A": dividends},
        )

    def tree(spot=100, volatility=0.3, rate=0.05, elapsed=0.0):
        later = {time - elapsed: amount for time, amount in dividends.items()}
        return escrowed_tree(kind, spot, strike, 1 - elapsed, volatility, rate, later)

    stated = book(volatility=0.3)
    greeks = stated.greeks()
    assert greeks.value[0] == pytest.approx(tree(), abs=0.01)
    assert greeks.delta[0] == pytest.approx((tree(102) - tree(98)) / 4, abs=0.003)
    assert greeks.rho[0] == pytest.approx((tree(rate=0.055) - tree(rate=0.045)) / 0.01, rel=0.02)
    assert greeks.theta[0] == pytest.approx(
        (tree(elapsed=0.02) - tree(elapsed=-0.02)) / 0.04, abs=0.1
    )
    for x, y in (-0.2, 0.5), (0.15, -0.3):
        later = tree(100 * (1 + x), 0.3 * math.exp(y), elapsed=HORIZON)
        assert stated.loss([x, y])[0] == pytest.approx(tree() - later, abs=0.01)
    assert book(price=tree()).volatilities[0] == pytest.approx(0.3, abs=1e-3)


def test_an_option_on_a_future_follows_blacks_model():
    option = position("call", "ES", 1, None, strike=100, expiry=2, volatility=0.2, on_future=True)
    book = qt.OptionBook(
        [option], spots=105, factors=qt.Normal(cov={"ES": 1}), horizon=0, rate=0.06
    )
    true = math.exp(-0.12) * black_scholes("call", 105, 100, 2, 0.2)
    assert book.greeks().value[0] == pytest.approx(true)
    frame = pd.DataFrame([option | {"multiplier": 1}]).drop(columns="currency")
    book = qt.OptionBook(frame, spots=105, factors=book.factors, horizon=0, rate=0.06)
    assert book.greeks().value[0] == pytest.approx(true)


@pytest.mark.parametrize(
    "copula", [None, [[1, 0.6], [0.6, 1]], qt.StudentT(df=4, shape=[[1, 0.6], [0.6, 1]])]
)
def test_a_book_takes_marginals(copula):
    laws = {"A": stats.t(3, scale=0.01), "B": stats.laplace(0.002, 0.02)}
    factors, es = qt.Marginals(laws, copula), qt.ES(0.999)
    shares = [position("stock", "A", -10, None), position("stock", "B", 0, None)]
    book = qt.OptionBook(shares, spots=100, factors=factors, horizon=0)
    found = qt.estimate(book, es, seed=1)
    true = 1000 * integrate.quad(lambda u: laws["A"].isf(u * 1e-3), 0, 1)[0]
    assert found.value == pytest.approx(true, abs=4 * found.stderr + 1e-5 * true)
    assert found.stderr < 0.003 * true
    worst = qt.contributions(book, es, seed=1).scenarios
    assert book.loss(worst.factors) == pytest.approx(worst.losses)

    shares[1]["quantity"] = 8
    found = qt.estimate(qt.OptionBook(shares, spots=100, factors=factors, horizon=0), es, seed=1)
    peer = qt.estimate(qt.BlackBox(lambda x: x @ [1000, -800], factors), es, n=20_000, seed=1)
    assert found.value == pytest.approx(peer.value, abs=4 * math.hypot(found.stderr, peer.stderr))


def test_a_marginal_with_no_mean_gives_an_infinite_shortfall():
    factors = qt.Marginals([stats.cauchy(scale=0.01)])
    book = qt.OptionBook([position("stock", 0, -1, None)], spots=100, factors=factors, horizon=0)
    with pytest.warns(qt.QuantailWarning):
        assert qt.estimate(book, qt.ES(0.99), seed=1).value == math.inf


BOND = position("bond", "N", 100, "USD", expiry=5, coupon=0.04, price=99)


@pytest.mark.parametrize(
    ("held", "arguments", "message"),
    [
        (position("cash", "CHF", 1, "CHF"), {}, "add a factor and a spot called CHFUSD"),
        (position("stock", "A", 1, "EUR"), {"base": None, "rate": 0}, "second currency"),
        (BOND | {"currency": "GBP"}, {}, "bonds with no curve"),
        (BOND | {"coupon": 0.5}, {}, "give 4% as 0.04"),
        (BOND | {"coupon": None}, {}, "no coupon"),
        (BOND | {"frequency": 5}, {}, "coupons a year"),
        (BOND | {"price": None}, {}, "has no price"),
        (BOND | {"spread_factor": "CCC"}, {}, "spreads that are not among"),
        (BOND, {"curves": {"USD": {"2Y": 2}}}, "'2Y'|spots"),
        (BOND, {"cash_dividends": {"A": {0.01: 200}}}, "cash dividends"),
        (BOND, {"base": "dollar"}, "currency's code"),
        (BOND, {"factors": qt.Marginals([stats.poisson(1)])}, "discrete"),
    ],
    ids=range(12),
)
def test_what_cannot_be_valued_is_refused(held, arguments, message):
    fund = random_fund(np.random.default_rng(0))
    settings = {"factors": FACTORS, "horizon": 0} | fund.arguments() | arguments
    with pytest.raises(qt.InputError, match=message):
        qt.OptionBook([held, *fund.positions], **settings)


def test_cash_that_a_file_left_out_is_missed_under_another_base():
    text = "Symbol,Type,Quantity,Currency\nA,stock,1,USD\nUSD,cash,110,USD\n"
    market = {"spots": {"A": 110, "EURUSD": 1.1}, "horizon": 0, "base": "EUR"}
    market["factors"] = qt.Normal(cov={"A": 1, "EURUSD": 1})
    with pytest.warns(qt.QuantailWarning, match="base='EUR'"):
        qt.OptionBook(qt.read_positions(io.StringIO(text)), **market)
    for positions in (
        qt.read_positions(io.StringIO(text), base="EUR"),
        pd.read_csv(io.StringIO(text)),
    ):
        assert qt.OptionBook(positions, **market).greeks().value.sum() == pytest.approx(200)
