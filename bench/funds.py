"""Bonds, forwards and cash dividends beside QuantLib, and a fund's time beside an option book's."""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

import earlier
import quantail as qt
from commands import DAYS, EXAMPLES, book, written
from timing import heading, process, row

TODAY, COUNT = date(2027, 1, 4), 1000
DAY_COUNT = ql.Actual365Fixed()


def on(days: int) -> Any:
    return ql.Date.from_date(TODAY + timedelta(days))


def flat(rate: float) -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(on(0), rate, DAY_COUNT))


def values(position: dict[str, Any], move: float, **market: Any) -> tuple[float, float]:
    """Returns the value of one unit today, and just after a move of its one factor."""
    factors = qt.Normal(cov={position["underlying"]: 1})
    held = qt.OptionBook(
        [position | {"quantity": 1}], factors=factors, horizon=0, valuation_date=TODAY, **market
    )
    today = float(held.greeks().value.sum())
    return today, today - float(held.loss([move])[0])


def bond_gaps(rng: np.random.Generator) -> Any:
    days, frequency = int(rng.integers(2, 40 * 365)), int(rng.choice([1, 2, 4, 12]))
    coupon, move = float(rng.choice([0, rng.uniform(0, 0.1)])), rng.normal(0, 0.01)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward
    is_last = ql.Date.isEndOfMonth(on(days))
    schedule = ql.Schedule(on(-800), on(days), ql.Period(frequency), *rules, is_last)
    count = ql.ActualActual(ql.ActualActual.Bond, schedule)
    peer, rate = ql.FixedRateBond(0, 100, schedule, [coupon], count), rng.uniform(-0.005, 0.1)
    terms = {"expiry": TODAY + timedelta(days), "coupon": coupon, "frequency": frequency}
    terms |= {"price": peer.cleanPrice(rate, count, ql.Compounded, frequency)}
    true = [peer.dirtyPrice(x, count, ql.Compounded, frequency) / 100 for x in (rate, rate + move)]
    market = {"spots": {}, "curves": {"USD": {"Y": 5}}}
    return np.subtract(values({"underlying": "Y", "kind": "bond"} | terms, move, **market), true)


def forward_gaps(rng: np.random.Generator) -> Any:
    days, strike, move = int(rng.integers(1, 3650)), rng.uniform(0.8, 1.4), rng.normal(0, 0.1)
    rates = {"EUR": rng.uniform(-0.01, 0.1), "USD": rng.uniform(-0.01, 0.1)}
    peer = ql.FxForward(1.0, ql.EURCurrency(), strike, ql.USDCurrency(), on(days), False, 0)
    true = []
    for spot in 1.1, 1.1 * (1 + move):
        quote = ql.QuoteHandle(ql.SimpleQuote(spot))
        peer.setPricingEngine(ql.DiscountingFxForwardEngine(*map(flat, rates.values()), quote))
        true.append(peer.npvTargetCurrency())
    terms = {"underlying": "EURUSD", "kind": "forward", "strike": strike}
    terms["expiry"] = TODAY + timedelta(days)
    return np.subtract(values(terms, move, spots=1.1, base="USD", rate=rates), true)


