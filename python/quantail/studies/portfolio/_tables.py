"""The paper's Tables 1 to 6, with its printed figures."""

from typing import TypeAlias

import numpy as np

from quantail.analysis import bootstrap
from quantail.factors.internal import root_of
from quantail.families.portfolios import diagonal_form
from quantail.measures import TailProbability
from quantail.studies._output import Column, StudyTable
from quantail.studies.portfolio._experiment import TILTS, Case, Design, linear, quadratic

_Row: TypeAlias = dict[str, float | str]

TAILS = (0.3, 0.2, 0.1, 0.05, 0.01, 0.001)
_EFFICIENCY = {
    ("normal", "ghs"): (2.0175, 3.0510, 5.3574, 9.3511, 36.6857, 280.4859),
    ("normal", "laplace"): (2.3655, 3.3970, 5.7040, 9.9458, 37.0562, 289.1810),
    ("t", "ghs"): (2.0104, 2.9592, 5.6207, 10.7837, 46.3205, 428.4190),
    ("t", "laplace"): (2.3388, 3.2924, 6.0711, 11.5365, 49.4667, 435.9926),
}
# By family, tail, tilt and replicates (Table 3) or sample size (Table 4): the standard error.
_BOOTSTRAP = {
    ("normal", 0.05, "plain", 1000): 1.01e-2,
    ("normal", 0.01, "plain", 1000): 4.42e-3,
    ("normal", 0.01, "ghs", 200): 7.49e-4,
    ("t", 0.05, "plain", 1000): 9.67e-3,
    ("t", 0.01, "plain", 1000): 4.21e-3,
    ("t", 0.01, "ghs", 200): 6.47e-4,
}
_SENSITIVITY = {  # the paper prints the normal law's two sample sizes the wrong way round
    ("normal", 250): (1.4e-2, 4.5e-3),
    ("normal", 500): (9.7e-3, 3.2e-3),
    ("t", 250): (1.4e-2, 4.2e-3),
    ("t", 500): (9.7e-3, 3.0e-3),
}
QUADRATICS = {5: ([-1.0], [0.5]), 6: ([0.0, -1.183], [0.247, 0.147])}
_THRESHOLDS = (1, 2, 3, 5)
_VARIANCE = {
    (5, "plain"): (3.94e-4, 2.52e-4, 1.62e-4, 7.30e-5),
    (5, "ghs"): (2.56e-4, 1.04e-4, 4.33e-5, 9.92e-6),
    (5, "laplace"): (2.24e-4, 9.70e-5, 4.26e-5, 9.85e-6),
    (6, "plain"): (4.22e-4, 2.69e-4, 1.48e-4, 5.26e-5),
    (6, "ghs"): (2.49e-4, 7.91e-5, 2.53e-5, 3.51e-6),
    (6, "laplace"): (2.06e-4, 7.38e-5, 2.48e-5, 3.49e-6),
}
_THETA = {
    (5, "ghs"): (0.216, 0.408, 0.500, 0.593),
    (5, "laplace"): (0.456, 0.530, 0.583, 0.648),
    (6, "ghs"): (0.311, 0.648, 0.864, 1.12),
    (6, "laplace"): (0.547, 0.894, 1.14, 1.37),
}


def _three(key: str, heading: str, form: str) -> list[Column]:
    """Our figure, the paper's and the exact one."""
    return [
        Column(key, heading, form),
        Column(f"published_{key}", "paper", form),
        Column(f"exact_{key}", "exact", form),
    ]


def _linear_case(family: str, tail: float) -> Case:
    model = linear(family)
    return Case(model, diagonal_form(model).quantile(1 - tail))


def efficiency_table(design: Design, number: int, family: str) -> StudyTable:
    rows: list[_Row] = []
    for k, tail in enumerate(TAILS):
        case = _linear_case(family, tail)
        plain = design.sample(case, "plain")
        for tilt in ("plain", *TILTS):
            replications = plain if tilt == "plain" else design.sample(case, tilt)
            row: _Row = {
                "p": tail,
                "quantile": case.threshold,
                "tilt": tilt,
                "mean": replications.value,
                "stderr": replications.stderr,
            }
            row["efficiency"] = (plain.stderr / replications.stderr) ** 2
            row["exact_efficiency"] = case.variance("plain") / case.variance(tilt)
            if (family, tilt) in _EFFICIENCY:
                row["published_efficiency"] = _EFFICIENCY[family, tilt][k]
            rows.append(row)
    columns = [
        Column("p", "p", "g"),
        Column("quantile", "quantile", ".4f"),
        Column("tilt", "tilt"),
        Column("mean", "mean", ".4f"),
        Column("stderr", "std error", ".2e"),
        *_three("efficiency", "efficiency", ".2f"),
    ]
    return StudyTable(
        f"table_{number}", f"Table {number}: a linear portfolio of {family} factors", columns, rows
    )


