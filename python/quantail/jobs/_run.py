"""Running a job: its measures, and as much of their other errors as the model allows."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from quantail.analysis import bootstrap
from quantail.engine import Estimate, capabilities, checked_seed, estimate, stored_seed
from quantail.errors import InputError
from quantail.io import as_job_keys
from quantail.job_schema import Built, Files, located, model_of
from quantail.jobs._job import Job, parse_job
from quantail.jobs._lines import line_tables
from quantail.jobs._side_runs import REPLICATE_RUN, model_tails, parts_of_job
from quantail.report import Result
from quantail.results import JobDocument, collected, head, result_row


def run_text(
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
        with collected(reading := list[str]()):
            built = model_of(job.model, "model", files)
        notes += map(as_job_keys, reading)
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
        parts = parts_of_job(built, found, job.method, shared)
        rows = [
            result_row(kind, e, estimation=error, parts=own)
            for e, error, own in zip(found, errors, parts, strict=True)
        ]
        sections = model_tails(built, job.run.moments, found, shared, notes)
        tables = line_tables(capabilities(built.model), found)
    document: JobDocument = {
        **head(files.sources, {"seed": shared["seed"]}, list(built.assumptions), notes),
        "command": "run",
        "job": {"file": name, "folder": str(files.folder.absolute()), "text": text},
        "title": job.title,
        "model": repr(built.model),
        "data": [dict(series.facts) for series in files.data],
        "results": rows,
        **sections,
        "tables": tables,
    }
    if not tables:
        del document["tables"]
    return Result(document)


def _estimation_errors(
    built: Built, job: Job, shared: dict[str, Any], notes: list[str]
) -> Sequence[Estimate | None]:
    if (history := built.history) and job.run.replicates:
        held = built.model if capabilities(built.model).refit else None
        try:
            return bootstrap(
                history.returns,
                job.measures,
                history.family,
                held,
                replicates=job.run.replicates,
                n=REPLICATE_RUN,
                **history.settings,
                **shared,
            )
        except InputError as error:
            notes.append(f"There is no estimation error: {error}")
    return [None] * len(job.measures)
