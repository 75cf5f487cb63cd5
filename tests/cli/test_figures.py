"""Every figure that a command prints, against a value that is worked out here."""

import io
import json

import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import quantail as qt
from option_truths import black_scholes
from support import RESULT_SCHEMA, ROOT, sorted_var_es

LEVEL, TAIL, Z = 0.99, 0.01, stats.norm.ppf(0.99)
NORMAL_ES = stats.norm.pdf(Z) / TAIL


@pytest.fixture
def result(command):
    def run(*arguments):
        status, out, err = command(*arguments, "--json", "--seed", 1)
        assert (status, err) == (0, "")
        jsonschema.validate(document := json.loads(out), RESULT_SCHEMA)
        return document

    return run


def rows_of(document, model):
    return [row for row in document["results"] if row["model"] == model]


def column(document, table, key):
    """Returns one column of a table, by the names in its first."""
    return {next(iter(row.values())): row[key] for row in document["tables"][table]["rows"]}


def assert_values(rows, truths, rel=1e-6):
    for row, truth in zip(rows, truths, strict=True):
        assert row["value"] == pytest.approx(
            truth, rel=rel, abs=4 * row["stderr"] * bool(row["seed"])
        )


def assert_parts(row, truths, slack=1e-6):
    parts = {part["name"]: part for part in row["contributions"]}
    assert parts.keys() == truths.keys()
    for name, truth in truths.items():
        assert parts[name]["value"] == pytest.approx(
            truth, rel=slack, abs=4 * parts[name]["stderr"]
        )
    assert sum(part["value"] for part in parts.values()) == pytest.approx(row["value"])


def assert_cantelli(document, mean, deviation, rel=1e-6):
    """With two moments, the largest VaR is Cantelli's bound."""
    upper = mean + deviation * np.sqrt(LEVEL / TAIL)
    assert document["bounds"][0]["upper"] == pytest.approx(upper, rel=rel)


def assert_on_curve(curve, survival, rel):
    """The chance of each loss lies between those of a larger loss and of one as large."""
    assert len(curve["losses"]) >= 8
    for loss, chance in zip(curve["losses"], curve["probabilities"], strict=True):
        hair = 1e-4 * abs(loss) + 1e-9
        assert survival(loss + hair) * (1 - rel) <= chance <= survival(loss - hair) * (1 + rel)


def tail_weights(chances):
    """Returns each whole-number loss's weight in the ES."""
    above = chances[::-1].cumsum()[::-1] - chances
    return np.clip((TAIL - above) / np.maximum(chances, 1e-300), 0, 1) / TAIL


# Credit

GRADES = {"BB": (30, 0.01, 2), "B": (20, 0.05, 1)}  # loans, pd, and loss at default
CORRELATION = 0.2


