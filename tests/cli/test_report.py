import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support import NASDAQ, sorted_var_es

RETURNS = pd.read_csv(NASDAQ)["Close"].pct_change().dropna().to_numpy()


def by_key(document):
    return {(r["model"], r["measure"], r["level"]): r for r in document["results"]}


def test_the_demo_file_against_numpy_and_scipy(report):
    document = report(NASDAQ, "--level", 0.99, "--level", 0.999, "--seed", 1)
    assert (document["schema"], document["input"]["observations"]) == (1, 5030)
    rows = by_key(document)
    assert len(rows) == 16
    fits = {"normal": stats.norm(*stats.norm.fit(-RETURNS)), "t": stats.t(*stats.t.fit(-RETURNS))}
    for level in 0.99, 0.999:
        historical = [rows["historical", name, level]["value"] for name in ("VaR", "ES")]
        assert historical == pytest.approx(sorted_var_es(-RETURNS, np.full(5030, 1 / 5030), level))
        for model, law in fits.items():
            assert rows[model, "VaR", level]["exact"] == pytest.approx(law.ppf(level), rel=2e-4)
    for (model, *_), row in rows.items():
        assert model == "historical" or abs(row["value"] - row["exact"]) <= 4 * row["stderr"]
    for bounds in document["bounds"]:
        assert bounds["order"] == 4
        value = rows["historical", bounds["measure"], bounds["level"]]["value"]
        assert bounds["lower"] < value < bounds["upper"]
    assert "so persistent" in document["warnings"][0]
    assert "do not exist" in document["warnings"][1]
    assert "15% below" in document["findings"][0]


def test_a_recorded_seed_repeats_the_report_on_any_threads(report):
    first = report(NASDAQ, "--threads", 1)
    assert report(NASDAQ, "--threads", 2, "--seed", first["settings"]["seed"]) == first


def test_value_scales_every_figure(report):
    share, money = (report(NASDAQ, "--seed", 1, *more) for more in ((), ("--value", 1e6)))
    for part, key in ("results", "value"), ("results", "stderr"), ("bounds", "upper"):
        scaled = [1e6 * row[key] for row in share[part]]
        assert [row[key] for row in money[part]] == pytest.approx(scaled)


def test_log_returns_and_two_moments(report):
    document = report(NASDAQ, "--returns", "log", "--moments", 2, "--replicates", 0)
    losses = -np.log1p(RETURNS)
    assert document["bounds"][0]["upper"] == pytest.approx(losses.mean() + losses.std() * 99**0.5)
    assert document["warnings"] == []


@pytest.mark.parametrize(
    "prices", ["100\n\n99", "5\n5\n5\n5", "1\n2\n1\n2\n1\n2", "1\n1\n1\n1\n1\n1\n2"]
)
@pytest.mark.parametrize("moments", [1, 4, 20])
def test_tiny_files_give_valid_json_and_tables(report, command, write, prices, moments):
    path = write(f"Close\n{prices}\n")
    document = report(path, "--moments", moments)
    assert any("beyond the largest" in warning for warning in document["warnings"])
    assert document["results"][0]["stderr"] is None
    assert command("report", path, "--moments", moments, "--samples", 1000)[0] == 0


