"""The files that a job names, and the record of which ones it read."""

import importlib
import importlib.machinery
import importlib.util
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quantail import _warnings
from quantail.cases import Exchange, Inputs
from quantail.errors import InputError
from quantail.io import (
    Format,
    Series,
    Source,
    correlation_warning,
    matrix_with_source,
    percent_weights,
    read_bytes,
    read_series,
    require_equal_rows,
    warn_of_data,
    weights_with_source,
)
from quantail.job_schema._sections import JobError, call, likely, located


def _names_file(given: object) -> bool:
    return isinstance(given.get("file") if isinstance(given, dict) else given, str)


@dataclass(kw_only=True)
class Files(Inputs):
    types: Mapping[str, Any]  # the tables of the registered models, which may nest
    data: list[Series] = field(default_factory=list)
    exchange: Exchange | None = None  # the step to take, if the user carries an engine's files
    unfinished: Path | None = None  # a checkpoint that nobody asked for, to go once the run ends

    def _split(self, given: object, where: str) -> tuple[str, dict[str, Any]]:
        """A file's name alone, or a table of `file` and the options for reading it."""
        table = dict(given) if isinstance(given, dict) else {"file": given}
        if not isinstance(name := table.pop("file", None), str):
            raise JobError(f"{where}.file is missing; give the name of a file.")
        return name, table

    def series(self, given: object, where: str, *, weighed: bool = False, **fixed: Any) -> Series:
        """With `weighed`, the caller allows for the rows' probabilities or weights."""
        name, options = self._split(given, where)
        with _warnings.captured():
            series: Series = call(read_series, options, where, file=self.path(name), **fixed)
        warn_of_data(list(map(str, series.warnings)))
        if not weighed:
            with located(where):
                require_equal_rows(series, "this model")
        self.sources[name] = series.source
        self.data.append(series)
        return series

    def read(
        self, reader: Callable[[Path, Format], tuple[Any, Source]], given: object, where: str
    ) -> Any:
        name, options = self._split(given, where)
        with located(where):
            return self.read_file(reader, name, call(Format, options, where))

    def spots(self, given: object, where: str) -> Any:
        return self.read(weights_with_source, given, where) if _names_file(given) else given

    def weights(self, given: object, where: str) -> Any:
        weights = self.spots(given, where)
        warn_of_data(percent_weights(list(weights.values())) if _names_file(given) else [])
        return weights

    def matrix(self, given: object, where: str, *, covariance: bool) -> Any:
        if not _names_file(given):
            return given
        matrix = self.read(matrix_with_source, given, where)
        warn_of_data(correlation_warning(matrix) if covariance else [])
        return matrix

    def function(self, reference: str, where: str) -> Any:
        """Imports `module:function`, from beside the job if it is there. This runs the module."""
        if not re.fullmatch(r"[^\W\d]\w*(\.\w+)*:[^\W\d]\w*", reference):
            raise JobError(
                f"{where} is {reference!r}; give module:function, such as 'company:loss'."
            )
        name, function = reference.split(":")
        relative = f"{name.replace('.', '/')}.py"
        try:
            module = (
                self._load(name, relative)
                if self.path(relative).is_file()
                else importlib.import_module(name)
            )
        except InputError:
            raise
        except Exception as error:
            raise JobError(
                f"{where} is {reference!r}, and importing {name} raised {error!r}."
            ) from error
        if not callable(getattr(module, function, None)):
            known = [key for key, value in vars(module).items() if callable(value)]
            raise JobError(
                f"{where} is {reference!r}, but {name} has no such function; "
                f"{likely(function, known)}"
            )
        return getattr(module, function)

    def _load(self, name: str, relative: str) -> Any:
        """The bytes that are hashed are the ones that run."""
        path = self.path(relative)
        self.sources[relative], code = read_bytes(path, as_table=False)
        module = importlib.util.module_from_spec(
            importlib.machinery.ModuleSpec(f"quantail_job_{name}", None)
        )
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        if (folder := str(path.absolute().parents[name.count(".")])) not in sys.path:
            sys.path.append(folder)  # for the modules beside it
        exec(compile(code, path, "exec"), vars(module))
        return module