def default_counts(between):
    """Returns the joint distribution of both grades' defaults, each on its own sector's factor."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    first, other = np.meshgrid(nodes, nodes)
    factors = first.ravel(), (between * first + np.sqrt(1 - between**2) * other).ravel()
    chances = [
        stats.binom.pmf(np.arange(count + 1)[:, None], count, conditional_pd(pd, factor))
        for (count, pd, _), factor in zip(GRADES.values(), factors, strict=True)
    ]
    return chances[0] * np.outer(weights, weights).ravel() @ chances[1].T / weights.sum() ** 2


def conditional_pd(pd, factor):
    shifted = stats.norm.ppf(pd) + np.sqrt(CORRELATION) * factor
    return stats.norm.cdf(shifted / np.sqrt(1 - CORRELATION))


@pytest.mark.parametrize("between", [1, 0.3])
def test_credit(result, write, between):
    rows = [
        f"{grade}{k},{2 * loss},{pd},0.5,{grade},{grade} firms\n"
        for grade, (count, pd, loss) in GRADES.items()
        for k in range(count)
    ]
    tape = write("Loan,EAD,PD,LGD,Rating,Sector\n" + "".join(rows))
    options = "--asset-correlation", CORRELATION, "--sector-correlation", between
    document = result("credit", tape, *options, "--level", LEVEL, "--moments", 2)
    joint = default_counts(between)
    parts = dict(
        zip(GRADES, np.indices(joint.shape) * np.array([2, 1])[:, None, None], strict=True)
    )
    chances = np.bincount(sum(parts.values()).ravel(), joint.ravel())
    losses = np.arange(len(chances))
    var, es = sorted_var_es(losses, chances, LEVEL)
    assert_values(document["results"], [var, es])

    mean = chances @ losses
    basel = sum(count * loss * conditional_pd(pd, Z) for count, pd, loss in GRADES.values())
    (capital,) = document["tables"]["capital"]["rows"]
    figures = [mean, var - mean, basel, basel - mean, var - basel]
    keys = "expected loss", "economic capital", "Basel VaR", "Basel capital", "concentration gap"
    assert [capital[key] for key in keys] == pytest.approx(figures)
    assert_cantelli(document, mean, np.sqrt(chances @ (losses - mean) ** 2), 0.03)
    (curve,) = document["tail"]["curves"].values()
    assert_on_curve(curve, lambda x: chances[losses > x].sum(), 0.2)

    weights, at_var = tail_weights(chances)[sum(parts.values())], sum(parts.values()) == var
    for grade, (count, chance, loss) in GRADES.items():
        truths = {
            "exposure": 2 * loss * count,
            "expected loss": count * chance * loss,
            "VaR 99%": np.average(parts[grade][at_var], weights=joint[at_var]),
            "ES 99%": (parts[grade] * weights * joint).sum(),
        }
        for key, truth in truths.items():
            assert column(document, "by_rating", key)[grade] == pytest.approx(truth, 0.03)
            assert column(document, "by_sector", key)[f"{grade} firms"] == pytest.approx(
                truth, 0.03
            )
            assert column(document, "by_loan", key)[f"{grade}0"] == pytest.approx(
                truth / count, 0.1
            )
        error = column(document, "by_rating", "standard error")[grade]
        assert (
            abs(column(document, "by_rating", "ES 99%")[grade] - truths["ES 99%"]) < 4 * error < 0.2
        )


# Catastrophes

EVENTS = {"Gale": (0.4, 2), "Flood": (0.05, 7), "Quake": (0.004, 30)}  # rate and loss


def test_an_event_loss_table(result, write):
    text = "".join(f"{name},{rate},{loss}\n" for name, (rate, loss) in EVENTS.items())
    table = write(f"Event,Rate,Mean\n{text}")
    document = result("catastrophe", table, "--return-period", 100, "--moments", 2)
    losses, chances = np.arange(300), np.eye(300)[0]
    for rate, loss in EVENTS.values():
        own = np.where(losses % loss, 0, stats.poisson.pmf(losses // loss, rate))
        chances = np.convolve(chances, own)[:300]
    rates, sizes = np.transpose(list(EVENTS.values()))
    largest = np.diff(np.exp(-((sizes > losses[:, None]) @ rates)), prepend=0)
    truths = [*sorted_var_es(losses, chances, LEVEL), *sorted_var_es(losses, largest, LEVEL)]
    assert_values(document["results"], truths)
    (period,) = document["tables"]["return_periods"]["rows"]
    assert [period[key] for key in ("AEP", "AEP TVaR", "OEP", "OEP TVaR")] == pytest.approx(truths)
    assert period["return period"] == "100"
    (average,) = document["tables"]["average_annual_loss"]["rows"]
    assert average["average annual loss"] == pytest.approx(rates @ sizes)
    assert_cantelli(document, rates @ sizes, np.sqrt(rates @ sizes**2), 1e-4)
    for name, own in ("AEP", chances), ("OEP", largest):
        assert_on_curve(
            document["tail"]["curves"][name], lambda x, p=own: p[losses > x].sum(), 1e-4
        )
    weights = tail_weights(chances)
    for name, (rate, loss) in EVENTS.items():
        truth = rate * loss * chances[:-loss] @ weights[loss:]
        assert column(document, "events", "contribution")[name] == pytest.approx(truth, 1e-4)
        assert column(document, "events", "% of TVaR")[name] == pytest.approx(
            100 * truth / truths[1], 1e-4
        )


def test_a_year_loss_table(result, write):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"Year": rng.integers(1, 2001, 3000), "Loss": rng.lognormal(3, 1, 3000)})
    table["Event"] = table.groupby("Year").cumcount()
    path = write(table.to_csv(index=False))
    document = result("catastrophe", path, "--years", 2000, "--return-period", 100, "--moments", 2)
    years = table.groupby("Year")["Loss"].agg(["sum", "max"]).reindex(range(1, 2001), fill_value=0)
    truths = [sorted_var_es(years[key].to_numpy(), np.full(2000, 1 / 2000), LEVEL) for key in years]
    assert_values(document["results"], np.ravel(truths))
    (average,) = document["tables"]["average_annual_loss"]["rows"]
    totals = years["sum"]
    assert list(average.values()) == pytest.approx([totals.mean(), totals.sem(ddof=0)])
    assert_cantelli(document, totals.mean(), totals.std(ddof=0))
    worst = table[table["Year"].isin(totals.nlargest(20).index)].groupby("Event")["Loss"].sum() / 20
    assert column(document, "events", "contribution") == pytest.approx(worst.rename(str).to_dict())


# Books and series

DAYS = pd.bdate_range(end="2026-12-18", periods=1001)
MOVES = stats.multivariate_t(shape=[[1e-4, 5e-5], [5e-5, 4e-4]], df=8).rvs(1000, random_state=2)
PRICES = pd.DataFrame(np.cumprod([[100, 50], *(1 + MOVES)], axis=0), DAYS, ["AA", "BB"])
SHARES = np.array([3000, -1000])
VALUES = SHARES * PRICES.iloc[-1].to_numpy()


def of_sample(losses):
    return sorted_var_es(losses, np.full(len(losses), 1 / len(losses)), LEVEL)


def assert_linear_models(document, values):
    """Checks the historical, normal and t models of a portfolio that holds these values."""
    losses = -MOVES @ values
    assert_values(rows_of(document, "historical"), of_sample(losses))
    worst = -MOVES[np.argsort(-losses)[:10]].mean(axis=0) * values
    assert_parts(rows_of(document, "historical")[1], dict(zip(PRICES, worst, strict=True)))
    assert_cantelli(document, losses.mean(), losses.std())

    t = qt.fit(MOVES, "t")
    size = stats.t.ppf(LEVEL, t.df)
    laws = {
        "normal": (MOVES.mean(axis=0), np.cov(MOVES.T, ddof=0), np.inf, (Z, NORMAL_ES)),
        "t": (t.mean, t.shape, t.df, (size, stats.t.expect(args=(t.df,), lb=size) / TAIL)),
    }
    for name, (mean, shape, df, sizes) in laws.items():
        scale = np.sqrt(values @ shape @ values)
        assert_values(rows_of(document, name), [-mean @ values + scale * x for x in sizes])
        for row, x in zip(rows_of(document, name), sizes, strict=True):
            parts = values * (shape @ values * x / scale - mean)
            assert_parts(row, dict(zip(PRICES, parts, strict=True)))
        law = stats.t(df, -mean @ values, scale)
        assert_on_curve(document["tail"]["curves"][name], law.sf, 0.2)
    # By the delta method, with the losses' own skewness and kurtosis.
    spread = 1 + Z * stats.skew(losses) + Z**2 * (stats.kurtosis(losses) + 2) / 4
    error = losses.std() * np.sqrt(spread / len(losses))
    estimation = rows_of(document, "normal")[0]["estimation"]
    assert estimation["stderr"] == pytest.approx(error, 0.25)
    assert np.subtract(estimation["ci"], rows_of(document, "normal")[0]["value"]) == pytest.approx(
        [-1.96 * error, 1.96 * error], 0.4
    )


def filtered(moves):
    """Returns the moves at tomorrow's exponentially weighted volatility."""
    variances = [np.square(moves[:30]).mean(axis=0)]
    for move in moves:
        variances.append(0.94 * variances[-1] + 0.06 * move**2)
    return moves * np.sqrt(variances[-1] / np.array(variances[:-1]))


