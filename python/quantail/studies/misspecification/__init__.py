"""Importance sampling against moment bounds when the tail is misspecified (Aditri, 2026)."""

from quantail.studies._output import Column, Study, StudyTable, Track
from quantail.studies.misspecification._experiment import Design, run_experiment
from quantail.studies.misspecification._figures import draw_figures

__all__ = ["Design", "run"]

_CELL = [Column("df", "df", "g"), Column("level", "level", ".3f")]
_TABLES = {
    "importance_sampling": (
        "VaR by importance sampling under the fitted normal distribution (the paper's Table 1)",
        [
            Column("true_var", "true\nVaR", ".4f"),
            Column("published_true_var", "\npaper", ".4f"),
            Column("mean", "mean\nestimate", ".4f"),
            Column("published_mean", "\npaper", ".4f"),
            Column("normal_var", "exact\nnormal", ".4f"),
            Column("std", "\nstd", ".4f"),
            Column("published_std", "\npaper", ".4f"),
        ],
    ),
    "errors": (
        "Its error against the true VaR",
        [
            Column("bias", "\nbias", ".4f"),
            Column("bias_stderr", "std\nerror", ".4f"),
            Column("published_bias", "\npaper", ".4f"),
            Column("exact_bias", "\nexact", ".4f"),
            Column("variance", "\nvariance", ".2e"),
            Column("mse", "\nMSE", ".2e"),
        ],
    ),
    "weights": (
        "Its weights (the paper's come from one random stream, and ours are means over many)",
        [
            Column("ess", "\nESS", ".0f"),
            Column("published_ess", "\npaper", ".0f"),
            Column("max_weight", "largest\nweight", ".3f"),
            Column("published_max_weight", "\npaper", ".3f"),
            Column("tail_ess", "tail\nESS", ",.0f"),
        ],
    ),
    "bracket": (
        "The bracket from the fitted normal law's moments",
        [
            Column("midpoint", "\nmidpoint", ".4f"),
            Column("width", "\nwidth", ".4f"),
            Column("midpoint_bias", "midpoint\nbias", ".4f"),
            Column("midpoint_variance", "\nvariance", ".2e"),
            Column("midpoint_mse", "\nMSE", ".2e"),
            Column("holds", "holds the\ntrue VaR", ".0%"),
        ],
    ),
}


def run(design: Design, track: Track) -> Study:
    cells = run_experiment(design, track)
    return Study(
        f"Student-t returns of mean {design.mean:.5f} and standard deviation "
        f"{design.deviation:.5f}; {design.replications:,} replications of {design.observations:,} "
        f"returns, {design.samples:,} scenarios and {design.order} moments; seed {design.seed}.",
        [
            StudyTable(name, title, _CELL + columns, cells)
            for name, (title, columns) in _TABLES.items()
        ],
        draw_figures(design, cells),
    )
