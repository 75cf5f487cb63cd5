"""Books with moving volatilities and American options, beside NumPy and QuantLib, on one thread."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

import earlier
import quantail as qt
from models import EXPIRY, HORIZON, RATE, VOLATILITY, moving_shape, reference_book
from quantail._checks import Floats
from timing import best_times, duration, heading, in_new_process, row

VAR = qt.VaR(0.99)
SEEDS = 300  # fix our variance to 8%
ACCURACY = 5e-5  # of the spot
_ROOT = np.linalg.cholesky(moving_shape())


def numpy_calls(prices: Any, volatilities: Any, left: float) -> Any:
    deviation, strike = volatilities * math.sqrt(left), 100 * math.exp(-RATE * left)
    d1 = np.log(prices / strike) / deviation + deviation / 2
    return prices * ndtr(d1) - strike * ndtr(d1 - deviation)


def plain_var(n: int, puts: Callable[[Any, Any, float, Any], Any]) -> float:
    """In chunks that stay in cache. With no dividend, an American call is a European one."""

    def value(moves: Floats, left: float) -> Any:
        prices, volatilities = 100 * (1 + moves[:, :10]), VOLATILITY * np.exp(moves[:, 10:])
        calls = numpy_calls(prices, volatilities, left)
        return (-10 * calls - 5 * puts(prices, volatilities, left, calls)).sum(axis=1)

    generator, size = np.random.default_rng(1), min(n, 2000)
    chunks = (generator.standard_normal((size, 20)) @ _ROOT.T for _ in range(n // size))
    later = np.concatenate([value(moves, EXPIRY - HORIZON) for moves in chunks])
    return float(np.quantile(value(np.zeros((1, 20)), EXPIRY) - later, VAR.level))


def by_parity(prices: Any, _: Any, left: float, calls: Any) -> Any:
    return calls + 100 * math.exp(-RATE * left) - prices


class Peer:
    """One of QuantLib's options, whose quotes are changed in place."""

    def __init__(
        self, scheme: Any, kind: str, strike: float, days: int, rate: float, dividend: float
    ) -> None:
        import QuantLib as ql

        today, count = ql.Date(1, 1, 2027), ql.Actual365Fixed()
        ql.Settings.instance().evaluationDate = today
        self._spot, self._volatility = ql.SimpleQuote(100), ql.SimpleQuote(0.3)
        surface = ql.BlackConstantVol(
            today, ql.NullCalendar(), ql.QuoteHandle(self._volatility), count
        )
        curves = (
            ql.YieldTermStructureHandle(ql.FlatForward(today, x, count)) for x in (dividend, rate)
        )
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(self._spot), *curves, ql.BlackVolTermStructureHandle(surface)
        )
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
        self._option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + days))
        self._option.setPricingEngine(scheme(ql, process))

    def __call__(self, spot: float, volatility: float) -> float:
        self._spot.setValue(spot)
        self._volatility.setValue(volatility)
        return float(self._option.NPV())


ENGINES: dict[str, Callable[[Any, Any], Any]] = {
    "Barone-Adesi and Whaley": lambda ql, p: ql.BaroneAdesiWhaleyApproximationEngine(p),
    "Bjerksund and Stensland": lambda ql, p: ql.BjerksundStenslandApproximationEngine(p),
    "Ju": lambda ql, p: ql.JuQuadraticApproximationEngine(p),
    "QD+": lambda ql, p: ql.QdPlusAmericanEngine(p),
    "ALO, least": lambda ql, p: ql.QdFpAmericanEngine(p, ql.QdFpLegendreScheme(5, 1, 4, 15)),
    "ALO, fast": lambda ql, p: ql.QdFpAmericanEngine(p, ql.QdFpAmericanEngine.fastScheme()),
}


def precise(ql: Any, process: Any) -> Any:
    return ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())


def agreement() -> None:
    """Today's value, and that after a move of the price and of the volatility, from the tables."""
    generator, errors = np.random.default_rng(1), list[list[float]]()
    while len(errors) < 1000:
        kind, days = ("call", "put")[generator.integers(2)], int(generator.integers(2, 1095))
        rate, dividend = (
            float(generator.choice([0, generator.uniform(-0.02, 0.1)], p=[0.2, 0.8])) for _ in "rq"
        )
        if (dividend < rate < 0) if kind == "put" else (rate < dividend < 0):
            continue  # QuantLib refuses two boundaries; the tests take those to a tree
        strike, volatility = generator.uniform(60, 150), generator.uniform(0.05, 0.9)
        x, y = generator.normal(0, [0.1, 0.4])
        terms = {
            "kind": kind,
            "strike": strike,
            "years to expiry": days / 365,
            "volatility": volatility,
        }
        book = qt.OptionBook(
            [terms | {"underlying": 0, "quantity": 1, "exercise": "american"}],
            spots=100,
            factors=qt.Normal(cov=[1, 1]),
            horizon=0,
            rate=rate,
            dividends={0: dividend},
            volatility_factors={0: 1},
        )
        peer, today = Peer(precise, kind, strike, days, rate, dividend), book.greeks().value[0]
        later = today - book.loss([x, y])[0]
        errors.append(
            [today - peer(100, volatility), later - peer(100 * (1 + x), volatility * math.exp(y))]
        )
    solved, tabled = np.abs(errors).max(axis=0) / 100
    print(f"\nLargest gap in spots: {solved:.1e} today, and {tabled:.1e} from the tables.")