def bootstrap_table(design: Design) -> StudyTable:
    rows: list[_Row] = []
    for (family, tail, tilt, replicates), published in _BOOTSTRAP.items():
        case = _linear_case(family, tail)
        replications = design.sample(case, tilt, replicates)
        row: _Row = {"family": family, "p": tail, "tilt": tilt, "replicates": replicates}
        row |= {
            "mean": replications.value,
            "stderr": replications.stderr,
            "published_stderr": published,
        }
        rows.append(row | {"exact_stderr": case.stderr(tilt)})
    columns = [
        Column("family", "factors"),
        Column("p", "p", "g"),
        Column("tilt", "tilt"),
        Column("replicates", "B", "g"),
        Column("mean", "mean", ".4f"),
        *_three("stderr", "std error", ".2e"),
    ]
    return StudyTable(
        "table_3", "Table 3: the bootstrap with and without importance resampling", columns, rows
    )


def sensitivity_table(design: Design) -> StudyTable:
    rows: list[_Row] = []
    generator = np.random.default_rng(design.seed)
    for (family, size), printed in _SENSITIVITY.items():
        case = _linear_case(family, 0.05)
        factors = case.model.factors
        draws = generator.standard_normal((size, 2)) @ root_of(factors).T
        if family == "t":
            draws /= np.sqrt(generator.chisquare(factors.df, (size, 1)) / factors.df)
        refitted = bootstrap(
            factors.mean + draws,
            TailProbability(case.threshold),
            family,
            case.model,
            replicates=200,
            df=factors.df if family == "t" else None,
            fit_method="moments",
            seed=design.seed,
        )
        for tilt, published in zip(("plain", "ghs"), printed, strict=True):
            replications = design.sample(case, tilt, size=size)
            row: _Row = {
                "family": family,
                "size": size,
                "tilt": tilt,
                "sensitivity": 1 - replications.value / 0.05,
            }
            row |= {
                "stderr": replications.stderr,
                "published_stderr": published,
                "exact_stderr": case.stderr(tilt, size),
            }
            rows.append(row | {"estimation_stderr": refitted.stderr})
    columns = [
        Column("family", "factors"),
        Column("size", "T", "g"),
        Column("tilt", "tilt"),
        Column("sensitivity", "sensitivity", ".1e"),
        *_three("stderr", "std error", ".1e"),
        Column("estimation_stderr", "refitted", ".1e"),
    ]
    title = (
        "Table 4: p = 5% with the parameters held fixed, and the error that refitting them shows"
    )
    return StudyTable("table_4", title, columns, rows)


def quadratic_table(design: Design, number: int) -> StudyTable:
    rows: list[_Row] = []
    for k, threshold in enumerate(_THRESHOLDS):
        case = Case(quadratic(*QUADRATICS[number]), threshold)
        for tilt in ("plain", *TILTS):
            replications = design.sample(case, tilt)
            row: _Row = {
                "x": threshold,
                "tilt": tilt,
                "mean": replications.value,
                "exact_mean": case.probability,
            }
            row |= {
                "theta": case.theta(tilt),
                "variance": replications.stderr**2,
                "exact_variance": case.variance(tilt),
            }
            for key, printed in ("theta", _THETA), ("variance", _VARIANCE):
                if (number, tilt) in printed:
                    row[f"published_{key}"] = printed[number, tilt][k]
            rows.append(row)
    columns = [
        Column("x", "x", "g"),
        Column("tilt", "tilt"),
        Column("mean", "mean", ".4f"),
        Column("exact_mean", "exact", ".4f"),
        *_three("theta", "theta", ".3f")[:2],
        *_three("variance", "variance", ".2e"),
    ]
    slopes, squares = QUADRATICS[number]
    title = (
        f"Table {number}: a quadratic loss of t factors, with b = {slopes} and lambda = {squares}"
    )
    return StudyTable(f"table_{number}", title, columns, rows)
