"""One series gives the same losses however its text, numbers and dates are spelt."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import quantail as qt
from quantail import InputError

DAYS = pd.bdate_range("2023-12-20", periods=30)
AMOUNTS = np.round(np.random.default_rng(1).normal(0, 3000, 30), 2)


def table(dates, cells, separator=","):
    frame = pd.DataFrame({"Date": dates, "Résultat": cells})
    return frame.to_csv(index=False, sep=separator, lineterminator="\n")


def assert_read(path, **options):
    series = qt.read_series(path, kind="pnl", **options)
    assert list(series.gains[:, 0]) == list(AMOUNTS)
    assert list(series.dates.astype("datetime64[D]")) == list(DAYS.date)
    return series


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    ("separator", "end"), [(",", "\n"), ("\t", "\r\n"), (";", "\r"), ("|", "\n")]
)
def test_encodings_separators_and_line_ends(write, encoding, separator, end):
    text = table(DAYS, AMOUNTS, separator).replace("\n", end)
    assert assert_read(write(text.encode(encoding))).facts["column"] == "Résultat"


def marks(group, decimal):
    return lambda x: f"{x:,.2f}".translate(str.maketrans({",": group, ".": decimal}))


@pytest.mark.parametrize(
    "spell",
    [
        *(marks(*pair) for pair in (",.", ".,", " ,", "\xa0,", "\u202f,", "'.", ("", ","))),
        lambda x: f" ${x:,.2f} ",
        lambda x: f"{'-' * int(x < 0)}£{abs(x):,.2f}",
        lambda x: f"{marks('.', ',')(x)} €",
        lambda x: f"CHF {x:+.2f}",
        lambda x: f"(${-x:,.2f})" if x < 0 else f"${x:,.2f}",
        lambda x: f"{abs(x):.2f}{'-' * int(x < 0)}",
        lambda x: f"{x:.2f}".replace("-", "\u2212"),
        lambda x: f"{x:.8E}",
    ],
)
@pytest.mark.parametrize("separator", ",;")
def test_numbers(write, spell, separator):
    assert_read(write(table(DAYS, list(map(spell, AMOUNTS)), separator)))


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=20),
    st.sampled_from([",.", ".,", " ,", "'.", ("", "."), ("", ",")]),
    st.integers(0, 5),
)
def test_any_numbers_are_read_right_or_refused(tmp_path_factory, digits, pair, decimals):
    values = [float(f"{number}e-{decimals}") for number in digits]
    spelling = str.maketrans({",": pair[0], ".": pair[1]})
    cells = [f"{value:,.{decimals}f}".translate(spelling) for value in values]
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(table(DAYS[: len(cells)], cells, ";"))
    assert list(qt.read_series(path, kind="losses", decimal=pair[1]).losses) == values
    try:
        found = list(qt.read_series(path, kind="losses").losses)
    except InputError as error:
        found = values if "--decimal" in str(error) else error
    assert found == values


@pytest.mark.parametrize(
    "spelling",
    [
        *("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%y", "%Y/%m/%d", "%Y%m%d", "%d%b%Y"),
        *("%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y年%m月%d日", "%m/%d/%Y 4:00 PM"),
        *("%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d 00:00:00+09:00", "%Y-%m-%dT16:00:00.000Z"),
        "%a %b %d 16:00:00 EST %Y",
    ],
)
@pytest.mark.parametrize("order", ["rising", "falling", "shuffled"])
def test_dates_in_any_order(write, spelling, order):
    rows = {"rising": np.arange(30), "falling": np.arange(30)[::-1]}.get(
        order, np.random.default_rng(2).permutation(30)
    )
    path = write(table([day.strftime(spelling) for day in DAYS[rows]], AMOUNTS[rows]))
    # Only the rows' order shows which end of such a date is the year.
    short = order == "shuffled" and spelling.endswith("%y")
    assert_read(path, dates="day-first" if short else None)


@pytest.mark.parametrize(
    ("epoch", "unit"), [("1899-12-30", "1D"), ("1970-01-01", "1s"), ("1970-01-01", "1ms")]
)
def test_dates_as_counts(write, epoch, unit):
    assert_read(write(table((DAYS - pd.Timestamp(epoch)) // pd.Timedelta(unit), AMOUNTS)))


def test_zones_decide_the_order(write):
    text = table(["2024-11-03 01:10:00-05:00", "2024-11-03 01:50:00-04:00"], [2, 1])
    assert list(qt.read_series(write(text), kind="losses").losses) == [1, 2]


def test_day_or_month_first_is_never_guessed(write):
    path = write(table(["01/02/2024", "02/01/2024"], [1, 2]))
    with pytest.raises(InputError, match="--dates day-first or month-first"):
        qt.read_series(path, kind="losses")
    for order, losses in ("day-first", [2, 1]), ("month-first", [1, 2]):
        assert list(qt.read_series(path, kind="losses", dates=order).losses) == losses


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1,234", "2,345"], "--decimal"),
        (["1.5", "2,5"], "line 3.*decimal mark"),
        (["1,234.5", "12,34.5"], "line 3"),
        (["$1.5", "€2.5"], "line 3.*currency"),
        (["1%", "0.02"], "line 3.*percent"),
        *((["1", bad], "line 3") for bad in ("abc", "inf", "1e999", "1.2M", "1_0", "(-2)", "1 2")),
    ],
)
def test_doubtful_numbers_are_refused(write, cells, message):
    with pytest.raises(InputError, match=message):
        qt.read_series(write(table(DAYS[:2], cells, ";")), kind="losses")


@pytest.mark.parametrize(
    ("usual", "odd"), [("1,5", "1,234,567"), ("1,234,567", "1,5"), ("1,5", "1.5")]
)
def test_a_late_number_with_another_mark_is_refused(write, usual, odd):
    cells = [usual] * 5000 + [odd]
    with pytest.raises(InputError, match="line 5002"):
        qt.read_series(write(table([DAYS[0]] * 5001, cells, ";")), kind="losses")


@pytest.mark.parametrize("bad", ["soon", "2024-02-30", "", "13/13/2024"])
def test_a_bad_date_names_its_line(write, bad):
    with pytest.raises(InputError, match="line 4"):
        qt.read_series(write(table([*DAYS[:2].date, bad, DAYS[3].date()], [1, 2, 3, 4])))
