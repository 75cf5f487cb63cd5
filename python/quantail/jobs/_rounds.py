"""A job's rounds, for a user who carries their files to an engine and back."""

import os
from pathlib import Path

from quantail import _checks, _warnings
from quantail.cases import Case, Exchange, RoundEnded
from quantail.errors import InputError
from quantail.io import check_outputs
from quantail.jobs._api import reissue_warnings, run_file
from quantail.jobs._assess import Guard
from quantail.report import Result


def ask(
    job: str | os.PathLike[str], scenarios: str | os.PathLike[str], *, seed: int | None = None
) -> Result | None:
    """Writes the next round of scenarios for an outside engine, or returns the job's result.

    Parameters
    ----------
    job
        A job file whose `BlackBox` has no `loss`, and whose `[run]` has a `checkpoint`.
    scenarios
        The CSV file to write, with `id` and a column for each factor. Until its round is told, each
        call writes the same one.
    seed
        Replaces the job's. Later calls take it from the checkpoint.

    Returns
    -------
    Result or None
        None if it wrote a round. With none left it writes no file.

    Examples
    --------
    >>> import quantail as qt
    >>> import pandas as pd, shutil, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     job, file = shutil.copy("examples/pricers/rounds.toml", folder), f"{folder}/round.csv"
    ...     while (result := qt.ask(job, file)) is None:
    ...         rows = pd.read_csv(file)
    ...         rows.assign(pnl=-2e7 * rows.rate).to_csv(file, index=False)
    ...         qt.tell(job, file)
    >>> round(result["results"][0]["value"], -3)
    135000.0
    """
    paths = _checks.path("job", job), _checks.path("scenarios", scenarios)
    outcome = ask_file(*paths, seed, None, lambda *_: None)
    return None if isinstance(outcome, str) else reissue_warnings(outcome)


def tell(job: str | os.PathLike[str], losses: str | os.PathLike[str]) -> None:
    """Stores an outside engine's answers to the round that `ask` wrote.

    Parameters
    ----------
    job
        As for `ask`.
    losses
        A table with `id`, and `loss` or `pnl`, in any order. Rows of one id add up, and a column
        `trade` gives their contributions.

    Raises
    ------
    InputError
        If an answer is missing, repeated, foreign or not finite. Nothing is then stored.

    Examples
    --------
    >>> import quantail as qt
    >>> import pandas as pd, shutil, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     job, file = shutil.copy("examples/pricers/rounds.toml", folder), f"{folder}/round.csv"
    ...     qt.ask(job, file)
    ...     pd.read_csv(file).eval("loss = 2e7 * rate").to_csv(file, index=False)
    ...     qt.tell(job, file)
    ...     len(qt.load_checkpoint(f"{folder}/rounds.checkpoint").losses)
    172
    """
    tell_file(_checks.path("job", job), _checks.path("losses", losses))


def ask_file(
    job: Path, scenarios: Path, seed: int | None, threads: int | None, guard: Guard
) -> Result | str:
    """Returns the result, or what was written."""

    def guard_all(case: Case, inputs: list[Path]) -> None:
        check_outputs({"SCENARIOS": scenarios}, [job, *inputs])
        guard(case, [*inputs, scenarios])

    return _step(job, Exchange(asking=True, path=scenarios), seed, threads, guard_all)


def tell_file(job: Path, losses: Path) -> str:
    """Returns what was stored."""
    outcome = _step(job, Exchange(asking=False, path=losses), None, None, lambda *_: None)
    if not isinstance(outcome, str):
        raise InputError(f"every round of {job} has been told; quantail ask gives its result.")
    return outcome


def _step(
    job: Path, exchange: Exchange, seed: int | None, threads: int | None, guard: Guard
) -> Result | str:
    if job.suffix.lower() == ".json":
        raise InputError(f"the job is {job}, which is a result; give its TOML file.")
    try:
        return run_file(job, seed, threads, guard, exchange)
    except RoundEnded as ended:
        for warning in ended.warnings:
            _warnings.warn(warning)
        return str(ended)
