"""Random draws on one thread, beside NumPy's default generator and Numba. All fill one array."""

from functools import partial

import numpy as np

from numba_peers import normal_fillers
from quantail import _core, instruction_set
from timing import best_times, compare, heading, row

OURS, NUMPY = _core.RandomStream(1), np.random.default_rng(1)
SIZE = 1 << 20
DRAWS = 1 << 27  # that each contestant makes, so that the rounds outlast a busy spell


def normals(size: int) -> None:
    out = np.empty(size)
    own, peer, *numba = best_times(
        lambda: OURS.normal(0, out),
        lambda: NUMPY.standard_normal(out=out),
        *normal_fillers(out),
        rounds=DRAWS // size,
    )
    row(f"{size:,} at a time", own / size, peer / size, min(numba) / size)


def main() -> None:
    heading(f"one normal draw, {instruction_set()}", "NumPy", "Numba's fastest")
    normals(1 << 16)
    normals(SIZE)
    heading("one other draw", "NumPy")
    out = np.empty(SIZE)
    race = partial(compare, per=SIZE, rounds=DRAWS // SIZE)
    race("uniform", lambda: OURS.uniform(0, out), lambda: NUMPY.random(out=out))
    race(
        "gamma, shape 2.5",
        lambda: OURS.gamma(2.5, 0, out),
        lambda: NUMPY.standard_gamma(2.5, out=out),
    )


if __name__ == "__main__":
    main()