@pytest.fixture
def prices(write):
    return write(PRICES.to_csv(index_label="Date"), "prices.csv")


def test_a_book_of_shares(result, write, prices):
    book = write("Symbol,Quantity\nAA,3000\nBB,-1000\n")
    document = result("book", book, "--prices", prices, "--moments", 2, "--replicates", 100)
    assert_linear_models(document, VALUES)
    scaled = np.expm1(filtered(np.log1p(MOVES)))
    assert_values(rows_of(document, "filtered"), of_sample(-scaled @ VALUES))
    assert f"worth {VALUES.sum():,.2f}" in document["description"][0]
    assert document["summary"]["base"]["value"] == pytest.approx(VALUES.sum())
    for row in rows_of(document, "t"):
        errors = column(document, "by_underlying", f"{row['label']}, t standard error")
        assert errors == {part["name"]: part["stderr"] for part in row["contributions"]}
    es = document["results"][1]
    shares = {part["name"]: 100 * part["value"] / es["value"] for part in es["contributions"]}
    assert column(document, "by_underlying", "% of ES 99%, historical") == pytest.approx(shares)
    for name, row in (
        ("ES 99%, t", rows_of(document, "t")[1]),
        ("VaR 99%, historical", document["results"][0]),
    ):
        by_name = {f"{part['name']} stock": part["value"] for part in row["contributions"]}
        assert column(document, "by_position", name) == pytest.approx(by_name)


