"""Distributions in a job file: of risk factors, of claims and of counts."""

import json
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from quantail._checks import show
from quantail.cases import History
from quantail.factors import Marginals, Normal, StudentT, fit
from quantail.io import ChoiceError
from quantail.job_schema._files import Files
from quantail.job_schema._models import model_of
from quantail.job_schema._sections import JobError, Section, call, check, likely, located, typed


class _Fit(Section):
    data: Any
    family: Literal["normal", "t", "t-copula"] = "t"
    df: float | None = None
    columns: list[str] | None = None


class _Marginals(Section):
    laws: Any
    copula: Any = None


def distribution(table: object, where: str, files: Files, *types: str) -> Any:
    """{law = "lognorm", s = 2}, with scipy.stats' names; or a `Discrete` or one of `types`."""
    from scipy import stats

    if isinstance(table, dict) and "type" in table:
        return model_of(table, where, files, *types, "Discrete").model
    if not isinstance(table, dict) or not isinstance(name := table.get("law"), str):
        raise JobError(f"{where}.law is missing; give a table such as {{law = 'lognorm', s = 2}}.")
    families = {
        key: family
        for key, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    if name not in families:
        raise JobError(f"{where}.law is {name!r}; {likely(name, families)}")
    shapes = (families[name].shapes or "").replace(",", " ").split()
    keys = [*shapes, "loc", *["scale"] * isinstance(families[name], stats.rv_continuous)]
    given = {key: value for key, value in table.items() if key != "law"}
    for key, value in given.items():
        if key not in keys:
            raise JobError(f"{where}.{key} is no parameter of {name}; {likely(key, keys)}")
        if type(value) not in (int, float):
            raise JobError(f"{where}.{key} is {show(value)}; give a number.")
    if lacking := [key for key in shapes if key not in given]:
        raise JobError(f"{where}.{lacking[0]} is missing.")
    return families[name](**given)


def factors_of(
    table: object, where: str, files: Files, names: Any = None, logs: Sequence[str] = ()
) -> tuple[Any, History | None]:
    """`names` are the model's own, which are the columns that a fit reads by default.

    The prices of the columns in `logs` always become log changes.
    """
    kind, rest = typed(
        table, where, {"Normal": Normal, "StudentT": StudentT, "Marginals": _Marginals, "fit": _Fit}
    )
    if kind is _Fit:
        return _fitted(check(_Fit, rest, where), where, files, names, logs)
    if kind is not _Marginals:
        return _elliptical(kind, rest, where, files, covariance=True), None
    given = check(_Marginals, rest, where)
    laws: Any = given.laws
    if isinstance(laws, dict):
        laws = {
            name: distribution(one, f"{where}.laws.{name}", files) for name, one in laws.items()
        }
    elif isinstance(laws, list):
        laws = [distribution(one, f"{where}.laws[{k}]", files) for k, one in enumerate(laws, 1)]
    joint = copula_of(given.copula, f"{where}.copula", files)
    with located(where):
        return Marginals(laws, joint), None


def copula_of(given: Any, where: str, files: Files, *others: type) -> Any:
    """A matrix or its file, or a table of a `Normal`, a `StudentT` or one of the other types."""
    if not (isinstance(given, dict) and "type" in given):
        return files.matrix(given, where, covariance=False)
    kind, rest = typed(given, where, {kind.__name__: kind for kind in (Normal, StudentT, *others)})
    return _elliptical(kind, rest, where, files, covariance=False)


def _elliptical(
    kind: Any, table: dict[str, Any], where: str, files: Files, *, covariance: bool
) -> Any:
    """Builds normal or t factors, whose matrix may be in a file."""
    matrices = {
        name: files.matrix(table[name], f"{where}.{name}", covariance=covariance)
        for name in ("cov", "shape")
        if name in table
    }
    return call(kind, table | matrices, where)


def _fitted(
    given: _Fit, where: str, files: Files, names: Any, logs: Sequence[str]
) -> tuple[Any, History]:
    columns = given.columns or (None if names is None else [str(name) for name in names])
    try:
        series = files.series(given.data, f"{where}.data", weights=columns)
    except JobError as error:
        if not (isinstance(error.__context__, ChoiceError) and error.__context__.names):
            raise
        choices = json.dumps(error.__context__.names, ensure_ascii=False)
        raise JobError(
            f"{where} must say which of the file's series are factors; for all of them, add "
            f"columns = {choices}."
        ) from None
    returns = series.to_frame().set_axis(columns or list(series.weights), axis=1)
    if series.facts["returns"] == "simple":
        returns = returns.apply(lambda column: np.log1p(column) if column.name in logs else column)
    with located(where):
        return fit(returns, given.family, df=given.df), History(
            returns.to_numpy(), given.family, {"df": given.df}
        )
