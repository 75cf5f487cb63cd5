"""The search for the least ES in a class of distributions."""

import heapq
import math
from collections.abc import Callable

from quantail._checks import Floats


def least_shortfall(
    losses: Floats, at: Callable[[float], tuple[float, float]], rtol: float = 0.0
) -> float:
    """Returns the least h(v) = v + min E max(L - v, 0) / tail over the rising `losses` v.

    `at(v)` gives h(v) - v, and an ES in the class that is at most h(v). h is not convex, but
    h(v) - v never rises with v. That bounds h on a stretch of the losses from its value at the
    stretch's top, and branch and bound does the rest.
    """
    least = math.inf

    def stretch(bottom: int, top: int) -> tuple[float, int, int, float]:
        nonlocal least
        above, attained = at(losses[top])
        least = min(least, attained)
        return losses[bottom] + above, bottom, top, above

    stretches = [stretch(0, len(losses) - 1)]
    while stretches and stretches[0][0] < least - rtol * abs(least):
        _, bottom, top, above = heapq.heappop(stretches)
        if bottom < top:
            middle = (bottom + top) // 2
            heapq.heappush(stretches, stretch(bottom, middle))
            heapq.heappush(stretches, (losses[middle + 1] + above, middle + 1, top, above))
    return float(least)
