"""The parts of a document that every command builds."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from quantail import _core, _warnings
from quantail.engine import Contributions, Estimate
from quantail.io import Source
from quantail.measures import Measure
from quantail.results._document import (
    RESULT_SCHEMA,
    BacktestRow,
    Error,
    Head,
    InputFile,
    MeasureKeys,
    Number,
    Part,
    Row,
    Test,
)

SIGNIFICANCE = 0.05  # the customary level of a backtest (Kupiec, 1995)


def head(
    sources: Mapping[str, Source],
    settings: dict[str, Any],
    findings: list[str],
    warnings: list[str],
) -> Head:
    """`sources` has each input under the name that the command or the job gave it."""
    inputs: list[InputFile] = [
        {
            "name": name,
            "path": None if s.name == "-" else str(Path(s.name).absolute()),
            "sha256": s.sha256,
        }
        for name, s in sources.items()
    ]
    for file, source in zip(inputs, sources.values(), strict=True):
        if source.account:
            file["account"] = source.account
    return Head(
        schema=RESULT_SCHEMA,
        version=_core.__version__,
        inputs=inputs,
        settings=settings,
        findings=findings,
        warnings=warnings,
    )


@contextmanager
def collected(texts: list[str]) -> Iterator[None]:
    """Adds the package's warnings to `texts` instead of showing them."""
    with _warnings.captured() as caught:
        yield
    texts[:] = dict.fromkeys([*texts, *map(str, caught)])


def percent(level: float) -> str:
    return f"{100 * level:.12g}%"


def measure_keys(measure: Measure) -> MeasureKeys:
    """The keys that say which measure a row is of."""
    kind = type(measure).__name__
    given = {f.name: getattr(measure, f.name) for f in fields(measure)}  # type: ignore[arg-type]
    level = given.pop("level", None)
    words = [kind, *([] if level is None else [percent(level)])]
    words += [
        f"{name} {value:.12g}" if isinstance(value, float) else str(value)
        for name, value in given.items()
    ]
    return {"measure": kind, "level": level, "label": " ".join(words)}


def result_row(
    model: str,
    found: Estimate,
    *,
    exact: float | None = None,
    estimation: Estimate | None = None,
    parts: Contributions | None = None,
    names: Any = None,
) -> Row:
    error: Error | None = None
    if estimation:
        # A replicate may be simulated more coarsely than the result, so only its offsets count.
        ends: list[Number] = [found.value + (end - estimation.value) for end in estimation.ci]
        error = {"stderr": estimation.stderr, "ci": ends, "method": estimation.method}
    split = zip(names or parts.names, parts.values, parts.stderr, strict=True) if parts else ()
    return {
        "model": model,
        **measure_keys(found.measure),
        "value": found.value,
        "stderr": found.stderr,
        "ci": list(found.ci),
        "method": found.method,
        "n": found.n,
        "seed": found.seed,
        "step_bias": found.step_bias,
        "step_bias_stderr": found.step_bias_stderr,
        "tail_ess": found.diagnostics.get("tail_ess"),
        "diagnostics": dict(found.diagnostics),
        "exact": exact,
        "estimation": error,
        "contributions": [Part(name=str(k), value=v, stderr=e) for k, v, e in split] or None,
    }


def verdicts(row: BacktestRow) -> list[str]:
    """Why the tests reject a backtest's model; nothing if they do not."""
    often = "often" if row["exceedances"] > row["expected"] else "seldom"
    faults = [
        (row["kupiec"], f"its VaR is exceeded too {often}"),
        (row["independence"], "its exceedances come in clusters"),
        (row["shortfall"], "its ES is too low"),
    ]
    return [fault for test, fault in faults if rejects(test)]


def rejects(test: Test) -> bool:
    return test["p_value"] is not None and test["p_value"] < SIGNIFICANCE