def option_gaps(rng: np.random.Generator) -> Any:
    """Three in four are American. QuantLib's escrowed model is solved on a fine grid."""
    days, strike = int(rng.integers(5, 730)), rng.uniform(70, 140)
    kind, is_american = str(rng.choice(["call", "put"])), rng.random() < 0.75
    volatility, rate, move = rng.uniform(0.08, 0.7), rng.uniform(-0.005, 0.08), rng.normal(0, 0.1)
    dates = range(int(rng.integers(1, min(days, 92))), days, int(rng.choice([91, 182, 365])))
    dividends = {day: rng.uniform(0.1, 3) for day in dates}
    exercise = (
        ql.AmericanExercise(on(0), on(days)) if is_american else ql.EuropeanExercise(on(days))
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    peer, true = ql.VanillaOption(payoff, exercise), []
    schedule = ql.DividendVector([on(day) for day in dividends], list(dividends.values()))
    surface = ql.BlackConstantVol(on(0), ql.NullCalendar(), volatility, DAY_COUNT)
    for spot in 100, 100 * (1 + move):
        quote, handle = (
            ql.QuoteHandle(ql.SimpleQuote(spot)),
            ql.BlackVolTermStructureHandle(surface),
        )
        model = ql.BlackScholesProcess(quote, flat(rate), handle)
        grid = 1500, 500, 0, ql.FdmSchemeDesc.Douglas(), False, -1e300
        peer.setPricingEngine(
            ql.FdBlackScholesVanillaEngine(
                model, schedule, *grid, ql.FdBlackScholesVanillaEngine.Escrowed
            )
            if is_american
            else ql.AnalyticDividendEuropeanEngine(model, schedule)
        )
        true.append(peer.NPV())
    terms = {"underlying": "A", "kind": kind, "strike": strike, "volatility": volatility}
    terms |= {
        "expiry": TODAY + timedelta(days),
        "exercise": "american" if is_american else "european",
    }
    paid = {"A": {TODAY + timedelta(day): amount for day, amount in dividends.items()}}
    return np.subtract(values(terms, move, spots=100, rate=rate, cash_dividends=paid), true) / 100


def agreement() -> None:
    ql.Settings.instance().evaluationDate = on(0)
    print(f"\n| largest gap to QuantLib in {COUNT:,} | today | after a move |\n|" + " --- |" * 3)
    for name, gaps in (
        ("bonds, in faces", bond_gaps),
        ("FX forwards, in notionals", forward_gaps),
        ("options with cash dividends, in spots", option_gaps),
    ):
        rng = np.random.default_rng(1)
        today, moved = np.abs([gaps(rng) for _ in range(COUNT)]).max(axis=0)
        print(f"| {name} | {today:.1e} | {moved:.1e} |", flush=True)


def fund(folder: Path) -> list[Any]:
    """Has 2,000 positions on 300 factors: 274 shares, their volatility, 5 rates and 20 yields."""
    arguments, rng = book(folder, 274, 4), np.random.default_rng(2)
    options = pd.read_csv(arguments[1])
    codes, rates = ["USD", "EUR", "GBP", "CHF", "CAD", "AUD"], [1.1, 1.25, 1.15, 0.72, 0.65]
    options["Currency"] = [codes[int(name[1:]) % 6] for name in options.Underlying]
    shares = options.drop_duplicates("Underlying")[["Underlying", "Currency", "Quantity"]]
    days = {"Date": pd.bdate_range(end="2026-12-18", periods=DAYS)}

    def walks(count: int, size: float) -> Any:
        steps = size * (rng.standard_t(5, (DAYS, 1)) + 0.5 * rng.standard_t(5, (DAYS, count)))
        return (np.cumsum(steps, axis=0) - steps.sum(axis=0)).T

    levels = (np.exp(walks(5, 0.004).T) * rates).T
    pairs = {f"{code}USD": level for code, level in zip(codes[1:], levels, strict=True)}
    arguments += ["--prices", written(folder / "rates.csv", days | pairs)]
    tenors = ["3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
    for code in codes[:2]:
        curve = days | dict(zip(tenors, 4 + walks(10, 0.03), strict=True))
        arguments += ["--curve", f"{code}={written(folder / f'{code}.csv', curve)}"]
    bonds: dict[str, Any] = {
        "Underlying": [f"N{k}" for k in range(524)],
        "Kind": "bond",
        "Coupon": 0.04,
    }
    bonds |= {"Quantity": rng.integers(1, 20, 524) * 100, "Price": rng.uniform(99.9, 100.1, 524)}
    bonds |= {"Expiry": (0.2 * 150 ** rng.random(524)).round(4), "Currency": codes[:2] * 262}
    forwards: dict[str, Any] = {
        "Underlying": [*pairs] * 20,
        "Kind": "forward",
        "Strike": rates * 20,
    }
    forwards |= {"Quantity": rng.integers(-9000, 5000, 100), "Expiry": rng.random(100).round(3)}
    cash: dict[str, Any] = {
        "Underlying": codes,
        "Kind": "cash",
        "Currency": codes,
        "Quantity": 10_000,
    }
    table = pd.concat(
        [options, shares.assign(Kind="stock"), *(pd.DataFrame(x) for x in (bonds, forwards, cash))]
    )
    table.assign(Desk=table.Kind, Book=rng.choice(list("abcd"), len(table))).to_csv(
        arguments[1], index=False
    )
    shocks = pd.DataFrame(rng.normal(0, 10, (20, 274)).round(), columns=shares.Underlying)
    stresses = (shocks.astype(str) + "%").assign(USD="+50bp", EURUSD="-5%")
    stresses.rename("case {}".format).to_csv(folder / "stress.csv", index_label="Scenario")
    return [
        *arguments,
        "--base",
        "USD",
        "--by",
        "Desk",
        "--by",
        "Book",
        "--stress",
        folder / "stress.csv",
    ]


def seconds(arguments: list[Any], python: str | None = sys.executable) -> float:
    return process(python, "-m", "quantail", *arguments, "--seed", 1, runs=1)[0]


def times(folder: Path) -> None:
    def in_turns(*runs: tuple[Any, ...]) -> list[float]:
        return list(np.min([[seconds(*run) for run in runs] for _ in range(2)], axis=0))

    for name in "fund", "options", "small":
        (folder / name).mkdir()
    options = book(folder / "options", 299, 7)
    pd.read_csv(options[1]).sample(2000, random_state=1).to_csv(options[1], index=False)
    heading("the whole command", "2,000 options on 300 factors")
    row("a fund of that size", *in_turns((fund(folder / "fund"),), (options,)))
    if earlier.PYTHON:
        heading("the whole command", "earlier build")
        readme = ["book", EXAMPLES / "broker_positions.csv", "--prices", EXAMPLES / "prices.csv"]
        for name, own in (
            ("the README's book", readme),
            ("1,000 options", book(folder / "small", 50, 20)),
        ):
            row(name, *in_turns((own,), (own, earlier.PYTHON)))


if __name__ == "__main__":
    agreement()
    with tempfile.TemporaryDirectory() as scratch:
        times(Path(scratch))
