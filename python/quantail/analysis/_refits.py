"""The estimation error of any model, from its refits to other samples."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.analysis._clustering import Clustering
from quantail.analysis._common_scenarios import Refigured
from quantail.analysis._spread import with_percentiles, with_pivot
from quantail.engine import Budget, Estimate, Model, Progress, capabilities, run_method
from quantail.errors import FitWarning, InputError, QuantailWarning
from quantail.factors.internal import block_rows, in_order_of_size, usual_block
from quantail.measures import Measure, TailProbability

_LONGEST_REFIT = 50_000  # days; the spread of longer histories is scaled from these
_LONG_RUN_NUMBERS = 2_000_000  # of the factors' days, that stand for an endless history
_LONG_RUN_DAYS = 100_000
_MOST_REPLICATES = 100  # each is a whole simulation, and these fix the error to 7%


@dataclass(frozen=True)
class Samples:
    """Other data from the same source, each `share` of the observed data's length."""

    draws: Iterable[Floats]
    count: int
    share: float
    name: str
    facts: dict[str, Any]
    # If the figure is biased: a sample of the draws' stationary distribution, and the mean loss.
    clustering: Clustering | None = None
    long_run: Floats | None = None
    origin: float = 0.0

    @classmethod
    def in_blocks(
        cls, rows: Floats, size: int, count: int, seed: int, block: int | None
    ) -> "Samples":
        block = block or usual_block(len(rows))
        draws = (rows[picked] for picked in block_rows(len(rows), block, count, seed, size))
        return cls(draws, count, size / len(rows), "block bootstrap", {"block": block})

    @classmethod
    def rebuilt(
        cls,
        clustering: Clustering,
        losses: Floats,
        size: int,
        count: int,
        seed: int,
        most_rows: int,
    ) -> "Samples":
        return cls(
            clustering.histories(size, count, seed),
            count,
            size / len(losses),
            "GARCH bootstrap",
            {"block": usual_block(len(losses)), "persistence": clustering.persistence},
            clustering,
            clustering.long_run(size, most_rows, seed),
            float(losses.mean()),
        )

    @classmethod
    def of_losses(
        cls,
        losses: Floats,
        size: int,
        count: int,
        seed: int,
        block: int | None,
        most_rows: int = 10**7,
    ) -> "Samples":
        """Rebuilt if their volatility clusters and no `block` is given, and else in blocks.

        Losses that are sorted by their size have no order in time, and are resampled one by one.
        """
        block = block or (1 if in_order_of_size(losses) else None)
        if not block and (clustering := Clustering.of(losses, np.square(losses - losses.mean()))):
            return cls.rebuilt(clustering, losses, size, count, seed, most_rows)
        return cls.in_blocks(losses, size, count, seed, block)


def with_refits(
    points: list[Estimate],
    figures: Callable[[Floats], list[float]],
    samples: Samples,
    seed: int,
) -> list[Estimate]:
    """`figures` gives each measure of a sample, and raises `InputError` if that has no fit."""
    values = []
    with _warnings.captured(), Progress(samples.count, "bootstrap samples") as progress:
        truths = None if samples.long_run is None else figures(samples.long_run)
        for sample in progress.each(samples.draws):
            with suppress(InputError):
                values.append(figures(sample))
    if len(values) < 0.9 * samples.count:
        raise InputError(
            f"only {len(values)} of {samples.count} samples could be fitted; give more returns."
        )
    notes: list[QuantailWarning] = [*samples.clustering.notes()] if samples.clustering else []
    if failed := samples.count - len(values):
        notes.append(FitWarning(f"{failed} of {samples.count} samples had no fit."))
    results = []
    for k, (point, column) in enumerate(zip(points, np.transpose(values), strict=True)):
        if truths is None:
            result = with_percentiles(point, column, samples.share)
        else:
            # Half an observation keeps a count of 0 from making a probability's ratio infinite.
            event = isinstance(point.measure, TailProbability)
            origin = -0.5 / len(sample) if event else samples.origin
            caution = samples.clustering.caution if samples.clustering else 1.0
            result = with_pivot(point, column, samples.share, truths[k], origin, caution)
        results.append(
            replace(
                result,
                method=samples.name,
                seed=seed,
                diagnostics={**result.diagnostics, **samples.facts},
                warnings=(*result.warnings, *notes),
            )
        )
    return results


def with_refits_of(
    points: list[Estimate], figures: Callable[[Floats], list[float]], samples: Samples, seed: int
) -> list[Estimate]:
    """As `with_refits`, where each sample gives a fitted model."""
    return with_refits(points, figures, replace(samples, name=f"{samples.name} with refits"), seed)


def refitted(
    model: Model,
    refit: Callable[[Floats], Model],
    samples: Samples,
    measures: list[Measure],
    budget: Budget,
) -> list[Estimate]:
    if capabilities(model).refit:
        quick = Refigured(model, measures, budget)

        def moved(sample: Floats) -> list[float]:
            other = capabilities(refit(sample)).refit
            assert other is not None
            return quick.of_factors(other.factors)

        return with_refits_of(quick.points, moved, samples, budget.seed)
    rough = replace(budget, rough=True)
    method = "simulate" if capabilities(model).costly_exact else "auto"

    def figures(sample: Floats) -> list[float]:
        return [result.value for result in run_method(refit(sample), measures, rough, method)]

    return with_refits_of(run_method(model, measures, budget), figures, samples, budget.seed)


def errors_by_refitting(
    losses: Floats,
    refit: Callable[[Floats], Model],
    days: int,
    measures: list[Measure],
    replicates: int,
    budget: Budget,
) -> list[Estimate]:
    """Returns the estimation errors of a loss over `days` that is simulated from daily losses."""
    size, count = min(len(losses), _LONGEST_REFIT), min(replicates, _MOST_REPLICATES)
    samples = Samples.of_losses(losses, size, count, budget.seed, None, _LONGEST_REFIT)
    samples = replace(samples, origin=days * samples.origin)
    return refitted(refit(losses), refit, samples, measures, budget)


def errors_of_overlapping(
    days: Floats,
    daily_losses: Floats,
    refit: Callable[[Floats], Model],
    steps: int,
    measures: list[Measure],
    replicates: int,
    budget: Budget,
) -> list[Estimate]:
    """Returns the estimation errors of a model of the overlapping moves over so many `steps`.

    A short history holds few separate moves, so its figure is biased and owes much to its drift.
    Resampled moves show neither. So the days are resampled, and each replicate's figure is set
    against that of an endless history of those days.
    """
    size, seed = len(days), budget.seed
    endless = max(min(_LONG_RUN_NUMBERS // days.shape[1], _LONG_RUN_DAYS), 4 * size)
    if clustering := Clustering.of(days, np.square(daily_losses - daily_losses.mean())):
        draws, name = clustering.histories(size, replicates, seed), "GARCH bootstrap"
        long_run = next(clustering.histories(endless, 1, seed ^ 1))
    else:
        draws, name = (
            (days[rows] for rows in block_rows(size, 1, replicates, seed, size)),
            "bootstrap",
        )
        long_run = days[next(block_rows(size, 1, 1, seed ^ 1, endless))]
    origin = steps * float(daily_losses.mean())
    samples = Samples(draws, replicates, 1.0, f"{name} of days", {}, clustering, long_run, origin)
    return refitted(refit(days), refit, samples, measures, budget)
