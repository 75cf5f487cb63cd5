"""Each loan's value in each rating: from the tape's columns, or from its cash flows on curves."""

import re
from typing import Any, NamedTuple

import numpy as np

from quantail._checks import Floats, show
from quantail._labels import Names, listing
from quantail.errors import InputError
from quantail.families.credit._transitions import Transitions, is_default, transitions_of
from quantail.families.credit.tapes._columns import numbers_in
from quantail.families.credit.tapes._ratings import grade_of
from quantail.io import (
    Format,
    Option,
    Records,
    Source,
    UnclearError,
    cross_table_with_source,
    is_number,
    key,
    read_shares,
    words,
)

_HORIZON = 1.0  # years, which is that of a transition matrix and of the IRB figure
_LONGEST = 100  # years to a maturity
# A curve's highest rate, above which it is in the next unit. CCC's is about 15%, and A's over 1%.
_MOST_FRACTION, _MOST_PERCENT = 0.6, 60
_LEAST_RISK_FREE, _MOST_RISK_FREE = -0.05, 0.4  # beyond these it was meant in percent
_LONGEST_TENOR = 50  # years; a longer one is in another unit
_FREQUENCIES = {
    "|a|annual(ly)?|yearly|1y?|12m": 1,
    "s|sa|(semi|half)\\w*|2|6m": 2,
    "q|quarterly|4|3m": 4,
    "m|monthly|12|1m": 12,
}
_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12}


def transitions_with_source(file: Any, form: Format) -> tuple[Transitions, Source]:
    table, source = cross_table_with_source(file, form, "a transition matrix")
    return transitions_of(table.fillna(0), source.name), source


class Curves(NamedTuple):
    """Zero rates that hold at the horizon, compounded yearly."""

    ratings: Names
    tenors: Floats
    rates: Floats  # a row for each rating, with NaN where it has none
    notes: list[str]


def curves_with_source(
    file: Any, form: Format, risk_free: float | None = None
) -> tuple[Curves, Source]:
    table, source = cross_table_with_source(file, form, "a table of curves")
    stated, title = table.attrs["stated"], words(table.attrs["title"].replace("%", " percent "))
    if table.shape[1] > 1 and np.isnan([_tenor(x) for x in table.columns]).all():
        table = table.T
    if risk_free is not None and not _LEAST_RISK_FREE <= risk_free <= _MOST_RISK_FREE:
        raise InputError(f"--risk-free is {risk_free:g}; give a fraction, such as 0.03 for 3%.")
    tenors = _tenors(source.name, table.columns, title)
    rates, order, kind = table.to_numpy(), np.argsort(tenors), "zero rates"
    if (
        re.search(r"discount|\bdfs?\b", title)
        and np.nanmin(rates) > 0
        and "rate" not in title.replace("rating", "")
    ):
        rates, stated, kind = (
            rates ** (-1 / tenors) - 1,
            True,
            "zero rates, from its discount factors,",
        )
    highest = np.nanmax(np.abs(rates))
    unit, whole = ("fractions", 1) if stated or highest <= _MOST_FRACTION else ("percent", 100)
    if not stated and (highest > _MOST_PERCENT or re.search(r"\bbps?\b|basis points", title)):
        unit, whole = "basis points", 10_000
    if risk_free is None and (whole == 10_000 or "spread" in title):
        raise InputError(
            f"{source.name} seems to hold spreads; give the rate that they are over, as in "
            "--risk-free 0.03, or 0 if it holds whole rates."
        )
    over = f", over a risk-free rate of {100 * risk_free:g}%" if risk_free else ""
    note = (
        f"{source.name} is read as the yearly compounded {kind} that hold in one year, for "
        f"{tenors.min():.3g} to {tenors.max():.3g} years{f', in {unit}' * (not stated)}{over}."
    )
    gaps = [name for name, row in zip(table.index, rates, strict=True) if np.isnan(row).any()]
    note += f" Where {listing(gaps)} has no rate, its neighbours give one." * bool(gaps)
    return Curves(
        tuple(table.index), tenors[order], rates[:, order] / whole + (risk_free or 0), [note]
    ), source


def _tenors(name: str, labels: Any, title: str) -> Floats:
    """Bare numbers are years, unless a heading says otherwise. One column is a flat curve."""
    tenors = np.array(list(map(_tenor, labels))) if len(labels) > 1 else np.ones(1)
    if len(labels) > 1 and all(map(is_number, map(str, labels))):
        unit = re.search(r"\b(m(?=onths?\b)|d(?=ays?\b)|w(?=eeks?\b))", title)
        in_months = (
            tenors.min() >= 6 and not (tenors % 6).any() and tenors.max() <= 12 * _LONGEST_TENOR
        )
        tenors *= (
            _YEARS[unit[1]] if unit else _YEARS["m"] if in_months and "year" not in title else 1
        )
    if not (tenors.min() > 0 and tenors.max() <= _LONGEST_TENOR) or len(set(tenors)) < len(tenors):
        raise InputError(
            f"{name} has the tenors {listing(labels)}; give each once, in years or as 6M or 2Y."
        )
    return tenors


def _tenor(label: Any) -> float:
    found = re.fullmatch(
        r"(?:years?|yr|y|t|x)? ?(\d+(?:[.,]\d+)?)[ -]?(?:(y|m|d|w)[a-z]*)?(?: ?\(?(?:%|bps?)\)?)?",
        str(label).strip().casefold().replace("_", " "),
    )
    return float(found[1].replace(",", ".")) * _YEARS.get(found[2], 1) if found else np.nan


