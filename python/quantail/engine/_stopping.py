"""The core's stopping rule, for the methods that run their stages in Python."""

from collections.abc import Iterable

from quantail import _core
from quantail.engine._result import Estimate
from quantail.errors import ToleranceWarning
from quantail.measures import Measure

_FEWEST_TAIL_POINTS = 20  # as in the core: a confidence interval from fewer does not hold


def width_ratio(results: Iterable[Estimate], rtol: float, *, count_tail: bool) -> float:
    """The largest half-width of a confidence interval over the one that `rtol` asks for.

    A run stops once it is at most 1. `count_tail` is for estimators that count tail scenarios.
    """

    def ratio(result: Estimate) -> float:
        few = count_tail and result.diagnostics["tail_count"] < _FEWEST_TAIL_POINTS
        return _core.width_ratio(result.value, result.ci[1] - result.ci[0], few, rtol)

    return max(map(ratio, results))


def unmet_tolerance(result: Estimate, rtol: float, *, count_tail: bool) -> list[ToleranceWarning]:
    unmet = rtol and width_ratio([result], rtol, count_tail=count_tail) > 1
    return [tolerance_warning(result.measure, result.n, result.ci)] if unmet else []


def tolerance_warning(measure: Measure, n: int, ci: tuple[float, float]) -> ToleranceWarning:
    return ToleranceWarning(
        f"{measure} did not reach rtol in {n:,} scenarios: its confidence interval is "
        f"[{ci[0]:.6g}, {ci[1]:.6g}]. Raise n or rtol."
    )
