"""Option books on one to three underlyings, against formulas and a lattice on Sobol points."""

import math

import numpy as np

import quantail as qt
from option_truths import american_on_a_grid, black_scholes
from validation.case import Case, log_uniform, pick
from validation.linear import elliptical
from validation.truths import by_sobol_points

HORIZON, RATE, SPOT = 0.04, 0.03, 100


def value(position, spot, elapsed, dividend=0.0, move=0.0):
    """`move` is the volatility factor's."""
    if position["kind"] == "stock":
        return spot
    left = position["expiry"] - elapsed
    if position["kind"] == "future":
        return spot * math.exp((RATE - dividend) * max(left, 0))
    volatility = position["volatility"] * np.exp(
        np.clip(position.get("volatility_beta", 1) * move, -30, 30)
    )
    terms = position["kind"], spot, position["strike"], left, volatility, RATE, dividend
    if position.get("exercise") == "american" and left > 0:
        return american_on_a_grid(*terms)
    return black_scholes(*terms)


def positions_on(rng, underlying):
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
    positions = [position for k in range(size) for position in positions_on(rng, k)]

    # Half the books are plain. The others have a dividend, and a moving volatility or early
    # exercise.
    extra = pick(rng, "", "", "volatility", "american")
    dividend, moving = rng.uniform(0, 0.08) * bool(extra), extra == "volatility"
    for p in positions:
        if extra == "american" and p["kind"] != "stock":
            p["exercise"] = "american"
        elif moving and p["kind"] == "stock":
            p |= pick(rng, {}, {"kind": "future", "expiry": 0.3})
        elif moving:
            p["volatility_beta"] = pick(rng, 1, rng.uniform(0, 1.5))
    if moving:  # it follows the first underlying
        link = -0.7 * 0.2 / 0.06 * shape[0]
        shape = np.block([[shape, link[:, None]], [link, 0.04]])

    def loss(points):
        moves = points @ np.linalg.cholesky(shape).T
        spots, move = SPOT * np.maximum(1 + moves, 0), moves[:, -1] if moving else 0.0
        return sum(
            p["quantity"]
            * (
                value(p, SPOT, 0, dividend)
                - value(p, spots[:, p["underlying"]], HORIZON, dividend, move)
            )
            for p in positions
        )

    def build(guise):
        held = [p | {"quantity": guise.scale * p["quantity"]} for p in positions]
        if guise.shuffled:
            held = [held[0] | {"quantity": 0}, *held[::-1]]
        factors = elliptical(df, 0, shape)
        return qt.OptionBook(
            held,
            spots=SPOT,
            factors=factors,
            horizon=HORIZON,
            rate=RATE,
            dividends=dict.fromkeys(range(size), dividend),
            volatility_factors=dict.fromkeys(range(size * moving), size),
        )

    text = f"{len(positions)} positions on {size}, correlation {correlation}, df {df:.3g} {extra}"
    truth = by_sobol_points(loss, len(shape), rng, df)
    n = 10_000 if len(positions) % 2 else 60_000  # the longer runs may sample lines
    # A loss is a difference of values of the spot's size, each good to a few roundings.
    noise = 1e-15 * SPOT * sum(abs(p["quantity"]) for p in positions)
    return Case(text, build, truth, shifts=False, deepest=1e-5, tail_index=df, n=n, noise=noise)
