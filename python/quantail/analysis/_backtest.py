"""Rolling forecasts of VaR and ES from past losses alone, and their tests."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from quantail import _checks, _labels, _warnings
from quantail._checks import Floats
from quantail.analysis._exceedances import Coverage, Statistic, coverage, shortfall_test
from quantail.cases import FITTED_FAMILIES
from quantail.engine import STANDARD_NORMAL, Progress, checked_seed, estimate
from quantail.errors import BeyondSampleWarning, FitWarning, InputError
from quantail.factors.internal import fit_volatility
from quantail.families.series import fit_marginal
from quantail.measures import ES, VaR

if TYPE_CHECKING:
    import pandas as pd

_CELLS = 64  # of a forecast's tail
_GARCH_DAYS = 1000  # it is fitted to this many, or to the window if that is longer


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest:
    """One model's forecasts at one level.

    Attributes
    ----------
    losses, var, es
        For each day after the first window: its loss, and the forecasts made the day before.
    coverage, shortfall
        The tests of VaR, and Acerbi and Szekely's Z2 for ES.
    """

    model: str
    level: float
    losses: Floats
    var: Floats
    es: Floats
    coverage: Coverage
    shortfall: Statistic
    seed: int

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        days = {"loss": self.losses, "VaR": self.var, "ES": self.es}
        return pd.DataFrame(days | {"exceeded": self.losses > self.var})

    def __repr__(self) -> str:
        tests = self.coverage
        return (
            f"{self.model} at {self.level:.12g}: {tests.exceedances:,} exceedances in "
            f"{tests.days:,} days, {tests.expected:,.1f} expected; p = {tests.kupiec.p_value:.2g} "
            f"(Kupiec), {tests.independence.p_value:.2g} (independence), "
            f"{self.shortfall.p_value:.2g} (ES); {tests.zone}"
        )


def backtest(
    losses: Any,
    level: float = 0.99,
    model: str = "historical",
    *,
    window: int = 250,
    refit: int = 20,
    volatility: str | None = None,
    decay: float = 0.94,
    seed: int | None = None,
) -> Backtest:
    """Forecasts each day's VaR and ES from the `window` losses before it, and tests them.

    Parameters
    ----------
    losses
        Shape (days,), oldest first.
    level
        The confidence level.
    model
        "historical", "normal", "t" or "gpd".
    window
        The days behind each forecast.
    refit
        The days between fits of the t distribution, the gpd tail and GARCH. All else moves daily.
    volatility, decay
        "ewma" or "garch" divides each loss by its own forecast of volatility, and scales the
        result by the next day's. `decay` is the moving average's.
    seed
        For the p-value of the ES test.

    Returns
    -------
    Backtest
        The forecasts, the tests of coverage and independence, and the test of ES.

    Notes
    -----
    With `volatility`, the historical model is filtered historical simulation.

    References
    ----------
    Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. Journal of
    Derivatives 3.

    Christoffersen (1998). Evaluating interval forecasts. International Economic Review 39.

    Acerbi and Szekely (2014). Backtesting expected shortfall. Risk 27.

    Examples
    --------
    >>> import quantail as qt
    >>> tests = qt.backtest(qt.read_series("examples/nasdaq.csv").losses, 0.99, seed=1).coverage
    >>> tests.exceedances, round(tests.expected)
    (68, 48)
    """
    data = _checks.finite_floats("losses", _labels.oldest_first("losses", losses))
    _checks.one_of("model", model, *FITTED_FAMILIES)
    window, refit = (
        _checks.whole("window", window, 50, 10**6),
        _checks.whole("refit", refit, 1, 10**6),
    )
    if data.ndim != 1 or len(data) <= window:
        raise InputError(
            f"there are {data.size:,} losses, and the first forecast needs the window's "
            f"{window:,} before it; give one longer series, or a shorter window."
        )
    level, seed = VaR(level).level, checked_seed(seed)
    if model == "historical" and window * (1 - level) < 1 - 1e-9:
        _warnings.warn(
            BeyondSampleWarning(
                f"at {level:.12g}, historical forecasts need a window of "
                f"{round(1 / (1 - level)):,} days, and it has {window:,}."
            )
        )
    pieces, failed = [], 0
    fits = Progress(math.ceil((len(data) - window) / refit), "fits")
    with _warnings.captured() as caught, fits:
        fitted = None
        for standard, scales in fits.each(_stretches(data, window, refit, volatility, decay)):
            try:
                fitted = _forecasts(standard, window, model, level)
            except InputError as error:
                if fitted is None:
                    raise InputError(
                        f"the {model} model cannot be fitted to the first window: {error}"
                    ) from None
                failed += 1
            var, es, shape = fitted
            pieces.append((var * scales, es * scales, shape))
    if failed:
        _warnings.warn(
            FitWarning(
                f"the {model} model had no fit in {failed:,} windows, which kept the one before."
            )
        )
    for text, count in Counter(text for text in map(str, caught) if "GARCH" in text).items():
        _warnings.warn(FitWarning(f"{text} That happened {count:,} times."))
    var, es, shapes = (np.hstack(part) for part in zip(*pieces, strict=True))
    after = data[window:].copy()
    return Backtest(
        model=model,
        level=level,
        losses=after,
        var=var,
        es=es,
        coverage=coverage(after > var, level),
        shortfall=shortfall_test(after, var, es, 1 - level, shapes, seed),
        seed=seed,
    )


def _stretches(
    data: Floats, window: int, refit: int, kind: str | None, decay: float
) -> Iterator[tuple[Floats, Floats]]:
    """For each run of days: the filtered losses that their windows span, and each day's scale."""
    deviations = (
        fit_volatility(data[:window], kind, decay).deviations(data)
        if kind == "ewma"
        else np.ones(len(data))
    )
    for start in range(window, len(data), refit):
        stop = min(start + refit, len(data))
        if kind not in (None, "ewma"):
            first = max(start - max(window, _GARCH_DAYS), 0)
            deviations[first:stop] = fit_volatility(data[first:start], kind).deviations(
                data[first : stop - 1]
            )
        yield (
            data[start - window : stop - 1] / deviations[start - window : stop - 1],
            deviations[start:stop].copy(),
        )


def _forecasts(standard: Floats, window: int, model: str, level: float) -> tuple[Any, Any, Floats]:
    """VaR and ES, for each day or for all, and the shape of the first day's tail."""
    day, tail = fit_marginal(standard[:window], model), 1 - level
    var: Any
    es: Any
    var, es = (
        forecast.value for forecast in estimate(day.model, [VaR(level), ES(level)], threads=1)
    )
    # The last cell takes what the others lack of the mean, which a heavy tail has far out.
    shape = (
        day.isf(tail * (np.arange(_CELLS, 0, -1) - 0.5) / _CELLS) / es
        if 0 < es < np.inf
        else np.zeros(_CELLS)
    )
    shape[-1] += (_CELLS - shape.sum()) * shape.any()
    windows = np.lib.stride_tricks.sliding_window_view(standard, window)
    if model == "historical":
        beyond = min(int(window * tail * (1 + 1e-12) + 1e-12), window - 1)
        top = np.partition(windows, window - 1 - beyond, axis=1)[:, window - 1 - beyond :]
        var = top[:, 0]
        es = var + (top - var[:, None]).sum(axis=1) / (window * tail)
    elif model == "normal":
        mean, deviation = windows.mean(axis=1), windows.std(axis=1)
        unit = STANDARD_NORMAL
        depth = unit.quantile(level)
        var, es = mean + deviation * depth, mean + deviation * unit.es(level, depth)
    return var, es, shape
