"""A result as sentences and tables of text, for the terminal and the page alike."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from quantail.io import describe, period_of
from quantail.results import (
    BacktestDocument,
    Document,
    Error,
    Exhibit,
    MeasureKeys,
    Part,
    RiskDocument,
    Row,
    Test,
    percent,
)

_LARGEST_PARTS = 15  # as many as one chart can label


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    header: list[str]
    rows: list[list[str]]  # an empty one starts a section
    words: int  # how many columns, from the left, are text


class Digits:
    """Enough decimals for five digits of a typical loss. Probabilities get five of their own."""

    def __init__(self, result: RiskDocument) -> None:
        first = result["results"][0]["model"]
        sizes = [
            abs(r["value"] or 0)
            for r in result["results"]
            if r["model"] == first and not is_probability(r)
        ]
        typical = max(sizes, default=0)
        self._decimals = max(0, 4 - math.floor(math.log10(typical))) if typical else 6

    def number(self, row: MeasureKeys, value: float | None, unbounded: str = "inf") -> str:
        if value is None:
            return unbounded
        plain = not is_probability(row) and self._decimals < 12 and abs(value) < 1e15
        return f"{value:,.{self._decimals}f}" if plain else f"{value:.5g}"

    def error(self, row: MeasureKeys, value: float | None) -> str:
        small = value is not None and (
            is_probability(row) or abs(value) < 10 ** (1 - self._decimals)
        )
        return f"{value:.2g}" if small else self.number(row, value)


def base_name(path: str) -> str:
    return "standard input" if path == "-" else re.split(r"[/\\]", path)[-1]


def is_probability(row: MeasureKeys) -> bool:
    return bool(row["measure"] == "TailProbability")


def is_distribution(result: RiskDocument) -> bool:
    return result["command"] == "report" and bool(result["input"].get("probabilities"))


def by_measure(result: RiskDocument) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in result["results"]:
        if row["model"] != "annual":
            groups.setdefault(row["label"], []).append(row)
    return groups


def errors_of(row: Row) -> tuple[Error | None, Error | None]:
    """The row's estimation error and its simulation error, each with `stderr` and `ci`."""
    # A sample's own standard error is estimation error too, for independent days.
    sample = row["seed"] is None and row["n"] > 0 and row["method"] != "exact"
    if row["method"] == "weighted sample":
        return None, row
    return row["estimation"] or (row if sample else None), None if row["seed"] is None else row


def opening(result: Document) -> list[str]:
    settings = result["settings"]
    if result["command"] == "run":
        lines = [
            f"{result['model']}.",
            *(line for facts in result["data"] for line in describe(facts)),
        ]
        first = result["results"][0]
        count = (
            f", {first['n']:,} scenarios, seed {first['seed']}" if first["seed"] is not None else ""
        )
        return [*lines, f"Method: {first['method']}{count}."]
    if result["command"] != "report" and result["command"] != "backtest":
        return [*result["description"], *result["assumptions"]]
    facts = result["input"]
    if result["command"] == "backtest" and "convention" in result:
        return [*describe(facts)[1:], result["convention"]]
    units = "in the file's own units"
    if settings["value"]:
        units = f"in money, on a position of {settings['value']:,.12g}"
    elif facts["returns"] in ("simple", "log") or facts["unit"]:
        whole = math.isclose(sum(facts["weights"].values()), 1)
        units = (
            "fractions of the position, so 0.01 is 1%" if whole else "in the units of the weights"
        )
    frequency = facts.get("frequency")
    lines = [*describe(facts), f"Losses are {units}."]
    if result["command"] == "backtest":
        filtered = f", filtered by {settings['volatility']}" * bool(settings["volatility"])
        return [
            *lines,
            f"Each forecast is for {period_of(frequency)}, from the "
            f"{period_of(frequency, settings['window'])} before it{filtered}.",
        ]
    if facts.get("probabilities"):
        return [*lines, "The rows are a whole distribution, so there is no sampling error."]
    if facts.get("sample_weights"):
        return [*lines, "No model is fitted, since the fits count rows equally."]
    return lines + list(_fits(result["fits"], settings, frequency))


