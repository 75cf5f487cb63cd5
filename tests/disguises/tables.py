"""Known tables with real-looking names. Each has figures that follow from its rows by hand."""

import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

TICKERS = [
    "ACME", "ZED", "TTE", "MAX", "SUM", "ALL", "NA", "MEAN", "KO", "BRK.B", "NET", "TOT", "AMD",
    "CSH", "MIN", "F",
]  # fmt: skip
COMPANIES = [
    "TotalEnergies SE", "Total System Services", "Summit Materials", "Max Mustermann GmbH",
    "Cash America Intl", "Nordwind AG", "Média Sud SA", "Sumitomo Corp", "Overall Logistics Ltd",
    "Harbour & Sons", "Average Joe Gyms", "Kestrel Foods", "Birch Lane Homes", "O'Neill, Byrne plc",
    "Grand Hotel Riva", "Subtotal Software", "Account Masters Inc", "Øresund Shipping",
    "Count Basie Trust", "Pinewood Clinics", "Alder Steel", "Juniper Farms", "Delta Dredging",
    "Net Works LLC",
]  # fmt: skip
SECTORS = ["Energy", "Retail", "Property", "Health care", "Transport"]
TODAY = date(2026, 12, 18)


@dataclass
class Table:
    kind: str
    rows: list[dict]  # of the records that count, by field
    header: dict[str, str]  # of the fields that are written, in their order
    amounts: list[str]  # the fields that a total adds
    label: str  # the field in which a total or a heading has its text
    options: dict = field(default_factory=dict)  # that any user of such a table must give


def _sizes(rng, count, low, high):
    """Amounts as different books have them: to the cent, whole, or in round lots."""
    unit = rng.choice([0.01, 0.01, 1, low / 10, low])
    return [
        round(max(round(low * (high / low) ** rng.random() / unit), 1) * unit, 2)
        for _ in range(count)
    ]


def _count(rng):
    return rng.choice([2, 3, 4, 5, 8, 12, 20, 40, 90, 300])


def book(rng):
    names = rng.sample(TICKERS, min(_count(rng), len(TICKERS)))
    spots = {name: round(rng.uniform(8, 400), 2) for name in names}
    rows = [
        {
            "underlying": name,
            "kind": "stock",
            "quantity": size * rng.choice([1, 1, 1, -1]),
            "price": spots[name],
        }
        for name, size in zip(names, map(round, _sizes(rng, len(names), 10, 9000)), strict=True)
    ]
    header = {"underlying": "Symbol", "quantity": "Quantity", "price": "Price"}
    if rng.random() < 0.5:
        header |= {
            "kind": "Type",
            "strike": "Strike",
            "expiry": "Expiry",
            "multiplier": "Multiplier",
        }
        for k, name in enumerate(rng.choices(names, k=rng.randint(1, 6))):
            option = {"underlying": name, "kind": rng.choice(["call", "put"]), "multiplier": 100}
            option |= {
                "quantity": rng.choice([-1, 1]) * rng.randint(1, 40),
                "strike": round(spots[name]) + k,
            }
            option |= {"expiry": TODAY + timedelta(28 * rng.randint(1, 9))}
            rows.append(option | {"price": round(spots[name] * rng.uniform(0.02, 0.1), 2)})
    elif rng.random() < 0.3:
        del header["price"]
    for row in rows:
        row["value"] = round(row["quantity"] * row["price"] * row.get("multiplier", 1), 2)
    return Table("book", rows, header, ["quantity"], "underlying")


def tape(rng):
    count = _count(rng)
    form = rng.choice(["L{:04}", "{}", "FAC-2026-{}", "70{:05}"])
    rows, owner = [], None
    shared = rng.random() < 0.5
    for k, exposure in enumerate(_sizes(rng, count, 1000, 5e6), 1):
        if owner is None or not shared or rng.random() < 0.5:
            name = COMPANIES[k % len(COMPANIES)] + f" {k // len(COMPANIES) + 1}" * (
                k >= len(COMPANIES)
            )
            owner = {
                "obligor": name,
                "pd": round(10 ** rng.uniform(-2.8, -1.1), 4),
                "sector": rng.choice(SECTORS),
            }
        rows.append(
            owner
            | {
                "names": form.format(k),
                "exposure": exposure,
                "lgd": rng.choice([0.25, 0.4, 0.45, 0.6]),
            }
        )
    header = {
        "names": "Loan ID",
        "obligor": "Borrower",
        "sector": "Sector",
        "exposure": "EAD",
        "pd": "PD",
        "lgd": "LGD",
    }
    for name in rng.sample(["names", "sector", *["obligor"] * (not shared)], rng.choice([0, 0, 1])):
        del header[name]
    return Table("tape", rows, header, ["exposure"], next(iter(header)), {"asset_correlation": 0.2})


