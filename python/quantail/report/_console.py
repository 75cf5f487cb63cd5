"""Text and tables on a terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def plain_console(**settings: Any) -> Console:
    """Returns a console that takes all text as text: a column may well be named "[red]"."""
    return Console(markup=False, emoji=False, highlight=False, **settings)


def printable(text: str) -> str:
    """Spells out control characters, so that a file cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_table(
    console: Console,
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    words: int,
    note: str = "",
) -> None:
    """Prints a table whose first `words` columns are text. An empty row starts a new section."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for k, name in enumerate(header):
        table.add_column(
            "\n".join(map(printable, name.split("\n"))),
            justify="left" if k < words else "right",
            no_wrap=True,
        )
    for row in rows:
        table.add_row(*map(printable, row))
    # A number cut to fit the window would be a wrong number, so the table keeps its full width.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(Text(f"\n{printable(title)}" * bool(title), style="bold"))
    console.print(table, crop=False)
    print_lines(console, [note] * bool(note), gap=False)


def print_lines(console: Console, lines: Sequence[str], *, gap: bool = True) -> None:
    for k, line in enumerate(lines):
        console.print("\n" * (gap and k == 0) + printable(line), soft_wrap=True)


def print_warning(console: Console, warning: str) -> None:
    console.print(Text.assemble(("\nWarning: ", "bold yellow"), printable(warning)), soft_wrap=True)
