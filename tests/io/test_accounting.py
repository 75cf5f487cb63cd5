"""Each column of a series' table is used, harmless or named, and ambiguity is refused."""

import io
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

import quantail as qt
from quantail import InputError
from quantail.errors import DataWarning

DAYS = pd.bdate_range("2022-03-01", periods=60)
RNG = np.random.default_rng(7)
GOLD, MINER = (
    pd.Series((80 * np.exp(RNG.normal(0, 0.02, 60).cumsum())).round(2), DAYS, name=name)
    for name in ("GOLD", "MINER")
)
AMOUNTS = RNG.normal(0, 900, (3, 60)).round()


def losses_of(prices):
    return pytest.approx(-np.diff(prices) / np.asarray(prices)[:-1])


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def figures(result, model="historical"):
    return {row["measure"]: row for row in result["results"] if row["model"] == model}


@pytest.mark.parametrize(
    "header",
    [
        "Date,GOLD,,Dates,MINER",
        "Date,GOLD,,Date,MINER",
        "GOLD,,,MINER,\nDate,PX_LAST,,Date,PX_LAST",
        "Timestamp,GOLD,,Timestamp,MINER",
    ],
)
@pytest.mark.parametrize("advice", [False, True])
def test_blocks_are_joined_by_date(write, header, advice):
    gold, miner = GOLD.drop(DAYS[[4, 30]]), MINER.drop(DAYS[[9, 10, 44, 59]])[::-1]
    blocks = [own.reset_index() for own in (gold, miner)]
    body = pd.concat([blocks[0], pd.DataFrame({"": []}), blocks[1]], axis=1)
    path = write(f"{header}\n{body.to_csv(index=False, header=False)}")
    options = {"date_column": header.split("\n")[-1].split(",")[0]} if advice else {}
    found = qt.read_series(path, weights={"GOLD": 1, "MINER": -1}, **options)
    gains = pd.concat([gold, miner], axis=1, join="inner").sort_index().pct_change()[1:]
    assert found.losses == pytest.approx((gains["MINER"] - gains["GOLD"]).to_numpy())
    assert qt.read_series(path, "MINER").losses == losses_of(miner[::-1])


TICKS = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in DAYS[:10] for h in range(9, 15)])
SECONDS = (TICKS - pd.Timestamp(0)).total_seconds()


@pytest.mark.parametrize(
    "when",
    [
        {"<DATE>": TICKS.strftime("%Y%m%d"), "<TIME>": TICKS.hour * 10_000},
        {"Date": TICKS.date, "Time": TICKS.strftime("%I:%M %p")},
        {"Date": TICKS.date, "Hour": TICKS.hour},
        {"Timestamp": SECONDS + 0.25},
        {"Timestamp": (SECONDS * 1000).astype("int64")},
    ],
)
def test_intraday_rows_are_all_kept_in_the_order_of_time(write, when):
    frame = pd.DataFrame(when | {"Close": GOLD.to_numpy()}).sample(frac=1, random_state=1)
    for source in write(frame.to_csv(index=False)), frame:
        assert qt.read_series(source).losses == losses_of(GOLD)


@pytest.mark.parametrize(
    "text",
    [
        '"GOLD" "MINER"\n' + "".join(f"{d:%F} {GOLD[d]} {MINER[d]}\n" for d in DAYS[::-1]),
        '"Date" "GOLD" "MINER"\n'
        + "".join(f'"{k}" "{d:%F}" {GOLD[d]} {MINER[d]}\n' for k, d in enumerate(DAYS, 1)),
    ],
)
def test_a_header_of_r_is_one_name_short(write, text):
    assert qt.read_series(write(text), "GOLD").losses == losses_of(GOLD)


def stacked(**dating):
    keys = [("Rates", "Delta"), ("All", "Delta"), ("All", "All")]
    blocks = [
        pd.DataFrame({"Desk": desk, "Risk": risk, **dating, "Amount": amounts})
        for (desk, risk), amounts in zip(keys, AMOUNTS, strict=True)
    ]
    return pd.concat(blocks).to_csv(index=False)


