"""`quantail backtest FILE --var COLUMN`: tests of a bank's own forecasts against its P&L."""

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail.analysis import Backtest, Statistic, coverage
from quantail.analysis.internal import shortfall_test
from quantail.cases import Case, Inputs, percent
from quantail.errors import DataWarning, InputError
from quantail.io import Series, describe, read_bytes, read_series, require_equal_rows, words
from quantail.jobs._backtests import backtest_case
from quantail.measures import VaR

_GAINS = re.compile(r"\b(pn ?l|p l|pl|p and l|profits?|gains?|returns?|ret|result)\b")
_LOSSES = re.compile(r"\b(loss|losses)\b")
_CELLS = 64  # of the tail beyond a forecast, as in the rolling backtests
_RATIOS = 20  # quantiles of VaR over ES, which stand for all the days'


def forecasts_case(command: Any, inputs: Inputs) -> Case:
    series, is_loss = _read(inputs.path(command.file), command)
    inputs.sources[command.file] = series.source
    level = _level(command)
    outcomes, *forecasts = series.gains.T
    sign = _sign(forecasts[0], command.var)
    lag = _checks.whole("--lag", command.lag, 0, len(outcomes) - 1)
    losses = (outcomes if is_loss else 0.0 - outcomes)[lag:]
    var = sign * forecasts[0][: len(losses)]
    es = np.full(len(var), np.nan)
    shortfall = Statistic(math.nan, math.nan)
    if command.es:
        es = _sign(forecasts[1], command.es) * forecasts[1][: len(losses)]
        if (under := int((es < var * (1 - 1e-9)).sum())) > 0:
            raise InputError(
                f"column {command.es!r} is under column {command.var!r} on {under:,} days, "
                "but ES is never under the VaR of its level; give both at one level, or leave "
                "--es out."
            )
        shortfall = shortfall_test(losses, var, es, 1 - level, _tail_shapes(var, es), command.seed)
    _check_units(losses, var)
    column = next(iter(series.weights))
    convention = (
        f"Column {column!r} is read as "
        f"{'losses, so a gain is negative' if is_loss else 'P&L, so a loss is negative'}. Column "
        f"{command.var!r} is the {percent(level)} VaR, written as a "
        f"{'positive' if sign > 0 else 'negative'} number, for the outcome "
        f"{f'{lag} row(s) below' if lag else 'in its own row'}."
    ) + " The test of ES takes the losses beyond VaR to be exponential." * bool(command.es)
    run = Backtest(
        model=command.var,
        level=level,
        losses=losses,
        var=var,
        es=es,
        coverage=coverage(losses > var, level),
        shortfall=shortfall,
        seed=command.seed,
    )
    facts = dict(series.facts) | {"column": column}
    case = backtest_case(command, facts, [run], series.dates, [*describe(facts)[1:], convention])
    case.keys["convention"] = convention
    return case


def _read(path: Path, command: Any) -> tuple[Series, bool]:
    """Returns the outcomes, VaR and ES as written, and whether the outcomes are losses."""
    options: Any = dict(command.read)
    forecasts = [command.var, *filter(None, [command.es])]
    kind, column = options.pop("kind", None), options.pop("column", None)
    file: Any = path
    if str(path) == "-":  # it is read twice
        file = io.BytesIO(read_bytes(path)[1])
        file.name = "-"
    if column is None:
        with _warnings.captured():
            alone = read_series(
                file, kind="pnl", **options | {"ignore": [*options.get("ignore", ()), *forecasts]}
            )
        column = next(iter(alone.weights))
        if file is not path:
            file.seek(0)
    series = read_series(file, weights=[column, *forecasts], kind="pnl", **options)
    require_equal_rows(series, "a backtest")
    gains, losses = (bool(pattern.search(words(column))) for pattern in (_GAINS, _LOSSES))
    if kind == "prices" or (kind is None and not gains and not losses):
        raise InputError(
            f"column {column!r} does not say whether a loss is positive or negative in it; give "
            "--kind pnl or --kind losses."
        )
    return series, kind == "losses" if kind else losses and not gains


def _level(command: Any) -> float:
    """Returns the level that is given, or else the one in the columns' names, or else 0.99."""
    pattern = r"(?<![\d.])0?\.?(9\d)(?:[._,p]?(\d{1,3}))?(?![\d.a-oq-z])"
    matches = (re.search(pattern, name) for name in (command.var, command.es or ""))
    named = [float(f"0.{match[1]}{match[2] or ''}") for match in matches if match]
    if len(levels := list(dict.fromkeys([*command.levels, *named]))) > 1:
        raise InputError(
            f"--level and the columns' names give the levels {', '.join(map(percent, levels))}; "
            "VaR and ES are tested at one."
        )
    return VaR(levels[0] if levels else 0.99).level


def _sign(forecasts: Floats, name: str) -> int:
    above, below = int((forecasts > 0).sum()), int((forecasts < 0).sum())
    if bool(above) == bool(below):
        raise InputError(
            f"column {name!r} is positive on {above:,} days and negative on {below:,}, so its sign "
            "convention is unclear; write every forecast as a positive loss."
        )
    return 1 if above else -1


def _tail_shapes(var: Floats, es: Floats) -> Floats:
    """Equally likely losses beyond VaR, over ES, if their excesses are exponential."""
    excesses = -np.log((np.arange(_CELLS) + 0.5) / _CELLS)
    ratios = np.divide(var, es, out=np.ones_like(es), where=es > 0)
    ratios = np.quantile(ratios, (np.arange(_RATIOS) + 0.5) / _RATIOS)[:, None]
    return np.asarray(ratios + (1 - ratios) * excesses / excesses.mean())


def _check_units(losses: Floats, var: Floats) -> None:
    """A VaR is a few typical losses. One that is far from that is in other units."""
    typical, forecast = float(np.abs(losses).mean()), float(np.median(var))
    if not 0.3 * typical < forecast < 30 * typical:
        text = (
            f"The usual VaR is {forecast:.3g}, and the usual outcome {typical:.3g}. Check that "
            "both are in the same units and over the same horizon."
        )
        _warnings.warn(DataWarning(text))
