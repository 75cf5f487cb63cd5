"""What tells one run from another in a checkpoint."""

import functools
import hashlib
import re
import types
from typing import Any

import numpy as np

from quantail.engine import Budget
from quantail.families.black_box._base import LossFunction, OutsideLoss
from quantail.measures import Distortion, Measure
from quantail.measures.internal import distortion_of


def identity(
    method: str, model: LossFunction, measures: list[Measure], budget: Budget
) -> dict[str, Any]:
    """The settings that a resumed run must share. They do not depend on a release's streams."""
    return {
        "dimension": model.factors.dimension,
        "factors": _digest_numbers(model._gaussian.parameters()),
        "names": [str(name) for name in model.factors.names or ()],
        "measures": [_describe(measure) for measure in measures],
        "method": re.sub(r" at 0x\w+", "", method),
        "n": budget.n,
        "rtol": budget.rtol,
        "seed": budget.seed,
        "batch_size": model.batch_size,
        "rounds": budget.rounds or None,
        "parts": model.parts and list(map(str, model.parts)),
        "scenarios": model.loss.layout_digest if isinstance(model.loss, OutsideLoss) else None,
    }


def _describe(measure: Measure) -> str:
    if not isinstance(measure, Distortion):
        return repr(measure)
    probes = np.r_[np.geomspace(1e-12, 1e-2, 101), np.arange(1, 101) / 101]
    return f"Distortion {_digest_numbers(distortion_of(measure)(probes))}"


def _digest_numbers(numbers: Any) -> str:
    """Seven digits of each count, so that another machine's rounding seldom does."""
    return hashlib.sha256(np.asarray(numbers, dtype="<f4").tobytes()).hexdigest()[:16]


def loss_digest(loss: Any) -> str:
    """Hashes the function's code, and the functions and plain values that it refers to.

    An edit that changes it may be harmless, so a different digest only calls for a check.
    """
    digest = hashlib.sha256()
    seen: dict[int, object] = {}
    pending = [loss]
    while pending and len(seen) < 100_000:
        item = pending.pop()
        if isinstance(item, str | bytes | int | float | np.generic | None):
            digest.update(repr(item).encode())
        elif id(item) not in seen:
            seen[id(item)] = item
            pending += _parts(item, getattr(loss, "__module__", None))
    return digest.hexdigest()[:16]


def _parts(item: Any, home: str | None) -> list[Any]:
    if isinstance(item, np.ndarray) and item.dtype.kind in "biuf":
        return [hashlib.sha256(item.tobytes()).digest()]
    if isinstance(item, types.CodeType):
        return [item.co_code, item.co_names, item.co_consts]
    if isinstance(item, types.FunctionType):
        if item.__module__ != home:
            return [item.__qualname__, item.__code__, item.__defaults__, item.__closure__]
        used = [item.__globals__.get(name) for name in item.__code__.co_names]
        return [item.__code__, item.__defaults__, item.__kwdefaults__, item.__closure__, used]
    if isinstance(item, types.CellType):
        return [item.cell_contents] if item != types.CellType() else []
    if isinstance(item, tuple | list | dict):
        return list(item.values() if isinstance(item, dict) else item)
    return _object_parts(item)


def _object_parts(item: Any) -> list[Any]:
    if isinstance(item, functools.partial):
        return [item.func, item.args, item.keywords]
    if isinstance(item, types.MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, types.ModuleType | type | np.ufunc | types.BuiltinFunctionType):
        return [item.__name__]
    if callable(getattr(item, "to_numpy", None)):
        return [np.asarray(item.to_numpy())]
    return [
        type(item).__name__,
        type(item).__dict__.get("__call__"),
        getattr(item, "__dict__", None),
    ]