@pytest.mark.parametrize("dating", [{"Date": DAYS}, {}])
@pytest.mark.parametrize("first", [[], ["--series", "All"], ["--series", "Desk=All"]])
def test_keys_are_never_pooled_and_the_advice_gives_the_total(
    write, command, report, dating, first
):
    arguments = [write(stacked(**dating)), "--kind", "losses", "--level", 0.9]
    status, _, message = command("report", *arguments, *first)
    assert status == 2
    advice = shlex.split(" ".join(re.findall(r"--series \w+=\w+", " ".join(message.split()))))
    result = report(*arguments, *first * ("=" in "".join(first)), *advice)
    assert figures(result)["VaR"]["value"] == np.sort(AMOUNTS[2])[53]
    assert result["input"]["observations"] == 60


def test_a_key_in_another_spelling_is_not_left_out_in_silence(write):
    path = write(stacked(Date=DAYS).replace("All,All", "ALL,All", 1))
    with pytest.warns(DataWarning, match="'Desk' is 'ALL' are left out"):
        qt.read_series(path, kind="pnl", series={"Desk": "All", "Risk": "All"})


def test_overlapping_windows_get_a_warning(write):
    path = write(stacked(Date1=DAYS, Date2=DAYS + pd.offsets.BDay(10)))
    with pytest.warns(DataWarning, match="windows overlap.*standard errors"):
        found = qt.read_series(path, kind="pnl", series={"Desk": "All", "Risk": "All"})
    assert found.losses == pytest.approx(-AMOUNTS[2])
    sums = np.convolve(np.random.default_rng(1).normal(size=300), np.ones(10), "valid")
    with pytest.warns(DataWarning, match="overlapping windows"):
        qt.read_series(write(table(Date=pd.bdate_range("2020", periods=291), PnL=sums)), kind="pnl")


@pytest.mark.parametrize("first", [1996, 96, 4])
def test_claims_dated_by_year_count_whole_years(write, report, first):
    years = np.repeat(first + np.arange(8), 25)
    years = years if first > 100 else [f"{year % 100:02}" for year in years]
    sizes = (50 + 50 * np.random.default_rng(2).pareto(3, 200)).round(1)
    result = report(write(table(year=years, size=sizes)), "--kind", "losses", "--annual")
    assert (result["fits"]["annual"]["years"], result["fits"]["annual"]["mean"]) == (8, 25)


@pytest.mark.parametrize(
    ("code", "scale", "options"),
    [
        (-99.99, 2, {"kind": "returns", "unit": "percent"}),
        (-999, 0.02, {"kind": "returns", "unit": "fraction"}),
        (-9999, 50, {"kind": "pnl"}),
    ],
)
def test_codes_for_no_value_are_noticed_in_any_unit(write, command, code, scale, options):
    values = np.r_[[code] * 12, np.random.default_rng(3).normal(0, scale, 200).round(4)]
    path = write(table(Month=pd.period_range("2001-01", periods=212, freq="M"), Factor=values))
    flags = [text for name, value in options.items() for text in (f"--{name}", value)]
    _, out, err = command("report", path, *flags, "--samples", 2000, "--replicates", 0)
    said = " ".join((out + err).split())
    assert f"--missing {code}" in said
    assert "overlap" not in said
    found = qt.read_series(path, missing=[str(code)], **options)
    assert found.losses * (100 if scale == 2 else 1) == pytest.approx(-values[12:])


@pytest.mark.parametrize("chances", [[0.9, 0.09, 0.01], ["90%", "9%", "1%"]])
def test_probabilities_give_a_distribution(write, report, chances):
    path = write(table(State=["calm", "storm", "flood"], Probability=chances, Loss=[0, 20, 300]))
    found = figures(report(path, "--kind", "losses", "--column", "Loss", "--level", 0.8))
    assert (found["VaR"]["value"], found["ES"]["value"]) == pytest.approx((0, 4.8 / 0.2))
    assert found["ES"]["stderr"] == 0


