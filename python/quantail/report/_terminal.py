"""A report as tables on a terminal."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from quantail.io._series import Kind
from quantail.measures import ES, VaR
from quantail.report._analysis import Report, percent


def plain_console(*, stderr: bool = False) -> Console:
    """A console that takes all text as text: a column may well be named "[red]"."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a file cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_table(
    console: Console, title: str, header: Sequence[str], rows: Iterable[Sequence[str]], words: int
) -> None:
    """Prints a table whose first `words` columns are text. An empty row starts a new section."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for k, name in enumerate(header):
        table.add_column(name, justify="left" if k < words else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    # A number cut to fit the window would be a wrong number, so the table keeps its full width.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(Text(f"\n{title}", style="bold"))
    console.print(table, crop=False)


def print_report(report: Report, console: Console) -> None:
    for line in _opening(report):
        console.print(printable(line))
    decimals = _decimals(report)

    def money(value: float | None) -> str:
        return "" if value is None else f"{value:,.{decimals}f}"

    def error(value: float) -> str:
        return money(value) if value >= 10 ** (1 - decimals) else f"{value:.2g}"

    rows: list[list[str]] = []
    parts: list[list[str]] = []
    for measure, _ in report.bounds:
        group = [row for row in report.rows if row.measure == measure]
        rows.append([])
        for k, row in enumerate(group):
            found, simulated = row.estimate, row.model != "historical"
            # A sample's own standard error is estimation error too, for independent days.
            data = row.bootstrap or (None if simulated else found)
            errors = [error(data.stderr) if data else "", error(found.stderr) if simulated else ""]
            ess = found.diagnostics.get("tail_ess")
            figures = [
                money(found.value),
                *errors,
                money(row.exact),
                "" if ess is None else f"{ess:,.0f}",
            ]
            rows.append(["" if k else _name(measure), row.model, *figures])
        parts.append([])
        for k, name in enumerate(report.series.weights):
            shares = [money(row.parts.values[k]) if row.parts else "" for row in group]
            parts.append(["" if k else _name(measure), printable(name), *shares])
    header = [
        "\nMeasure",
        "\nModel",
        "\nLoss",
        "Estimation\nerror",
        "Simulation\nerror",
        "Closed\nform",
        "Tail\nESS",
    ]
    print_table(console, "Estimates, with their standard errors", header, rows[1:], words=2)
    if len(report.series.weights) > 1:
        models = dict.fromkeys(row.model for row in report.rows)
        print_table(console, "Contributions", ["Measure", "Holding", *models], parts[1:], words=2)
    print_table(
        console,
        f"Bounds over every law with the sample's first {report.bounds[0][1].order} moments",
        ["Measure", "Lower", "Upper"],
        [[_name(measure), money(b.lower), money(b.upper)] for measure, b in report.bounds],
        words=1,
    )
    for finding in report.findings:
        console.print(f"\n{finding}")
    for warning in report.warnings:
        console.print(Text.assemble(("\nWarning: ", "bold yellow"), printable(warning)))


def _name(measure: VaR | ES) -> str:
    return f"{type(measure).__name__} {percent(measure.level)}"


def _decimals(report: Report) -> int:
    """Enough for five digits of a typical result."""
    typical = max(abs(row.estimate.value) for row in report.rows if row.model == "historical")
    return max(0, 4 - math.floor(math.log10(typical))) if typical else 6


def _opening(report: Report) -> list[str]:
    series, settings = report.series, report.settings
    held = ", ".join(f"{weight:g} {name}" for name, weight in list(series.weights.items())[:12])
    if list(series.weights.values()) == [1]:
        held = f"column {next(iter(series.weights))!r}"
    source = f"{series.path.name}, {held}{', ...' * (len(series.weights) > 12)} ({series.kind})"
    read = f"{len(series.losses):,} losses"
    if series.kind == Kind.PRICES:
        read += f" from {series.returns} returns"
    if series.dates:
        read += f", {series.dates[0]:%Y-%m-%d} to {series.dates[1]:%Y-%m-%d}"
    if series.dropped:
        read += f"; rows dropped for a missing value: {series.dropped:,}"
    units = "in the file's own units"
    if settings.value:
        units = f"in money, on a position of {settings.value:,.12g}"
    elif series.kind == Kind.PRICES:
        units = "fractions of the position, so 0.01 is 1%"
    lines = [source, f"{read}.", f"Losses are {units}."]
    if "t" in report.laws:
        lines.append(f"The fitted t law has {report.laws['t'].factors.df:.3f} degrees of freedom.")
    return [*lines, f"Each model is simulated {settings.samples:,} times, seed {settings.seed}."]
