"""`quantail book`."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from quantail.analysis.internal import VOLATILITY_FILTERS
from quantail.cli import _options
from quantail.cli._output import output_options, present
from quantail.cli._reading import FORMAT, choice, file_options, reading_options, taken
from quantail.engine import checked_seed
from quantail.errors import InputError
from quantail.io import check_outputs

_Command = TypeVar("_Command", bound=Callable[..., None])
_FOR_POSITIONS = (
    "volatility_factors",
    "dividends",
    "spots",
    "rate",
    "date",
    "exercise",
    "horizon",
    "volatility",
    "decay",
    "samples",
    "replicates",
    "read_prices",
)
_FOR_SENSITIVITIES = ("trades", "missing", "scheme", "repair", "read_covariance")


def _pairs(
    kind: type, _: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for item in (item for text in texts for item in text.split(",")):
        name, value = (part.strip() for part in item.partition("=")[::2])
        with suppress(ValueError):
            if name and value and name not in found:
                found[name] = kind(value)
                continue
        raise InputError(
            f"{option.opts[0]} is {item!r}; give each name once, as in {option.metavar}."
        )
    return found


def _by_underlying(
    flag: str, name: str, kind: type, form: str, text: str
) -> Callable[[_Command], _Command]:
    return click.option(
        flag, name, multiple=True, metavar=form, callback=partial(_pairs, kind), help=text
    )


@click.command()
@click.argument("file", type=_options.PATH)
@click.option("--prices", type=_options.PATH, metavar="FILE", help="The underlyings' daily prices.")
@_by_underlying(
    "--volatility-factor",
    "volatility_factors",
    str,
    "SPX=VIX",
    "The series in the prices that moves an underlying's volatilities.",
)
@_by_underlying(
    "--dividend", "dividends", float, "SPX=0.02", "A continuous yield, or a foreign rate."
)
@_by_underlying("--spot", "spots", float, "SPX=5000", "Today's price; by default the last one.")
@click.option("--rate", type=float, help="The continuously compounded interest rate; 0 by default.")
@click.option(
    "--date",
    metavar="YYYY-MM-DD",
    help="Today, at which the prices are cut; by default their last day.",
)
@click.option("--exercise", type=choice("european", "american"), help="For all the options.")
@click.option("--horizon", type=int, default=1, metavar="DAYS", help="In trading days.")
@click.option(
    "--volatility",
    type=choice(*VOLATILITY_FILTERS),
    default="ewma",
    help="For filtered historical simulation.",
)
@click.option("--decay", type=float, default=0.94, help="Of the ewma volatility.")
@_options.samples(default=100_000)
@_options.replicates()
@click.option(
    "--covariance",
    type=_options.PATH,
    metavar="FILE",
    help="Makes FILE a table of sensitivities to these factors.",
)
@click.option(
    "--trade",
    "trades",
    multiple=True,
    metavar="NAME",
    help="Keep only this trade's sensitivities; repeat it for several.",
)
@click.option(
    "--missing",
    type=choice("error", "zero"),
    default="error",
    help="For a factor with no variance.",
)
@click.option(
    "--scheme",
    type=choice("central", "forward", "backward"),
    help="The finite differences behind the deltas. ORE's are forward by default.",
)
@click.option("--repair", is_flag=True, help="Raise the covariance's negative eigenvalues to 0.")
@_options.level()
@_options.moments(default=4)
@_options.seed()
@_options.threads()
@reading_options(*FORMAT)
@file_options(
    "--prices-option",
    "read_prices",
    "the prices",
    "date_column",
    "time_column",
    "missing",
    "duplicates",
    "series",
    "kind",
)
@file_options("--covariance-option", "read_covariance", "the covariance")
@output_options
def book(
    *,
    file: Path,
    prices: Path | None,
    covariance: Path | None,
    level: tuple[float, ...],
    seed: int | None,
    threads: int | None,
    json: bool,
    html: Path | None,
    csv: Path | None,
    **options: Any,
) -> None:
    """VaR and ES of a trading book, from its positions or its sensitivities.

    FILE holds positions if --prices is given: a desk's table or a broker's export. With
    --covariance, it holds deltas and gammas, as ORE writes them.
    """
    from quantail.jobs import BookSettings, SensitivitySettings, run_book, run_sensitivities

    if (prices is None) == (covariance is None):
        raise InputError("give either --prices, for positions, or --covariance, for sensitivities.")
    own, others = (
        (_FOR_POSITIONS, _FOR_SENSITIVITIES) if prices else (_FOR_SENSITIVITIES, _FOR_POSITIONS)
    )
    if spare := _options.given_options(*others):
        raise InputError(
            f"{spare[0]} goes with {'--covariance' if prices else '--prices'}; leave it out."
        )
    check_outputs({"--html": html, "--csv": csv}, [file, *filter(None, [prices, covariance])])
    settings: dict[str, Any] = {
        "file": str(file),
        "levels": list(dict.fromkeys(level or [0.99])),
        "seed": checked_seed(seed),
        "moments": options["moments"],
        "read": taken(options, *FORMAT),
    } | {name: list(options[name]) if name == "trades" else options[name] for name in own}
    if prices:
        result = run_book(BookSettings(prices=str(prices), **settings), threads, {})
    else:
        result = run_sensitivities(
            SensitivitySettings(covariance=str(covariance), **settings), threads, {}
        )
    present(result, json=json, html=html, csv=csv)
