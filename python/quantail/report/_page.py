"""A result as one HTML page that needs no network and no script."""

import base64
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import jinja2
from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from quantail.report import _plots as plots
from quantail.report._accounts import account_tables, accounts_of
from quantail.report._advice import checks
from quantail.report._console import printable
from quantail.report._tables import (
    Digits,
    base_name,
    by_measure,
    errors_of,
    exhibit_tables,
    largest_parts,
    opening,
    tables,
)
from quantail.results import BacktestDocument, Document, RiskDocument, percent, verdicts

_MOST_PICTURES = 8  # of one kind
# The browser draws the text in its own fonts. Matplotlib only measures it, and warns of each letter
# that it lacks unless it is given its font of placeholders, which it has had since 3.11.
_PLACEHOLDERS = {"Last Resort High-Efficiency"} & set(fontManager.get_font_names())
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "quantail",
    "font.size": 9.5,
    "font.family": ["sans-serif", *_PLACEHOLDERS],
}


@dataclass(frozen=True)
class _Picture:
    source: str
    description: str
    narrow: bool


def _picture(
    draw: Callable[[Axes], None], description: str, height: float, *, narrow: bool = False
) -> _Picture:
    defaults = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    with rc_context(defaults | _STYLE):
        canvas = Figure((4.3 if narrow else 8.6, height), layout="constrained")
        draw(axes := canvas.add_subplot())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        axes.set_axisbelow(True)
        canvas.savefig(
            image := io.BytesIO(),
            format="svg",
            metadata={"Date": None, "Creator": None, "Type": None, "Format": None},
        )
    # A tenth of a point is finer than any screen or printer shows.
    svg = re.sub(rb' d="[^"]*"|<use [^>]*>', _coarsen, image.getvalue())
    return _Picture(
        f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}", description, narrow
    )


def _coarsen(coordinates: re.Match[bytes]) -> bytes:
    return re.sub(rb"(\.\d)\d+| (?=\n)", rb"\1", coordinates[0])


def _estimate_pictures(result: RiskDocument) -> dict[str, list[_Picture]]:
    groups = by_measure(result)
    rows = sum(map(len, groups.values()))
    found = {
        "answer": [
            _picture(
                partial(plots.answer, result),
                "Each value with its three errors",
                min(1.2 + 0.27 * rows + 0.15 * len(groups), 30),
            )
        ]
    }
    if result["tail"]["curves"]:
        found["tail"] = [_picture(partial(plots.tail, result), "The tail on a log scale", 3.7)]
    labels = list(dict.fromkeys(row["label"] for row in result["bracket"]))[:_MOST_PICTURES]
    found["bracket"] = [
        _picture(
            partial(plots.bracket, result, measure=label), f"Bounds on {label}", 3, narrow=True
        )
        for label in labels
    ]
    split = [
        next((row for row in group if row["contributions"]), None) for group in groups.values()
    ]
    found["contributions"] = [
        _picture(
            partial(plots.contributions, result, measure=row["label"]),
            f"Contributions to {row['label']}",
            0.9 + 0.24 * len(largest_parts(row)),
            narrow=True,
        )
        for row in split[:_MOST_PICTURES]
        if row
    ]
    charts = cast("Any", result).get("charts", {}).values()
    found["charts"] = [
        _picture(partial(plots.draw_chart, one), one["title"], 3.2, narrow=len(charts) > 1)
        for one in charts
    ]
    return found


def _backtest_pictures(result: BacktestDocument) -> dict[str, list[_Picture]]:
    rows = result["results"]
    return {
        "answer": [
            _picture(
                partial(plots.exceedance_counts, result),
                "Exceedances against those expected",
                1.2 + 0.3 * len(rows),
            )
        ],
        "days": [
            _picture(
                partial(plots.exceedances, result, model=row["model"], level=row["level"]),
                f"Daily losses and the {row['model']} forecasts",
                2.5,
            )
            for row in rows[:_MOST_PICTURES]
        ],
    }


def _cards(result: Document) -> list[dict[str, str]]:
    """Each backtest's verdict, or the first model's figures, in large type."""
    if result["command"] == "backtest":
        return [
            {
                "label": f"{row['model']}, {percent(row['level'])}",
                "value": "Rejected" if verdicts(row) else "Not rejected",
                "note": _sentence(verdicts(row))
                + f"{row['exceedances']:,} exceedances, {row['expected']:,.1f} expected.",
                "colour": "red" if verdicts(row) else "green",
            }
            for row in result["results"][:_MOST_PICTURES]
        ]
    cards, digits = [], Digits(result)
    groups = list(by_measure(result).values())
    shown = [group[0] for group in groups]
    if result["command"] == "catastrophe":  # both curves at 200 years, as in Solvency II
        shown = [row for group in groups for row in group if row["level"] == 0.995] or shown
    for row in shown[:4]:
        error = next(filter(None, errors_of(row)), None)
        note = (
            f"95% in {digits.number(row, error['ci'][0], '-inf')} to "
            f"{digits.number(row, error['ci'][1])}"
            if error
            else row["method"]
        )
        cards.append(
            {
                "label": row["label"]
                + f", {row['model']}" * (len({r["model"] for r in result["results"]}) > 1),
                "value": digits.number(row, row["value"]),
                "note": note,
                "colour": "",
            }
        )
    return cards


def _sentence(clauses: list[str]) -> str:
    return f"I{'; '.join(clauses)[1:]}. " if clauses else ""


def _title(result: Document) -> str:
    if result["command"] == "run":
        return str(result["title"] or base_name(result["job"]["file"]))
    if result["command"] != "report" and result["command"] != "backtest":
        return result["title"]
    facts = result["input"]
    name = base_name(facts["file"])
    kind = "Backtest" if result["command"] == "backtest" else "Tail risk"
    return f"{kind} of {facts['column'] or 'a portfolio'} in {name}"


def _render(name: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("quantail.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "base": base_name}
    try:
        return environment.get_template(name).render(values)
    except jinja2.UndefinedError as error:
        raise LookupError(error.message) from error


def page(result: Document) -> str:
    pictures = (
        _backtest_pictures(result)
        if result["command"] == "backtest"
        else _estimate_pictures(result)
    )
    given = result["settings"] | result["settings"].get("read", {})
    if given.get("volatility") != "ewma":
        given.pop("decay", None)
    return _render(
        "page.html",
        result=result,
        title=_title(result),
        cards=_cards(result),
        pictures=pictures,
        tables={table.name: table for table in tables(result)},
        exhibits=exhibit_tables(result),
        checks=checks(result),
        accounts=[(account_tables(name, own), own["checks"]) for name, own in accounts_of(result)],
        opening=opening(result),
        summary=" ".join(
            line
            for line in opening(result)
            if not line.startswith(("Read as", "The "))
            and line not in cast("Any", result).get("assumptions", ())
        ),
        settings={
            key: value
            for key, value in given.items()
            if key != "read" and value not in (None, [], {}, False)
        },
    )


def fragment(result: Document) -> str:
    """The tables alone, for a notebook."""
    return _render("fragment.html", result=result, opening=opening(result), tables=tables(result))
