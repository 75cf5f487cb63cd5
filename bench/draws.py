"""Random draws on one thread, beside NumPy's default generator. Both fill the same array."""

import numpy as np

from quantail import _core, instruction_set
from timing import compare, heading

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
        compare(name, mine, theirs, per=SIZE, rounds=300)


if __name__ == "__main__":
    main()
