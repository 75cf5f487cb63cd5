"""The units of shares such as a pd, an LGD or a volatility, checked against what is plausible."""

import math
from collections.abc import Mapping

import numpy as np

from quantail._checks import Floats
from quantail._labels import listing
from quantail.io._remedies import Option, UnclearError
from quantail.io.cells._units import SHARES
from quantail.io.tables._column import Mask
from quantail.io.tables._records import Records, warn_of_data

_NEARLY_ALL = 0.9  # of a column's rows


class _Share:
    def __init__(self, records: Records, name: str, rows: Mask | None) -> None:
        self.name, self.field, self.header = (
            name,
            records.schema.by_name[name],
            records.header(name),
        )
        self.low, self.high = self.field.usual or (0.0, math.inf)
        written = records.written(name)
        counted = (written > 0) & (True if rows is None else rows)
        marked = records.marked(name)[counted]
        self.given, self.named = name in records.units, records.unit(name).share
        self.marked = bool(marked.any())
        self.sizes = written[counted][~marked]  # as written, where the cell shows no unit
        self.bare = not (self.given or self.named or self.marked) and len(self.sizes) > 0
        if self.marked and not (self.given or self.named):
            odd = counted & ~records.marked(name)
            records.require(
                name, ~odd, "it has no percent sign, and others have; give all or none one"
            )

    def fits(self, unit: str) -> bool:
        values = self.sizes * SHARES[unit]
        return bool(self.low <= values.mean() <= self.high and values.max() <= self.field.most)

    def likeliest(self) -> str:
        """Returns the unit that puts the column nearest the middle of its usual range."""
        middle = math.log(float(np.median(self.sizes)) / math.sqrt(self.low * self.high))
        possible = [
            unit
            for unit in ("fraction", "percent", "bp")
            if self.sizes.max() * SHARES[unit] <= self.field.most
        ]
        return min(possible or ["fraction"], key=lambda unit: abs(middle + math.log(SHARES[unit])))


def read_shares(
    records: Records,
    names: list[str],
    rows: Mask | None = None,
    missing: float | None = None,
    *,
    fill: bool = True,
) -> dict[str, Floats]:
    """Returns these fields as fractions. Only the given `rows` need to have them."""
    shares = [_Share(records, name, rows) for name in names if name in records]
    _doubt_headers(records, shares)
    _settle_bare(records, shares)
    found = {name: records.numbers(name, missing, fill=fill) for name in names if records.has(name)}
    for share in shares:
        _require_range(records, share, found[share.name], rows)
    note_means(records, {name: x if rows is None else x[rows] for name, x in found.items()})
    for share in shares:
        mean = records.means.get(share.name, 0)
        if mean and not share.given and not share.low <= mean <= share.high and share.sizes.size:
            _warn_of_mean(records, share, mean)
    return found


def note_means(records: Records, shares: Mapping[str, Floats]) -> None:
    for name, values in shares.items():
        if (known := values[np.isfinite(values)]).size:
            records.means[name] = float(known.mean())


def _doubt_headers(records: Records, shares: list[_Share]) -> None:
    """A spreadsheet's percent cells hold fractions, and so does a CSV file that is made of them."""
    headed = [s for s in shares if s.named == "percent" and not s.given and len(s.sizes)]
    small = [share for share in headed if share.sizes.max() <= 1]
    # A pd under 1% is usual, and an LGD under 1% is not.
    sure = [share for share in small if share.low > 0.01 and share.fits("fraction")]
    unseen = records.sheet.stored and any(
        records.fields[share.name].shown_in_percent is None for share in small
    )
    if sure or unseen:
        first = (sure or small)[0]
        raise UnclearError(
            f"column {first.header!r} of {records.name} says percent, but its mean of "
            f"{first.sizes.mean():.3g} looks like a fraction, as a spreadsheet stores percent. "
            f"Say what {listing(share.header for share in small)} hold{'s' * (len(small) == 1)} "
            "with --unit.",
            [Option("units", "fraction" if sure else own.likeliest(), own.name) for own in small],
        )


def _settle_bare(records: Records, shares: list[_Share]) -> None:
    """A figure above 1 may be a slip, but no column of fractions is above 1 throughout."""
    bare = [share for share in shares if share.bare]
    sure = [
        share
        for share in bare
        if share.sizes.max() > share.field.most
        and np.mean(share.sizes > 1) > _NEARLY_ALL
        and share.fits("percent")
    ]
    if not sure:
        return
    percent = [
        share for share in bare if share in sure or 100 >= share.sizes.max() > share.field.most
    ]
    unsure = [share for share in bare if share not in percent and share.fits("percent")]
    if unsure and not any(share.given for share in shares):
        raise UnclearError(
            f"column {listing(share.header for share in percent)} of {records.name} is in percent, "
            f"so {listing(share.header for share in unsure)} may be too; give each its --unit.",
            [Option("units", "percent", share.name) for share in percent]
            + [Option("units", share.likeliest(), share.name) for share in unsure],
        )
    records.units |= {share.name: "percent" for share in percent}
    options = " ".join(str(Option("units", "percent", share.name)) for share in percent)
    warn_of_data(
        [
            f"The figures in {listing(share.header for share in percent)} are too large for "
            f"fractions, and are read as percent. Confirm that with {options}."
        ]
    )


def _require_range(records: Records, share: _Share, values: Floats, rows: Mask | None) -> None:
    most = math.inf if share.field.most > 1 and not share.bare else share.field.most
    wrong = ((values < 0) | (values > most)) & (True if rows is None else rows)
    if not wrong.any():
        return
    remedy = f"that means {100 * values[wrong][0]:.6g}%, so give 0 to {most:g}, or 0% to {most:.0%}"
    unit = share.likeliest() if share.bare and values[wrong][0] > 0 else "fraction"
    # A few slips among fractions do not put the whole column in percent.
    whole = share.bare and np.median(share.sizes) > share.high / 4
    if unit != "fraction" and whole and share.sizes.min() * SHARES[unit] >= share.low / 4:
        finding = records.listed(
            np.flatnonzero(wrong).tolist(), lambda row: records.cell(share.name, row)
        )
        raise UnclearError(
            f"column {share.header!r} of {records.name} is too large for a fraction on {finding}; "
            "say what the whole column is in with --unit.",
            [Option("units", unit, share.name)],
        )
    records.require(share.name, ~wrong, remedy)


def _warn_of_mean(records: Records, share: _Share, mean: float) -> None:
    unit, read = share.likeliest(), records.units.get(share.name) or share.named or "fraction"
    plural = unit.replace("fraction", "fractions")
    other = f"; if it is in {plural}, give {Option('units', unit, share.name)}"
    if unit != read:
        warn_of_data(
            [
                f"Column {share.header!r} of {records.name} gives a mean {share.name} of "
                f"{100 * mean:.3g}%, which is unusual. Confirm its unit with "
                f"{Option('units', read, share.name)}{other}."
            ]
        )
