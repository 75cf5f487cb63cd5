"""`quantail study`. The studies load Matplotlib, so each is imported only when it runs."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from quantail._core import MAX_MOMENTS
from quantail.cli._options import Column, Samples, Seed, Threads
from quantail.errors import InputError
from quantail.io._series import Returns, read_losses
from quantail.methods._base import checked_seed
from quantail.report._console import plain_console, print_table, printable

if TYPE_CHECKING:
    from quantail.studies._output import Study

_Item = TypeVar("_Item")

app = typer.Typer(help="Repeat a source paper's experiment.", no_args_is_help=True)

Out = Annotated[Path, typer.Option(metavar="FOLDER", help="Where the CSV files and figures go.")]
Replications = Annotated[int, typer.Option(min=2, max=1_000_000, help="Runs of each case.")]


@app.command()
def misspecification(
    file: Annotated[
        Path | None,
        typer.Argument(help="Prices to calibrate to. By default, the paper's calibration."),
    ] = None,
    column: Column = None,
    replications: Replications = 100,
    samples: Samples = 10_000,
    moments: Annotated[
        int, typer.Option(min=2, max=MAX_MOMENTS, help="Moments behind the bracket.")
    ] = 4,
    seed: Seed = None,
    threads: Threads = None,
    out: Out = Path("study-misspecification"),
) -> None:
    """Importance sampling against moment bounds under a wrong tail (Aditri, 2026)."""
    from quantail.studies.misspecification import Design, run

    design = Design(
        replications=replications,
        samples=samples,
        order=moments,
        seed=checked_seed(seed),
        threads=threads,
    )
    if file is not None:
        returns = -read_losses(file, column, returns=Returns.LOG).losses
        if not returns.std() > 0:
            raise InputError(f"the returns in {file} do not vary, so no law can be fitted to them.")
        design = replace(
            design, mean=returns.mean(), deviation=returns.std(), observations=len(returns)
        )
    _present(lambda: run(design, _track), out, file)


@app.command()
def portfolio(
    replications: Replications = 10_000,
    seed: Seed = None,
    threads: Threads = None,
    out: Out = Path("study-portfolio"),
) -> None:
    """The GHS and Laplace tilts and the bootstrap (Lin, Wang and Fuh, 2007)."""
    from quantail.studies.portfolio import Design, run

    _present(lambda: run(Design(replications, checked_seed(seed), threads), _track), out)


@app.command()
def heavy_tails(
    replications: Replications = 100,
    samples: Samples = 10_000,
    seed: Seed = None,
    threads: Threads = None,
    out: Out = Path("study-heavy-tails"),
) -> None:
    """VaR and ES of sums of Pareto losses (Hult and Svensson, 2009)."""
    from quantail.studies.heavy_tails import Design, run

    _present(lambda: run(Design(replications, samples, checked_seed(seed), threads), _track), out)


def _track(items: Sequence[_Item], description: str, /) -> Iterable[_Item]:
    from rich.progress import track

    console = plain_console(stderr=True)
    return track(
        items, description, console=console, transient=True, disable=not console.is_terminal
    )


def _present(run: Callable[[], "Study"], folder: Path, source: Path | None = None) -> None:
    from quantail.studies._output import write_files

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out is {folder}, which is a file; give a folder.")
    with warnings.catch_warnings(record=True) as caught:
        study = run()
    console = plain_console()
    console.print(study.summary)
    for table in study.tables:
        headings = [column.heading for column in table.columns]
        print_table(console, table.title, headings, table.formatted(), words=0)
    for message in {item.category: str(item.message) for item in caught}.values():
        console.print(f"\nWarning: {message}")
    files = study.files()
    if source and any((folder / name).resolve() == source.resolve() for name in files):
        raise InputError(f"the study would write over {source}; give another folder with --out.")
    write_files(files, folder)
    count = f"{len(study.tables)} tables and {len(study.figures)} figures"
    console.print(printable(f"Wrote {count} to {folder}."), new_line_start=True, soft_wrap=True)
