"""Print cpp/src/kernels/coefficients.hpp: Chebyshev fits for the SIMD maths, in 60 digits."""

from collections.abc import Callable
from typing import Any

import mpmath as mp

mp.mp.dps = 60


def inverse_normal_ratio(w: Any) -> Any:
    """z / (2p - 1), where z is the normal quantile of p and w = -log(4p(1 - p))."""
    x = mp.sqrt(-mp.expm1(-w))
    return mp.sqrt(2) * mp.erfinv(x) / x


def exp_remainder(r: Any) -> Any:
    return mp.hyp1f1(1, 2, r)


def log_remainder(t: Any) -> Any:
    s = mp.sqrt(t)
    return (2 * mp.atanh(s) - 2 * s) / s**3


def log1p_remainder(r: Any) -> Any:
    return -mp.hyp2f1(1, 2, 3, -r) / 2


def scaled_tail(u: Any) -> Any:
    x = 10 / (u + 1) - 5
    return mp.ncdf(-x) * mp.exp(x * x / 2) * (x + 5)


# name, what it approximates, function, interval, number of coefficients
FITS: list[tuple[str, str, Callable[[Any], Any], tuple[float, float], int]] = [
    ("kExp", "(exp(r) - 1) / r", exp_remainder, (-0.3466, 0.3466), 11),
    ("kExpNearZero", "(exp(r) - 1) / r", exp_remainder, (-0.0217, 0.0217), 6),
    ("kLog", "(2 atanh(s) - 2s) / s^3 in s^2", log_remainder, (0, 0.02944), 7),
    ("kLogNearOne", "(log(1 + r) - r) / r^2", log1p_remainder, (-0.0313, 0.0313), 8),
    ("kSinPi", "sin(pi x) / x in x^2", lambda t: mp.pi * mp.sincpi(mp.sqrt(t)), (0, 0.25), 9),
    ("kCosPi", "cos(pi x) in x^2", lambda t: mp.cospi(mp.sqrt(t)), (0, 0.25), 9),
    (
        "kQuantileBody",
        "z / (2p - 1) in w - 3.125, with w = -log(4p(1 - p))",
        lambda v: inverse_normal_ratio(v + 3.125),
        (-3.125, 3.125),
        24,
    ),
    (
        "kQuantileTail",
        "z / (2p - 1) in sqrt(w) - 3.25",
        lambda v: inverse_normal_ratio((v + 3.25) ** 2),
        (-0.75, 0.75),
        20,
    ),
    (
        "kQuantileFarTail",
        "z / (2p - 1) in sqrt(w) - 5",
        lambda v: inverse_normal_ratio((v + 5) ** 2),
        (-1, 1),
        18,
    ),
    (
        "kSingleQuantile",
        "z / (2p - 1) in w - 3.125, for single precision",
        lambda v: inverse_normal_ratio(v + 3.125),
        (-3.125, 3.125),
        11,
    ),
    ("kScaledTail", "(x + 5) P(Z > x) exp(x^2 / 2) in 10 / (x + 5) - 1", scaled_tail, (-1, 1), 21),
]


# Doubles from 47/64 to 47/32 fall into 16 cells by their bits, and 1 is the middle of the ninth.
INVERSES = [float(1 / mp.mpf(k / 32 if k <= 32 else k / 16 - 1)) for k in range(24, 40)]
TABLES = [
    ("kRootsOfTwo", "2^(k / 16)", [mp.root(2**k, 16) for k in range(16)]),
    ("kCellInverses", "1 / the middle of each of the logarithm's cells", INVERSES),
    ("kCellLogs", "-log of those", [-mp.log(x) for x in INVERSES]),
]


def print_array(name: str, meaning: str, values: list[Any]) -> None:
    print(f"\n// {meaning}.\ninline constexpr double {name}[] = {{")
    print(", ".join(repr(float(x)) for x in values) + "};")


def main() -> None:
    print("// Written by tools/fit_polynomials.py. Coefficients run from the constant term up.")
    print("#pragma once\n\nnamespace quantail::kernels {")
    for name, meaning, function, interval, terms in FITS:
        coefficients, error = mp.chebyfit(function, interval, terms, error=True, asc=True)
        print_array(name, f"{meaning}, on {list(interval)}; error {float(error):.0e}", coefficients)
    for table in TABLES:
        print_array(*table)
    print("\n}  // namespace quantail::kernels")


if __name__ == "__main__":
    main()
