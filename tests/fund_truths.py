"""Books of several kinds and currencies, valued one position at a time by plain formulas."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from option_truths import black_scholes


def bond_value(coupon, frequency, years, rate, elapsed=0.0):
    """Of a face of 1. A payment that has been made within `elapsed` counts as it is."""
    total = 0.0
    for k in range(math.ceil(years * frequency - 1e-12)):
        left = max(years - k / frequency - elapsed, 0)
        total += (coupon / frequency + (k == 0)) * (1 + rate / frequency) ** (-frequency * left)
    return total


def bond_yield(bond):
    coupon, frequency, years = bond["coupon"], bond.get("frequency", 2), bond["expiry"]
    dirty = bond["price"] / 100 + coupon / frequency * (-years * frequency % 1)
    return optimize.brentq(
        lambda rate: bond_value(coupon, frequency, years, rate) - dirty, -0.3, 2, xtol=1e-15
    )


@dataclass
class Fund:
    """A state gives each price its level, and each yield, spread or volatility its move."""

    positions: list
    spots: dict
    base: str = "USD"
    rates: dict = field(default_factory=dict)
    curves: dict = field(default_factory=dict)
    cash_dividends: dict = field(default_factory=dict)
    volatility_factors: dict = field(default_factory=dict)

    def arguments(self):
        names = "spots", "base", "curves", "cash_dividends", "volatility_factors"
        return {name: getattr(self, name) for name in names} | {"rate": self.rates}

    def in_dollars(self, currency, state, seen=()):
        if currency == "USD":
            return 1.0
        for name in (x for x in self.spots if len(x) == 6 and currency in (x[:3], x[3:])):
            other = name[3:] if name[:3] == currency else name[:3]
            if (
                other not in seen
                and (rate := self.in_dollars(other, state, (*seen, currency))) is not None
            ):
                return rate * (state[name] if name[:3] == currency else 1 / state[name])
        return None

    def rate(self, currency, other, state):
        return self.in_dollars(currency, state) / self.in_dollars(other, state)

    def local_value(self, p, state, elapsed):
        kind, name, rate = p["kind"], p["underlying"], self.rates.get(p["currency"], 0)
        if kind == "cash":
            return 1.0
        if kind == "bond":
            curve = self.curves[p["currency"]]
            tenors = list(curve.values())
            change = state.get(p.get("spread_factor"), 0) + sum(
                np.interp(p["expiry"], tenors, row) * state.get(factor, 0)
                for factor, row in zip(curve, np.eye(len(curve)), strict=True)
            )
            today = bond_yield(p)
            moved = np.maximum(today + change, min(today, 0) - 0.05)
            return bond_value(p["coupon"], p.get("frequency", 2), p["expiry"], moved, elapsed)
        is_pair = len(name) == 6
        spot = self.rate(name[:3], name[3:], state) if is_pair else state[name]
        if kind == "stock":
            return spot
        left, dividend = max(p["expiry"] - elapsed, 0), self.rates.get(name[:3], 0) * is_pair
        spot = spot - sum(
            amount * math.exp(-rate * max(time - elapsed, 0))
            for time, amount in self.cash_dividends.get(name, {}).items()
            if time <= p["expiry"]
        )
        if kind == "forward":
            return spot * math.exp(-dividend * left) - p["strike"] * math.exp(-rate * left)
        move = np.clip(state.get(self.volatility_factors.get(name), 0), -30, 30)
        terms = p["strike"], left, p["volatility"] * np.exp(move), rate, dividend
        return black_scholes(kind, np.maximum(spot, 0), *terms)

    def values(self, state=None, elapsed=0.0):
        state = state or self.spots
        return [
            p["quantity"]
            * self.local_value(p, state, elapsed)
            * self.rate(p["currency"], self.base, state)
            for p in self.positions
        ]

    def losses(self, moves, horizon, *, logs=False):
        """A column for each position, from each factor's moves."""
        state = dict(moves)
        for name, spot in self.spots.items():
            growth = np.exp(moves[name]) if logs else np.maximum(1 + moves[name], 0)
            state[name] = spot * (np.clip(growth, 0.01, 100) if len(name) == 6 else growth)
        later = np.broadcast_arrays(*self.values(state, horizon), state[next(iter(moves))])[:-1]
        return np.array(self.values()) - np.column_stack(later)


def position(kind, underlying, quantity, currency, **terms):
    return dict(kind=kind, underlying=underlying, quantity=quantity, currency=currency, **terms)


def random_bond(rng, name, currency):
    terms = {
        "coupon": rng.choice([0, rng.uniform(0, 0.08)]),
        "frequency": int(rng.choice([1, 2, 4])),
    }
    years = float(rng.choice([rng.uniform(0.002, 1), rng.uniform(1, 40)]))
    accrued = terms["coupon"] / terms["frequency"] * (-years * terms["frequency"] % 1)
    price = 100 * (bond_value(*terms.values(), years, rng.uniform(-0.005, 0.08)) - accrued)
    return position("bond", name, 1e4 * rng.normal(1), currency, expiry=years, price=price, **terms)


def random_fund(rng, base="USD"):
    """Every kind of position, with rates both ways round and one through a cross."""
    spots = {"A": 100.0, "B": 60.0, "EURUSD": 1.1, "USDJPY": 150.0, "EURGBP": 0.85}
    fund = Fund([], spots, base, {"USD": 0.04, "EUR": 0.02, "JPY": -0.001, "GBP": 0.05})
    fund.curves = {"USD": {"1Y": 1, "5Y": 5, "30Y": 30}, "EUR": {"Bund": 10}}
    fund.cash_dividends, fund.volatility_factors = {"A": {0.01: 1.0, 0.3: 1.5}}, {"B": "VOL"}
    priced = {"A": "USD", "B": "GBP", "EURUSD": "USD", "USDJPY": "JPY", "GBPJPY": "JPY"}
    for name, currency in priced.items():
        spot = spots.get(name) or fund.rate(name[:3], name[3:], spots)
        size = 1e4 / spot / fund.in_dollars(currency, spots)
        for kind in "call", "put", "forward":
            terms = {"strike": spot * rng.uniform(0.85, 1.15), "expiry": rng.uniform(0.05, 2)}
            terms |= {"volatility": rng.uniform(0.1, 0.4)} if kind != "forward" else {}
            fund.positions.append(position(kind, name, size * rng.normal(), currency, **terms))
    fund.positions += [position("stock", x, 100 * rng.normal(1), priced[x]) for x in "AB"]
    fund.positions += [position("cash", x, 1e4 * rng.normal(), x) for x in ("USD", "JPY", "GBP")]
    fund.positions += [random_bond(rng, f"N{k}", ("USD", "EUR")[k % 2]) for k in range(5)]
    fund.positions[-1]["spread_factor"] = "BBB"
    rng.shuffle(fund.positions)
    return fund


USUAL_MOVES = {"A": 0.02, "B": 0.02, "EURUSD": 0.006, "USDJPY": 0.007, "EURGBP": 0.004, "VOL": 0.05}
USUAL_MOVES |= dict.fromkeys(["1Y", "5Y", "30Y", "Bund", "BBB"], 6e-4)
