"""A report as tables on a terminal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from rich.console import Console
from rich.text import Text

from quantail.io._series import Kind
from quantail.measures import ES, VaR
from quantail.report._analysis import Report, percent
from quantail.report._console import print_table, printable


@dataclass(frozen=True)
class _Digits:
    decimals: int

    def loss(self, value: float | None) -> str:
        return "" if value is None else f"{value:,.{self.decimals}f}"

    def error(self, value: float) -> str:
        return self.loss(value) if value >= 10 ** (1 - self.decimals) else f"{value:.2g}"


def print_report(report: Report, console: Console) -> None:
    for line in _opening(report):
        console.print(printable(line))
    digits = _Digits(_decimals(report))
    header = [
        "\nMeasure",
        "\nModel",
        "\nLoss",
        "Estimation\nerror",
        "Simulation\nerror",
        "Closed\nform",
        "Tail\nESS",
    ]
    rows = list(_estimates(report, digits))[1:]
    print_table(console, "Estimates, with their standard errors", header, rows, words=2)
    if len(report.series.weights) > 1:
        models = list(dict.fromkeys(row.model for row in report.rows if row.parts))
        rows = list(_contributions(report, models, digits))[1:]
        print_table(console, "Contributions", ["Measure", "Holding", *models], rows, words=2)
    print_table(
        console,
        f"Bounds over every law with the sample's first {report.bounds[0][1].order} moments",
        ["Measure", "Lower", "Upper"],
        [
            [_name(measure), digits.loss(b.lower), digits.loss(b.upper)]
            for measure, b in report.bounds
        ],
        words=1,
    )
    if count := report.frequency:
        title = (
            f"A year's total: a {count.family} number of gpd losses, {count.mean:,.1f} on average"
        )
        header = ["Measure", "Method", "Loss", "Numerical error"]
        print_table(console, title, header, _annual(report, digits), words=2)
    for finding in report.findings:
        console.print(f"\n{finding}")
    for warning in report.warnings:
        console.print(Text.assemble(("\nWarning: ", "bold yellow"), printable(warning)))


def _estimates(report: Report, digits: _Digits) -> Iterator[list[str]]:
    for measure, _ in report.bounds:
        yield []
        for k, row in enumerate(row for row in report.rows if row.measure == measure):
            found, ess = row.estimate, row.estimate.diagnostics.get("tail_ess")
            # A sample's own standard error is estimation error too, for independent days.
            data = row.bootstrap or (found if row.model == "historical" else None)
            yield [
                "" if k else _name(measure),
                row.model,
                digits.loss(found.value),
                digits.error(data.stderr) if data else "",
                "" if found.seed is None else digits.error(found.stderr),
                digits.loss(row.exact),
                "" if ess is None else f"{ess:,.0f}",
            ]


def _contributions(report: Report, models: list[str], digits: _Digits) -> Iterator[list[str]]:
    for measure, _ in report.bounds:
        yield []
        parts = {
            row.model: row.parts.values
            for row in report.rows
            if row.measure == measure and row.parts
        }
        for k, name in enumerate(report.series.weights):
            shares = [digits.loss(parts[model][k]) if model in parts else "" for model in models]
            yield ["" if k else _name(measure), printable(name), *shares]


def _annual(report: Report, digits: _Digits) -> Iterator[list[str]]:
    for row in report.annual:
        found = row.estimate
        error = found.diagnostics.get("error_bound", found.stderr)
        yield [_name(row.measure), found.method, digits.loss(found.value), digits.error(error)]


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
        read += f", {series.dates[0]:%Y-%m-%d} to {series.dates[-1]:%Y-%m-%d}"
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
    if tail := report.tail:
        lines.append(
            f"The gpd tail has shape {tail.shape:.3f} and scale {tail.scale:.4g}, "
            f"from {tail.exceedances:,} losses over {tail.threshold:.4g}."
        )
    return [
        *lines,
        f"The normal and t laws are simulated {settings.samples:,} times, seed {settings.seed}.",
    ]
