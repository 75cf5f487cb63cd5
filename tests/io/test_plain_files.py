"""The core reads a file's plainest rows. The general reader, NumPy and `float` are its twins."""

import io

import numpy as np
import pytest

import quantail as qt
from quantail import _core
from quantail.io.cells._dates import iso_dates
from quantail.io.cells._numbers import Spelling, parse_numbers
from quantail.io.cells._packed import Packed


def outcome(read, *arguments):
    try:
        found = read(*arguments)
    except qt.InputError as error:
        return str(error)
    return repr(found.values.tolist()), found.decimal, found.dashes, found.percent


def test_numbers_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(1)
    values = rng.standard_normal(20_000) * 10.0 ** rng.integers(-12, 19, 20_000)
    places = rng.integers(0, 20, 20_000)
    cells = [f"{x:.{k}{'fffeg'[k % 5]}}" for x, k in zip(values, places, strict=True)]
    found = _core.read_numbers(Packed.of(cells).texts(), len(cells), ".")[0]
    assert found.tolist() == list(map(float, cells))


def test_any_column_reads_as_in_the_general_reader():
    rng = np.random.default_rng(2)
    pool = "1|-0|12.5|12,5|1.234|1,234|0.125|1234,567|7.|1e3|1.234e2|1e|1e999|1e-999|-|NA||x|+3|.5"
    for _ in range(3000):
        cells = rng.choice(pool.split("|"), rng.integers(1, 5)).tolist()
        decimal, separator = [None, None, ".", ","][rng.integers(4)], ",;"[rng.integers(2)]
        rest = range(len(cells)), Spelling(decimal, separator, ["1,5"] * rng.integers(2))
        general = outcome(parse_numbers, "x", cells, *rest)
        assert outcome(parse_numbers, "x", Packed.of(cells), *rest) == general, (cells, rest)


def test_times_are_numpys():
    rng = np.random.default_rng(3)
    times = np.datetime64("0001-01-01", "us") + rng.integers(0, 9998 * 365 * 86400 * 10**6, 20_000)
    sizes = rng.choice([10, 16, 19, 21, 23, 26], len(times))
    cells = [str(time)[:size] for time, size in zip(times, sizes, strict=True)]
    cells[::2] = [cell.replace("T", " ") for cell in cells[::2]]
    assert (iso_dates(Packed.of(cells)).local == np.array(cells, "datetime64[us]")).all()


@pytest.mark.parametrize(
    "cell",
    [
        *("2023-02-29", "1900-02-29", "2024-04-31", "2024-13-01", "2024-00-10", "2024-01-00"),
        *("2x24-01-01", "202x-01-01", "2024-01-01 24:00", "2024-01-01 09:60", "2024-01-01 09"),
        *("2024-01-01 09:30:", "2024-01-01 09:30:00.", "2024-01-01T09:30Z", "2024-01-011", ""),
    ],
)
def test_other_times_are_left_to_the_general_reader(cell):
    assert iso_dates(Packed.of(["2024-02-29", cell])) is None


@pytest.mark.filterwarnings("ignore::quantail.errors.DataWarning")
@pytest.mark.parametrize("seed", range(12))
def test_odd_rows_among_plain_ones_keep_their_values_and_lines(seed):
    """The core cuts no UTF-16, so that is the twin."""
    rng = np.random.default_rng(seed)
    mark, end = ",;\t|"[seed % 4], ("\n", "\r\n", "\r")[seed % 3]
    days = np.datetime64("2000-01-01") + np.arange(9000)
    rows = [[str(day), "ok", f"{100 + k / 8}"] for k, day in enumerate(days)]
    for k in rng.integers(100, 9000, 9):
        day, _, price = rows[k][:3] if len(rows[k]) == 3 else ("", "", "")
        rows[k] = [
            [day, "Zürich", price],
            [f'"{day}"', f'"a{mark}b"', f'"{price}"'],
            [day, '"two\nlines"', f" {price} "],
            [day, "", "NA"],
            ["Date", "Comment", "Close"],
            [],
        ][rng.integers(6)]
    text = "\ufeffPréis" + end + end.join(map(mark.join, [["Date", "Comment", "Close"], *rows]))
    plain, twin = (qt.read_series(io.BytesIO(text.encode(code))) for code in ("utf-8", "utf-16-le"))
    assert len(plain.losses) > 8980
    assert plain.losses.tolist() == twin.losses.tolist()
    assert plain.dates.tolist() == twin.dates.tolist()
    assert plain.facts["notes"][1:] == twin.facts["notes"][1:]
    bad = text + f"{end}2030-01-01{mark}{mark}oops{end}2030-01-02{mark}{mark}100{end}"
    with pytest.raises(qt.InputError, match=f"line {len(bad.splitlines()) - 1}: 'oops'"):
        qt.read_series(io.BytesIO(bad.encode()))
