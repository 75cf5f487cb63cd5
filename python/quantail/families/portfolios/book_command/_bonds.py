"""What `quantail book` shows of a book's bonds: yields, spreads, durations and DV01 by tenor."""

from collections.abc import Iterator

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail.cases import Table
from quantail.errors import ModelWarning
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.instruments._bonds import SPREAD, YEARS, YIELD, Bonds
from quantail.families.portfolios.instruments._instrument import RHO, VALUE
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.positions._table import Positions
from quantail.io import first_rows, rows_listed

_BASIS_POINT = 1e-4
_OFF_CURVE = 0.0025  # by which a government's own bond may lie off a curve that is linear in parts


def _bonds_of(book: OptionBook) -> list[Bonds]:
    return [own for own in book._instruments if isinstance(own, Bonds)]


def _spreads(bonds: Bonds, history: PriceHistory) -> Floats:
    on_curve = sum(share * history.levels[places] for share, places in bonds.loadings()[:2])
    return np.asarray(bonds.terms[:, YIELD] - on_curve)


def warn_of_still_spreads(book: OptionBook, history: PriceHistory, positions: Positions) -> None:
    wide = [
        (positions[row]["underlying"], spread)
        for bonds in _bonds_of(book)
        for row, spread, terms in zip(
            bonds.rows, _spreads(bonds, history), bonds.terms, strict=True
        )
        if terms[SPREAD] < 0 and abs(spread) > _OFF_CURVE and terms[YEARS] > 0
    ]
    if wide := sorted(dict(wide).items(), key=lambda entry: -abs(entry[1])):
        shown = [f"{wide[k][0]} ({wide[k][1] * 1e4:+,.0f}bp)" for k in first_rows(range(len(wide)))]
        text = (
            f"The spreads over the curve of {rows_listed(shown, len(wide))} are held still, so "
            "their credit risk is left out. Add a series of spreads to the curve's file, and give "
            "--spread BOND=SERIES. If a bond should lie on the curve, check its price and terms."
        )
        _warnings.warn(ModelWarning(text))


def bond_exhibits(book: OptionBook, history: PriceHistory, labels: list[str]) -> Iterator[Table]:
    if not (held := _bonds_of(book)):
        return
    rows = np.concatenate([bonds.rows for bonds in held])
    values, dv01 = book._holdings.greeks[[VALUE, RHO]] * [[1], [-_BASIS_POINT]]
    by_factor = np.zeros(len(history.names))
    for bonds in held:
        for share, places in bonds.loadings():
            np.add.at(by_factor, places, share * dv01[bonds.rows])
    value, total = values[rows].sum(), dv01[rows].sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        durations = np.nan_to_num(dv01[rows] / values[rows] / _BASIS_POINT)
    per_value = 1 / (value * _BASIS_POINT) if value else 0.0
    yield Table(
        "dv01",
        "Interest-rate risk by tenor",
        {
            "factor": history.factors.yields,
            "level in percent": 100 * history.levels[history.is_yield],
            "DV01": by_factor[history.is_yield],
            "duration": by_factor[history.is_yield] * per_value,
        },
        {
            "factor": "Factor",
            "level in percent": "Today, percent",
            "DV01": "DV01",
            "duration": "Duration",
        },
        total={"DV01": total, "duration": total * per_value},
        note="DV01 is the gain from a fall of one basis point, and duration is that over the "
        "bonds' net value. The total is for all the curves, without any spreads.",
        lead=True,
        scale=True,
    )
    columns = {
        "bond": [labels[row] for row in rows],
        "value": values[rows],
        "yield in percent": 100 * np.concatenate([bonds.terms[:, YIELD] for bonds in held]),
        "spread, bp": np.concatenate([_spreads(bonds, history) for bonds in held]) / _BASIS_POINT,
        "modified duration": durations,
        "DV01": dv01[rows],
    }
    yield Table(
        "bonds",
        "Bonds",
        columns,
        {name: name[0].upper() + name[1:] for name in columns},
        total={"value": value, "modified duration": total * per_value, "DV01": total},
        note="A value includes accrued interest.",
    )
