"""Option values by routes that share no code with the package."""

import math
from functools import cache

import numpy as np
from scipy import special


def black_scholes(kind, spot, strike, years, volatility, rate=0.0, dividend=0.0):
    sign = 1 if kind == "call" else -1
    if years <= 0:
        return np.maximum(sign * (spot - strike), 0)
    forward, owed = spot * math.exp(-dividend * years), strike * math.exp(-rate * years)
    deviation = volatility * math.sqrt(years)
    d = np.log(np.maximum(forward, 1e-300) / owed) / deviation + deviation / 2
    return sign * (forward * special.ndtr(sign * d) - owed * special.ndtr(sign * (d - deviation)))


def _tree(kind, spot, strike, years, volatility, rate, dividend, steps):
    """A binomial tree that follows the forward, with the formula over its last step."""
    step, sign = years / steps, 1 if kind == "call" else -1
    move = volatility * math.sqrt(step)
    drift = (rate - dividend) * step - math.log(math.cosh(move))
    prices = spot * np.exp(drift * (steps - 1) + move * np.arange(1 - steps, steps, 2))
    values = black_scholes(kind, prices, strike, step, volatility, rate, dividend)
    discount, back = math.exp(-rate * step) / 2, math.exp(move - drift)
    for _ in range(steps - 1):
        values = np.maximum(values, sign * (prices - strike))
        values, prices = discount * (values[1:] + values[:-1]), prices[:-1] * back
    return max(values[0], sign * (spot - strike))


def american(kind, spot, strike, years, volatility, rate=0.0, dividend=0.0, steps=600):
    """With Richardson's extrapolation (Broadie and Detemple, 1996); good to about 1e-5."""
    terms = kind, spot, strike, years, volatility, rate, dividend
    return 2 * _tree(*terms, 2 * steps) - _tree(*terms, steps)


@cache
def _premiums(kind, strike, years, volatility, rate, dividend, steps=1500):
    """Log prices, and the American value less the European one there, by explicit differences."""
    step, sign = years / steps, 1 if kind == "call" else -1
    gap = volatility * math.sqrt(3 * step)
    count = int(min(8 * volatility * math.sqrt(years) + abs(math.log(rate / dividend)), 3) / gap)
    logs = math.log(strike) + gap * np.arange(-count, count + 1)
    prices, tilt = np.exp(logs), (rate - dividend - volatility**2 / 2) * step / (2 * gap)
    weights = math.exp(-rate * step) * np.array([1 / 6 + tilt, 2 / 3, 1 / 6 - tilt])
    payoff = sign * (prices - strike)
    both = np.tile(black_scholes(kind, prices, strike, step, volatility, rate, dividend), (2, 1))
    for k in range(2, steps + 1):
        both[:, 1:-1] = (
            weights[0] * both[:, 2:] + weights[1] * both[:, 1:-1] + weights[2] * both[:, :-2]
        )
        both[:, [0, -1]] = black_scholes(
            kind, prices[[0, -1]], strike, k * step, volatility, rate, dividend
        )
        np.maximum(both[0], payoff, out=both[0])
    return logs, both[0] - both[1]


def american_on_a_grid(kind, spots, strike, years, volatility, rate, dividend):
    """For many spots at once, at one volatility."""
    logs, premiums = _premiums(kind, strike, years, float(volatility), rate, dividend)
    held = black_scholes(kind, spots, strike, years, volatility, rate, dividend)
    held = held + np.interp(np.log(np.maximum(spots, 1e-300)), logs, premiums, 0, 0)
    return np.maximum(held, (spots - strike) * (1 if kind == "call" else -1))
