"""A history's calendar: how far apart its rows are, and what series that end early cost."""

import numpy as np

from quantail.io.cells._dates import Times
from quantail.io.series._select import RawSeries, Selection
from quantail.io.series._suspicions import day, some

# For each frequency: the most calendar days between its rows, one period, and its trading days.
FREQUENCIES = {
    "intraday": (0.75, "step within a day", None),
    "daily": (1.5, "day", 1),
    "irregular": (5.5, "step between rows", None),
    "weekly": (9, "week", 5),
    "fortnightly": (20, "fortnight", 10),
    "monthly": (45, "month", 21),
    "quarterly": (135, "quarter", 63),
    "half-yearly": (270, "half-year", 126),
    "yearly": (np.inf, "year", 252),
}
_HOLIDAYS = 3  # rows that a series may lack at an end, since its market was closed
_LATE = 0.05  # of the history; a series that starts later than this shortens it notably


def frequency_of(times: Times | None) -> str | None:
    """Goes by the lower middle of the steps, so that weekends and holidays do not count."""
    if times is None or len(times) < 3:
        return None
    steps = np.diff(times[-2000:]) / np.timedelta64(1, "D")
    if not (steps := steps[steps > 0]).size:
        return None
    usual = np.quantile(steps, 0.4, method="lower")
    return next(name for name, (most, _, _) in FREQUENCIES.items() if usual <= most)


def period_of(frequency: str | None, count: int = 1) -> str:
    """Returns such words as "1 week" or "10 days". Rows without dates are taken for days."""
    first, _, rest = FREQUENCIES[frequency or "daily"][1].partition(" ")
    return f"{count:,} {first}{'s' * (count != 1)} {rest}".strip()


def uneven_ends(selection: Selection, until: str | None) -> list[str]:
    """Warns of series that stop before the others or start after them, which cuts them all."""
    dated = [
        (raw, raw.times) for raw in selection.series if raw.times is not None and len(raw.times)
    ]
    if not dated:
        return []
    ends = [times[-1] for _, times in dated], [times[0] for _, times in dated]
    newest, oldest = dated[int(np.argmax(ends[0]))][1], dated[int(np.argmin(ends[1]))][1]
    stopped, started = [], []
    for raw, times in dated:
        after = max(
            len(newest) - int(np.searchsorted(newest, times[-1], "right")),
            0 if until else _blank_after(selection, raw),
        )
        if after > _HOLIDAYS:
            stopped.append((after, f"{raw.name!r} stops on {day(times[-1])}"))
        if (before := int(np.searchsorted(oldest, times[0]))) > max(_HOLIDAYS, _LATE * len(oldest)):
            started.append((before, f"{raw.name!r} starts on {day(times[0])}"))
    texts = []
    for cases, end, cost in (
        (stopped, "last", "the latest figures are that old"),
        (started, "first", "the history is shorter"),
    ):
        if cases := sorted(cases, reverse=True):
            lost = period_of(frequency_of(newest), cases[0][0])
            texts.append(
                f"{some([text for _, text in cases], len(cases))}, so the {end} {lost} "
                f"{'are' if cases[0][0] > 1 else 'is'} lost and {cost}. Fill in the missing "
                "values, or leave that series out."
            )
    return texts


def _blank_after(selection: Selection, raw: RawSeries) -> int:
    """Counts the table's rows past the series' last value, if the series has the table's dates."""
    if (
        selection.by_date
        or selection.plan.filters
        or selection.left_out
        or len(selection.plan.calendars) > 1
    ):
        return 0
    first, last = int(raw.rows[0]), int(raw.rows[-1])
    if last not in (raw.rows.min(), raw.rows.max()) or not selection.plan.others:
        return 0
    return len(selection.table.lines) - 1 - last if first < last else last
