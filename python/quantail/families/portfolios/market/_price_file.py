"""Finding a book's underlyings and exchange rates in its files of prices."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from quantail import _labels, _warnings
from quantail.errors import InputError
from quantail.families.portfolios.market._series_file import SeriesFile
from quantail.families.portfolios.market._tracks import Track, joined
from quantail.families.portfolios.positions._pairs import Pair, pair_of, routes_to
from quantail.families.portfolios.positions._table import Positions
from quantail.io import (
    CODES,
    Option,
    Records,
    RowsError,
    first_rows,
    key,
    rows_listed,
    warn_of_data,
)

_MOST_ALIASES = 40  # that a refusal offers
_ECB_CURRENCIES = 10  # its table has over thirty, and a table that a user has made has few
_Place = tuple[SeriesFile, str | None]  # a series' name in a file, or None for the file's only one


class PriceFiles:
    def __init__(self, files: Sequence[SeriesFile]) -> None:
        self.files, self.notes = files, list[str]()
        names = ", ".join(file.name for file in files) or "--prices"
        self._subject = f"{names} {'have' if files[1:] else 'has'}"

    def tracks(self, names: list[str], records: Records, positions: Positions) -> list[Track]:
        """Returns one for each file that has some of these series."""
        if len(self.files) == 1 and names:
            try:  # which saves a look at every cell
                return [self._track(self.files[0], names, names)]
            except InputError:
                if all(key(name) in self.files[0].known for name in names):
                    raise
        places = {name: self._place(name, alone=len(names) == 1) for name in names}
        if lacking := [name for name, place in places.items() if not place]:
            raise self._refusal(lacking, records, positions)
        groups: dict[tuple[SeriesFile, str], list[str]] = {}
        for name, (file, column) in ((name, x) for name, x in places.items() if x):
            groups.setdefault((file, "" if column else name), []).append(name)
        return [
            self._track(file, own, None if whole else own) for (file, whole), own in groups.items()
        ]

    def _track(self, file: SeriesFile, names: list[str], columns: list[str] | None) -> Track:
        """Adjusted closes give the moves, but a share is worth its close."""
        track = Track.of(names, file.series(columns))
        if "adj" not in key(track.series.facts["field"] or track.series.facts["column"] or ""):
            return track
        closes = file.last_closes(columns, track.series.facts["last_date"])
        source = "its adjusted closes too" if closes is None else "its closes"
        self.notes.append(
            f"The moves in {file.path.name} are of adjusted closes, and the spots are {source}."
        )
        return track if closes is None else track._replace(last=closes)

    def _place(self, name: str, *, alone: bool) -> _Place | None:
        holding = [file for file in self.files if key(name) in file.known]
        for file in self.files if alone or self.files[1:] else ():
            if file.is_named_for(name) and file not in holding and (alone or file.only_series()):
                self.notes.append(f"The prices in {file.path.name} are taken as those of {name}.")
                return file, None
        if holding[1:]:
            warn_of_data(
                [
                    f"{name} is in both {holding[0].name} and {holding[1].name}, and only the "
                    "first is used. If they hold different periods, put them in one file."
                ]
            )
        return (holding[0], name) if holding else None

    def labels(self) -> list[str]:
        return sorted({cell for file in self.files for cell in file.known.values()})

    @cached_property
    def _pairs(self) -> list[tuple[_Place, Pair]]:
        pairs: list[tuple[_Place, Pair]] = []
        for file in self.files:
            own = [((file, x), pair) for x in file.labels if len(x) < 15 and (pair := pair_of(x))]
            codes = [label for label in file.labels if label in CODES]
            is_wide = "eurofx" in key(file.path.name) or len(codes) >= _ECB_CURRENCIES
            if not own and is_wide and "USD" in codes and "EUR" not in codes:
                self.notes.append(f"The rates in {file.path.name} are taken as a euro's prices.")
                own = [((file, code), ("EUR", code)) for code in codes]
            stem = file.path.stem
            if not own and (pair := pair_of(stem) or pair_of(re.split(r"[ _]", stem)[0])):
                pairs.append(((file, None), pair))
            pairs += own
        return pairs

    def route(self, currency: str, base: str) -> Mapping[_Place, int] | None:
        """Returns the series whose powers give its price in the base, if there are any."""
        return routes_to(base, self._pairs).get(currency)

    def last_day(self, names: Iterable[str]) -> str | None:
        """Returns that of the first of these underlyings that has prices."""
        with suppress(InputError), _warnings.captured():
            for name in (name for name in names if name and not pair_of(name)):
                if place := self._place(name, alone=False):
                    day = place[0].series([name] if place[1] else None).facts["last_date"]
                    return str(day)[:10] if day else None
        return None

    def rate_on(self, today: str | None, currency: str, base: str) -> float | None:
        with suppress(InputError), _warnings.captured():
            if self.route(currency, base):
                return float(self.exchange_rate("", currency, base, today).last[0])
        return None

    def exchange_rate(self, name: str, currency: str, base: str, today: str | None) -> Track:
        """Returns the price of a currency that has a route."""
        route = self.route(currency, base) or {}
        legs = [Track.of([str(x)], file.series([x] if x else None)) for file, x in route]
        legs = [leg.until(today, in_logs=True) for leg in legs]
        powers, last = np.array(list(route.values())), np.concatenate([x.last for x in legs])
        series = joined(legs, 0)
        return Track(
            [name], series.gains @ powers[:, None], np.prod(last**powers, keepdims=True), series
        )

    def origin_of(self, currency: str, base: str) -> str:
        route = self.route(currency, base) or {}
        return " and ".join(column or file.path.name for file, column in route)

    def _refusal(self, lacking: list[str], records: Records, positions: Positions) -> InputError:
        absent = set(lacking)
        rows = [row for row, one in enumerate(positions) if one["underlying"] in absent]
        finding = f"{self._subject} no prices for {_labels.listing(lacking, 40)}"
        known = {name: cell for file in self.files for name, cell in file.known.items()}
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
        if (
            not aliases
            and len(names) == len(self.files) == 1
            and (only := self.files[0].only_series())
        ):
            aliases[names.pop()] = only
        return [Option("aliases", own, name) for name, own in aliases.items()][:_MOST_ALIASES]
