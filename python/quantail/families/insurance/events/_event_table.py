"""Reading an event loss table."""

import math
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Names, listing
from quantail.families.insurance.events._events import EventLosses
from quantail.families.insurance.events._loss_columns import (
    EVENTS,
    EVENTS_WITHOUT_RATES,
    adding_advice,
    event_set_advice,
    keep_sample_type,
    keep_samples,
    keep_summary,
    occurrences,
    separating_columns,
    stated_years,
)
from quantail.io import (
    Format,
    Option,
    Records,
    UnclearError,
    in_unit_of,
    joint_codes,
    read_table,
    settle_money,
    warn_of_data,
)

_DEVIATIONS = "independent sd", "correlated sd"
_AMOUNTS = ("mean", *_DEVIATIONS, "sd", "exposure")
_SINGLE_PRECISION = 2e-7  # Oasis keeps losses in it, so a mean may pass its maximum by this much
_OASIS_PLACE = 1e-6  # Oasis prints rates to six places
_NOTABLE = 0.01  # of the average annual loss
# Of the least exposure that the moments allow. A beta's skewness is then within 0.3% of a gamma's.
_REMOTE = 1000
_MOST_PARTS = 30  # such as perils or regions; a column with more numbers is likelier the year


def read_events(
    file: Any,
    *,
    basis: str = "aggregate",
    summary: Any = None,
    sample: int | str | None = None,
    years: int | None = None,
    **options: Any,
) -> EventLosses:
    """Reads an event loss table (ELT), with a row for each event.

    Parameters
    ----------
    file
        A path, an open file or a DataFrame, with a rate and a mean loss. With a standard deviation
        and an exposure, each loss has a beta distribution. An independent and a correlated
        deviation add. Any other column that may matter is named in a warning.
    basis
        As for `EventLosses`.
    summary, sample
        For Oasis's tables: the SummaryId if there are several, and the SampleType, by default 1.
        In a table of samples it is the SampleId: by default -1, the mean, or "all".
    years
        How many were simulated. Each rate is then a whole number of occurrences in them, which
        mends rates that are rounded; and an event with no rate occurs once.
    **options
        As for `read_weights`.

    Returns
    -------
    EventLosses

    Examples
    --------
    >>> import quantail as qt
    >>> qt.read_events("examples/storm_events.csv")
    EventLosses(150 events, 1.2 a year, aggregate)
    """
    build = partial(events_of, basis=basis, summary=summary, sample=sample, years=years)
    model, source = read_table(file, Format.of(options), [EVENTS, EVENTS_WITHOUT_RATES], build)
    model._set(account=source.account)
    return model


def events_of(records: Records, basis: str, summary: Any, sample: Any, years: Any) -> EventLosses:
    keep_summary(records, summary)
    deviations = [name for name in (*_DEVIATIONS, "sd") if name in records]
    uncertain = any((records.written(name) > 0).any() for name in deviations)
    copies = keep_samples(records, sample) if "sample" in records else 1
    sample_type = None if "sample" in records else keep_sample_type(records, sample)
    records.note_money(settle_money(records, _AMOUNTS))
    terms = {"rates": _rates(records, years) / copies, "means": _amounts(records, "mean")}
    terms |= {name: _amounts(records, name) for name in _deviations(records)}
    spread = sum(terms[name] for name in terms.keys() - {"rates", "means"})
    if uncertain and sample_type == 1 and sample is None and not np.any(spread):
        warn_of_data(
            [
                f"The analytical means of {records.name} (SampleType 1) are read, which have no "
                "secondary uncertainty, so the tail is understated. Give --sample 2 for the "
                "samples' means and deviations, or --sample 1 to confirm."
            ]
        )
    if records.has("exposure"):
        terms["exposure"] = _exposures(records, terms["means"], spread)
    _note_uncertainty(records, terms, spread)
    terms, names = _by_event(records, terms)
    parts = [terms.pop(name) for name in (*_DEVIATIONS, "sd") if name in terms]
    model = EventLosses._of_terms(
        terms | ({"sd": np.sum(parts, axis=0)} if parts else {}), names, basis
    )
    records.totals["average annual loss"] = model.average_annual_loss
    return model


