"""A result as one HTML page that needs no network and no script."""

import base64
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jinja2
from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine

from quantail.report import _plots as plots
from quantail.report._accounts import account_tables, accounts_of
from quantail.report._backtest_plots import exceedance_counts, exceedances
from quantail.report._console import printable
from quantail.report._model_error import model_error_tables
from quantail.report._summary import cards, cautions, headline_table, key_to_cards, title
from quantail.report._tables import base_name, by_measure, largest_parts, tables
from quantail.results import BacktestDocument, RiskDocument, texts_of

_MOST_PICTURES = 4  # of one kind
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
        canvas = Figure((4.3 if narrow else 8.6, height), dpi=72)
        FigureCanvasSVG(canvas)  # whose measures of the text then serve the layout too
        draw(axes := canvas.add_subplot())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        axes.set_axisbelow(True)
        # A figure that has a layout of its own is drawn twice.
        ConstrainedLayoutEngine().execute(canvas)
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
    headlines = {figure["label"] for figure in result["summary"]["figures"]}
    groups = {label: rows for label, rows in by_measure(result).items() if label in headlines}
    groups = groups or by_measure(result)
    result = result | {  # the tables have the other measures
        "results": [row for rows in groups.values() for row in rows],
        "bracket": [row for row in result["bracket"] if row["label"] in groups],
    }
    rows = sum(map(len, groups.values()))
    pictures = {
        "answer": [
            _picture(
                partial(plots.answer, result),
                "Each value with its three errors",
                min(1.2 + 0.27 * rows + 0.15 * len(groups), 30),
            )
        ]
    }
    if result["tail"]["curves"]:
        pictures["tail"] = [_picture(partial(plots.tail, result), "The tail on a log scale", 3.7)]
    labels = list(dict.fromkeys(row["label"] for row in result["bracket"]))[:_MOST_PICTURES]
    pictures["bracket"] = [
        _picture(
            partial(plots.bracket, result, measure=label), f"Bounds on {label}", 3, narrow=True
        )
        for label in labels
    ]
    split = [
        next((row for row in group if row["contributions"]), None) for group in groups.values()
    ]
    pictures["contributions"] = [
        _picture(
            partial(plots.contributions, result, measure=row["label"]),
            f"Contributions to {row['label']}",
            1.05 + 0.24 * len(largest_parts(row)),
            narrow=True,
        )
        for row in split[:_MOST_PICTURES]
        if row
    ]
    charts = result["charts"].values()
    pictures["charts"] = [
        _picture(partial(plots.draw_chart, one), one["title"], 3.2, narrow=len(charts) > 1)
        for one in charts
    ]
    return pictures


def _backtest_pictures(result: BacktestDocument) -> dict[str, list[_Picture]]:
    rows = result["results"]
    return {
        "answer": [
            _picture(
                partial(exceedance_counts, result),
                "Exceedances against those expected",
                1.2 + 0.3 * len(rows),
            )
        ],
        "days": [
            _picture(
                partial(exceedances, result, model=row["model"], level=row["level"]),
                f"Daily losses and the {row['model']} forecasts",
                2.5,
            )
            for row in rows[: 2 * _MOST_PICTURES]
        ],
    }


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


def _in_words(setting: Any) -> str:
    if isinstance(setting, dict):
        return "; ".join(f"{key} = {_in_words(value)}" for key, value in setting.items())
    return (
        ", ".join(map(str, setting))
        if isinstance(setting, list)
        else "yes"
        if setting is True
        else str(setting)
    )


def page(result: Any) -> str:
    given = result["settings"] | result["settings"].get("read", {}) | {"read": None}
    if given.get("volatility") != "ewma":
        given.pop("decay", None)
    return _render(
        "page.html",
        result=result,
        title=title(result),
        texts=lambda kind: texts_of(result["notes"], kind),
        cards=cards(result),
        key=key_to_cards(result),
        cautions=cautions(result),
        pictures=(_backtest_pictures if "days" in result else _estimate_pictures)(result),
        tables=tables(result),
        doubts=model_error_tables(result),
        accounts=[
            (account_tables(name, account), account["checks"])
            for name, account in accounts_of(result)
        ],
        settings={
            name.replace("_", " ").capitalize(): _in_words(value)
            for name, value in given.items()
            if value not in (None, [], {}) and value is not False
        },
    )


def fragment(result: Any) -> str:
    """Returns the tables and the notes alone, for a notebook."""
    shown = (
        tables(result)
        if "days" in result
        else [headline_table(result), *tables(result), *model_error_tables(result)[:1]]
    )
    lines = texts_of(result["notes"], "description", "finding", "assumption")
    return _render("fragment.html", lines=lines, tables=shown, cautions=cautions(result))
