"""Changes that leave a table's meaning as it is, or that add something for the user to settle.

Each takes a draft, and leaves it alone if it does not apply.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta

from disguises.tables import COMPANIES, TODAY, Table

SYNONYMS = {
    "underlying": ["Ticker", "Underlying", "Instrument", "Stock Symbol"],
    "quantity": ["Qty", "Position", "Shares", "Units", "Net Qty", "Qty (Quantity)"],
    "price": ["Mark", "Last Price", "Market Price", "Close", "Mid"],
    "value": ["Market Value", "Mkt Val", "Current Value", "PositionValue", "Total Value"],
    "kind": ["Put/Call", "Kind", "Security Type", "Instrument type"],
    "expiry": ["Expiration Date", "Maturity", "Exp"],
    "names": ["Facility ID", "Loan", "Contract No", "Account Number", "ID"],
    "obligor": ["Counterparty", "Obligor Name", "Debtor", "Customer", "Client name"],
    "exposure": ["Exposure", "Exposure at default", "Outstanding Balance", "Current balance"],
    "pd": ["Probability of default", "TTC PD", "PD 1y", "Regulatory PD", "Default probability"],
    "lgd": ["Loss given default", "Downturn LGD", "LGD downturn"],
    "event": ["Event", "Event ID", "ID", "EventNo"],
    "rate": ["Annual rate", "Frequency", "EventRate"],
    "mean": ["Mean", "Loss", "PERSPVALUE", "Expected loss"],
    "year": ["Period", "SimYear", "Trial", "YearId"],
    "factor": ["Risk factor", "Underlying"],
}
TOTALS = [
    "Total", "TOTAL", "Grand Total", "Portfolio total", "Sum", "Gesamt", "Summe", "Totals:", "All",
    "Whole book", "Bestand insgesamt", "Ensemble", "",
]  # fmt: skip
HEADINGS = [
    "Corporate", "SME book", "Europe", "Core holdings", "Desk North", "Windstorm", "New business",
    "Satellite",
]  # fmt: skip
SHARES = ("pd", "lgd")


class DoesNotApplyError(Exception):
    pass


@dataclass
class Draft:
    table: Table
    rows: list  # dicts by field for the table's rows, and lists for lines that stand as they are
    header: dict[str, str]
    above: list[list[str]] = field(default_factory=list)
    below: list[list[str]] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # a second row of the header
    sheets: bool = False  # the rows are parted over two sheets
    causes: list[str] = field(
        default_factory=list
    )  # of what is unclear, as a message would name it

    @property
    def kind(self):
        return self.table.kind

    @property
    def records(self):
        return [row for row in self.rows if isinstance(row, dict) and not row.get("is_total")]

    def add_column(self, rng, name, title, cells):
        for row, cell in zip(self.records, cells, strict=False):
            row[name] = cell
        items = list(self.header.items())
        items.insert(rng.randint(1, len(items)), (name, title))
        self.header = dict(items)


# What the rows hold


def synonyms(rng, draft):
    for name in draft.header:
        if name in SYNONYMS and (name, draft.kind) != ("exposure", "events") and rng.random() < 0.6:
            draft.header[name] = rng.choice(SYNONYMS[name])


def market_values(rng, draft):
    """They give the multiplier too, if its own column is gone."""
    if draft.kind != "book" or "price" not in draft.header:
        raise DoesNotApplyError
    draft.add_column(rng, "value", rng.choice(SYNONYMS["value"]), [])
    draft.table.amounts = ["value"]
    if rng.random() < 0.6:
        draft.header.pop("multiplier", None)


def option_symbols(rng, draft):
    if "strike" not in draft.header:
        raise DoesNotApplyError
    form = rng.choice(
        [
            "{0:<6}{1:%y%m%d}{2}{4:08}",
            "{0} {1:%m/%d/%Y} {3:.2f} {2}",
            "{0} {1:%d%b%y} {3} {2}",
            "-{0}{1:%y%m%d}{2}{3}",
        ]
    )
    for row in (row for row in draft.records if "strike" in row):
        terms = (
            row["underlying"],
            row["expiry"],
            row["kind"][0].upper(),
            row["strike"],
            row["strike"] * 1000,
        )
        row["underlying"] = form.format(*terms).upper()
    for name in "kind", "strike", "expiry", "multiplier":
        draft.header.pop(name, None)


def sides(rng, draft):
    if draft.kind != "book" or "value" in draft.header:
        raise DoesNotApplyError
    words = rng.choice([("Long", "Short"), ("Buy", "Sell"), ("B", "S")])
    draft.add_column(
        rng,
        "side",
        rng.choice(["Side", "Long/Short", "Direction"]),
        [words[row["quantity"] < 0] for row in draft.records],
    )
    for row in draft.records:
        row["quantity"] = abs(row["quantity"])


def _split(row, names, share):
    first = row | {
        name: round(row[name] * share, 0 if name == "quantity" else 2)
        for name in names
        if name in row
    }
    second = row | {name: round(row[name] - first[name], 2) for name in names if name in row}
    for part in first, second:
        if "quantity" in part:
            part["value"] = round(part["quantity"] * part["price"] * part.get("multiplier", 1), 2)
    return first, second


def parts(rng, draft):
    """A position in two accounts, or an event's loss by peril."""
    if draft.kind in ("tape", "sensitivities"):
        raise DoesNotApplyError
    title, labels = rng.choice(
        [
            ("Account", ["Income", "Total Return"]),
            ("Portfolio Name", ["Growth", "Overall"]),
            ("Desk", ["Flow", "Prop"]),
        ]
        if draft.kind == "book"
        else [
            ("Peril", ["WTC", "WSS"]),
            ("Region", ["North", "South"]),
            ("LOB", ["Homes", "Firms"]),
        ]
    )
    names = ["quantity", "loss", "mean", "sd", "exposure"]
    draft.rows = [
        part | {"part": label}
        for row in draft.rows
        for part, label in zip(_split(row, names, rng.uniform(0.2, 0.8)), labels, strict=True)
    ]
    draft.add_column(rng, "part", title, [])


