"""Finding a book's underlyings in its file of prices."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quantail import _labels, _warnings
from quantail.errors import InputError
from quantail.families.portfolios.positions._table import Positions
from quantail.io import (
    OPTIONS,
    Format,
    NoPriceError,
    Option,
    Records,
    RowsError,
    Series,
    UnclearError,
    filled_rows,
    first_rows,
    key,
    loaded,
    options_under,
    read_series,
    rows_listed,
    words,
)

_MOST_ALIASES = 40  # that a refusal offers


class PriceFile:
    """Is read once for each choice of series, however often the positions are."""

    def __init__(
        self, path: Path, name: str, options: Mapping[str, Any], until: str | None
    ) -> None:
        self._path, self._name, self._file = path, name, loaded(path)
        self._options = {**options, "until": until, "returns": "log"}
        self.notes: list[str] = []

    def series(self, names: list[str], records: Records, positions: Positions) -> Series:
        """`names` are the underlyings, and then the volatility factors."""
        try:
            return self._read(weights=names)
        except InputError:
            known = self._names()
            if not (lacking := [name for name in names if key(name) not in known]):
                raise
        if len(names) == 1 and key(names[0]) in words(self._path.stem).split():
            self.notes = [f"The prices in {self._path.name} are taken as those of {names[0]}."]
            return self._read()
        raise self._refusal(lacking, known, records, positions)

    def _read(self, **chosen: Any) -> Series:
        with options_under("--prices-option"):
            try:
                return read_series(self._file, **self._options, **chosen)
            except NoPriceError as error:
                remedy = "Correct it, or have its row dropped."
                raise UnclearError(
                    f"{error.finding} {remedy}", [Option("missing", error.value)]
                ) from None

    def names_of_series(self) -> list[str]:
        """Returns the cells that may name a series, a few of which may be no names."""
        return sorted(set(self._names().values()))

    def _names(self) -> dict[str, str]:
        """Returns the file's cells that may be names, by their `key`."""
        form = Format(**{name: x for name, x in self._options.items() if name in OPTIONS})
        with options_under("--prices-option"):
            rows = [row for grid in form.grids(self._file)[1] for _, row in filled_rows(grid)]
        cells = {
            cell for row in rows for cell in row if re.search(r"[^\W\d_]", cell) or cell.isdecimal()
        }
        known = {key(cell.split()[0]): cell for cell in sorted(cells)} | {
            key(x): x for x in sorted(cells)
        }
        return known | {key(name): target for name, target in form.aliases.items()}

    def _refusal(
        self, lacking: list[str], known: dict[str, str], records: Records, positions: Positions
    ) -> InputError:
        absent = set(lacking)
        rows = [row for row, one in enumerate(positions) if one["underlying"] in absent]
        finding = f"{self._name} has no prices for {_labels.listing(lacking, 40)}"
        if not rows:
            return InputError(f"{finding}; add them.")
        places = [
            f"{records.place(row)} ({positions[row]['underlying']})" for row in first_rows(rows)
        ]
        return RowsError(
            f"{finding}, which {records.name} holds on {rows_listed(places, len(rows))}; add them, "
            "or give their names there with --alias.",
            rows,
            "no prices",
            self._guesses(rows, known, records, positions),
        )

    def _guesses(
        self, rows: list[int], known: dict[str, str], records: Records, positions: Positions
    ) -> list[Option]:
        """Tickers that differ by a letter are mostly different shares, so none is offered."""
        shares = [row for row, one in enumerate(positions) if one["kind"] == "stock"]
        unknown, aliases = set(rows), {}
        for column in (own for own in records.sheet.columns if own.content == "text"):
            texts = column.texts(records.rows)
            lookalikes = {row for row in shares if key(texts[row]) and key(texts[row]) in known}
            if (
                lookalikes & unknown
                and lookalikes >= set(shares) - unknown
                and "underlying" not in records.form.columns
            ):
                return [Option("columns", column.name, "underlying")]
        for row in rows:
            name, derivative = positions[row]["underlying"], positions[row]["kind"] != "stock"
            stems = [re.split(r"[ .:=]", name.lstrip("/^$"))[0], name.rpartition(":")[2]]
            stems += [re.sub(r"^[OF](?=\w{3})|[FGHJKMNQUVXZ]\d\d?$", "", name)] * derivative
            stems += (
                [own for own in known.values() if re.split(r"[.:=-]", own)[0] == name]
                if len(rows) < 200
                else []
            )
            if stem := next((own for own in stems if key(own) and key(own) in known), None):
                aliases[name] = known[key(stem)]
        names = {one["underlying"] for one in positions}
        if not aliases and len(names) == 1 and (only := self._only_series()):
            aliases[names.pop()] = only
        return [Option("aliases", own, name) for name, own in aliases.items()][:_MOST_ALIASES]

    def _only_series(self) -> str | None:
        """Returns the name of a column such as Close, which says nothing of whose prices it has."""
        try:
            with _warnings.captured():
                name = str(self._read().facts["column"])
        except InputError:
            return None
        return name if re.search("clos|price|last|kurs", key(name)) else None
