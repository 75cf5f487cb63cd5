"""A result as tables of text, for the terminal and the page alike."""

import math
import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from quantail.cases import in_words, percent
from quantail.report._digits import Digits, error_text, number, whole_error
from quantail.results import (
    BacktestDocument,
    Exhibit,
    MeasureKeys,
    Part,
    RiskDocument,
    Row,
    Test,
    errors_of,
    is_sample,
)

_MOST_ROWS = 15  # as many as one chart can label
_MOST_OF_A_SCALE = 60  # more than any rating scale has


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]  # an empty one starts a section
    words: int  # how many columns, from the left, are text
    note: str = ""
    lead: bool = False  # it is part of the summary

    @classmethod
    def without_blanks(
        cls, title: str, header: list[str], rows: list[list[str]], words: int, **more: Any
    ) -> "Table":
        used = [k for k in range(len(header)) if any(row[k] for row in rows if row)]
        rows = [[row[k] for k in used] if row else [] for row in rows]
        return cls(title, [header[k] for k in used], rows, sum(k < words for k in used), **more)


def base_name(path: str) -> str:
    return "standard input" if path == "-" else re.split(r"[/\\]", path)[-1]


def is_probability(row: MeasureKeys) -> bool:
    return bool(row["measure"] == "TailProbability")


def by_measure(result: RiskDocument) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in result["results"]:
        groups.setdefault(row["label"], []).append(row)
    return groups


def title_of(result: RiskDocument, model: str) -> str:
    """Returns a model's name for people. The only one needs none."""
    titles = result["summary"]["titles"]
    return titles.get(model, model) * (len(titles) > 1)


def tables(result: Any) -> list[Table]:
    if "days" in result:
        return [_tests(result)]
    digits = Digits(result)
    exhibits = [
        _exhibit(one, digits)
        for one in result["tables"].values()
        if one["rows"] and one["headings"]
    ]
    shown = {cell for table in exhibits if table.lead for row in table.rows for cell in row}
    shown |= {digits.figure(figure["value"]) for figure in result["summary"]["figures"]}
    estimates = _estimates(
        result,
        digits,
        lead=any(digits.figure(row["value"]) not in shown for row in result["results"]),
    )
    return [estimates, *exhibits]


def _estimates(result: RiskDocument, digits: Digits, *, lead: bool) -> Table:
    header = [
        "\nMeasure",
        "\nModel",
        "\nValue",
        "Estimation\nerror",
        "Simulation\nerror",
        "Numerical\nerror",
        "Bias of\ntime steps",
        "Closed\nform",
        "Scenarios\nin the tail",
    ]
    rows: list[list[str]] = []
    for label, group in by_measure(result).items():
        rows += [[]] * (bool(rows) and len(group) > 1)
        for k, row in enumerate(group):
            (estimation, simulation), bound = errors_of(row), row["diagnostics"].get("error_bound")
            rows.append(
                [
                    "" if k else in_words(label),
                    title_of(result, row["model"]),
                    digits.figure(row["value"]),
                    *(
                        error_text(error["stderr"]) if error and row["value"] is not None else ""
                        for error in (estimation, simulation)
                    ),
                    error_text(bound) if bound else "",
                    "" if row["step_bias"] is None else error_text(row["step_bias"]),
                    number(row["exact"], whole_error(row), "") if simulation else "",
                    f"{row['tail_ess']:,.0f}" if simulation and row["tail_ess"] else "",
                ]
            )
    fitted = any(row["estimation"] and not is_sample(row) for row in result["results"])
    note = "A fitted model's estimation error assumes that its shape is right." * fitted
    return Table.without_blanks(
        "Estimates, with their standard errors", header, rows, 2, note=note, lead=lead
    )


def largest_parts(row: Row) -> list[Part]:
    """Returns the parts if they are few, or else the largest and the rest as one."""
    parts: list[Part] = row["contributions"] or []
    if len(parts) <= _MOST_ROWS:
        return parts
    named = (part for part in parts if part["stderr"] is not None or part is not parts[-1])
    largest = sorted(named, key=lambda part: -abs(part["value"] or 0))[: _MOST_ROWS - 1]
    rest = (row["value"] or 0) - sum(part["value"] or 0 for part in largest)
    return [*largest, Part(name="all others", value=rest, stderr=None)]


def _exhibit(exhibit: Exhibit, digits: Digits) -> Table:
    """Shows the first rows, the others as one, and the total."""
    headings, errors, total = (
        exhibit["headings"],
        exhibit.get("errors", {}),
        exhibit.get("total", {}),
    )
    count, name = exhibit.get("count", len(exhibit["rows"])), next(iter(headings))
    most = _MOST_OF_A_SCALE if exhibit.get("scale") else _MOST_ROWS
    rows: list[Any] = exhibit["rows"][: most - (count > most and bool(total))]
    words = len(list(takewhile(lambda key: isinstance(rows[0].get(key), str), headings)))
    note = f"These are the first {len(rows)} of {count:,} rows; --tables writes them all. " * (
        count > len(rows)
    )
    if total and count > len(rows):
        sums = {
            key: (total[key] or 0) - math.fsum(row[key] or 0 for row in rows)
            for key in total
            if key in headings
        }
        blur = {key: rows[-1][key] for key in errors.values()}
        rows.append({name: f"{count - len(rows):,} others", **sums, **blur})
    rows += [{name: "Total", **total}] * bool(total)
    columns = [
        [f"{row[key]:z.1f}" if row.get(key) is not None else "" for row in rows]
        if key.startswith("%") or key.endswith(", %")
        else [error_text(row[key]) if row.get(key) else "" for row in rows]
        if key in errors.values()
        else digits.column(
            [row.get(key) for row in rows],
            [row.get(errors.get(key)) for row in rows],
            as_parts=errors.get(key) not in headings,  # errors that are shown speak for themselves
        )
        for key in headings
    ]
    cells = list(map(list, zip(*columns, strict=True)))
    cells[-1:-1] = [[]] * bool(total)
    note = (note + exhibit.get("note", "")).strip()
    return Table.without_blanks(
        exhibit["title"], list(headings.values()), cells, words, note=note, lead=exhibit["lead"]
    )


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
        "Both\njoined",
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
    note = (
        "A p-value under 0.05 rejects the model. Kupiec tests how often VaR is exceeded, and the "
        "test of independence is Christoffersen's. ES is Acerbi and Szekely's test. The "
        "Basel zone counts only the last 250 days' exceedances, so a rejected model can be green."
    )
    title = f"{result['results'][0]['days']:,} days, and the tests' p-values"
    return Table(title, header, rows, 1, note, lead=True)
