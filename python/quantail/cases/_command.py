"""A command is a dataclass. Its fields are its options, and the settings that its result keeps."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeVar

from quantail import _checks, _core
from quantail.cases._case import USUAL_DOUBT, USUAL_TAIL_INDEX, Case
from quantail.engine import checked_seed
from quantail.errors import InputError
from quantail.io import Format, Records, Schema, Source, options_under
from quantail.measures import ES, VaR

_Read = TypeVar("_Read")
_MOST_LEVELS = 50  # each adds rows to every table and replicate
_RANGES = {
    "doubt": (1, 1e6),
    "chi_square": (0, 100),
    "tail_index": (0.1, 1000),
    "capital": (-1e300, 1e300),
}
MOST_DAYS = 1000  # in a horizon: four years of trading days


def option(text: str, default: Any = None, *, flag: str = "", **more: Any) -> Any:
    """Declares an option, whose annotation gives its type. `more` are `metavar` and `choices`."""
    metadata = {"help": text, "flag": flag, **more}
    return field(default_factory=lambda: copy.copy(default), metadata=metadata)


def flag_of(declared: Any) -> str:
    """Returns the flag of a dataclass's field: the one that it declares, or else its name."""
    return declared.metadata.get("flag") or f"--{declared.name.replace('_', '-')}"


def argument() -> Any:
    return field(metadata={"argument": True})


def reading(of: str = "", flag: str = "", *more: str, series: bool = False) -> Any:
    """Declares a reader's options: the command's own, or those `of` a further file."""
    metadata = {"reading": more, "of": of, "flag": flag, "series": series}
    return field(default_factory=dict, metadata=metadata)


def checked_levels(levels: list[float]) -> list[float]:
    _checks.whole(
        "the number of levels", len(distinct := list(dict.fromkeys(levels))), 1, _MOST_LEVELS
    )
    return distinct


def doubts_of(settings: Any) -> dict[str, Any]:
    """Returns the settings of a command or a job that its case takes for the model error."""
    return {name: getattr(settings, name) for name in ("moments", *_RANGES)}


def check_doubts(settings: Any, form: str) -> None:
    """`form` makes a flag or a job's key of a setting's name."""
    for name, (least, most) in _RANGES.items():
        if (value := getattr(settings, name)) is not None and not least <= value <= most:
            called = form.format(name.replace("_", "-") if form.startswith("-") else name)
            raise InputError(f"{called} is {value:g}; give {least:g} to {most:g}.")


@dataclass(kw_only=True)
class Inputs:
    """The files that have been read, by the names that they were given."""

    moved: Mapping[str, Path] = field(default_factory=dict)  # where a stored result's are today
    sources: dict[str, Source] = field(default_factory=dict)
    folder: Path = Path()  # that names are relative to

    def path(self, name: str) -> Path:
        return self.moved.get(name, self.folder / name)

    def read_file(
        self,
        reader: Callable[[Path, Format], tuple[_Read, Source]],
        name: str,
        form: Format,
        flag: str = "",
        direct: Collection[str] = (),
    ) -> _Read:
        """A further file's options come under its `flag`, but for the `direct` ones."""
        with options_under(flag, direct) if flag else nullcontext():
            content, self.sources[name] = reader(self.path(name), form)
        return content


@dataclass(kw_only=True)
class Command(ABC):
    """The base of the commands. A subclass's docstring is its help, and its module loads fast."""

    name: ClassVar[str]
    outputs: ClassVar[Mapping[str, tuple[str, str]]] = {}  # each further file's flag, form and help
    seed: int | None = option("Repeats a run. By default one is drawn.")

    def __post_init__(self) -> None:
        """Subclasses call this first, and then check and complete their own settings."""
        self.given = {  # the flag of each option that is not at its default
            declared.name: flag_of(declared)
            for declared in fields(self)
            if callable(declared.default_factory)
            and getattr(self, declared.name) != declared.default_factory()
        }
        self.seed, self._unused = checked_seed(self.seed), set[str]()

    def refuse(self, names: Collection[str], reason: str) -> None:
        """Refuses any of these options that is given."""
        for flag in (flag for name, flag in self.given.items() if name in names):
            raise InputError(f"{flag} {reason}.")

    def do_without(self, names: Collection[str], reason: str) -> None:
        """Refuses these options, and keeps none of them among the result's settings."""
        self.refuse(names, reason)
        self._unused.update(names)

    @abstractmethod
    def case(self, inputs: Inputs) -> Case: ...

    def new_case(self, title: str, **contents: Any) -> Case:
        settings = {name: x for name, x in asdict(self).items() if name not in self._unused}
        return Case(command=self.name, settings=settings, title=title, **contents)


@dataclass(kw_only=True)
class RiskCommand(Command):
    """The base of the commands that give VaR and ES."""

    usual_level: ClassVar[float] = 0.99
    levels: list[float] = option("A confidence level; repeat it for several.", [], flag="--level")
    moments: int = option("The number of moments behind their bounds.", 4)
    doubt: float = option(
        "Any loss may be this many times as likely as the model says, or as rare.",
        USUAL_DOUBT,
        metavar="FACTOR",
    )
    chi_square: float | None = option("Add the bounds within this divergence.", metavar="RADIUS")
    tail_index: float = option(
        "The least that bounds from data assume.", USUAL_TAIL_INDEX, metavar="INDEX"
    )
    capital: float | None = option(
        "Find the factor that takes the first VaR to this loss.", metavar="AMOUNT"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.levels = checked_levels(self.levels or self._usual_levels())
        _checks.whole("--moments", self.moments, 1, _core.MAX_MOMENTS)
        check_doubts(self, "--{}")
        if replicates := getattr(self, "replicates", 0):
            _checks.replicates("--replicates", replicates)

    def _usual_levels(self) -> list[float]:
        return [self.usual_level]

    def new_case(self, title: str, **contents: Any) -> Case:
        measures = [kind(level) for level in self.levels for kind in (VaR, ES)]
        usual = {"measures": measures, "replicates": getattr(self, "replicates", 0)}
        return super().new_case(title, **doubts_of(self) | usual | contents)


@dataclass(kw_only=True)
class FileCommand(Command):
    """The base of the commands that read a file."""

    file: str = argument()
    read: dict[str, Any] = reading()

    @property
    def file_name(self) -> str:
        return "standard input" if self.file == "-" else Path(self.file).name


class TableKind(NamedTuple):
    """A kind of table, as `quantail inspect` tries it."""

    sure: list[Schema]
    loose: list[Schema]  # other kinds of file may fit these too
    build: Callable[[Records], object]  # it leaves what is assumed in the records' notes
    guessed: Sequence[Schema] = ()  # loose ones that a refusal may still guess at
    takes_choices: bool = False  # its family's own options apply to it