def test_the_table_shows_names_as_typed_and_never_cuts_a_number(command, write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    path = write("[/red]\x1b[2J\n" + "\n".join(map(str, 100 * np.cumprod(1 + RETURNS))))
    status, out, _ = command("report", path, "--samples", 1000)
    assert status == 0
    assert "[/red]" in out
    assert "\x1b" not in out
    assert "0.043" in out
    assert "…" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.csv"], "cannot read nowhere.csv"),
        ([NASDAQ.parent], "cannot read"),
        ([NASDAQ, "--level", 99], "0.99 for 99%"),
        ([NASDAQ, "--level", "nan"], "level is nan"),
        ([NASDAQ, "--column", "Open"], "series are 'Close'"),
        ([NASDAQ, "--value", -1], "--value is -1"),
        ([NASDAQ, "--weights", "Close=x"], "--weights has 'Close=x'"),
        ([NASDAQ, "--weights", "Close=1,SPY=2"], "no column 'SPY'"),
        ([NASDAQ, "--weights", "Close=1,close=2"], "repeats 'Close'"),
        ([NASDAQ, "--annual"], "--kind losses"),
        ([NASDAQ, "--threshold", 5], "0 losses lie above"),
        ([NASDAQ, "--mean-excess", NASDAQ], "a .png file"),
        ([NASDAQ, "--moments", 21], "--moments"),
        ([NASDAQ, "--returns", "total"], "--returns"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, arguments, message):
    status, out, err = command("report", *arguments, "--json")
    assert (status, out) == (2, "")
    assert message in err
    assert err.count("Error") == 1


def test_estimation_error_stands_beside_simulation_error(report, write):
    independent = np.random.default_rng(1).normal(0, RETURNS.std(), len(RETURNS))
    path = write("x\n" + "\n".join(map(str, independent)))
    rows = by_key(report(path, "--kind", "returns", "--seed", 1))
    normal = rows["normal", "VaR", 0.99]
    expected = RETURNS.std() * np.sqrt((1 + 2.326**2 / 2) / len(RETURNS))
    assert normal["estimation"]["stderr"] == pytest.approx(expected, rel=0.2)
    assert all(row["estimation"]["stderr"] > row["stderr"] for row in rows.values())
    assert report(NASDAQ, "--replicates", 0)["results"][0]["estimation"] is None


@pytest.mark.parametrize(
    "weights", ["b=0.4,A=0.6", "name,weight\nb,0.4\nA,0.6", "b,0.4\nA,.6", "b,A\n0.4,0.6"]
)
def test_a_weighted_portfolio_and_its_contributions(report, command, write, weights):
    returns = np.random.default_rng(1).standard_t(5, (400, 3)) / 100
    prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), columns=["A", "B", "C"])
    prices.loc[7, "A"] = prices.loc[9, "C"] = np.nan
    path = write(prices.to_csv(index=False))
    weights = weights if "=" in weights else write(weights, "weights.csv")
    document = report(path, "--weights", weights, "--replicates", 20)
    losses = -(prices[["A", "B"]].dropna().pct_change().dropna() @ [0.6, 0.4]).to_numpy()
    assert (document["input"]["observations"], document["input"]["dropped"]) == (398, 1)
    assert [row["value"] for row in document["results"][:2]] == pytest.approx(
        sorted_var_es(losses, np.full(398, 1 / 398), 0.99)
    )
    for row in document["results"][:6]:
        assert [part["name"] for part in row["contributions"]] == ["B", "A"]
        assert sum(part["value"] for part in row["contributions"]) == pytest.approx(row["value"])
    assert "Contributions" in command("report", path, "--weights", weights, "--replicates", 0)[1]


@pytest.mark.parametrize(
    ("counts", "family"), [([100] * 6, "Poisson"), ([40, 160] * 3, "negative binomial")]
)
def test_a_years_total_of_dated_losses(report, command, write, tmp_path, counts, family):
    dates = [
        d
        for k, n in enumerate(counts)
        for d in pd.date_range(f"{2010 + k}-01-01", f"{2010 + k}-12-31", n)
    ]
    losses = stats.lomax(4).rvs(600, random_state=1)
    path = write(pd.DataFrame({"When": dates, "Claims": losses}).to_csv())
    arguments = (path, "--kind", "losses", "--annual", "--replicates", 20)
    document = report(*arguments, "--mean-excess", tmp_path / "excess.png")
    count, tail = document["fits"]["annual"], document["fits"]["gpd"]
    assert (count["family"], count["mean"], tail["exceedances"]) == (family, 100, 50)
    assert (tmp_path / "excess.png").read_bytes().startswith(b"\x89PNG")

    generator = np.random.default_rng(2)
    spread = count["variance"] / 100 - 1
    sizes = generator.poisson(
        generator.gamma(100 / spread, spread, 20_000) if spread else np.full(20_000, 100)
    )
    claims = generator.choice(losses, sizes.sum())
    large = claims > tail["threshold"]
    claims[large] = stats.genpareto(tail["shape"], tail["threshold"], tail["scale"]).rvs(
        large.sum(), generator
    )
    totals = np.bincount(np.repeat(np.arange(20_000), sizes), claims)
    assert abs((totals > by_key(document)["annual", "VaR", 0.995]["value"]).sum() - 100) < 40
    assert "A year's total" in command("report", *arguments)[1]
