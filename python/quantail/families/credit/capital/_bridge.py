"""From the regulator's capital to the model's, by changing one assumption at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail._display import Tabular
from quantail.cases import error_of
from quantail.engine import Budget, Estimate, Progress, finished, run_method
from quantail.errors import InputError
from quantail.families.credit._basel import (
    IRB_LEVEL,
    USUAL_MATURITY,
    IrbTerms,
    checked_irb_terms,
    stressed_pd,
)
from quantail.families.credit._book import LoanBook
from quantail.families.credit._expected_loss import expected_losses
from quantail.families.credit._loans import Loans
from quantail.families.credit.capital._granularity import granularity
from quantail.io import warn_of_data
from quantail.measures import VaR

NAME_CONCENTRATION = "Name concentration"
# These are shown even where they change nothing, since a reader will look for them.
_ALWAYS_SHOWN = NAME_CONCENTRATION, "Sector diversification", "Copula", "LGD risk", "Migration"


class Step(NamedTuple):
    """One cause, what it adds and the capital after it, each with its standard error."""

    name: str
    change: float
    stderr: float
    capital: float
    capital_stderr: float


@dataclass(frozen=True)
class Bridge(Tabular):
    """What `capital_bridge` returns. `bridge[name]` is the change in that step.

    Attributes
    ----------
    steps
        From the IRB capital on, each with its `name`, `change`, `stderr` and then `capital`.
    herfindahl
        The sum of the obligors' squared shares of the long exposure.
    granularity_adjustment, granularity_adjustment_random_lgd
        The simplified one of Gordy and Lütkebohmert (2013) at 99.9%, with fixed LGDs and as
        published, where an LGD's variance is a quarter of the most that it could be.
    first_order_adjustment
        The same approximation in the Gaussian model itself (Martin and Wilde, 2002).
    """

    steps: tuple[Step, ...]
    herfindahl: float
    granularity_adjustment: float
    granularity_adjustment_random_lgd: float
    first_order_adjustment: float

    def __getitem__(self, name: str) -> float:
        return {step.name: step.change for step in self.steps}[name]

    def _records(self) -> list[dict[str, Any]]:
        return [step._asdict() for step in self.steps]

    def __repr__(self) -> str:
        rows = [(step.name, step.change, step.stderr) for step in self.steps]
        rows.append(("Economic capital", *self.steps[-1][-2:]))
        return "\n".join(
            f"{name:24}{value:12.6g}" + f" ± {error:.2g}" * bool(error)
            for name, value, error in rows
        )


def long_exposures(loans: Loans) -> Floats:
    return np.asarray(loans.members * np.maximum(loans.exposure, 0))


def bridge_of(model: LoanBook, irb: IrbTerms, final: Estimate, budget: Budget) -> Bridge:
    """`final` is the model's own VaR. Each simpler model has a seed of its own."""
    assert isinstance(final.measure, VaR)
    warn_of_data(irb.doubts)
    level, models = final.measure.level, _models(model)
    figures = [(name, capital, 0.0) for name, capital in _formulas(model._defaults, irb, level)]
    last = max(k for k, (_, loans) in enumerate(models) if loans)
    with Progress(len(models), "steps of the bridge", alike=False) as progress:
        for k, (name, loans) in enumerate(progress.each(models)):
            if loans is None:
                figures += [(name, figures[-1][1], math.nan)] * (name in _ALWAYS_SHOWN)
            elif k == last:
                figures.append((name, final.value - model.expected_loss, error_of(final)))
            else:
                own = replace(budget.for_another_run(), seed=(budget.seed + k + 1) % 2**64)
                (var,) = run_method(model._with(loans), [final.measure], own)
                for warning in var.warnings:
                    _warnings.warn(
                        type(warning)(f"In the bridge's step for {name.lower()}, {warning}")
                    )
                figures.append(
                    (name, var.value - float(expected_losses(loans).sum()), error_of(var))
                )
    steps, before, error_before = [], 0.0, 0.0
    for name, capital, error in figures:
        is_idle = math.isnan(error)
        change_error, error = (
            (0.0, error_before) if is_idle else (math.hypot(error, error_before), error)
        )
        steps.append(Step(name, capital - before, change_error, capital, error))
        before, error_before = capital, error
    return Bridge(tuple(steps), *granularity(model._defaults, irb, level))


