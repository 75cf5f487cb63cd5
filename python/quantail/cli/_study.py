"""`quantail study`. The studies load Matplotlib, so each is imported only when it runs."""

import importlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from quantail import _warnings
from quantail._core import MAX_MOMENTS
from quantail.cli import _options
from quantail.cli._reading import reading_options
from quantail.engine import checked_seed
from quantail.errors import InputError
from quantail.io import read_series
from quantail.report import plain_console, print_table, printable

if TYPE_CHECKING:
    from quantail.studies import Study

_Item = TypeVar("_Item")


@click.group()
def study() -> None:
    """Repeat a source paper's experiment."""


@study.command()
@click.argument("file", type=_options.PATH, required=False)
@reading_options("column")
@_options.replications(default=100)
@_options.samples(default=10_000)
@_options.moments(default=4, type=click.IntRange(2, MAX_MOMENTS))
@_options.seed()
@_options.threads()
@_options.out(default="study-misspecification")
def misspecification(
    *,
    file: Path | None,
    column: str | None,
    replications: int,
    samples: int,
    moments: int,
    seed: int | None,
    threads: int | None,
    out: Path,
) -> None:
    """Sampling against moment bounds (Aditri, 2026).

    FILE has prices to calibrate to. By default, the paper's calibration is used.
    """
    from quantail.studies.misspecification import Design, run

    design = Design(
        replications=replications,
        samples=samples,
        order=moments,
        seed=checked_seed(seed),
        threads=threads,
    )
    if file is not None:
        returns = -read_series(file, column, returns="log").losses
        if not returns.std() > 0:
            raise InputError(
                f"the returns in {file} do not vary, so no distribution can be fitted to them."
            )
        design = replace(
            design, mean=returns.mean(), deviation=returns.std(), observations=len(returns)
        )
    _present(lambda: run(design, _track), out, file)


@study.command()
@_options.replications(default=10_000)
@_options.seed()
@_options.threads()
@_options.out(default="study-portfolio")
def portfolio(*, replications: int, seed: int | None, threads: int | None, out: Path) -> None:
    """Tilts and the bootstrap (Lin, Wang and Fuh, 2007)."""
    from quantail.studies.portfolio import Design, run

    _present(lambda: run(Design(replications, checked_seed(seed), threads), _track), out)


def _add_replicated(name: str, summary: str, *, replications: int, samples: int) -> None:
    """Adds a study whose module has `run(design, track)`."""

    @study.command(name, help=summary)
    @_options.replications(default=replications)
    @_options.samples(default=samples)
    @_options.seed()
    @_options.threads()
    @_options.out(default=f"study-{name}")
    def command(
        *, replications: int, samples: int, seed: int | None, threads: int | None, out: Path
    ) -> None:
        from quantail.studies import Design

        module = importlib.import_module(f"quantail.studies.{name.replace('-', '_')}")
        design = Design(replications, samples, checked_seed(seed), threads)
        _present(lambda: module.run(design, _track), out)


_add_replicated(
    "heavy-tails",
    "Sums of Pareto losses (Hult and Svensson, 2009).",
    replications=100,
    samples=10_000,
)
_add_replicated(
    "diffusion", "Changes of drift for a geometric Brownian motion.", replications=100, samples=1000
)
_add_replicated(
    "black-box",
    "Distortion measures of black boxes (Bettels and Weber, 2026).",
    replications=10,
    samples=27_500,
)


def _track(items: Sequence[_Item], description: str, /) -> Iterable[_Item]:
    from rich.progress import track

    console = plain_console(stderr=True)
    return track(
        items, description, console=console, transient=True, disable=not console.is_terminal
    )


def _present(run: Callable[[], "Study"], folder: Path, source: Path | None = None) -> None:
    from quantail.studies import write_files

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out is {folder}, which is a file; give a folder.")
    with _warnings.captured() as caught:
        result = run()
    console = plain_console()
    console.print(result.summary)
    for table in result.tables:
        headings = [column.heading for column in table.columns]
        print_table(console, table.title, headings, table.formatted(), words=0)
    for message in {type(item): str(item) for item in caught}.values():
        console.print(f"\nWarning: {message}")
    files = result.files()
    if source and any((folder / name).resolve() == source.resolve() for name in files):
        raise InputError(f"the study would write over {source}; give another folder with --out.")
    write_files(files, folder)
    count = f"{len(result.tables)} tables and {len(result.figures)} figures"
    console.print(printable(f"Wrote {count} to {folder}."), new_line_start=True, soft_wrap=True)
