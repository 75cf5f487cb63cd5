"""What all plots share: colours, labels, ticks, and finding their part of a result."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from quantail._labels import listing
from quantail.cases import label_of
from quantail.errors import InputError
from quantail.measures import Measure
from quantail.report._console import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, BAND = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#dfe3e8",
)
COLOURS = "#222222", BLUE, RED, GREEN, PURPLE, ORANGE  # of the models, in their order


def section_of(result: Mapping[str, Any], key: str) -> Any:
    if not result.get(key):
        raise InputError(f"this result of {result.get('command')!r} has no {key} to draw.")
    return result[key]


def rows_with(rows: Sequence[Any], key: str, wanted: object) -> list[Any]:
    """Returns the rows that have the wanted value, by default the first row's."""
    wanted = label_of(wanted) if isinstance(wanted, Measure) else wanted
    matching = [row for row in rows if row[key] == (rows[0][key] if wanted is None else wanted)]
    if not matching:
        raise InputError(
            f"there is nothing to draw for {wanted!r}; the result has "
            f"{listing(dict.fromkeys(row[key] for row in rows)) or 'none'}."
        )
    return matching


def label_rows(axes: "Axes", places: Sequence[float], labels: Sequence[str]) -> None:
    """A name is never read as mathematics."""
    shown = [printable(label) for label in labels]
    axes.set_yticks(
        places, [s if len(s) <= 48 else f"{s[:47]}…" for s in shown], parse_math=False, usetex=False
    )
    axes.set_ylim(max(places) + 0.7, min(places) - 0.7)


def short_amount(x: float) -> str:
    unit, mark = (1e9, "bn") if abs(x) >= 1e9 else (1e6, "m") if abs(x) >= 1e6 else (1, "")
    return f"{x / unit:,.10g}{mark}"


def _space_ticks(axes: "Axes") -> None:
    """Matplotlib allows three letters' width for a tick's label, and money takes many more."""
    from matplotlib import dates, ticker

    if isinstance(locator := axes.xaxis.get_major_locator(), dates.AutoDateLocator):
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif isinstance(locator, ticker.AutoLocator):
        axes.xaxis.set_major_formatter(lambda x, _: short_amount(x))
        longest = max(len(short_amount(x)) for x in axes.get_xticks()) + 2
        # A letter is 0.085 inches wide, and the names on the other axis have yet to take theirs.
        names = max((len(label.get_text()) for label in axes.get_yticklabels()), default=0)
        room = axes.bbox.width / axes.figure.dpi / 0.085 - names
        locator.set_params(nbins=min(max(int(room / longest), 2), 8), min_n_ticks=2)


def finish(axes: "Axes") -> None:
    _space_ticks(axes)
    handles, labels = axes.get_legend_handles_labels()
    if distinct := dict(zip(labels, handles, strict=True)):
        # A legend that is wider than the axes would squeeze them. A letter is 0.06 inches wide.
        letters = axes.bbox.width / axes.figure.dpi / 0.06
        axes.legend(
            distinct.values(),
            distinct,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=max(int(letters // (max(map(len, distinct)) + 8)), 1),
            frameon=False,
            fontsize="small",
        )