def _amounts(records: Records, name: str) -> Floats:
    values = in_unit_of(records, "mean", name, records.numbers(name))
    records.require(name, values >= 0, "it cannot be negative")
    return values


def _deviations(records: Records) -> list[str]:
    """Returns the fields to add: the two parts, unless they are empty and the whole is not."""
    parts = [name for name in _DEVIATIONS if records.has(name)]
    if not (parts and "sd" in records):
        return parts or ["sd"] * records.has("sd")
    whole, values = records.loose("sd"), [np.nan_to_num(records.loose(name)) for name in parts]
    if len(parts) == 1 or not np.any(values):
        return ["sd"]
    for rule, total_deviation in (
        ("sum", np.sum(values, axis=0)),
        ("root of the squares", np.hypot(*values)),
    ):
        if np.allclose(total_deviation, whole, 1e-4, 2 * records.last_digit("sd")):
            records.checks.append(
                f"Column {records.header('sd')!r} is the {rule} of its two parts."
            )
            return parts if rule == "sum" else ["sd"]
    warn_of_data([f"Column {records.header('sd')!r} is not used, since its parts are given."])
    return parts


def _note_uncertainty(records: Records, terms: dict[str, Floats], spread: Any) -> None:
    columns = [records.header(name) for name in terms if name.endswith("sd") and name in records]
    if not np.any(spread):
        records.notes.append("Each event pays its mean, since no standard deviation is read.")
    elif records.has("exposure"):
        added = " plus ".join(map(repr, columns)) or "of --default"
        records.notes.append(
            f"Each loss has a beta distribution, with the standard deviation {added}."
        )
    else:
        ignoring = " ".join(str(Option("ignore", name)) for name in columns)
        raise UnclearError(
            f"{records.name} has {listing(columns)} but no exposure, which a beta distribution "
            "needs; name its column with --map exposure=COLUMN, give one with --default "
            f"exposure=NUMBER, or drop the secondary uncertainty with {ignoring}, which "
            "understates the tail. An exposure far above every loss keeps each mean and deviation, "
            "and gives a gamma distribution.",
            records.guesses("exposure", hinted=True) or [_remote_exposure(terms["means"], spread)],
        )


def _remote_exposure(means: Floats, spread: Floats) -> Option:
    """Returns a round exposure so large that each event's beta law is nearly its gamma limit."""
    # No beta distribution with these moments has a smaller exposure.
    least = means + np.square(spread) / np.where(means > 0, means, np.inf)
    power = math.ceil(math.log10(max(_REMOTE * float(least.max()), 1)))
    return Option("defaults", f"1e{power}", "exposure")


def _exposures(records: Records, means: Floats, spread: Any) -> Floats:
    """A loss that is certain needs none, and Oasis may give it as 0."""
    exposures = in_unit_of(records, "mean", "exposure", records.numbers("exposure", np.nan))
    unneeded = ~(exposures > 0) & (spread == 0)
    rounded = means <= exposures * (1 + _SINGLE_PRECISION) + records.last_digit("exposure") * (
        records.last_digit("exposure") < 1
    )
    records.require("exposure", unneeded | (exposures >= 0), "give a number, 0 or more")
    remedy = (
        f"a mean cannot exceed its exposure in {records.header('exposure')!r}"
        if "exposure" in records
        else "a mean cannot exceed its exposure"
    )
    records.require("mean", unneeded | rounded, remedy)
    return np.fmax(exposures, means)