def fastest_engine() -> tuple[str, Callable[[Any, Any, float, Any], Any]]:
    """The quickest of those that give the book's put to the accuracy, over its scenarios."""
    days = round(365 * (EXPIRY - HORIZON))
    moves = np.random.default_rng(1).standard_normal((100, 20)) @ _ROOT.T
    scenarios = 100 * (1 + moves[:, :10]), VOLATILITY * np.exp(moves[:, 10:])
    truth, found = np.vectorize(Peer(precise, "put", 100, days, RATE, 0))(*scenarios), {}
    for name, engine in ENGINES.items():
        peer = np.vectorize(Peer(engine, "put", 100, days, RATE, 0))
        start = time.perf_counter()
        if np.abs(peer(*scenarios) - truth).max() < 100 * ACCURACY:
            found[time.perf_counter() - start] = name
    name = found[min(found)]
    peers = {
        left: np.vectorize(Peer(ENGINES[name], "put", 100, round(365 * left), RATE, 0))
        for left in (EXPIRY, EXPIRY - HORIZON)
    }
    return name, lambda prices, volatilities, left, _: peers[left](prices, volatilities)


def tabled(puts: Callable[[Any, Any, float, Any], Any]) -> Callable[[Any, Any, float, Any], Any]:
    """The same prices from a bicubic table, whose making is not counted."""
    from scipy import ndimage

    logs, reach, nodes = np.log([100, VOLATILITY]), np.array([0.4, 0.9]), np.array([200, 30])
    axes = (np.linspace(x - r, x + r, k) for x, r, k in zip(logs, reach, nodes, strict=True))
    grid = np.exp(np.meshgrid(*axes, indexing="ij"))
    table = ndimage.spline_filter(puts(grid[0], grid[1], EXPIRY - HORIZON, None), mode="nearest")

    def read(prices: Any, volatilities: Any, left: float, calls: Any) -> Any:
        if left == EXPIRY:
            return puts(prices, volatilities, left, calls)
        places = (np.log([prices, volatilities]).T - logs + reach) / (2 * reach) * (nodes - 1)
        return ndimage.map_coordinates(table, places.T, prefilter=False, mode="nearest")

    return read


def race(exercise: str, peer: str, puts: Callable[[Any, Any, float, Any], Any], n: int) -> None:
    def ours(seed: int = 1) -> float:
        return qt.estimate(reference_book(moving=True, exercise=exercise), VAR, seed=seed).value

    plain = qt.estimate(reference_book(moving=True, exercise=exercise), VAR, "plain", 2e6, seed=1)
    plain_variance = plain.stderr**2 * plain.n
    assert abs(plain_var(n, puts) - plain.value) < 6 * math.sqrt(plain_variance / n)
    variance = float(np.var([ours(seed) for seed in range(SEEDS)], ddof=1))
    mine, theirs = best_times(ours, lambda: plain_var(n, puts), rounds=5)
    heading(f"{exercise.title()} options, moving volatilities", peer)
    row(
        f"VaR to a standard error of {variance**0.5:.3f}",
        mine,
        theirs / n * plain_variance / variance,
    )


def run_large_book(options: int, n: int, exercise: str) -> float:
    generator = np.random.default_rng(1)
    loadings = generator.normal(0.4, 0.2, (1000, 3)) * np.repeat([0.06, -0.15], 500)[:, None]
    factors = qt.StudentT(df=5, cov=loadings @ loadings.T + np.diag(np.repeat([0.002, 0.01], 500)))
    positions = [
        {
            "underlying": k % 500,
            "kind": ("call", "put")[generator.integers(2)],
            "quantity": generator.normal(-2, 10),
            "strike": generator.uniform(80, 120),
            "expiry": generator.uniform(0.05, 2),
            "volatility": generator.uniform(0.15, 0.5),
            "exercise": exercise,
        }
        for k in range(options)
    ]
    start = time.perf_counter()
    book = qt.OptionBook(
        positions,
        spots=100,
        factors=factors,
        horizon=HORIZON,
        rate=RATE,
        dividends=dict.fromkeys(range(500), 0.02),
        volatility_factors={i: 500 + i for i in range(500)},
    )
    qt.estimate(book, [VAR, qt.ES(0.99)], n=n, seed=1, progress=False)
    return time.perf_counter() - start


def size() -> None:
    print(
        "\n| options | scenarios | American | peak memory | European | ratio | earlier build |\n|"
        + " --- |" * 7
    )
    for options, n in (1000, 20_000), (10_000, 20_000), (10_000, 100_000):
        turns = []
        for _ in range(3):
            twin = options, n, "european"
            before = earlier.call("trading_books", "run_large_book", *twin) if earlier.PYTHON else 0
            american = in_new_process(run_large_book, options, n, "american")
            turns.append([*american, run_large_book(*twin), before])
        seconds, peak, european, before = np.min(turns, axis=0)
        cells = duration(seconds), f"{peak:.0f} MB", duration(european), f"{seconds / european:.1f}"
        earlier_time = duration(before) if before else ""
        print(f"| {options:,} | {n:,} | {' | '.join(cells)} | {earlier_time} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        race("european", "NumPy", by_parity, 200_000)
        engine, american_puts = fastest_engine()
        race("american", f"QuantLib ({engine})", american_puts, 2000)
        race("american", "a table of its prices", tabled(american_puts), 200_000)
    agreement()
    size()