def _formulas(loans: Loans, irb: IrbTerms, level: float) -> Iterator[tuple[str, float]]:
    """Yields the capital after each step that changes it, while the loans are infinitely many."""
    exposure, pd = long_exposures(loans), loans.pd

    def single_factor(correlation: Floats, at: float) -> float:
        return float(exposure * loans.lgd @ (stressed_pd(pd, correlation, at) - pd))

    before = float(exposure @ irb.capital(pd, loans.lgd))
    yield "IRB capital", before
    for name, capital in (
        ("No floors", float(exposure @ irb._replace(floors=False).capital(pd, loans.lgd))),
        ("No maturity adjustment", single_factor(irb.correlation(pd), IRB_LEVEL)),
        ("Own asset correlations", single_factor(loans.correlation, IRB_LEVEL)),
        ("Confidence level", single_factor(loans.correlation, level)),
    ):
        if not math.isclose(capital, before, rel_tol=1e-12):
            yield name, (before := capital)


def _models(model: LoanBook) -> list[tuple[str, Loans | None]]:
    """Returns the loans after each step, or None if it changes nothing."""
    loans, size = model._defaults, len(model._defaults.pd)
    unstressed = replace(loans, stresses=())
    fixed = replace(unstressed, lgd_sd=np.zeros(size), lgd_correlation=None, comonotone=False)
    gaussian = replace(fixed, df=math.inf)
    single = replace(gaussian, direction=np.zeros(size, np.intp), directions=np.ones((1, 1)))
    return [
        (NAME_CONCENTRATION, replace(single, exposure=np.maximum(loans.exposure, 0))),
        ("Short positions", single if loans.exposure.min() < 0 else None),
        ("Sector diversification", gaussian if np.ptp(loans.directions, axis=0).any() else None),
        ("Copula", fixed if math.isfinite(loans.df) else None),
        ("LGD risk", unstressed if loans.is_random.any() else None),
        (
            "Migration",
            replace(model._loans, stresses=()) if model._loans.position is not None else None,
        ),
        ("Stress", model._loans if loans.stresses else None),
    ]


def capital_bridge(
    book: LoanBook,
    level: float = IRB_LEVEL,
    *,
    asset_class: Any = None,
    maturity: Any = None,
    turnover: Any = None,
    floors: bool = False,
    n: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Bridge:
    """The steps from a book's IRB capital to its economic capital, which is VaR less expected loss.

    Parameters
    ----------
    book
        A `CreditPortfolio` or a `MigrationPortfolio`.
    level
        Of the economic capital.
    asset_class, maturity, turnover, floors
        As for `irb_capital`. The first three are by default those of the book's tape, if any.
    n, seed, threads
        As for `estimate`, for each step that is simulated.

    Returns
    -------
    Bridge
        Its steps add up to the economic capital. A step's size depends on those before it.

    Examples
    --------
    >>> import quantail as qt
    >>> book = qt.CreditPortfolio([1000, 100], 0.01, 0.45, count=[1000, 2], asset_correlation=0.2)
    >>> bridge = qt.capital_bridge(book, maturity=1)
    >>> round(bridge["IRB capital"], 1), bridge["Name concentration"] > 0
    (64.5, True)
    """
    if not isinstance(book, LoanBook):
        raise InputError(
            f"book is {_checks.show(book)}; give a CreditPortfolio or a MigrationPortfolio."
        )
    given, _, _ = checked_irb_terms(
        {"book": book.asset_correlation},
        "corporate" if asset_class is None else asset_class,
        USUAL_MATURITY if maturity is None else maturity,
        turnover,
        floors,
        book._names,
    )
    asked = {
        "classes": asset_class,
        "maturity": maturity,
        "doubts": maturity,
        "turnover": turnover,
        "floors": floors,
    }
    irb = book._irb._replace(
        **{name: getattr(given, name) for name, x in asked.items() if x is not None}
    )
    budget = Budget.of(n=n, rtol=None, seed=seed, threads=threads)
    return bridge_of(book, irb, finished(run_method(book, [VaR(level)], budget)[0]), budget)