def test_a_books_greeks_scenarios_and_charts(result, write, prices):
    spot, held, years = PRICES["AA"].iloc[-1], -500, 0.5
    book = write(f"Underlying,Kind,Quantity,Strike,Expiry,IV\nAA,put,{held},{spot},{years},0.25\n")
    document = result("book", book, "--prices", prices, "--replicates", 0, "--samples", 5000)

    def value(move=0, volatility=0, time=0):
        return held * black_scholes("put", spot + move, spot, years - time, 0.25 + volatility, 0, 0)

    h = 1e-3
    greeks = {
        "spot": spot,
        "value": value(),
        "delta": (value(h) - value(-h)) / (2 * h),
        "gamma": (value(h) - 2 * value() + value(-h)) / h**2,
        "vega": (value(0, h) - value(0, -h)) / (2 * h),
        "theta": (value(time=h) - value(time=-h)) / (2 * h),
        "vanna": (value(h, h) - value(h, -h) - value(-h, h) + value(-h, -h)) / (4 * h**2),
        "volga": (value(0, h) - 2 * value() + value(0, -h)) / h**2,
    }
    greeks |= {
        "cash delta": spot * greeks["delta"],
        "gamma for 1%": spot * greeks["gamma"] * spot / 100,
        "vega for 1 point": value(0, 0.005) - value(0, -0.005),
        "theta for 1 day": value(time=0.5 / 365) - value(time=-0.5 / 365),
    }
    (row,) = document["tables"]["greeks"]["rows"]
    assert {key: row[key] for key in greeks} == pytest.approx(greeks, 1e-3)

    moves = spot * MOVES[:, 0]
    losses = value() - value(moves, time=1 / 252)
    quadratic = -(greeks["delta"] * moves + greeks["gamma"] * moves**2 / 2 + greeks["theta"] / 252)
    full, approximate = of_sample(losses)[0], of_sample(quadratic)[0]
    row = document["tables"]["delta_gamma"]["rows"][0]
    assert [row["full"], row["delta-gamma"]] == pytest.approx([full, approximate], 1e-4)
    assert row["gap, %"] == pytest.approx(100 * (approximate / full - 1), abs=0.01)
    worst = np.argsort(-losses)[:10]
    for key, truth in ("loss", losses), ("AA, %", 100 * MOVES[:, 0]):
        by_day = dict(zip(DAYS[worst + 1].strftime("%F"), truth[worst], strict=True))
        assert column(document, "worst_scenarios", key) == pytest.approx(by_day)
    line = document["charts"]["price"]["lines"][1]  # with half as much volatility again
    truth = value() - value(spot * np.array(line["x"]) / 100, 0.125, 1 / 252)
    assert line["y"] == pytest.approx(truth)