def events(rng):
    form = rng.choice(["{}", "EQ{:05}", "28{:05}"])
    rows = [
        {"event": form.format(k), "rate": round(10 ** rng.uniform(-3.3, -1), 5), "mean": mean}
        | {
            "sd": round(mean * rng.uniform(0.2, 0.9), 2),
            "exposure": round(mean * rng.uniform(5, 30)),
        }
        for k, mean in enumerate(_sizes(rng, _count(rng), 1e4, 1e8), 1)
    ]
    header = {"event": "EventId", "rate": "Rate", "mean": "MeanLoss"}
    header |= {"sd": "StdDev", "exposure": "Exposure"} if rng.random() < 0.5 else {}
    return Table("events", rows, header, ["mean", "rate"], "event")


def years(rng):
    count = _count(rng) + 2
    periods = sorted(rng.choices(range(1, 101), k=count))
    rows = [
        {"year": year, "event": str(1000 + k), "loss": loss}
        for k, (year, loss) in enumerate(zip(periods, _sizes(rng, count, 1e3, 1e7), strict=True))
    ]
    return Table(
        "years",
        rows,
        {"year": "Year", "event": "EventId", "loss": "Loss"},
        ["loss"],
        "year",
        {"years": 100},
    )


def sensitivities(rng):
    trades = [f"T{k}" for k in range(1, rng.randint(2, 6))]
    pairs = [
        (trade, name) for trade in trades for name in rng.sample(TICKERS[:6], rng.randint(2, 4))
    ]
    rows = [
        {
            "trade": trade,
            "factor": name,
            "delta": delta * rng.choice([1, -1]),
            "gamma": round(rng.gauss(0, 90), 2),
        }
        for (trade, name), delta in zip(pairs, _sizes(rng, len(pairs), 100, 1e6), strict=True)
    ]
    header = {"trade": "Trade", "factor": "Factor", "delta": "Delta", "gamma": "Gamma"}
    covariance = {a: {b: float(a == b) for b in TICKERS[:6]} for a in TICKERS[:6]}
    return Table(
        "sensitivities", rows, header, ["delta", "gamma"], "trade", {"covariance": covariance}
    )


KINDS = [book, book, book, tape, tape, tape, events, events, years, sensitivities]


def weight_of(*terms):
    """Gives each instrument a number of its own, so that no error in one cancels another's."""
    return 1 + zlib.crc32(repr(terms).encode()) / 2**32


def sums_by(pairs, add=sum):
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return list(map(add, groups.values()))


def book_figures(positions):
    units = [one["quantity"] * one.get("multiplier", 1) for one in positions]
    terms = [
        (
            one["underlying"],
            one["kind"],
            *[(float(one["strike"]), one["expiry"]) for _ in range(one["kind"] != "stock")],
        )
        for one in positions
    ]
    premiums = [(one.get("price") or 0) if one["kind"] != "stock" else 0 for one in positions]
    return [
        sum(size * weight_of(*own) for size, own in zip(units, terms, strict=True)),
        sum(size * price for size, price in zip(units, premiums, strict=True)),
    ]


def figures(table):
    """Returns what a right reading gives."""
    rows = table.rows
    if table.kind == "book":
        return book_figures(rows)
    if table.kind == "tape":
        losses = sums_by((row["obligor"], row["exposure"] * row["lgd"]) for row in rows)
        return [
            sum(row["exposure"] * row["pd"] * row["lgd"] for row in rows),
            sum(x * x for x in losses),
        ]
    if table.kind == "events":
        spread = sum(row["rate"] * row["sd"] for row in rows) if "sd" in table.header else 0
        return [sum(row["rate"] * row["mean"] ** power for row in rows) for power in (1, 2)] + [
            spread
        ]
    if table.kind == "years":
        pairs = [(row["year"], row["loss"]) for row in rows]
        return [sum(x * x for x in sums_by(pairs)), sum(sums_by(pairs, max))]
    return [
        sum(row[name] * weight_of(row["factor"]) for row in rows) for name in ("delta", "gamma")
    ]
