"""Prints a Markdown table of the verdicts, and fails if they miss a target."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from operator import call

from quantail.engine import Progress
from validation.judge import FAMILIES, MOST_ERRORS, STUDIES, judge, study

LEAST_COVERAGE, MOST_WARNED = 0.93, 0.05
MOST_WARNED_IN_FEW_ROUNDS = 0.15  # a run that ends before its search does must say so


def summary(name, verdicts):
    """A row of the table, and whether it meets the targets."""
    exact = [v for v in verdicts if v.exact]
    others = [v for v in verdicts if not v.exact]
    coverage = sum(v.covered for v in others) / max(len(others), 1)
    warned = sum(bool(v.warnings) for v in verdicts) / len(verdicts)
    faults = [sum(bool(v.fault) for v in group) for group in (exact, others)]
    cells = [
        name,
        len({(v.family, v.number) for v in verdicts}),
        len(exact),
        faults[0],
        len(others),
        faults[1],
    ]
    row = " | ".join(f"{cell:,}" if isinstance(cell, int) else cell for cell in cells)
    # The studies lean on purpose to lumpy books and short samples, which are meant to warn.
    most = MOST_WARNED_IN_FEW_ROUNDS if name.endswith(" rounds") else MOST_WARNED
    quiet = warned < most or name in STUDIES
    met = not any(faults) and coverage >= LEAST_COVERAGE and quiet
    return f"| {row} | {coverage:.1%} | {warned:.1%} |", met


def _place(row, names):
    return next(k for k, name in enumerate(names) if row.startswith(name))


def main():
    parser = argparse.ArgumentParser(prog="validation")
    parser.add_argument("--models", type=int, default=714 * len(FAMILIES))
    parser.add_argument("--seed", type=int, default=0, help="names the sequence of models")
    parser.add_argument(
        "--family", choices=[*FAMILIES, *STUDIES], action="append", help="only these"
    )
    parser.add_argument("--log", type=argparse.FileType("w"), help="a file for every verdict")
    options = parser.parse_args()
    names = options.family or [*FAMILIES, *STUDIES]
    numbers = [k for k in range(options.models) if list(FAMILIES)[k % len(FAMILIES)] in names]
    tasks = [partial(judge, number, options.seed) for number in numbers] + [
        partial(study, name, number, options.seed)
        for number in range(options.models // len(FAMILIES))
        for name in names
        if name in STUDIES
        and number < getattr(STUDIES[name], "SHARE", 1) * options.models / len(FAMILIES)
    ]
    verdicts = []
    with ProcessPoolExecutor() as pool, Progress(len(tasks), "models") as progress:
        for found in progress.each(pool.map(call, tasks)):
            verdicts += found
            for verdict in found:
                if options.log:
                    print(verdict, file=options.log, flush=True)
                if verdict.fault:
                    place = f"Model {verdict.number} ({verdict.family})"
                    print(f"{place}, {verdict.fault}: {verdict.text}", flush=True)
    print(
        "\n| family | models | exact figures | outside their error | others | "
        f"unwarned, over {MOST_ERRORS} errors off | coverage | runs that warn |\n|" + " --- |" * 8
    )
    names = sorted({v.family for v in verdicts}, key=lambda row: (_place(row, names), row))
    rows = [summary(name, [v for v in verdicts if v.family == name]) for name in names]
    print(*(row for row, _ in [*rows, summary("all", verdicts)]), sep="\n")
    return 0 if all(met for _, met in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
