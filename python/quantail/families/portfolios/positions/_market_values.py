"""A file's own market values and weights, which settle multipliers and check the other columns."""

from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.families.portfolios.positions._foreign_values import OTHER_RATE, local_values
from quantail.families.portfolios.positions._kinds import OPTIONS, Instruments
from quantail.families.portfolios.positions._money import Money
from quantail.families.portfolios.positions._symbols import OccContract
from quantail.io import (
    Option,
    Records,
    UnclearError,
    amount_text,
    is_part,
    on_lines,
    warn_of_data,
)

_USUAL = np.array([0.01, 1, 2, 2.5, 5, 10, 20, 25, 40, 50, 100, 200, 250, 500, 1000, 5000, 10_000])
# A value may be from a mark, and the price from the last trade. Beyond these gaps, that is no
# longer an explanation.
_STALE_STOCK, _STALE_OPTION = 0.03, 0.5
_ACCRUED = 0.1  # of a bond's clean price, which its value may include
_TICK = 0.05  # by which a cheap option's quote may differ from its mark
_ROUNDING = 0.002  # beside that of the digits shown: a quantity or a rate may have been rounded
_PARTIAL = 0.9  # weights that sum to less are of a list that is cut short


def amounts_of(records: Records, field: str) -> Floats:
    """Returns a field in units of 1, whatever thousands or millions its column's name states."""
    scale = None if field in records.units else records.unit(field).scale
    return records.loose(field) * (scale or 1)


