"""Text and tables on a terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def plain_console(**settings: Any) -> Console:
    """A console that takes all text as text: a column may well be named "[red]"."""
    return Console(markup=False, emoji=False, highlight=False, **settings)


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a file cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_table(
    console: Console, title: str, header: Sequence[str], rows: Iterable[Sequence[str]], words: int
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
    console.print(Text(f"\n{printable(title)}", style="bold"))
    console.print(table, crop=False)


def print_warning(console: Console, warning: str) -> None:
    console.print(Text.assemble(("\nWarning: ", "bold yellow"), printable(warning)), soft_wrap=True)
