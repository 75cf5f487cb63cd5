"""This family's [model] tables in a job file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pydantic

from quantail import _checks
from quantail._labels import listing
from quantail.families.black_box._engine import PLACEHOLDERS, Engine
from quantail.families.black_box._model import BlackBox
from quantail.families.black_box._scenario_files import MOVES, Layout
from quantail.io import Format, Series
from quantail.job_schema import (
    Built,
    Files,
    JobError,
    ModelTable,
    Section,
    call,
    check,
    factors_of,
    likely,
)


class _Scenarios(Section):
    form: Literal["moves", "levels"] = "moves"
    today: Any = None
    moves: str | dict[str, str] | None = None
    columns: dict[str, str] = pydantic.Field(default_factory=dict)
    id: str = "id"


class _Answers(Section):
    """Those keys that are no reader's options."""

    omits_zeros: bool = False
    not_totals: list[str] = pydantic.Field(default_factory=list)


class _BlackBox(ModelTable):
    loss: str | None = None
    factors: Any
    vectorised: bool = True
    batch_size: int | None = None
    parts: list[str] | None = None
    command: list[str] | None = None
    scenarios: dict[str, Any] = pydantic.Field(default_factory=dict)
    answers: dict[str, Any] = pydantic.Field(default_factory=dict)

    def build(self, where: str, files: Files) -> Built:
        others = ("command", "scenarios", "answers") if self.loss else ("vectorised", "parts")
        for name in sorted(self.model_fields_set.intersection(others)):
            owner = (
                "an outside engine, and not for a loss" if self.loss else "a loss, which is missing"
            )
            raise JobError(f"{where}.{name} is for {owner}; give one or the other.")
        factors, history = factors_of(self.factors, f"{where}.factors", files)
        if self.loss:
            loss = files.function(self.loss, f"{where}.loss")
            model = BlackBox(
                loss,
                factors,
                vectorised=self.vectorised,
                batch_size=self.batch_size,
                parts=self.parts,
            )
            return Built(model, split_by=self.parts and "position", curve="estimated")
        names = [str(x) for x in factors.names or (f"x{k + 1}" for k in range(factors.dimension))]
        engine = self._engine(where, files, names, files.data[-1] if history else None)
        return Built(
            BlackBox(engine, factors, batch_size=self.batch_size),
            split_by="trade",
            assumptions=[engine.layout.describe()],
            curve="estimated",
            outside=True,
        )

    def _engine(self, where: str, files: Files, names: list[str], history: Series | None) -> Engine:
        for placeholder in PLACEHOLDERS if self.command is not None else ():
            if not any(placeholder in word for word in self.command or ()):
                raise JobError(
                    f"{where}.command lacks {placeholder}; give a list of arguments such as "
                    '["engine", "{scenarios}", "{losses}"].'
                )
        options = dict(self.answers)
        own = {name: options.pop(name) for name in _Answers.model_fields if name in options}
        answers = check(_Answers, own, f"{where}.answers")
        scenarios = check(_Scenarios, self.scenarios, f"{where}.scenarios")
        layout = _layout(scenarios, f"{where}.scenarios", files, names, history)
        return Engine(
            layout=layout,
            form=call(Format, options, f"{where}.answers"),
            omits_zeros=answers.omits_zeros,
            not_totals=answers.not_totals,
            command=self.command or (),
            folder=files.folder,
            exchange=files.exchange,
        )


def _layout(
    given: _Scenarios, where: str, files: Files, names: list[str], history: Series | None
) -> Layout:
    columns = _by_factor(
        given.columns, f"{where}.columns", names, dict(zip(names, names, strict=True))
    )
    if len({given.id, *columns}) <= len(columns):
        raise JobError(f"{where} gives two columns one name: {listing([given.id, *columns], 40)}.")
    if given.form == "moves":
        for name in sorted(given.model_fields_set & {"today", "moves"}):
            raise JobError(f"{where}.{name} is for levels; set form = 'levels', or leave it out.")
        return Layout(given.id, columns)
    last_prices, fitted_moves = {}, {}
    if history and history.last_prices is not None:
        last_prices = dict(zip(names, history.last_prices.tolist(), strict=True))
        fitted_moves = dict.fromkeys(names, history.facts["returns"])
    today = _by_factor(
        files.spots(given.today, f"{where}.today") or {}, f"{where}.today", names, last_prices
    )
    asked = dict.fromkeys(names, given.moves) if isinstance(given.moves, str) else given.moves
    moves = _by_factor(asked or {}, f"{where}.moves", names, fitted_moves)
    for name, move in zip(names, moves, strict=True):
        if move not in MOVES:
            raise JobError(f"{where}.moves has {move!r}; {likely(move, MOVES)}")
        if fitted_moves.get(name, move) != move:
            raise JobError(
                f"{where}.moves has {move!r} for {name}, whose history was read as "
                f"{fitted_moves[name]!r} moves; set returns = {move!r} in the table of that file."
            )
    levels = [_checks.number(f"scenarios.today.{k}", x) for k, x in zip(names, today, strict=True)]
    return Layout(given.id, columns, levels, moves)


def _by_factor(given: Any, where: str, names: Sequence[str], usual: Mapping[str, Any]) -> list[Any]:
    if not isinstance(given, Mapping):
        raise JobError(f"{where} is {_checks.show(given)}; give a table with each factor's name.")
    for name in (name for name in given if name not in names):
        raise JobError(f"{where} names {name!r}, which is no factor; {likely(name, names)}")
    if lacking := [name for name in names if name not in given and name not in usual]:
        raise JobError(
            f"{where} has no entry for {listing(lacking)}; levels need one for each factor."
        )
    return [given.get(name, usual.get(name)) for name in names]


TYPES = {"BlackBox": _BlackBox}
