"""Functions of up to three hidden directions among many factors, against Sobol points in those."""

import numpy as np
from scipy import special, stats

import quantail as qt
from validation.case import Case, log_uniform, pick, rotation
from validation.truths import by_sobol_points


def _shape(rng):
    """Its name, the directions that it needs, and the loss of their columns."""
    place, height, bend = rng.uniform(2.5, 4.3), log_uniform(rng, 1, 100), rng.uniform(0.03, 0.3)
    slopes, growth = rng.uniform(0.7, 1.2, 2), rng.uniform(0.3, 2)
    at = f"{height:.3g} at {place:.3g}"
    return pick(
        rng,
        (f"a jump of {at}", 2, lambda x, y: x + height * (y > place)),
        (f"a layer of {at}", 2, lambda x, y: x + height * np.clip(5 * (y - place), 0, 1)),
        (f"a short call of {at}", 2, lambda x, y: x + height * np.maximum(y - place, 0)),
        (
            f"a joint jump of {at}",
            3,
            lambda x, y, z: x + height * (np.minimum(y, z) > place / 1.5),
        ),
        (f"jumps each side of {at}", 2, lambda x, y: x + height * (np.abs(y) > place)),
        (f"a parabola of {-bend:.2g}", 2, lambda x, y: x - bend * y * y),
        (f"a parabola of {bend:.2g}", 2, lambda x, y: x + bend * y * y),
        ("three ways", 3, lambda x, y, z: np.max([x, slopes[0] * y, slopes[1] * z], axis=0)),
        ("a corner", 2, lambda x, y: np.minimum(x, slopes[0] * y)),
        ("a product", 2, lambda x, y: (x + bend) * y),
        ("an absolute value", 2, lambda x, y: np.abs(x + bend) + bend * y),
        (f"lognormals of {growth:.2g}", 2, lambda x, y: np.exp(growth * x) + np.exp(y)),
        ("steps", 2, lambda x, y: np.floor(2 * x) + bend * y),
        ("a wave", 2, lambda x, y: x + np.sin(3 * growth * y)),
    )


def draw(rng):
    name, hidden, function = _shape(rng)
    size = hidden + pick(rng, 0, 0, 3, 17, 40)
    directions = pick(rng, np.eye(size), rotation(rng, size))[:, :hidden]
    marginal = pick(rng, None, None, None, stats.expon(), stats.lognorm(0.5))

    def build(guise):
        count = size + guise.shuffled

        def loss(rows):
            rows = rows[:, :0:-1] if guise.shuffled else rows
            if marginal:
                lower, upper = marginal.cdf(rows), marginal.sf(rows)
                rows = np.sign(lower - upper) * -special.ndtri(
                    np.clip(np.minimum(lower, upper), 1e-300, 1)
                )
            return guise.shift + guise.scale * function(*(rows @ directions).T)

        factors = qt.Marginals([marginal] * count) if marginal else qt.Normal(cov=np.ones(count))
        return qt.BlackBox(loss, factors, batch_size=4096)

    truth = by_sobol_points(lambda points: function(*points.T), hidden, rng)
    text = f"{name} in {size} factors{', rotated' * bool(directions[0, 0] != 1)}"
    return Case(text, build, truth, deepest=1e-5, rounds=(None, 4))
