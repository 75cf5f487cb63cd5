"""A file's account as tables, for `quantail inspect` and for the page."""

from collections.abc import Iterator, Sequence

from rich.console import Console

from quantail.io import Account, amount_text, summary_of
from quantail.report._console import print_lines, print_table, print_warning, printable
from quantail.report._tables import Table, base_name
from quantail.results import Document

_MOST_ROWS = 60  # of a table


def accounts_of(result: Document) -> Iterator[tuple[str, Account]]:
    """Yields the accounts of the tables of records. A series is described by its own facts."""
    for file in result["inputs"]:
        if (account := file.get("account")) and (account["totals"] or account["means"]):
            yield base_name(file["name"]), account


def account_lines(result: Document) -> list[str]:
    return [summary_of(name, account) for name, account in accounts_of(result)]


def account_tables(name: str, account: Account) -> list[Table]:
    rows = [["used", "", "", f"{account['used']:,}", ""]] + [
        [
            f"left out: {entry['reason']}",
            _shortened(entry["lines"]),
            entry["example"][:30],
            f"{entry['count']:,}",
            "" if entry["amount"] is None else amount_text(entry["amount"]),
        ]
        for entry in account["left_out"][:_MOST_ROWS]
    ]
    columns = [
        [column["name"], column["field"] or "", column["note"]] for column in account["columns"]
    ]
    figures = [[f"total {x}", amount_text(total or 0)] for x, total in account["totals"].items()]
    figures += [[f"mean {x}", f"{100 * mean:.4g}%"] for x, mean in account["means"].items()]
    more = f" (the first {_MOST_ROWS} of {len(columns):,})" * (len(columns) > _MOST_ROWS)
    tables = [
        Table(
            f"The {account['rows']:,} rows of {name}",
            ["Use", "Lines", "First", "Rows", "Amount"],
            rows,
            3,
        ),
        Table(f"Its columns{more}", ["Column", "Read as", "Note"], columns[:_MOST_ROWS], 3),
        Table("As read", ["Figure", "Value"], figures, 1),
    ]
    return [table for table in tables if table.rows]


def _shortened(lines: str) -> str:
    return lines if len(lines) <= 24 else f"{lines[:22].rpartition(', ')[0]}, ..."


def print_account(
    console: Console, name: str, account: Account, notes: Sequence[str], warnings: Sequence[str]
) -> None:
    console.print(
        printable(f"{name} is {account['kind']}, read as {account['form']}."), soft_wrap=True
    )
    for table in account_tables(name, account):
        print_table(console, table.title, table.header, table.rows, table.words)
    print_lines(console, [*account["checks"], *notes])
    for warning in warnings:
        print_warning(console, warning)
