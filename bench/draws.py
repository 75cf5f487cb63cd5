"""Random draws on one thread, beside NumPy's default generator and Numba. All fill one array."""

import numpy as np

from numba_peers import normal_fillers
from quantail import _core, instruction_set
from timing import best_times, compare, heading, row

SIZE = 1 << 16


def main() -> None:
    out = np.empty(SIZE)
    ours, numpy = _core.RandomStream(1), np.random.default_rng(1)
    heading(f"one draw, {instruction_set()}", "NumPy")
    cases = {
        "uniform": (lambda: ours.uniform(0, out), lambda: numpy.random(out=out)),
        "normal": (lambda: ours.normal(0, out), lambda: numpy.standard_normal(out=out)),
        "gamma, shape 2.5": (
            lambda: ours.gamma(2.5, 0, out),
            lambda: numpy.standard_gamma(2.5, out=out),
        ),
    }
    for name, (mine, theirs) in cases.items():
        compare(name, mine, theirs, per=SIZE, rounds=2000)
    heading("one draw", "Numba's fastest")
    own, *peers = best_times(cases["normal"][0], *normal_fillers(out), rounds=2000)
    row("normal", own / SIZE, min(peers) / SIZE)


if __name__ == "__main__":
    main()
