"""What a kind of table holds, declared once, and finding its fields among a header's names."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple, TypeAlias

from quantail._labels import listing
from quantail.errors import InputError
from quantail.io._remedies import Option, UnclearError
from quantail.io.cells._currencies import are_currencies
from quantail.io.cells._kinds import is_number
from quantail.io.cells._synonyms import key
from quantail.io.cells._units import unit_of

Row: TypeAlias = tuple[int, list[str]]  # with its line
SetAside: TypeAlias = Callable[[Row, str], None]  # leaves a row out, for a reason
# Given a file's first rows and all of them, it rewrites a layout that it knows as plain tables.
Arrangement: TypeAlias = Callable[[list[Row], Iterator[Row], SetAside], Iterator[Row] | None]
_Test: TypeAlias = Callable[[list[str]], bool]  # of a column's cells that are not missing


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    names: Sequence[str]  # patterns for the `key` of its column's name, by falling preference
    # An amount may be in thousands or millions, and a number in percent or the like.
    holds: Literal["label", "amount", "number"] = "label"
    usual: tuple[float, float] | None = None  # the range of a plausible mean, for a share
    most: float = 1.0  # that a share can be, as a fraction
    hint: str = ""  # part of a name that suggests it, for a refusal's best guess
    accepts: _Test | None = None  # must hold too, where a name has two meanings
    shows: _Test | None = None  # identifies the column whatever its name
    unlike: _Test | None = None  # rules out a guess at a column whose name gives no hint
    descriptive: bool = False  # of several columns that fit, any will do, unless it is needed
    in_parts: bool = False  # it may be the sum of several columns, one for each line of business
    words: Sequence[str] = ()  # further units that the table's own code understands


CURRENCY_FIELD = Field(
    "currency",
    ["(currency|ccy|curr?|w[äa]e?hrung|devise|valuta)(primary|code)?"],
    accepts=lambda cells: (
        not cells or not all(re.fullmatch("[A-Z]{3}/?[A-Z]{3}", x) for x in cells)
    ),
    shows=are_currencies,
)


class Key(NamedTuple):
    """The fields that say what a row is about. It applies if the table has the first of them."""

    fields: tuple[str, ...]
    unique: bool  # otherwise several rows of one key are usual, as lots of one share are


@dataclass(frozen=True, eq=False, kw_only=True)
class Schema:
    """The patterns here match the `key` of a name. None of them spares a column's cells a look."""

    noun: str  # such as "a loan tape"
    rows: str  # such as "loans"
    fields: Sequence[Field]
    needed: Sequence[Sequence[str]]  # one field of each of these groups
    wanted: Sequence[Sequence[str]] = ()  # groups without which a figure rests on an assumption
    sums: Sequence[str] = ()  # the fields that a total adds up, the main amount first
    complete: Sequence[str] = ()  # fields that a total may leave empty, and a record does not
    keys: Sequence[Key] = ()
    parts: str = ""  # columns, such as an account, whose rows add although they share a key
    context: str = ""  # columns of numbers that the model has no use for, such as a cost
    telling: str = ""  # the words of labels which say that a row is not what the model takes it for
    never_total: str = ""  # in the text of a row that holds an amount alone, and is still a record
    other_tables: tuple[str, str] = ("", "")  # a column and a title of tables that only look alike
    exchanging: str = ", since exchange rates are not modelled"  # ends a second currency's refusal
    checked_names: bool = False  # its names must stand in another file, which no total's does
    shares: bool = False  # its amounts may be the shares of a whole, which add up to 1 or 100
    ragged: bool = False  # a row may end before its empty cells
    guessed: bool = False  # the cells may show the needed columns without the user's word
    arrange: Arrangement | None = None
    most_rows: int | None = None
    long: bool = False  # it may have ten million rows, and so a larger file

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {field.name: field for field in self.fields}

    def field_called(self, name: str) -> Field | None:
        """By its own name, or by any usual name of its column."""
        own = (field for field in self.fields if key(field.name) == key(name))
        usual = (field for field in self.fields if rank(field, name))
        return next(own, None) or next(usual, None)

    def entries(self, flag: str, given: Mapping[str, str]) -> dict[str, str]:
        """Returns an option's entries under their fields' own names, with any `:subject` kept."""
        entries = {}
        for entry, value in given.items():
            name, colon, subject = entry.partition(":")
            if not (field := self.field_called(name)):
                raise InputError(
                    f"{flag} names {name!r}; the fields of {self.noun} are "
                    f"{listing(self.by_name, 40)}."
                )
            entries[field.name + colon + subject] = value
        return entries

    def lacking(self, present: Sequence[str]) -> list[Sequence[str]]:
        return [group for group in self.needed if set(group).isdisjoint(present)]