def states_of(records: Records, transitions: Transitions) -> list[Any]:
    """Returns each loan's rating as the matrix names it."""
    ratings = records.aliased(records.texts("rating"))
    places = {text: transitions.place_of(text) for text in set(ratings)}
    places = {
        text: k
        for text, k in places.items()
        if k is not None and not np.isnan(transitions.matrix[k, 0])
    }
    grades = {
        text: transitions.place_of(grade_of(text)) for text in sorted(set(ratings) - set(places))
    }
    notched = [
        Option("aliases", str(transitions.states[k]), text)
        for text, k in grades.items()
        if k is not None
    ]
    records.require(
        "rating",
        [text in places for text in ratings],
        f"the matrix has rows for {listing(transitions.states, 40)}, and --alias gives another "
        "name for one of them",
        *notched,
    )
    return [transitions.states[places[text]] for text in ratings]  # type: ignore[index]


def values_in_columns(records: Records, transitions: Transitions) -> Floats:
    """Reads a column for each state, named such as BBB or Value BBB."""
    named = {
        transitions.place_of(
            re.sub(r"(?i)^(value|val|pv|mtm|v)[ _.:-]+((in|if)[ _])?|[ _]value$", "", own.name)
        ): own
        for own in records.unread
    }
    if lacking := [state for k, state in enumerate(transitions.states) if k not in named]:
        raise InputError(
            f"{records.name} has no column of values for {listing(lacking, 40)}; give one for each "
            "state, or give --curves to value the loans by their coupons and maturities."
        )
    return numbers_in(
        records, [named[k] for k in range(len(transitions.states))], "a value in that rating", None
    )


def values_on_curves(
    records: Records, transitions: Transitions, curves: Curves, maturities: Floats | None
) -> Floats:
    """Returns the value of a face of 1 in each rating, with what it has paid by the horizon."""
    for field in ("coupon", "maturity") if maturities is None else ("coupon",):
        if not records.has(field):
            raise UnclearError(
                f"{records.name} has no {field}, which --curves needs; name its column with --map, "
                "or give a --default.",
                [Option("defaults", "0.05" if field == "coupon" else "5", field)],
            )
    assert maturities is not None
    records.require(
        "maturity",
        (maturities > 0) & (maturities <= _LONGEST),
        f"give more than 0 years, and at most {_LONGEST}",
    )
    coupon, frequency = read_shares(records, ["coupon"])["coupon"], _frequencies(records)
    records.require(
        "frequency",
        np.isin(frequency, (1, 2, 3, 4, 6, 12)),
        "give the coupons in a year, such as 1, 2, 4 or 12",
    )
    # Loans differ only by their coupon once the schedule is known, and schedules are few.
    schedules, places = np.unique(maturities.round(4) + 1j * frequency, return_inverse=True)
    years, frequencies = schedules.real, schedules.imag
    values = np.empty((len(records), len(transitions.states) - 1))
    for k, (tenors, rates) in enumerate(_curve_of_each(transitions, curves)):

        def discount(times: Floats, tenors: Floats = tenors, rates: Floats = rates) -> Floats:
            left = np.maximum(times - _HORIZON, 0)
            return np.asarray((1 + np.interp(left, tenors, rates)) ** -left)

        dates = (
            years - back / frequencies for back in range(int(np.ceil((years * frequencies).max())))
        )
        annuity = sum(discount(times) * (times > 1e-9) for times in dates) / frequencies
        values[:, k] = discount(years)[places] + coupon * annuity[places]
    records.notes.append(
        "Each loan is valued in one year as a bullet bond with a face of its exposure, "
        f"{'' if records.has('frequency') else 'yearly coupons, '}and what it has paid by then. In "
        "default it is worth its exposure less the LGD."
    )
    return values


def _frequencies(records: Records) -> Floats:
    if "frequency" not in records or records.fields["frequency"].content != "text":
        return records.numbers("frequency", 1)

    def of(cell: str) -> float:
        return next(
            (x for pattern, x in _FREQUENCIES.items() if re.fullmatch(pattern, key(cell))), np.nan
        )

    return np.asarray(records.fields["frequency"].each(of, float)[records.rows])


def _curve_of_each(transitions: Transitions, curves: Curves) -> list[tuple[Floats, Floats]]:
    rows = {
        transitions.place_of(name): row
        for name, row in zip(curves.ratings, curves.rates, strict=True)
        if not is_default(name)
    }
    rows = {k: row for k, row in rows.items() if not np.isnan(row).all()}
    if lacking := [state for k, state in enumerate(transitions.states[:-1]) if k not in rows]:
        raise InputError(
            f"the curves have no rates for {listing(lacking, 40)}; they have "
            f"{listing(curves.ratings, 40)}. Give a curve for each rating, or another name as in "
            f"--curves-option alias={curves.ratings[-1]}={lacking[-1]}."
        )
    if (lowest := np.nanmin(curves.rates)) <= -0.5:
        raise InputError(f"the curves have the rate {show(100 * lowest)}%; give rates above -50%.")
    return [
        (curves.tenors[~np.isnan(rows[k])], rows[k][~np.isnan(rows[k])])
        for k in range(len(transitions.states) - 1)
    ]