def _fits(
    fits: Mapping[str, Any], settings: Mapping[str, Any], frequency: str | None
) -> Iterator[str]:
    if volatility := fits.get("volatility"):
        yield (
            f"Filtered historical simulation: tomorrow's {settings['volatility']} volatility is "
            f"{volatility['next']:,.4g}; the mean one is {volatility['mean']:,.4g}."
        )
    if "t" in fits:
        yield f"The fitted t distribution has {fits['t']['df']:.3f} degrees of freedom."
    if tail := fits.get("gpd"):
        yield (
            f"The gpd tail has shape {tail['shape']:.3f} and scale {tail['scale']:.4g}, "
            f"from {tail['exceedances']:,} losses over {tail['threshold']:.4g}."
        )
    runs = f"{settings['samples']:,} times, seed {settings['seed']}."
    if (days := settings["horizon"]) > 1:
        span = period_of(frequency, days)
        yield f"Losses are over {span}, each model simulated step by step {runs}"
    else:
        yield f"The normal and t distributions are simulated {runs}"


def tables(result: Document) -> list[Table]:
    if result["command"] == "backtest":
        return [_tests(result)]
    digits = Digits(result)
    estimates, exhibits = _estimates(result, digits), exhibit_tables(result)
    further = [_contributions(result, digits), _bounds(result, digits), _annual(result, digits)]
    found = [estimates, *further, *exhibits]
    if any(table.name == "return_periods" for table in exhibits):
        # That table has the same figures, so the estimates are kept only for their errors.
        with_errors = any(any(errors_of(row)) for row in result["results"])
        found = [*exhibits, *[estimates] * with_errors, *further]
    return [table for table in found if table.rows]


def _estimates(result: RiskDocument, digits: Digits) -> Table:
    header = [
        "\nMeasure",
        "\nModel",
        "\nValue",
        "Estimation\nerror",
        "Simulation\nerror",
        "Step\nbias",
        "Closed\nform",
        "Tail\nESS",
    ]
    rows: list[list[str]] = []
    for label, group in by_measure(result).items():
        rows += [[]] * (bool(rows) and len(group) > 1)
        for k, row in enumerate(group):
            errors = ["" if e is None else digits.error(row, e["stderr"]) for e in errors_of(row)]
            bias = "" if row["step_bias"] is None else digits.error(row, row["step_bias"])
            ess = "" if row["tail_ess"] is None else f"{row['tail_ess']:,.0f}"
            rows.append(
                [
                    "" if k else label,
                    row["model"],
                    digits.number(row, row["value"]),
                    *errors,
                    bias,
                    digits.number(row, row["exact"], ""),
                    ess,
                ]
            )
    used = [k for k in range(len(header)) if any(row[k] for row in rows if row)]
    return Table(
        "estimates",
        "Estimates, with their standard errors",
        [header[k] for k in used],
        [[row[k] for k in used] if row else [] for row in rows],
        2,
    )


def largest_parts(row: Row) -> list[Part]:
    """In their own order if they are few; else the largest, and the rest as one."""
    parts: list[Part] = row["contributions"] or []
    if len(parts) <= _LARGEST_PARTS:
        return parts
    ranked = sorted(parts, key=lambda part: -abs(part["value"] or 0))
    rest = ranked[_LARGEST_PARTS - 1 :]
    total: Part = {
        "name": f"{len(rest):,} others",
        "value": sum(part["value"] or 0 for part in rest),
        "stderr": None,
    }
    return [*ranked[: _LARGEST_PARTS - 1], total]


def _contributions(result: RiskDocument, digits: Digits) -> Table:
    models = list(dict.fromkeys(row["model"] for row in result["results"] if row["contributions"]))
    rows: list[list[str]] = []
    for label, group in by_measure(result).items():
        split = {row["model"]: row for row in group if row["contributions"]}
        if not split:
            continue
        names = [part["name"] for part in largest_parts(next(iter(split.values())))]
        columns = [
            _values(split[model], names, digits) if model in split else [""] * len(names)
            for model in models
        ]
        rows += [[]] * bool(rows)
        rows += [
            ["" if k else label, *cells]
            for k, cells in enumerate(zip(names, *columns, strict=True))
        ]
    return Table("contributions", "Contributions", ["Measure", "Holding", *models], rows, 2)


