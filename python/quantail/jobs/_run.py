"""Running a job: its measures, and as much of their other errors as the model allows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from quantail._checkpoint import stored_seed
from quantail._checks import Floats
from quantail._estimate import estimate
from quantail._result import Estimate
from quantail.analysis import Contributions, bootstrap, contributions
from quantail.analysis._moments import moments_of
from quantail.errors import InputError
from quantail.jobs._files import Files
from quantail.jobs._job import Job, parse_job
from quantail.jobs._models import Built, model_of
from quantail.jobs._sections import located
from quantail.measures import ES, TailProbability, VaR
from quantail.measures._basic import _reach
from quantail.methods._base import checked_seed
from quantail.models import AggregateLoss, BlackBox, Empirical, LinearPortfolio, Model
from quantail.models._base import Portfolio
from quantail.report._document import Result, collected, head, result_row
from quantail.report._tails import Moments, curve_tails, model_curve, sample_curve

_SIDE_RUN = 50_000  # the most scenarios for the tail's curve
_NOISY_BOUNDS = 0.02  # a standard error, as a share of the bounds' width
_REPLICATE_RUN = 10_000


def run(
    name: str,
    text: str,
    files: Files,
    seed: int | None,
    threads: int | None,
    guard: Callable[[list[Path]], None],
) -> Result:
    """`guard` is told of the files that the job uses, before the work starts."""
    notes: list[str] = []
    with collected(notes):
        job = parse_job(name, text)
        built = model_of(job.model, files)
        checkpoint = None if job.run.checkpoint is None else files.folder / job.run.checkpoint
        guard(
            [*(Path(source.name) for source in files.sources.values()), *filter(None, [checkpoint])]
        )
        given = job.run.seed if seed is None else seed
        if given is None and checkpoint:
            given = stored_seed(checkpoint)
        with located("run"):
            shared: dict[str, Any] = {
                "seed": checked_seed(given),
                "threads": threads or job.run.threads,
            }
            found = estimate(
                built.model,
                job.measures,
                job.method,
                job.run.n,
                job.run.rtol,
                step_bias=job.run.step_bias,
                checkpoint=checkpoint,
                **shared,
            )
        errors = _estimation_errors(built, job, shared, notes)
        kind = type(built.model).__name__
        rows = [
            result_row(kind, e, estimation=error, parts=_parts(built.model, job, e, shared))
            for e, error in zip(found, errors, strict=True)
        ]
        sections = _sections(built, job, found, shared, notes)
    return Result(
        head("run", files.sources)
        | {
            "job": {"file": name, "folder": str(files.folder.absolute()), "text": text},
            "title": job.title,
            "model": repr(built.model),
        }
        | {
            "data": [series.facts for series in files.data],
            "settings": {"seed": shared["seed"]},
            "results": rows,
        }
        | sections
        | {"findings": [], "warnings": notes}
    )


def _estimation_errors(
    built: Built, job: Job, shared: dict[str, Any], notes: list[str]
) -> Sequence[Estimate | None]:
    if (history := built.history) and job.run.replicates:
        held = built.model if isinstance(built.model, Portfolio) else None
        try:
            return bootstrap(
                history.returns,
                job.measures,
                history.family,
                held,
                replicates=job.run.replicates,
                n=_REPLICATE_RUN,
                **history.settings,
                **shared,
            )
        except InputError as error:
            notes.append(f"There is no estimation error: {error}")
    return [None] * len(job.measures)


def _parts(model: Model, job: Job, total: Estimate, shared: dict[str, Any]) -> Contributions | None:
    """From a run for this measure alone, scaled so that they add up to the job's own total."""
    if not (isinstance(model, Portfolio) and isinstance(total.measure, VaR | ES)):
        return None
    if model.factors.dimension == 1 or not math.isfinite(total.value):
        return None
    size = None if isinstance(model, LinearPortfolio) else min(max(total.n, 20_000), 200_000)
    with collected([]):
        parts = contributions(model, total.measure, "factor", n=size, keep=0, **shared)
    sizes = abs(parts.values)
    return replace(
        parts, values=parts.values + (total.value - parts.total.value) * sizes / (sizes.sum() or 1)
    )


def _sections(
    built: Built, job: Job, found: list[Estimate], shared: dict[str, Any], notes: list[str]
) -> dict[str, Any]:
    model, curves = built.model, {}
    tails = curve_tails(
        min(
            e.value or 1 if isinstance(e.measure, TailProbability) else _reach(e.measure)
            for e in found
        ),
        16,
    )
    observed = None
    if built.history:
        observed = (
            model.loss(built.history.returns)
            if isinstance(model, Portfolio)
            else -built.history.returns.ravel()
        )
        curves["observed"] = sample_curve(observed, tails)
    if isinstance(model, BlackBox):  # no call is spent on anything but the measures
        points = [(e.value, 1 - e.measure.level) for e in found if isinstance(e.measure, VaR)]
        points += [
            (e.measure.threshold, e.value)
            for e in found
            if isinstance(e.measure, TailProbability) and e.value > 0
        ]
        if points:
            curves["estimated"] = dict(
                zip(("losses", "probabilities"), zip(*points, strict=True), strict=True)
            )
    elif not (isinstance(model, Empirical) and built.history):
        # One simulation gives the whole curve sooner than a grid for each point, if claims are few.
        quick = isinstance(model, AggregateLoss) and model._mean_count <= 1000
        method = "simulate" if quick else "auto"
        curves[type(model).__name__] = model_curve(
            model, tails, method=method, n=_SIDE_RUN, **shared
        )
    curves = {name: curve for name, curve in curves.items() if len(curve["losses"])}
    moments = _moments(model, observed, job.run.moments, shared, notes) if curves else None
    if moments is None:
        return {"bounds": [], "bracket": [], "tail": {"curves": curves, "envelope": None}}
    sections = moments.sections(job.measures, curves)
    notes += [
        f"The bounds on {row['label']} come from simulated moments, and are uncertain by "
        f"{error:.2g}. Use fewer moments, which vary less."
        for row in sections["bounds"]
        if (error := max(row.get("lower_stderr", 0), row.get("upper_stderr", 0)))
        > _NOISY_BOUNDS * (row["upper"] - row["lower"])
    ]
    return sections


def _moments(
    model: Model, observed: Floats | None, order: int, shared: dict[str, Any], notes: list[str]
) -> Moments | None:
    """Those of the data that the model was fitted to, or else its own."""
    if order < 2:
        return None
    if observed is not None:
        return Moments.of_sample(observed, order)
    own = moments_of(model, order, **shared)
    if own is None or (moments := Moments(own, order)).order < 2:
        return None
    if moments.order < order:
        notes.append(f"The bounds use {moments.order} moments, since the model has no higher ones.")
    return moments