def lots(rng, draft):
    if draft.kind != "book" or "part" in draft.header or "side" in draft.header:
        raise DoesNotApplyError
    whole, part = rng.choice([("SUMMARY", "LOT"), ("Position", "Tax lot"), ("", "detail")])
    draft.rows = [
        own | {"level": label}
        for row in draft.rows
        for own, label in zip(
            [row, *_split(row, ["quantity"], 0.4)], [whole, part, part], strict=True
        )
    ]
    draft.add_column(rng, "level", rng.choice(["LevelOfDetail", "Row kind", "Ebene"]), [])


def cash(rng, draft):
    if "value" not in draft.header:
        raise DoesNotApplyError
    amount = round(rng.uniform(100, 1e5), 2)
    draft.rows.append(
        rng.choice(
            [
                {"underlying": "Cash & Cash Investments", "value": amount},
                {"underlying": "VMFXX", "quantity": amount, "price": 1, "value": amount},
                {"underlying": "SPAXX**", "value": amount},
            ]
        )
    )


def unknown_borrowers(rng, draft):
    if "obligor" not in draft.header:
        raise DoesNotApplyError
    names = [row["obligor"] for row in draft.records]
    mark = rng.choice(["N/A", "", "Unknown", "-"])
    for row in draft.records:
        if names.count(row["obligor"]) == 1 and rng.random() < 0.5:
            row["obligor"] = mark


def trials(rng, draft):
    if draft.kind != "years":
        raise DoesNotApplyError
    draft.header["year"] = rng.choice(["Trial", "Simulation", "Iteration"])
    draft.add_column(rng, "calendar", "Year", [2027] * len(draft.records))