def _values(row: Row, names: list[str], digits: Digits) -> list[str]:
    values = {part["name"]: part["value"] or 0 for part in row["contributions"] or ()}
    rest = sum(value for name, value in values.items() if name not in names)
    return [digits.number(row, values.get(name, rest)) for name in names]


def _bounds(result: RiskDocument, digits: Digits) -> Table:
    def end(row: Any, side: str, unbounded: str) -> str:
        text = digits.number(row, row[side], unbounded)
        key = f"{side}_stderr"
        return f"{text} ± {digits.error(row, row[key])}" if key in row else text

    rows = [[b["label"], end(b, "lower", "-inf"), end(b, "upper", "inf")] for b in result["bounds"]]
    whose = (
        "model's" if not {"historical", "observed"} & set(result["tail"]["curves"]) else "sample's"
    )
    whose = "file's" if is_distribution(result) else whose
    title = (
        f"Bounds over every distribution with the {whose} first {result['bounds'][0]['order']} "
        "moments"
        if rows
        else ""
    )
    if rows and not result["bounds"][0]["order"]:
        title = "Bounds over every dependence between the lines"
    elif result["command"] == "catastrophe":
        title = title.replace("Bounds", "Bounds on the AEP").replace("model's", "table's")
    return Table("bounds", title, ["Measure", "Lower", "Upper"], rows, 1)


def _annual(result: RiskDocument, digits: Digits) -> Table:
    rows = [
        [
            r["label"],
            r["method"],
            digits.number(r, r["value"]),
            digits.error(r, r["diagnostics"].get("error_bound", r["stderr"])),
        ]
        for r in result["results"]
        if r["model"] == "annual"
    ]
    count = result["fits"].get("annual") if result["command"] == "report" else None
    title = (
        f"A year's total: a {count['family']} number of gpd losses, {count['mean']:,.1f} on average"
        if count
        else ""
    )
    return Table("annual", title, ["Measure", "Method", "Loss", "Numerical error"], rows, 2)


def exhibit_tables(result: Mapping[str, Any]) -> list[Table]:
    return [_exhibit(name, one) for name, one in result.get("tables", {}).items() if one["rows"]]


def _exhibit(name: str, exhibit: Exhibit) -> Table:
    rows = exhibit["rows"][:_LARGEST_PARTS]
    columns = [_column([row[key] for row in rows]) for key in rows[0]]
    words = len(list(takewhile(lambda cell: isinstance(cell, str), rows[0].values())))
    more = f" (the first {len(rows)} of {len(exhibit['rows']):,}; the JSON has all)" * (
        len(exhibit["rows"]) > len(rows)
    )
    header = [key[:1].upper() + key[1:] for key in rows[0]]
    return Table(
        name, exhibit["title"] + more, header, list(map(list, zip(*columns, strict=True))), words
    )


def _column(cells: list[Any]) -> list[str]:
    """A typical number gets four digits, and the largest at most seven."""
    sizes = sorted(abs(x) for x in cells if isinstance(x, float) and 0 < abs(x) < math.inf) or [1e3]
    typical = max(sizes[len(sizes) // 2], sizes[-1] / 1000)
    decimals = max(0, 3 - math.floor(math.log10(typical)))
    spec = {float: f"z,.{decimals}f" if decimals < 9 else ".4g", int: ","}
    return ["" if x is None else format(x, spec.get(type(x), "")) for x in cells]


def _tests(result: BacktestDocument) -> Table:
    def p(test: Test) -> str:
        value = test["p_value"]
        return "" if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"

    header = [
        "\nModel",
        "\nLevel",
        "Exceed-\nances",
        "Expec-\nted",
        "\nKupiec",
        "Indep-\nendence",
        "Cond.\ncoverage",
        "\nES",
        "Basel\nzone",
    ]
    rows = [
        [
            r["model"],
            percent(r["level"]),
            f"{r['exceedances']:,}",
            f"{r['expected']:,.1f}",
            *(p(r[key]) for key in ("kupiec", "independence", "conditional", "shortfall")),
            f"{r['zone']} ({r['recent']})",
        ]
        for r in result["results"]
    ]
    return Table(
        "tests", f"{result['results'][0]['days']:,} days, and the tests' p-values", header, rows, 1
    )
