"""A result on a terminal."""

import io

from rich.console import Console

from quantail.report._accounts import account_lines
from quantail.report._console import plain_console, print_table, print_warning, printable
from quantail.report._tables import opening, tables
from quantail.results import Document


def print_result(result: Document, console: Console) -> None:
    for line in filter(None, [result.get("title"), *opening(result), *account_lines(result)]):
        console.print(printable(str(line)), soft_wrap=True)
    for table in tables(result):
        print_table(console, table.title, table.header, table.rows, table.words)
    for k, finding in enumerate(result["findings"]):
        console.print("\n" * (k == 0) + printable(finding))
    for warning in result["warnings"]:
        print_warning(console, warning)


def to_text(result: Document) -> str:
    text = io.StringIO()
    print_result(
        result, plain_console(file=text, width=100, force_jupyter=False, color_system=None)
    )
    return text.getvalue().rstrip()