def test_sensitivities(result, write):
    table = write("Trade,Factor,Delta,Gamma\nSwap,rates,3,0\nOption,rates,1,-0.5\n")
    document = result("book", table, "--covariance", write(",rates\nrates,4\n", "covariance.csv"))
    assert_values(rows_of(document, "delta-normal"), [8 * Z, 8 * NORMAL_ES])
    # The loss is 8 x + x^2 for a standard normal x, and only a rise can make it large.
    square = 1 + Z * NORMAL_ES
    assert_values(rows_of(document, "delta-gamma"), [8 * Z + Z**2, 8 * NORMAL_ES + square])
    for row, x, squared in zip(
        rows_of(document, "delta-gamma"), (Z, NORMAL_ES), (Z**2, square), strict=True
    ):
        assert_parts(row, {"Swap": 6 * x, "Option": 2 * x + squared}, 1e-3)
        assert column(document, "by_factor", row["label"]) == pytest.approx({"rates": row["value"]})


def test_a_portfolio_of_series(result, prices):
    options = "--weights", "AA=0.7,BB=0.3", "--value", 1000, "--moments", 2, "--samples", 20_000
    document = result("report", prices, *options)
    assert_linear_models(document, values := np.array([700, 300]))
    losses, tail = -MOVES @ values, document["fits"]["gpd"]
    excesses = losses[losses > tail["threshold"] + 1e-9] - tail["threshold"]
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    var = tail["threshold"] + stats.genpareto.isf(TAIL * 1000 / len(excesses), shape, 0, scale)
    es = (var + scale - shape * tail["threshold"]) / (1 - shape)
    assert_values(rows_of(document, "gpd"), [var, es], 1e-3)
    normal = losses.mean() + Z * losses.std()
    assert rows_of(document, "normal")[0]["exact"] == pytest.approx(normal)
    assert f": {(losses > normal).sum()} of the 1,000 losses exceed it" in document["findings"][0]
    # Cantelli's inequality, and its mirror image under the mean.
    envelope, bound = document["tail"]["envelope"], document["bounds"][0]
    scores = (np.array(envelope["losses"]) - losses.mean()) / losses.std()
    assert envelope["upper"] == pytest.approx(1 / (1 + scores**2))
    flat = qt.load_result(io.StringIO(json.dumps(document))).to_frame().iloc[0]
    assert [flat["lower_bound"], flat["upper_bound"]] == [bound["lower"], bound["upper"]]


def test_the_estimation_error_over_a_horizon(result, prices):
    options = "--column", "AA", "--returns", "log", "--horizon", 4, "--samples", 10_000
    document = result("report", prices, *options, "--replicates", 60)
    error = np.log1p(MOVES[:, 0]).std() * np.sqrt((16 + 4 * Z**2 / 2) / len(MOVES))
    assert rows_of(document, "normal")[0]["estimation"]["stderr"] == pytest.approx(error, 0.35)


