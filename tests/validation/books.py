"""Option books on one to three underlyings, against Black and Scholes's formula on Sobol points."""

import math

import numpy as np
from scipy import special

import quantail as qt
from validation.case import Case, log_uniform, pick
from validation.linear import elliptical
from validation.truths import by_sobol_points

HORIZON, RATE, SPOT = 0.04, 0.03, 100


def value(position, spot, elapsed):
    if position["kind"] == "stock":
        return spot
    sign, left = 1 if position["kind"] == "call" else -1, position["expiry"] - elapsed
    if left <= 0:
        return np.maximum(sign * (spot - position["strike"]), 0)
    deviation = position["volatility"] * math.sqrt(left)
    strike = position["strike"] * math.exp(-RATE * left)
    d = np.log(np.maximum(spot, 1e-300) / strike) / deviation + deviation / 2
    return sign * (spot * special.ndtr(sign * d) - strike * special.ndtr(sign * (d - deviation)))


def _positions(rng, underlying):
    def option(kind, quantity, moves, expiry):
        strike, volatility = SPOT * math.exp(0.06 * moves), rng.uniform(0.1, 0.5)
        terms = {"strike": strike, "expiry": expiry, "volatility": volatility}
        return {"underlying": underlying, "kind": kind, "quantity": quantity} | terms

    def any_expiry():
        return pick(rng, 0.02, 0.045, 0.1, 1.0)

    options = [
        option(pick(rng, "call", "put"), rng.normal(), rng.normal() * pick(rng, 1, 5), any_expiry())
        for _ in range(rng.integers(1, 4))
    ]
    if rng.random() < 0.4:  # a large short far out of the money, which the Greeks do not show
        side = pick(rng, 1, -1)
        size, moves = -log_uniform(rng, 3, 300), side * rng.uniform(2, 4.5)
        options.append(option("call" if side > 0 else "put", size, moves, pick(rng, 0.02, 0.045)))
    slope = sum(
        p["quantity"] * (value(p, SPOT + 0.01, 0) - value(p, SPOT, 0)) / 0.01 for p in options
    )
    stock = pick(rng, -float(slope), rng.normal())  # hedged, or not
    return [*options, {"underlying": underlying, "kind": "stock", "quantity": stock}]


def draw(rng):
    size, df = pick(rng, 1, 2, 2, 3), pick(rng, math.inf, math.inf, rng.uniform(3.5, 10))
    correlation = pick(rng, 0, -0.4, 0.6, 0.999)
    shape = 0.0036 * (correlation + (1 - correlation) * np.eye(size))
    positions = [position for k in range(size) for position in _positions(rng, k)]

    def loss(points):
        spots = SPOT * np.maximum(1 + points @ np.linalg.cholesky(shape).T, 0)
        return sum(
            p["quantity"] * (value(p, SPOT, 0) - value(p, spots[:, p["underlying"]], HORIZON))
            for p in positions
        )

    def build(guise):
        held = [p | {"quantity": guise.scale * p["quantity"]} for p in positions]
        if guise.shuffled:
            held = [held[0] | {"quantity": 0}, *held[::-1]]
        factors = elliptical(df, 0, shape)
        return qt.OptionBook(held, spots=SPOT, factors=factors, horizon=HORIZON, rate=RATE)

    text = f"{len(positions)} positions on {size}, correlation {correlation}, df {df:.3g}"
    truth = by_sobol_points(loss, size, rng, df)
    return Case(text, build, truth, shifts=False, deepest=1e-5, tail_index=df)