def shares_in_units(rng, draft):
    if draft.kind != "tape":
        raise DoesNotApplyError
    for name in rng.sample(SHARES, rng.randint(1, 2)):
        mark, factor = rng.choice(
            [("%", 100), ("in percent", 100), ("‰", 1000), ("bps", 1e4), ("", 100)]
        )
        for row in draft.records:
            row[name] = round(row[name] * factor, 6) if mark else Percent(row[name])
        if mark and rng.random() < 0.2:
            draft.units[name] = mark
        elif mark:
            draft.header[name] += rng.choice([" ({})", " [{}]", " {}"]).format(mark)


class Percent(float):
    """A fraction that is shown with a percent sign."""


def amounts_in_units(rng, draft):
    if draft.kind not in ("tape", "years", "sensitivities"):
        raise DoesNotApplyError
    unit = rng.choice([" (EUR)", " (MEUR)", " in USD", " (£m)", " (kCHF)", " ($000s)"])
    for name in draft.table.amounts:
        draft.header[name] += unit


def one_currency(rng, draft):
    title = rng.choice(["Currency", "Currency Code", "CCY", "Denomination", "Währung"])
    draft.add_column(
        rng, "currency", title, [rng.choice(["USD", "EUR", "GBP"])] * len(draft.records)
    )


def remarks(rng, draft):
    count = len(draft.records)
    columns = [
        ("Comment", [rng.choice(["", "", "see file", "reviewed in May"]) for _ in range(count)]),
        ("Source system", ["Core"] * count),
        ("As of", [TODAY] * count),
        ("Row", range(1, count + 1)),
        ("Spare", [0] * count),
    ]
    columns += {
        "book": [
            (
                "Description",
                [
                    COMPANIES[sum(map(ord, row.get("underlying", "")[:3])) % 24]
                    for row in draft.records
                ],
            ),
            ("Cost Basis", [round(rng.uniform(1e3, 1e5), 2) for _ in range(count)]),
            ("Unrealized P&L", [round(rng.gauss(0, 900), 2) for _ in range(count)]),
        ],
        "tape": [
            ("Maturity date", [TODAY + timedelta(rng.randint(30, 3000)) for _ in range(count)]),
            ("Interest rate", [round(rng.uniform(0.02, 0.09), 4) for _ in range(count)]),
            ("Region", [rng.choice(["North", "South", "East"]) for _ in range(count)]),
            ("Product", [rng.choice(["Term loan", "Revolver"]) for _ in range(count)]),
        ],
    }.get(draft.kind, [])
    several = {"part", "level"} & set(draft.header)  # free text would tell such rows apart
    for k, (title, cells) in enumerate(rng.sample(columns[bool(several) :], rng.randint(1, 3))):
        draft.add_column(rng, f"remark {k}", title, cells)


# What the user must settle


def versions(rng, draft):
    """The same table under other scenarios, dates or perspectives. One of them is the truth."""
    title, labels = rng.choice(
        [
            (rng.choice(["Scenario", "Case", "Szenario", "Set"]), ["base", "adverse", "severe"]),
            (rng.choice(["Report date", "Date", "COB", "Tag"]), [TODAY, TODAY - timedelta(1)]),
            (rng.choice(["Perspective", "View"]), ["GR", "RL"]),
        ]
    )
    amount, blocks = draft.table.amounts[0], []
    for k, label in enumerate(labels):
        scaled = {"value": ["value", "quantity"], "mean": ["mean", "sd", "exposure"]}.get(
            amount, [amount]
        )
        blocks.append(
            [
                row
                | {
                    x: round(row[x] * (1 + k), 2)
                    for x in scaled
                    if not isinstance(row.get(x, ""), str)
                }
                | {"version": label}
                for row in draft.rows
            ]
        )
    interleaved = [row for rows in zip(*blocks, strict=True) for row in rows]
    draft.rows = rng.choice([interleaved, [row for rows in blocks for row in rows]])
    draft.add_column(rng, "version", title, [])
    draft.causes.append(re.escape(title))


