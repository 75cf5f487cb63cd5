"""Time and peak memory of 10^9 scenarios, each in a process of its own, beside one of 10^5."""

import time

import quantail as qt
from timing import in_new_process

CASES: dict[str, tuple[qt.Normal | qt.StudentT, list[qt.measures.Measure], str]] = {
    "normal, VaR and ES": (qt.Normal(cov=1), [qt.VaR(0.99), qt.ES(0.99)], "simulate"),
    "normal, VaR and ES, plain": (qt.Normal(cov=1), [qt.VaR(0.99), qt.ES(0.99)], "plain"),
    "t, VaR and ES": (qt.StudentT(df=4, cov=1), [qt.VaR(0.99), qt.ES(0.99)], "simulate"),
    "normal, PowerTail, plain": (qt.Normal(cov=1), [qt.PowerTail(0.99, 2)], "plain"),
}


def measure(case: str, n: int) -> float:
    factors, measures, method = CASES[case]
    model = qt.LinearPortfolio(1, factors)
    start = time.perf_counter()
    found = qt.estimate(model, measures, method, n=n, seed=1)
    seconds = time.perf_counter() - start
    for simulated, exact in zip(found, qt.estimate(model, measures), strict=True):
        assert abs(simulated.value - exact.value) < 5 * simulated.stderr, (simulated, exact)
    return seconds


def main() -> None:
    print("\n| 10^9 scenarios | time | peak memory | at 10^5 |\n| --- | --- | --- | --- |")
    for case in CASES:
        seconds, peak = in_new_process(measure, case, 10**9)
        small = in_new_process(measure, case, 10**5)[1]
        print(f"| {case} | {seconds:.1f} s | {peak:.0f} MB | {small:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