def _rates(records: Records, years: Any) -> Floats:
    rates = records.numbers("rate", np.nan)
    records.require("rate", ~(rates < 0), "it cannot be negative")
    if np.isnan(rates).all():
        _ask_for_years(records)
    if years is None:
        if np.isnan(rates).all():
            lack = (
                f"column {records.header('rate')!r} of {records.name} is empty"
                if "rate" in records
                else f"an event loss table needs a column called 'rate', which {records.name} lacks"
            )
            guesses = records.guesses("rate") or stated_years(records)
            raise UnclearError(
                f"{lack}. Name another with --map rate=COLUMN; or if each event occurs once in the "
                "years that were simulated, give their number with --years."
                + event_set_advice(records)
                + " Check the guess here." * bool(guesses),
                guesses,
            )
        records.require("rate", ~np.isnan(rates), "give a number")
        _warn_of_rounding(records, rates)
        return rates
    years = _checks.whole("--years", years, 1, 10**12)
    if np.isnan(rates).all():
        records.notes.append(f"With no rates, each event occurs once in the {years:,} years.")
        return np.full(len(rates), 1 / years)
    records.require("rate", ~np.isnan(rates), "give a number")
    exact = np.maximum(np.round(rates * years), 1) / years
    place = min(records.last_digit("rate"), _OASIS_PLACE)
    if (np.abs(exact - rates) > 0.5001 * place + _SINGLE_PRECISION * rates).any():
        raise UnclearError(
            f"--years is {years:,}, but the rates of {records.name} are no whole numbers of "
            "occurrences in so many years; leave it out."
        )
    records.notes.append(f"Each rate is taken as a whole number of occurrences in {years:,} years.")
    return np.asarray(exact)


def _event_codes(records: Records) -> Any:
    """Each sample of an event is an event of its own, with an equal share of the rate."""
    return joint_codes([records.codes(name) for name in ("event", "sample") if name in records])


def _ask_for_years(records: Records) -> None:
    """Events with no rates that recur under many numbers are those of a year loss table."""
    if "event" not in records or not (repeats := occurrences(records, [_event_codes(records)])):
        return
    numbers = [c for c in separating_columns(records, repeats[0]) if c.content == "numbers"]
    if numbers and (column := max(numbers, key=lambda own: own.count)).count > _MOST_PARTS:
        raise UnclearError(
            f"{records.name} has no rates, and repeats its events under the numbers in "
            f"{column.name!r}, which seem to be years. If they number parts of an event instead, "
            f"{Option('ignore', column.name)} adds those up.",
            [Option("columns", column.name, "year")],
        )


def _warn_of_rounding(records: Records, rates: Floats) -> None:
    """Equal rates are all rounded the same way, so their errors do not cancel."""
    if not all(
        len(cell.partition(".")[2] or cell.partition(",")[2]) == 6
        for cell in records.fields["rate"].sample[:200]
    ):
        return
    means = np.nan_to_num(records.loose("mean"))
    sums = np.bincount(np.unique(rates, return_inverse=True)[1], means)
    error, loss = _OASIS_PLACE / 2 * np.sqrt(sums @ sums), rates @ means
    if error > _NOTABLE * loss and records.last_digit("rate") >= _OASIS_PLACE:
        size = f"by up to {error / loss:.0%}" if loss else "wholly"
        warn_of_data(
            [
                f"The rates of {records.name} are rounded to six places, as Oasis prints them, so "
                f"the figures may be off {size}. If they are counts in a number of simulated "
                "years, give that with --years."
            ]
        )


def _by_event(records: Records, terms: dict[str, Floats]) -> tuple[dict[str, Floats], Names]:
    """Adds up the parts of an event. Independent deviations add in their squares."""
    if "event" not in records:
        return terms, tuple(f"on line {line}" for line in records.lines.tolist())
    names = records.labels("event")
    if not (repeats := occurrences(records, [_event_codes(records)])):
        return terms, tuple(names)
    first, places = np.unique(repeats[0], return_index=True, return_inverse=True)[1:]
    count = int((np.bincount(places) > 1).sum())
    example = names[int((first[places] != np.arange(len(places))).argmax())]
    if not repeats[1] or (terms["rates"] != terms["rates"][first][places]).any():
        warn_of_data(
            [
                f"{records.name} has several rows for {count:,} of its events, such as "
                f"{example!r}. Each row counts as an independent event, which understates the "
                "tail if they are parts of one: add those up first."
                + adding_advice(records, repeats[0])
                * (not repeats[1])
            ]
        )
        return terms, tuple(names)
    records.notes.append(
        f"The rows of one event, by {listing(column.name for column in repeats[1])}, are added. So "
        "are their deviations, but for independent ones, which add in their squares."
    )
    added: dict[str, Any] = {
        name: np.sqrt(np.bincount(places, event_terms**2))
        if name == _DEVIATIONS[0]
        else np.bincount(places, event_terms)
        for name, event_terms in terms.items()
    }
    return added | {"rates": terms["rates"][first]}, tuple(names[row] for row in first.tolist())