def test_weights_give_a_weighted_sample(write, report):
    weights, losses = np.arange(60) % 4, AMOUNTS[0]
    path = write(table(Weight=weights, Loss=losses))
    found = figures(report(path, "--kind", "losses", "--level", 0.9))
    assert found["VaR"]["value"] == np.sort(np.repeat(losses, weights))[80]
    with pytest.warns(DataWarning, match="sample_weights"):
        qt.read_series(path, kind="losses")


def test_probabilities_that_do_not_sum_to_1_are_refused(write):
    with pytest.raises(InputError, match=r"sums to 0\.1 "):
        qt.read_series(write("Prob,Loss\n0.09,20\n0.01,300\n"), kind="losses")


NEWEST_FIRST = pd.concat([GOLD, MINER], axis=1)[::-1]


@pytest.mark.parametrize(
    "frame",
    [
        NEWEST_FIRST,
        NEWEST_FIRST.tz_localize("Asia/Tokyo"),
        NEWEST_FIRST.set_axis(pd.period_range("2001-01", periods=60, freq="M")[::-1]),
        pd.concat({"Open": NEWEST_FIRST + 1, "Close": NEWEST_FIRST}, axis=1),
        NEWEST_FIRST.stack().rename_axis([None, "Ticker"]).to_frame("Close"),
    ],
)
def test_parquet_and_frames_keep_their_index_and_levels(frame):
    for source in io.BytesIO(frame.to_parquet()), frame:
        assert qt.read_series(source, weights=["MINER"]).losses == losses_of(MINER)


@pytest.mark.parametrize(
    ("encoding", "stated", "header"),
    [
        ("cp1251", "1251", "Дата,Газпром,Сбербанк"),
        ("gbk", "GBK", "日期,贵州茅台,招商银行"),
        ("shift_jis", "Shift JIS", "日付,トヨタ自動車,任天堂"),
    ],
)
def test_other_code_pages_give_the_result_of_utf_8(write, encoding, stated, header):
    text, name = f"{header}\n{NEWEST_FIRST.to_csv(header=False)}", header.split(",")[2]
    found = qt.read_series(write(text.encode(encoding)), name)
    assert (found.losses, found.facts["column"]) == (losses_of(MINER), name)
    assert stated in repr(found)


@pytest.mark.parametrize("name", ["Dividend", "Split factor", "FX rate", "Barrier"])
def test_a_column_that_may_matter_is_named(write, name):
    path = write(table(Date=DAYS, Open=MINER.values, Close=GOLD.values, **{name: AMOUNTS[0]}))
    with pytest.warns(DataWarning, match=f"^Column '{name}' is not used"):
        assert qt.read_series(path).facts["unused"] == [name]
    assert qt.read_series(path, ignore=name).losses == losses_of(GOLD)


def test_a_period_loss_table_is_not_read_event_by_event(write):
    path = write("Period,PeriodWeight,Year,Loss\n1,0.01,1,500\n1,0.01,1,20\n7,0.01,7,90\n")
    with pytest.raises(InputError, match="period loss table"):
        qt.read_series(path, "Loss", kind="losses")


def test_a_history_with_dates_is_put_in_their_order():
    returns = np.log(GOLD).diff()[1:]
    with pytest.warns(DataWarning, match="date"):
        backwards = qt.backtest(returns[::-1], 0.9, window=50)
    assert (backwards.var == qt.backtest(returns, 0.9, window=50).var).all()


def test_a_zip_member_without_a_name_is_passed_over():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("prices.csv", "Date,Close\n2026-01-05,100\n2026-01-06,99\n")
        archive.writestr("x", "")
    nameless = packed.getvalue().replace(b"xPK", b"\0PK")
    assert qt.read_series(io.BytesIO(nameless)).losses == pytest.approx([0.01])