def _another_row(draft, **cells):
    k = len(draft.rows)  # keeps two such rows apart
    names = {"underlying": "SONY", "names": f"X{k}7", "obligor": f"Tanaka {k} KK"}
    names |= {"event": f"99{k:04}", "trade": f"T9{k}"}
    row = draft.records[0] | {x: own for x, own in names.items() if x in draft.header} | cells
    draft.rows.insert(len(draft.rows) // 2 + 1, row)


def second_currency(rng, draft):
    if (
        "currency" in draft.header
        or "(" in draft.header[draft.table.amounts[0]]
        or "USD" in draft.header[draft.table.amounts[0]]
        or "level" in draft.header
    ):
        raise DoesNotApplyError
    one_currency(rng, draft)
    _another_row(draft, currency="JPY")
    draft.causes.append("second currency")


def unusable_row(rng, draft):
    if draft.kind == "book" and "level" not in draft.header:
        _another_row(draft, underlying="912828YK0", kind="Swap")
    elif draft.kind in ("tape", "events"):
        _another_row(
            draft,
            **dict.fromkeys(
                [draft.table.amounts[0], "pd", "lgd", "rate"],
                rng.choice(["tbd", "#REF!", "pending"]),
            ),
        )
    else:
        raise DoesNotApplyError
    draft.causes.append(r"not modelled|no usable|is wrong")


def pools(rng, draft):
    if draft.kind != "tape":
        raise DoesNotApplyError
    draft.add_column(
        rng,
        "count",
        rng.choice(["Number of loans", "Count", "No. of obligors"]),
        [1] * len(draft.records),
    )
    _another_row(draft, count=1500)


def own_names(rng, draft):
    choices = {
        "tape": {
            "exposure": ["saldo", "Drawn", "UPB"],
            "pd": ["ausfall", "p_def"],
            "lgd": ["verlust", "sev"],
        },
        "book": {"underlying": ["Wertpapier", "Code"], "quantity": ["Menge", "Holding"]},
        "events": {"rate": ["haeufigkeit", "ann_p"], "mean": ["schaden", "avg_cost"]},
    }.get(draft.kind)
    if (
        not choices
        or any(
            "(" in own or "[" in own or own[-1] in "%‰" or own.endswith(("bps", "percent"))
            for own in draft.header.values()
        )
        or draft.units
    ):
        raise DoesNotApplyError
    if draft.kind == "book" and ("value" in draft.header or "Description" in draft.header.values()):
        raise DoesNotApplyError
    draft.header |= {name: rng.choice(own) for name, own in choices.items()}
    draft.causes.append("needs a column")


def misleading_shares(rng, draft):
    """Fractions under a name that says percent, or percent under one that says nothing."""
    if (
        draft.kind != "tape"
        or draft.units
        or any(
            type(draft.records[0][x]) is not float or draft.records[0][x] != draft.table.rows[0][x]
            for x in SHARES
        )
    ):
        raise DoesNotApplyError
    if rng.random() < 0.5:
        draft.header |= {name: f"{draft.header[name]} (%)" for name in SHARES}
    else:
        for row in draft.records:
            row |= {name: round(100 * row[name], 6) for name in SHARES if type(row[name]) is float}
    draft.causes.append("percent")


def unnamed_borrowers(rng, draft):
    names = [row["obligor"] for row in draft.table.rows] if "obligor" in draft.header else []
    if not 2 < len(set(names)) < len(names):
        raise DoesNotApplyError
    draft.header["obligor"] = rng.choice(["CIF", "Schuldner", "Party"])
    draft.causes.append("as a borrower would")


def two_sheets(rng, draft):
    if (
        len(draft.rows) < 4
        or {"version", "level", "part"} & set(draft.header)
        or draft.kind in ("years", "sensitivities")
        or "strike" in draft.table.header
    ):
        raise DoesNotApplyError
    draft.sheets = True
    draft.causes.append("several tables")


# How the rows are laid out


def _total(draft, rows, label, whole):
    total = {"is_total": True, draft.table.label: label}
    for name in draft.table.amounts:
        total[name] = round(
            sum(row[name] for row in rows if not isinstance(row.get(name, ""), str)), 6
        )
    if whole and draft.kind == "tape":  # a mean pd and LGD, which make it look like a loan
        total |= {name: draft.records[0][name] for name in SHARES}
    return total


def groups(rng, draft):
    """Headings, subtotals, blank rows or the header again, between some of the rows."""
    if len(draft.rows) < 4 or "level" in draft.header or "version" in draft.header or draft.sheets:
        raise DoesNotApplyError
    cuts = sorted(
        rng.sample(range(2, len(draft.rows) - 1), min(rng.randint(1, 3), len(draft.rows) - 3))
    )
    blank, heading, again, subtotal = (rng.random() < 0.5 for _ in range(4))
    form, whole, rows = rng.choice(["Subtotal", "Total {}", "{} total", ""]), rng.random() < 0.4, []
    for name, first, last in zip(
        rng.sample(HEADINGS, 4), [0, *cuts], [*cuts, len(draft.rows)], strict=False
    ):
        own = draft.rows[first:last]
        rows += (
            [[]] * (blank and first > 0)
            + [[name]] * heading
            + [["header"]] * (again and first > 0)
            + own
        )
        rows += [_total(draft, own, form.format(name), whole and bool(form))] * subtotal
    draft.rows = rows


def total(rng, draft):
    if draft.sheets or "level" in draft.header:
        raise DoesNotApplyError
    label = rng.choice(TOTALS)
    row = _total(draft, draft.records, label, rng.random() < 0.4 and bool(label))
    if rng.random() < 0.15:
        draft.rows.insert(0, row)
    else:
        draft.rows += [[]] * (rng.random() < 0.3) + [row]


def titles(rng, draft):
    lines = [
        ["Quarterly risk extract"],
        ["As of", "2026-12-18"],
        ["Prepared by", "Risk control"],
        ["Page", "1"],
        ["# exported from the data mart"],
    ]
    draft.above = [*rng.sample(lines, rng.randint(1, 3)), *[[]] * rng.randint(0, 1)]


def footers(rng, draft):
    lines = [["Figures are unaudited, and may change."], ["Source: internal"], ["End of report"]]
    draft.below = [[], *rng.sample(lines, rng.randint(1, 2))]


def other_table(rng, draft):
    draft.below += [
        [],
        ["Contacts"],
        ["Office", "Extension", "Floor"],
        ["Leeds", "4411", "3"],
        ["Graz", "4412", "1"],
    ]


def shuffled_columns(rng, draft):
    draft.header = dict(rng.sample(list(draft.header.items()), len(draft.header)))


def respelt_names(rng, draft):
    spell = rng.choice(
        [str.upper, str.lower, lambda name: name.lower().replace(" ", "_"), " {} ".format]
    )
    draft.header = {name: spell(title) for name, title in draft.header.items()}


# Each with its chance, in the order in which they can be stacked.
STACK = [
    (synonyms, 0.5), (market_values, 0.5), (parts, 0.15), (sides, 0.2), (lots, 0.1),
    (option_symbols, 0.4), (unknown_borrowers, 0.1), (trials, 0.3), (shares_in_units, 0.4),
    (amounts_in_units, 0.2), (one_currency, 0.2), (cash, 0.3), (remarks, 0.4),
    (second_currency, 0.05), (unusable_row, 0.05), (pools, 0.04), (versions, 0.1),
    (own_names, 0.06), (misleading_shares, 0.1), (unnamed_borrowers, 0.08), (two_sheets, 0.03),
    (groups, 0.35), (total, 0.35), (titles, 0.3), (footers, 0.2), (other_table, 0.08),
    (shuffled_columns, 0.2), (respelt_names, 0.3),
]  # fmt: skip


def disguised(rng, table):
    """Returns the draft, and the names of its changes."""
    draft = Draft(table, [dict(row) for row in table.rows], dict(table.header))
    applied = []
    for change, chance in STACK:
        with suppress(DoesNotApplyError):
            if rng.random() < chance:
                change(rng, draft)
                applied.append(change.__name__)
    return draft, applied