def _precision(records: Records, field: str) -> Any:
    """Returns the relative error that each number may have from its rounding."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(records.last_digit(field) / 2 / np.abs(records.written(field)), 0.5)


class Reconciliation:
    """Compares each row's value with its quantity times its price and multiplier."""

    def __init__(
        self,
        records: Records,
        instruments: Instruments,
        money: Money,
        bare: Floats,
        quantities: Floats,
        expected_sizes: Floats,
    ) -> None:
        """`bare` is each quantity times its price, and `expected_sizes` are the multipliers."""
        self._records, self._instruments, self._bare = records, instruments, bare
        kinds = self._kinds = np.array(instruments.kinds)
        self._counts, self._in_one_currency = np.abs(quantities), not money.is_mixed
        values, notionals = amounts_of(records, "value"), amounts_of(records, "notional value")
        values = np.where((kinds == "future") & (np.abs(notionals) > 0), notionals, values)
        values = np.where(kinds == "forward", np.nan, values)  # it is only its profit so far
        by_price = (kinds == "bond") | (
            np.isin(kinds, OPTIONS) & np.isnan(records.loose("volatility"))
        )
        needed = ~np.isnan(values) & (np.isnan(quantities) | (by_price & np.isnan(bare)))
        expected = np.where(kinds == "future", np.nan, bare * expected_sizes)
        self.values, converted = local_values(records, money, values, expected, needed)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._implied = np.abs(self.values / self._bare)
        self._known = np.isfinite(self._implied) & (self._implied > 0)
        precision = _precision(records, "value")
        if "price" in records:  # a whole number for a price is exact, and not rounded
            precision += np.nan_to_num(_precision(records, "price")) * (
                records.last_digit("price") < 1
            )
        self._slack = _ROUNDING + precision + OTHER_RATE * converted

    def _fits(self, multipliers: Any) -> Any:
        return np.abs(self._implied / multipliers - 1) <= self._slack

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def multipliers(self, stated: Floats, assumed: Floats, likely: Floats) -> tuple[Floats, Any]:
        """Returns the multipliers, and where the values have confirmed or decided them.

        One that is `assumed` holds unless a value contradicts it. A `likely` one needs a value
        that bears it out.
        """
        given = ~np.isnan(stated)
        sizes = np.where(given, stated, assumed)
        future, stock = self._kinds == "future", self._kinds == "stock"
        bond = self._kinds == "bond"
        # A future's value is mostly 0 or its profit, so it counts only if it shows a multiplier.
        agree = self._known & self._fits(sizes) & (given | ~future)
        off = self._known & ~self._fits(sizes)
        usual = _USUAL[np.abs(np.log(self._implied[:, None] / _USUAL)).argmin(axis=1)]
        per_100 = off & stock & self._fits(sizes / 100)
        decided = off & ~given & self._fits(usual) & (stock | (usual >= 1))
        standard = np.array(
            [isinstance(contract, OccContract) for contract in self._instruments.contracts]
        )
        sloppy = off & ~future & (given | standard) & self._fits(1.0)
        decided &= ~sloppy
        sizes = np.where(per_100, sizes / 100, np.where(decided, usual, sizes))
        off &= ~(per_100 | decided | sloppy)
        gaps = self._implied / sizes
        near = off & ~future & self._is_near(sizes)
        if self._in_one_currency and self._is_converted(off & ~future & ~(near & bond), gaps):
            return sizes, agree
        shown = self._odd_multipliers(likely)
        odd = off & ~near & ~given & ~stock & ~bond & ~np.isnan(shown)
        sizes, decided = np.where(odd, shown, sizes), decided | odd | per_100
        self._refuse_gaps(np.flatnonzero(off & ~(near | odd | future)).tolist(), sizes)
        self._tell(sizes, agree, decided, near, sloppy)
        return sizes, agree | decided | near

    def _is_near(self, multipliers: Any) -> Any:
        """Marks the values that a price from another time explains."""
        option = np.isin(self._kinds, OPTIONS)
        stale = np.select([option, self._kinds == "bond"], [_STALE_OPTION, _ACCRUED], _STALE_STOCK)
        close = np.abs(self._implied / multipliers - 1) <= stale + self._slack
        gaps = np.abs(np.abs(self.values) / multipliers - np.abs(self._bare))
        return close | (option & (gaps <= _TICK * self._counts))

    def _odd_multipliers(self, likely: Floats) -> Floats:
        """Returns what else a derivative's value may show, or NaN."""
        power = 10 ** np.floor(np.log10(self._implied))
        rounded = np.round(self._implied / power, 2) * power  # as futures on currencies have
        lots = np.round(self._implied / 5) * 5  # as Indian options have
        tens = 10 ** np.round(np.log10(self._implied))
        exact = self._slack < 0.005
        return np.select(
            [
                self._is_near(likely),
                exact & (power >= 1000) & self._fits(rounded),
                exact & (lots > 0) & self._fits(lots),
                (self._kinds != "future") & (tens > 1) & (np.abs(self._implied / tens - 1) < 0.05),
            ],
            [likely, rounded, lots, tens],
            np.nan,
        )

    def _is_converted(self, off: Any, gaps: Floats) -> bool:
        """True if all the values are off by one factor, as in another currency or unit."""
        records, checked = self._records, self._known & (self._kinds != "future")
        if not off.any() or (off != checked).any():
            return False
        factor = float(np.median(gaps[off]))
        if (np.abs(gaps[off] / factor - 1) > self._slack[off] + _ROUNDING).any():
            return False
        finding = (
            f"olumn {records.header('value')!r} of {records.name} is {factor:.5g} times the "
            "quantities times the prices"
        )
        for scale in 1e3, 1e6:
            if abs(factor * scale - 1) < 0.05:
                raise UnclearError(
                    f"c{finding}; say which is in {'thousands' if scale == 1e3 else 'millions'} "
                    "with --unit.",
                    [Option("units", f"{scale:.0f}", "value")],
                )
        named = records.unit("value").currency
        if off.sum() < 2 and not named:
            return False
        if named:
            records.checks.append(f"C{finding}, which is taken for its exchange rate.")
        elif abs(factor - 1) > _STALE_STOCK:
            warn_of_data(
                [
                    f"C{finding} throughout, as if it were in another currency. The figures are in "
                    "that of the prices. If the factor is a multiplier, give "
                    f"{Option('defaults', f'{factor:.5g}', 'multiplier')}."
                ]
            )
        self.values = self.values / factor
        return True

    def _refuse_gaps(self, rows: list[int], multipliers: Floats) -> None:
        records = self._records
        if not rows:
            return

        def gap(row: int) -> str:
            row_value = amount_text(self._bare[row] * multipliers[row])
            return f"{amount_text(self.values[row])} against {row_value}"

        records.refuse(
            rows,
            gap,
            "market values that are not the quantity times the price",
            "no usual multiplier explains that, so a row may be in another currency or a cell "
            "may be wrong. If only the values are off, give "
            f"{Option('ignore', records.header('value'))}",
            *[Option("ignore", records.header("value"))] * (len(rows) == len(records)),
        )

    def _tell(self, sizes: Floats, agree: Any, decided: Any, near: Any, sloppy: Any) -> None:
        records = self._records
        if count := int((agree | decided).sum()):
            records.checks.append(
                f"The market value equals the quantity times the price in {count:,} of the "
                f"{len(records):,} rows."
            )
        for multiplier in np.unique(sizes[decided]).tolist()[:10]:
            where = on_lines(records.lines[decided & (sizes == multiplier)].tolist())
            meaning = "a price per 100" if multiplier == 0.01 else f"a multiplier of {multiplier:g}"
            records.notes.append(f"The market value shows {meaning} on {where}.")
        if near.any():
            records.notes.append(
                "The market value is from a somewhat different price on "
                f"{on_lines(records.lines[near].tolist())}; the column of prices is used."
            )
        if sloppy.any():
            warn_of_data(
                [
                    f"The market value on {on_lines(records.lines[sloppy].tolist())} of "
                    f"{records.name} leaves out the multiplier, which is kept. If the price is "
                    "that of a whole contract, give "
                    f"{Option('units', f'{1 / sizes[sloppy][0]:g}', 'price')}; if the multiplier "
                    "is 1, give --default multiplier=1."
                ]
            )

    def signed(self, quantities: Floats) -> Floats:
        """A negative value shows a short position, where quantities have no signs."""
        records = self._records
        contrary = (quantities > 0) & (self.values < 0) & (self._kinds != "future")
        if not contrary.any():
            return quantities
        if (quantities < 0).any() or "side" in records:
            records.require("value", ~contrary, "a long position is not worth less than nothing")
        records.notes.append(
            "The market value shows a short position on "
            f"{on_lines(records.lines[contrary].tolist())}."
        )
        return np.where(contrary, -quantities, quantities)


