"""A result on a terminal."""

import io
from typing import Any

from rich.console import Console

from quantail.report._accounts import account_lines
from quantail.report._console import (
    plain_console,
    print_lines,
    print_table,
    print_warning,
    printable,
)
from quantail.report._model_error import model_error_tables
from quantail.report._summary import cautions, headline_table, key_to_cards, title
from quantail.report._tables import Table, tables
from quantail.results import texts_of


def print_result(result: Any, console: Console, *, whole: bool) -> None:
    """Prints the summary, and with `whole` the other tables and the methods too."""

    def show(table: Table) -> None:
        print_table(console, table.title, table.header, table.rows, table.words, table.note)

    notes, further = result["notes"], tables(result)
    console.print(printable(title(result)), style="bold", soft_wrap=True)
    print_lines(console, texts_of(notes, "description"), gap=False)
    show(further.pop() if "days" in result else headline_table(result))
    print_lines(console, [key_to_cards(result)] * ("days" in result), gap=False)
    for caution in cautions(result):
        print_warning(console, caution)
    further += model_error_tables(result)
    for table in further:
        if table.lead or whole:
            show(table)
    print_lines(console, texts_of(notes, "finding"))
    print_lines(
        console, [*texts_of(notes, "assumption", *["method"] * whole), *account_lines(result)]
    )
    if not whole and (rest := [table.title for table in further if table.title and not table.lead]):
        print_lines(console, [f"--all adds the methods, and these tables: {'; '.join(rest)}."])


def to_text(result: Any) -> str:
    text = io.StringIO()
    console = plain_console(file=text, width=100, force_jupyter=False, color_system=None)
    print_result(result, console, whole=True)
    return text.getvalue().rstrip()