@lru_cache(2**14)
def rank(field: Field, name: str) -> tuple[int, bool] | None:
    """How well a column's name fits the field, less being better. None if it does not."""
    unit = unit_of(name)
    if len(name) > 200 or (unit.share and field.holds != "number"):
        return None
    spellings = [key(name), unit.rest if field.holds != "label" else ""]
    # A name may explain itself, as in "Qty (Quantity)".
    if (both := re.fullmatch(r"([^()]+)\(([^()]+)\)", name)) and rank(field, both[2]):
        spellings.append(key(both[1]))
    for preference, pattern in enumerate([re.escape(key(field.name)), *field.names], 1):
        for k, spelling in enumerate(spellings):
            # The field's own name ranks where its patterns put it, and first if they do not.
            if spelling and re.fullmatch(pattern, spelling) and not _ranked(field, preference):
                return preference, k > 0
    return None


def _ranked(field: Field, preference: int) -> bool:
    return preference == 1 and any(
        re.fullmatch(pattern, key(field.name)) for pattern in field.names
    )


def is_called(pattern: str, name: str) -> bool:
    spellings = key(name)[:100], unit_of(name).rest[:100]
    return bool(pattern) and any(re.fullmatch(pattern, spelling) for spelling in spellings)


def column_called(wanted: str, names: Sequence[str]) -> list[int]:
    """Finds a column by its exact name, else by its spelling aside, else as "column 3"."""
    tests: tuple[Callable[[int], object], ...] = (
        lambda k: names[k] == wanted,
        lambda k: names[k].casefold() == " ".join(wanted.casefold().split()),
        lambda k: key(wanted) and key(names[k]) == key(wanted),
        lambda k: key(wanted) == f"column{k + 1}",
    )
    return next(filter(None, (list(filter(test, range(len(names)))) for test in tests)), [])


def columns_added(wanted: str, names: Sequence[str]) -> list[int]:
    """Finds the one column of that name, or else each term of a sum such as A+B."""
    if places := column_called(wanted, names):
        return places[:1]
    terms = [column_called(term.strip(), names) for term in wanted.split("+")]
    return [own[0] for own in terms] if all(terms) else []


def label_of(names: Sequence[str], place: int) -> str:
    """What to call a column in a message or an option."""
    name = names[place]
    return name if name and names.index(name) == place else f"column {place + 1}"


def find_fields(
    schema: Schema,
    names: Sequence[str],
    samples: Sequence[list[str]] | None = None,
    mapped: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
) -> dict[str, int]:
    """Returns each field's column: the one that is `mapped`, named or shown by its cells.

    `samples` has some cells of each column. Without them, as for a row that may be no header, the
    names alone count, and the first of several that fit is taken.
    """
    free = set(range(len(names))).difference(*(column_called(name, names) for name in ignore))
    places_by_field = {
        field: places[0]
        for field, name in (mapped or {}).items()
        if (places := columns_added(name, names))
    }
    free.difference_update(*(columns_added(name, names) for name in (mapped or {}).values()))
    for field in (field for field in schema.fields if field.name not in (mapped or {})):
        ranks = {k: own for k in sorted(free) if (own := rank(field, names[k]))}
        if samples and field.accepts:
            ranks = {k: own for k, own in ranks.items() if field.accepts(samples[k])}
        if samples and field.holds == "amount":  # PerspValue may name a perspective
            ranks = {k: own for k, own in ranks.items() if any(map(is_number, samples[k]))} or ranks
        if samples and any(samples[k] for k in ranks):  # an empty column says nothing
            ranks = {k: own for k, own in ranks.items() if samples[k]}
        best = [k for k, own in ranks.items() if own == min(ranks.values())]
        needed = any(field.name in group for group in schema.lacking(list(places_by_field)))
        if samples and field.descriptive and not needed:
            best.sort(key=lambda k: -len(set(samples[k])))
        elif samples and any(samples[k] != samples[best[0]] for k in best):
            raise UnclearError(
                f"the columns {listing(label_of(names, k) for k in best)} may each be the "
                f"{field.name}; choose one with --map.",
                [Option("columns", label_of(names, best[0]), field.name)],
            )
        places_by_field |= {field.name: best[0]} if best else {}
        free -= set(best[:1])
    for field in schema.fields:
        if samples and field.shows and field.name not in places_by_field:
            shown = [k for k in sorted(free) if samples[k] and field.shows(samples[k])]
            places_by_field |= {field.name: shown[0]} if shown else {}
            free -= set(shown[:1])
    return places_by_field