def warn_of_partial_list(records: Records) -> None:
    """Must be called while the cash is still among the rows."""
    narrowed = records.form.where or records.form.exclude or records.form.skip_unmodelled
    if "weight" not in records or narrowed:
        return
    weights = records.loose("weight")
    total, gross = float(np.nansum(weights)), float(np.nansum(np.abs(weights)))
    bare = not (records.unit("weight").share or records.marked("weight").any())
    total, gross = (total / 100, gross / 100) if bare and gross > 3 else (total, gross)
    if 0.02 < gross < _PARTIAL and not np.isnan(weights).any():
        warn_of_data(
            [
                f"The weights in {records.header('weight')!r} of {records.name} sum to "
                f"{total:.1%}, so the file may list only a part of the book."
            ]
        )


def check_weights(records: Records, readings: list[Floats], confirmed: Any) -> None:
    """Weights are in proportion to the rows' worths: in the whole book, or in each account.

    The `readings` are those worths if the prices are in each row's currency, and if in one.
    """
    weights = np.abs(records.loose("weight"))

    def scatter(worths: Floats) -> float:
        known = (weights > 0) & (np.abs(worths) > 0)
        return float(np.log(weights[known] / np.abs(worths[known])).std()) if known.any() else 0.0

    worths = np.abs(min(readings, key=scatter))
    rows = np.flatnonzero((weights > 0) & (worths > 0))
    if len(rows) < 2:
        return
    slack = (_precision(records, "weight") + _STALE_STOCK)[rows] * 2
    parts = [c for c in records.sheet.columns if is_part(records, c) and c.count < 1000]
    groupings = [c.codes[records.rows][rows] for c in [records.sheet.heading, *parts]]
    ratios, misses = np.log(weights[rows] / worths[rows]), []
    for groups in np.zeros(len(rows), int), *groupings:
        # The largest weight is the one that rounding has changed least.
        order = np.argsort(weights[rows], kind="stable")
        usual = np.zeros(groups.max() + 1)
        usual[groups[order]] = ratios[order]
        misses.append(np.abs(ratios - usual[groups]))
    miss = min(misses, key=lambda own: (own > slack).sum())
    if not (off := rows[miss > slack]).size:
        records.checks.append("The weights are in proportion to the positions' values.")
        return
    ignoring = Option("ignore", records.header("weight"))
    listed = records.listed(off.tolist(), lambda row: records.cell("weight", row))
    finding = (
        f"weights in {records.header('weight')!r} of {records.name} are out of proportion to the "
        f"positions on {listed}"
    )
    if (miss[~confirmed[rows]] > np.log(4)).any():
        raise UnclearError(
            f"the {finding}; a multiplier or a currency may be missing. Give it with --default "
            "multiplier:NAME=NUMBER, or if the weights mean something else, leave them out.",
            [ignoring],
        )
    warn_of_data([f"The {finding}. If they mean something else, give {ignoring}."])
