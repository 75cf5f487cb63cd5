"""The market of `quantail book`: today's spots, and the history of the factors' moves."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from quantail import _checks, _labels
from quantail._checks import Floats
from quantail.analysis.internal import MOST_DAYS, VOLATILITY_FILTERS, fit_volatility
from quantail.errors import InputError
from quantail.families.portfolios import Positions
from quantail.io import Format, Series, Source, filled_rows, key, read_series, rows_listed, words
from quantail.jobs._portfolio import Draft, PortfolioSettings
from quantail.results import collected

TRADING_DAYS = 252  # in a year, for the horizon


@dataclass(frozen=True, kw_only=True)
class BookSettings(PortfolioSettings):
    prices: str
    volatility_factors: dict[str, str] = field(default_factory=dict)
    dividends: dict[str, float] = field(default_factory=dict)
    spots: dict[str, float] = field(default_factory=dict)
    rate: float | None = None
    date: str | None = None
    exercise: str | None = None
    horizon: int = 1
    volatility: str = "ewma"
    decay: float = 0.94
    samples: int = 100_000
    replicates: int = 200
    read_prices: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.whole("--horizon", self.horizon, 1, MOST_DAYS)
        _checks.one_of("--volatility", self.volatility, *VOLATILITY_FILTERS)
        if self.replicates:
            _checks.whole("--replicates", self.replicates, 20, 10**6)


class PriceHistory:
    """Underlyings move by simple returns, and volatility factors by log changes."""

    def __init__(self, draft: Draft, settings: BookSettings, positions: Positions) -> None:
        self._settings = settings
        self.underlyings = list(dict.fromkeys(str(one["underlying"]) for one in positions))
        given: dict[str, Iterable[str]] = {
            "--volatility-factor": settings.volatility_factors,
            "--dividend": settings.dividends,
            "--spot": settings.spots,
        }
        for option, names in given.items():
            if unknown := [name for name in names if name not in self.underlyings]:
                raise InputError(
                    f"{option} names {_labels.listing(unknown)}, which the book does not hold; it "
                    f"holds {_labels.listing(self.underlyings)}."
                )
        moving = list(settings.volatility_factors.values())
        if both := [name for name in moving if name in self.underlyings]:
            raise InputError(
                f"{_labels.listing(both)} is both held and a volatility factor; copy its column in "
                "the prices under another name, and use that as the factor."
            )
        self.names = list(dict.fromkeys([*self.underlyings, *moving]))
        with collected(notes := list[str]()):
            self.series = self._read(draft, positions)
        # A volatility may well double in a day.
        splits = tuple(f"{name!r} has what may be a split" for name in moving)
        draft.warnings += [note for note in notes if not note.startswith(splits)]
        facts, last = self.series.facts, self.series.last_prices
        assert last is not None
        draft.sources[settings.prices] = Source(facts["file"], facts["sha256"])
        self.spots = dict(zip(self.underlyings, last.tolist(), strict=False)) | settings.spots
        self.today = settings.date or (facts["last_date"] and facts["last_date"][:10])
        if len(self.series.gains) < 2 * settings.horizon:
            raise InputError(
                f"{settings.prices} has {len(self.series.gains):,} moves, too few for a horizon of "
                f"{settings.horizon:,} days."
            )
        self.moves = self._over_horizon(self.series.gains)

    def _read(self, draft: Draft, positions: Positions) -> Series:
        path, options = draft.path(self._settings.prices), self._settings.read_prices
        try:
            return read_series(path, weights=self.names, returns="log", **options)
        except InputError:
            if str(path) == "-" or not (lacking := _absent(path, self.names, options)):
                raise
        if len(self.names) == 1 and key(lacking[0]) in words(path.stem).split():
            draft.assumptions.append(
                f"The prices in {path.name} are taken as those of {lacking[0]}."
            )
            return read_series(path, returns="log", **options)
        rows = [
            f"line {line} ({one['underlying']})"
            for line, one in zip(positions.lines, positions, strict=True)
            if one["underlying"] in lacking
        ]
        where = f", which {self._settings.file} holds on {rows_listed(rows)}" * bool(rows)
        raise InputError(
            f"{self._settings.prices} has no prices for {_labels.listing(lacking, 40)}{where}; add "
            "them."
        )

    def _over_horizon(self, logs: Floats) -> Floats:
        """Each stretch of days, overlapping."""
        days = np.lib.stride_tricks.sliding_window_view(logs, self._settings.horizon, axis=0)
        moves: Floats = days.sum(axis=-1)
        held = len(self.underlyings)
        moves[:, :held] = np.expm1(moves[:, :held])
        return moves

    def filtered(self) -> Floats:
        """Filtered historical simulation: each factor's moves, at tomorrow's volatility."""
        columns = []
        for logs in self.series.gains.T:
            deviations = fit_volatility(
                logs, self._settings.volatility, self._settings.decay
            ).deviations(logs)
            columns.append(logs * deviations[-1] / deviations[:-1])
        return self._over_horizon(np.column_stack(columns))

    def day_of(self, row: int) -> str:
        """On which a move ended."""
        row += self._settings.horizon - 1
        return f"move {row + 1}" if self.series.dates is None else str(self.series.dates[row])[:10]


def _absent(path: Path, names: list[str], options: dict[str, Any]) -> list[str]:
    """The names that stand nowhere in the file."""
    form = Format(**{name: x for name, x in options.items() if name != "duplicates"})
    cells = {
        cell
        for grid in form.grids(path)[1]
        for _, row in filled_rows(grid)
        for cell in row
        if not cell[-1:].isdigit() or cell in names
    }
    present = {key(part) for cell in cells for part in (cell, *cell.split()[:1])}
    return [name for name in names if key(name) not in present]