def test_a_backtest_in_money(result, prices):
    document = result("backtest", prices, "--column", "AA", "--value", 50, "--model", "historical")
    losses = -50 * MOVES[:, 0]
    var = [np.sort(losses[day - 250 : day])[-3] for day in range(250, len(losses))]
    assert document["days"]["forecasts"][0]["VaR"] == pytest.approx(var)
    assert document["results"][0]["exceedances"] == (losses[250:] > var).sum()


def test_a_series_over_a_horizon_and_under_a_filter(result, prices):
    options = "--column", "AA", "--replicates", 0
    document = result("report", prices, *options, "--returns", "log", "--horizon", 9)
    losses = -np.log1p(MOVES[:, 0])
    truths = [9 * losses.mean() + 3 * losses.std() * x for x in (Z, NORMAL_ES)]
    assert_values(rows_of(document, "normal"), truths)
    document = result("report", prices, *options, "--volatility", "ewma", "--samples", 1000)
    assert_values(rows_of(document, "historical"), of_sample(-filtered(MOVES[:, 0])))


# Jobs

LINES = """
measures = [{ type = "VaR", level = 0.99 }, { type = "ES", level = 0.99 }]
[model]
type = "Total"
copula = 0.5
lines.motor = { law = "norm", loc = 100, scale = 10 }
lines.fire = { law = "norm", loc = 40, scale = 20 }
"""


def test_a_job_on_several_lines(result, write):
    document = result("run", write(LINES, "job.toml"))
    scale = np.sqrt(700)
    assert_values(document["results"], [140 + scale * x for x in (Z, NORMAL_ES)])
    for row, x in zip(document["results"], (Z, NORMAL_ES), strict=True):
        assert_parts(row, {"motor": 100 + 200 * x / scale, "fire": 40 + 500 * x / scale}, 1e-3)
        alone = {"motor": 100 + 10 * x, "fire": 40 + 20 * x}
        assert column(document, "standalone", row["label"]) == pytest.approx(alone, 1e-5)
        benefit = column(document, "diversification", "benefit")[row["label"]]
        assert benefit == pytest.approx((30 - scale) * x, abs=4 * row["stderr"])
    worst = optimize.minimize_scalar(
        lambda u: 10 * stats.norm.isf(u) + 20 * stats.norm.isf(TAIL - u), bounds=(1e-6, TAIL - 1e-6)
    )
    uppers = [140 + worst.fun, 140 + 30 * NORMAL_ES]
    assert [row["upper"] for row in document["bounds"]] == pytest.approx(uppers, 1e-3)
    (curve,) = document["tail"]["curves"].values()
    assert_on_curve(curve, stats.norm(140, scale).sf, 0.2)


def test_the_chart_of_a_tape_shows_its_loans_and_ratings_rise_in_risk(result):
    examples = ROOT / "examples"
    document = result("credit", examples / "loans.csv", "--ratings", examples / "ratings.csv")
    (points,) = document["charts"]["risk_against_exposure"]["lines"]
    loans = pd.DataFrame(document["tables"]["by_loan"]["rows"]).nlargest(20, "ES 99.9%")
    assert points["x"][:20] == loans["exposure"].tolist()
    assert points["y"][:20] == pytest.approx((100 * loans["ES 99.9%"] / loans["exposure"]).tolist())
    pds = pd.read_csv(examples / "ratings.csv", index_col="Rating")["PD (%)"]
    assert pds[[row["rating"] for row in document["tables"]["by_rating"]["rows"]]].diff().min() > 0


def test_the_exceedance_curve_of_two_fixed_events(result, write):
    document = result("catastrophe", write("Event,Rate,Mean\nA,0.1,10\nB,0.01,100\n", "events.csv"))
    _, largest = document["charts"]["exceedance_curves"]["lines"]
    rates = -np.log1p(-1 / np.array(largest["x"]))
    assert largest["y"] == pytest.approx(
        np.select([rates < 0.01, rates < 0.11], [100, 10]).tolist()
    )
