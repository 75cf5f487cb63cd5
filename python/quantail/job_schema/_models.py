"""A table that describes a model."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from quantail.cases import Exhibit, History, Outcome
from quantail.engine import Model, Rival
from quantail.job_schema._files import Files
from quantail.job_schema._sections import Section, call, check, located, typed


@dataclass(frozen=True)
class Built:
    model: Model
    history: History | None = None
    split_by: Any = None  # the `by` of the contributions that the result shows, if any
    assumptions: Sequence[str] = ()
    exhibits: Callable[[Mapping[str, Outcome]], Iterable[Exhibit]] = lambda _: ()  # as a case's
    keeps_every_part: bool = True  # in its stored rows, as a grouping's `whole`
    observed: Model | None = None  # its losses on the history
    rivals: Callable[[], Iterable[Rival]] = tuple  # beside its model's own
    curve: str = ""  # the name of its tail's curve in a result, if not its class's
    outside: bool = False  # another program values its scenarios, through files


class ModelTable(Section):
    @abstractmethod
    def build(self, where: str, files: Files) -> Built: ...


def model_of(table: object, where: str, files: Files, *among: str) -> Built:
    """The model that the table describes. `among` limits its types."""
    kind, rest = typed(table, where, {name: files.types[name] for name in among or files.types})
    if not issubclass(kind, ModelTable):
        return Built(call(kind, rest, where))
    with located(where):
        built: Built = check(kind, rest, where).build(where, files)
    return built
