"""The case of a job file."""

import inspect
from datetime import datetime
from functools import partial
from pathlib import Path

from quantail import _warnings
from quantail.cases import Case, Grouping, Note, Subject, doubts_of, notes_of
from quantail.engine import capabilities, checked_seed, stored_seed
from quantail.errors import InputError, ModelWarning
from quantail.io import as_job_keys, describe
from quantail.job_schema import Built, Files, located, model_of
from quantail.jobs._job import parse_job

_REPLICATE_RUN = 10_000  # scenarios; with common random numbers, their noise all but cancels


def _checkpoint_of(name: str, given: str | None, built: Built, files: Files) -> Path | None:
    """An outside engine always has one, so that its failure loses no finished round."""
    checkpoint = None if given is None else files.folder / given
    if not files.exchange:
        if built.outside and not checkpoint:
            checkpoint = files.unfinished = files.folder / f"{Path(name).stem}.unfinished"
        return checkpoint
    if not built.outside:
        raise InputError(
            f"the model of {name} needs no outside engine; give a black box with no loss, or use "
            "quantail run."
        )
    if not checkpoint:
        raise InputError("run.checkpoint is missing; name a file to keep the rounds in.")
    if not (files.exchange.asking or checkpoint.exists()):
        raise InputError(f"{checkpoint} does not exist, so no round was asked; use quantail ask.")
    return checkpoint


def job_case(name: str, text: str, seed: int | None, files: Files) -> Case:
    job = parse_job(name, text)
    with _warnings.captured() as caught:
        built = model_of(job.model, "model", files)
    for warning in caught:
        _warnings.warn(type(warning)(as_job_keys(str(warning))))
    checkpoint = _checkpoint_of(name, job.run.checkpoint, built, files)
    seed = job.run.seed if seed is None else seed
    with located("run"):
        seed = checked_seed(stored_seed(checkpoint) if seed is None and checkpoint else seed)
    model, history = built.model, built.history
    if history:
        held = {"portfolio": capabilities(model).refit and model, "n": _REPLICATE_RUN}
        history = history._replace(settings={**history.settings, **held})
    elif (
        "replicates" in job.run.model_fields_set
        and job.run.replicates
        and not capabilities(model).refitted
    ):
        _warnings.warn(
            ModelWarning(
                "run.replicates has no effect, since nothing in this model was fitted to data; "
                "leave it out."
            )
        )
    budget = {key: getattr(job.run, key) for key in ("n", "rtol", "threads", "step_bias", "rounds")}
    by, kind = built.split_by, type(model).__name__
    subject = Subject(
        kind,
        "Model",
        model,
        job.method,
        budget | {"checkpoint": checkpoint},
        [Grouping(by, by, f"Contributions by {by}", whole=built.keeps_every_part)] if by else [],
        history=history,
        observed=built.observed,
        rivals=built.rivals,
        curve=None if history and history.family == "historical" else built.curve,
        refusals=partial(located, "run"),
    )
    facts = [dict(series.facts) for series in files.data]
    notes = [Note("description", (inspect.getdoc(model) or kind).partition("\n")[0])]
    notes += notes_of("method", [line for series_facts in facts for line in describe(series_facts)])
    if built.outside and checkpoint and checkpoint.is_file():
        written = datetime.fromtimestamp(checkpoint.stat().st_mtime).astimezone()
        text_of_reuse = f"Rounds were read from {checkpoint.name}, of {written:%Y-%m-%d %H:%M}."
        notes.append(Note("description", text_of_reuse))
    return Case(
        command="run",
        settings={"seed": seed},
        title=job.title or Path(name).name,
        measures=job.measures,
        subjects=[subject],
        notes=[*notes, *notes_of("assumption", built.assumptions)],
        unit="the job's own units",
        **doubts_of(job.run),
        replicates=job.run.replicates,
        exhibits=built.exhibits,
        uses=[checkpoint] if checkpoint else [],
        keys={
            "job": {"file": name, "folder": str(files.folder.absolute()), "text": text},
            "title": job.title,
            "model": repr(model),
            "data": facts,
            "findings": list(built.assumptions),
        },
    )
