"""`quantail credit` from a bank's files to its capital report."""

import io
import json
import re
import warnings

import jsonschema
import numpy as np
import pandas as pd
import pytest

import quantail as qt
from capital_truths import MATRIX, PRINTED, STATES, Lattice
from support import RESULT_SCHEMA, ROOT

BANK = ROOT / "examples" / "bank"
# The forward zero curves of Gupton, Finger and Bhatia (1997), and their five-year 6% bond on each.
CURVES = """Category,Year 1,Year 2,Year 3,Year 4
AAA,3.60,4.17,4.73,5.12
AA,3.65,4.22,4.78,5.17
A,3.72,4.32,4.93,5.32
BBB,4.10,4.67,5.25,5.63
BB,5.55,6.02,6.78,7.27
B,6.05,7.02,8.03,8.52
CCC,15.05,15.02,14.03,13.52
"""
VALUES = [109.37, 109.19, 108.66, 107.55, 102.02, 98.10, 83.64, 51.13]
TABLE = pd.DataFrame(PRINTED, STATES[:-1], STATES)


@pytest.fixture
def result(command):
    def run(*arguments):
        status, out, err = command("credit", *arguments, "--json", "--seed", 1)
        assert (status, err) == (0, "")
        jsonschema.validate(document := json.loads(out), RESULT_SCHEMA)
        return document

    return run


def table(document, name):
    frame = pd.DataFrame(document["tables"][name]["rows"])
    return frame.set_index(frame.columns[0])


def notes(document, kind):
    return " ".join(note["text"] for note in document["notes"] if note["kind"] == kind)


def read(text, **options):
    return qt.read_loans(io.StringIO(text), **{"asset_correlation": 0.2} | options)


def test_a_pooled_tape_runs_as_it_comes(result, write):
    tape = "Pool,Number,EAD,PD,LGD,rho\ncards,2000,2000,0.03,1,0.04\n"
    tape += "mortgages,500,2000,0.005,1,0.15\nlarge,1,150,0.002,1,0.2\n"
    document = result(write(tape))
    assert [row["value"] for row in document["results"]] == pytest.approx([359, 421.93042])
    assert table(document, "bridge")["change"].sum() == pytest.approx(359 - 70.3)


def test_every_loan_has_its_irb_capital(result, write):
    tape = write(
        "Loan,Exposure class,EAD,PD,LGD,Residual maturity (months),Annual sales (EUR k)\n"
        "a,Corporates,100,0.01,0.45,60,\nb,Corporate SME,200,0.01,0.45,30,5000\n"
        "c,Residential mortgages,300,0.01,0.45,240,\nd,QRRE,400,0.0003,0.45,,\ne,Retail "
        "SME,500,0.01,0.45,12,2000\n"
    )
    weights = np.array([124.04750099, 72.39472733, 56.39892556, 0.97992549, 45.77272459]) / 100
    assets = weights * [100, 200, 300, 400, 500]
    document = result(tape)
    loans, classes = table(document, "by_loan").sort_index(), table(document, "irb")
    assert loans["risk-weighted assets"].tolist() == pytest.approx(assets)
    assert loans["IRB capital"].tolist() == pytest.approx(0.08 * assets)
    assert classes["risk-weighted assets"].to_dict() == pytest.approx(
        {
            "corporate": assets[:2].sum(),
            "mortgage": assets[2],
            "revolving": assets[3],
            "other_retail": assets[4],
        }
    )
    assert classes.loc["mortgage"].tolist() == pytest.approx(
        [300, 1.35, assets[2], 0.08 * assets[2], 56.39892556]
    )
    figures = {figure["name"]: figure["value"] for figure in document["summary"]["figures"]}
    bridge = table(document, "bridge")
    assert (
        figures["IRB capital"]
        == bridge["change"]["IRB capital"]
        == pytest.approx(0.08 * assets.sum())
    )
    assert bridge["change"].sum() == pytest.approx(figures["Economic capital at 99.9%"])
    assert "Own asset correlations" not in bridge.index
    floored = table(result(tape, "--floors"), "by_loan")["IRB capital"]["d"]
    assert floored == pytest.approx(400 * 0.5 / 0.45 * 0.02708553072 * 0.08)


def test_the_granularity_table(result, write):
    tape = write(
        "Loans,EAD,PD,LGD,M\n1000,1000,0.01,0.45,1\n20,400,0.01,0.45,1\n5,300,0.01,0.45,1\n"
    )
    found = table(result(tape), "granularity")
    assert found["add-on"].tolist() == pytest.approx(
        [13.291401, 11.742835, 15.025399, 19.616493], rel=1e-5
    )
    assert found["herfindahl index"].tolist() == pytest.approx([0.00934256] * 4)


def test_stresses_one_by_one_and_together(result, write):
    tape = write(
        "Sector,Count,EAD,PD,LGD,rho\nProperty,150,300,0.02,1,0.25\nOther,300,300,0.01,1,0.15\n"
    )
    found = table(
        result(
            tape, "--sector-correlation", 0.5, "--stress", "property=0.01", "--stress", "Other=0.1"
        ),
        "stress",
    )
    terms = (
        np.array([[0.98, 0.02], [0.99, 0.01]]),
        np.array([[0, 2], [0, 1]]),
        np.array([150, 300]),
        np.array([0.25, 0.15]),
        np.arange(2),
    )
    for (_, row), stress in zip(
        found.iterrows(), [{}, {0: 0.01}, {1: 0.1}, {0: 0.01, 1: 0.1}], strict=True
    ):
        truth = Lattice(*terms, between=0.5, stress=stress).solve()
        figures = [
            truth.expected_loss,
            truth.var(0.999),
            truth.of(qt.ES(0.999)),
            truth.var(0.999) - truth.expected_loss,
        ]
        assert row[["expected loss", "VaR", "ES", "economic capital"]].tolist() == pytest.approx(
            figures, rel=1e-4
        )


@pytest.mark.parametrize(
    "layout",
    [
        TABLE.to_csv(),
        (TABLE / 100).to_csv(sep=";", decimal=",", index_label="From"),
        "Average one-year transition rates (%)\n\n"
        + TABLE.replace(0, "-").to_csv(index_label="From/to")
        + "Source: an agency\n",
        (TABLE * 0.9)
        .assign(NR=10)
        .map("{:.4f}%".format)
        .rename(columns={"CCC": "CCC/C", "D": "Default"})
        .to_csv(),
        TABLE.stack().to_csv(index_label=["from", "to"], header=["percent"]),
        TABLE.to_csv(index_label=False),
        TABLE.rename(columns={"D": "Default"}).sort_index().sort_index(axis=1).to_csv(),
        TABLE.assign(Total=100, From=TABLE.index).to_csv(index=False),
        TABLE.stack()
        .loc[lambda x: x > 0]
        .sort_values()
        .to_csv(index_label=["from", "to"], header=["p"]),
    ],
    ids=[
        "percent",
        "fractions",
        "titled",
        "withdrawn",
        "long",
        "as R writes it",
        "pivoted",
        "with totals",
        "sparse",
    ],
)
def test_layouts_of_a_transition_matrix(layout):
    book = read(
        f"Rating,{','.join(STATES)}\nBBB,{','.join(map(str, VALUES))}\n",
        transitions=io.StringIO(layout),
    )
    assert book.transitions[:-1] == pytest.approx(MATRIX, abs=2e-6)
    assert book.expected_loss == pytest.approx(107.55 - MATRIX[3] @ VALUES, rel=1e-4)


@pytest.mark.parametrize("turned", [False, True])
def test_a_bond_is_valued_on_each_ratings_curve(turned):
    curves = pd.read_csv(io.StringIO(CURVES), index_col=0)
    tape = "Rating,Face value,Coupon (%),Maturity,Recovery\n"
    tape += "BBB,100,6,2032-01-02,0.5113\nA,100,5,2027-07-02,0.5\n"
    book = read(
        tape,
        transitions=TABLE,
        curves=io.StringIO((curves.T if turned else curves).to_csv()),
        date="2027-01-02",
    )
    assert book.values[0] == pytest.approx(
        VALUES, abs=0.035
    )  # the curves are printed to a basis point
    assert book.values[1] == pytest.approx([105] * 7 + [50])


def test_coupons_twice_a_year_on_spreads():
    spreads = "Rating,Spread (bp)\n" + "".join(
        f"{state},{100 * k}\n" for k, state in enumerate(STATES[:-1])
    )
    tape = "Rating,EAD,Coupon,Frequency,Years to maturity,LGD\nA,200,0.04,2,2.25,0.4\n"
    book = read(tape, transitions=TABLE, curves=io.StringIO(spreads), risk_free=0.03)
    growth = 1.03 + np.arange(7) / 100
    assert book.values[0, :-1] == pytest.approx(
        8 + 4 * growth**-0.25 + 4 * growth**-0.75 + 204 * growth**-1.25
    )
    with pytest.raises(qt.InputError, match="--risk-free"):
        read(tape, transitions=TABLE, curves=io.StringIO(spreads))


def test_migration_from_prices_in_the_tape(result, write):
    header = ",".join(f"Value {state}" for state in STATES)
    rows = "".join(
        f"{rating},{count},{100 * count},110,109,108,107,102,98,84,51\n"
        for rating, count in (("A", 80), ("BBB", 80), ("BB", 40))
    )
    document = result(
        write(f"Rating,Count,Nominal,{header}\n{rows}"),
        "--transitions",
        write(TABLE.to_csv(), "moves.csv"),
        "--asset-correlation",
        0.2,
    )
    assert [row["value"] for row in document["results"]] == pytest.approx([1092, 1343.326791])
    parts = table(document, "by_loan").sort_index()
    assert np.all(
        np.abs(parts["ES 99.9%"] - [259.7526, 549.0206, 534.5536])
        < 4 * parts["ES 99.9% standard error"]
    )
    assert parts["expected loss"].tolist() == pytest.approx(
        [80, 80, 40] * ([108, 107, 102] - MATRIX[2:5] @ [110, 109, 108, 107, 102, 98, 84, 51])
    )


@pytest.mark.parametrize("wide", [False, True])
def test_a_history_gives_the_pds_and_an_estimation_error(result, write, wide):
    history = pd.read_csv(BANK / "default_history.csv")
    columns = history.pivot(index="Year", columns="Rating")
    fit = qt.fit_defaults(*(columns[name][["BB", "B"]] for name in ("Obligors", "Defaults")))
    columns.columns = [f"{grade}{name.lower()}" for name, grade in columns.columns]
    file = write(columns.to_csv() if wide else history.to_csv(index=False), "history.csv")
    document = result(
        write("Rating,Count,EAD,LGD\nB,500,500,1\nBB,800,800,1\n"),
        "--default-history",
        file,
        "--replicates",
        40,
        "--samples",
        5000,
    )
    found, (var, _) = table(document, "default_history"), document["results"]
    assert (found["pd, %"] / 100).to_dict() == pytest.approx(fit.pd, rel=1e-4)
    assert found.loc["B", ["99.9% default rate, %", "from", "to"]].tolist() == pytest.approx(
        100 * np.array([fit.default_rate()["B"], *fit.default_rate_ci()["B"]]), rel=1e-3
    )
    assert (
        var["value"]
        == qt.estimate(
            fit.portfolio([500, 800], ["B", "BB"], count=[500, 800]), qt.VaR(0.999)
        ).value
    )
    low, high = var["estimation"]["ci"]
    assert low < var["value"] < high / 1.3


@pytest.mark.parametrize(
    ("text", "options", "exposures"),
    [
        ("Drawn,Undrawn,CCF,PD,LGD\n100,50,40%,0.01,0.5\n80,,,0.01,0.5", {}, [120, 80]),
        (
            "Balance,Credit limit,PD,LGD\n100,150,0.01,0.5\n80,70,0.01,0.5",
            {"defaults": {"ccf": 0.5}},
            [125, 80],
        ),
        ("EAD,Ccy,PD,LGD\n100,EUR,0.01,0.5\n80,USD,0.01,0.5", {"fx": {"EUR": 1.1}}, [110, 80]),
        (
            "EAD,Ccy,PD,LGD\n100,USD,0.01,0.5\n300,JPY,0.01,0.5",
            {"fx": {"USDJPY": 150}, "base": "USD"},
            [100, 2],
        ),
        ("Loans,Average exposure,PD,LGD\n10,100,0.01,0.5\n20,80,0.01,0.5", {}, [1000, 1600]),
        ("Face,L/S,PD,LGD\n100,L,0.01,0.5\n80,S,0.01,0.5", {}, [100, -80]),
        ("JTD,PD\n100,0.01\n-80,0.01", {}, [100, -80]),
        ("Notional,Position,PD,LGD\n100,Long,0.01,0.5\n80,Short,0.01,0.5", {}, [100, -80]),
        ("EAD,PD,LGD\n100,0.01,0.5\n-80,0.01,0.5", {"shorts": True}, [100, -80]),
    ],
)
def test_exposures_are_put_together(text, options, exposures):
    assert read(text, **options).exposure.tolist() == pytest.approx(exposures)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Drawn,Undrawn,PD,LGD\n100,50,0.01,0.5", "undrawn 50.* not counted"),
        ("EAD,PD,LGD\n-1,0.1,0.4", "short positions.*line 2"),
        ("JTD,PD,LGD\n1,0.1,0.4", "jump to default is the loss"),
        (
            "EAD,PD,LGD,Accounts\n" + "".join(f"{k + 9},0.1,0.4,{k % 3 + 1}\n" for k in range(40)),
            "taken as a pool",
        ),
    ],
)
def test_what_may_be_a_slip_warns(text, message):
    with pytest.warns(qt.errors.DataWarning, match=message):
        read(text)


def test_a_vendors_weights_with_an_r_squared():
    between = pd.DataFrame([[1, 0.6], [0.6, 1]], ["US", "Banks"], ["US", "Banks"])
    book = qt.read_loans(
        io.StringIO(
            "Count,EAD,PD,LGD,RSQ,w_Banks,US\n50,50,0.02,1,0.3,1,\n50,100,0.02,1,0.2,1,1\n"
        ),
        factor_correlation=between,
    )
    twin = qt.CreditPortfolio(
        [50, 100],
        0.02,
        count=50,
        asset_correlation=[0.3, 0.2],
        sector=[0, 1],
        sector_correlation=0.8**0.5,
    )
    assert qt.estimate(book, qt.ES(0.999)).value == pytest.approx(
        qt.estimate(twin, qt.ES(0.999)).value
    )


def test_one_obligors_loans_default_in_turn():
    book = read("Borrower,EAD,PD,LGD\nAcme,10,0.05,1\nAcme,20,0.02,1\n")
    assert [qt.estimate(book, qt.TailProbability(x)).value for x in (5, 25)] == pytest.approx(
        [0.05, 0.02]
    )


@pytest.mark.parametrize(
    ("tape", "words"),
    [
        ("EAD,PD,LGD,Asset class\n1,0.01,0.5,Gold", "'Gold'.* taken as corporate"),
        ("EAD,PD,LGD,Maturity\n1,0.01,0.5,2030-01-31", "2.5 years.*--date"),
        ("EAD,PD,LGD,Term\n1,0.01,0.5,36\n1,0.01,0.5,60", "read in months"),
    ],
)
def test_what_the_irb_figure_lacks_is_a_warning(result, write, tape, words):
    assert re.search(words, notes(result(write(tape)), "warning"))


def test_the_example_bank_repeats_from_its_stored_result(command, tmp_path):
    files = [x for name in ("transitions", "curves") for x in (f"--{name}", BANK / f"{name}.csv")]
    arguments = (
        BANK / "loans.csv",
        "--fx",
        "USD=0.92",
        *files,
        "--stress",
        "economy=0.1",
        "--samples",
        5000,
    )
    status, out, _ = command("credit", *arguments, "--json", "--tables", tmp_path / "tables")
    (stored := tmp_path / "result.json").write_text(out)
    with warnings.catch_warnings(action="ignore"):
        again = qt.run_job(stored)
    loans = pd.read_csv(tmp_path / "tables" / "by_loan.csv")
    assert (status, len(loans)) == (0, 102)
    assert again["tables"]["bridge"]["rows"] == json.loads(out)["tables"]["bridge"]["rows"]
    assert loans["ES 99.9%"].sum() == pytest.approx(again["results"][1]["value"])


@pytest.mark.parametrize(
    ("label", "asset_class"),
    [
        ("Retail - QRRE", "revolving"),
        ("Retail other (non-revolving)", "other_retail"),
        ("Retail - not secured by real estate", "other_retail"),
        ("Retail - secured by real estate non-SME", "mortgage"),
        ("Non-financial corporates", "corporate"),
        ("Central governments and central banks", "sovereign"),
        ("Non-residential mortgage", None),
        ("Non-retail SME", None),
        ("Private banking", None),
    ],
)
def test_python_has_the_tapes_asset_class_and_maturity(label, asset_class):
    with warnings.catch_warnings(record=True, action="always") as caught:
        book = read(f"EAD,PD,LGD,Asset class,M\n100,0.01,0.5,{label},4\n")
    assert bool(caught) == (asset_class is None)
    assert qt.capital_bridge(book)["IRB capital"] == pytest.approx(
        100 * qt.irb_capital(0.01, 0.5, asset_class or "corporate", maturity=4)
    )


def test_an_order_that_the_pds_belie_warns():
    moves = {
        "Weak": {"Weak": 80, "Strong": 10, "D": 10},
        "Strong": {"Weak": 9, "Strong": 90, "D": 1},
    }
    with pytest.warns(qt.errors.DataWarning, match="'Weak' stands before 'Strong'"):
        qt.MigrationPortfolio("Weak", [90, 100, 40], moves, asset_correlation=0.2)


def test_unlabelled_values_follow_a_matrix_that_is_put_in_order():
    counts = pd.DataFrame([[160, 20, 20], [9, 90, 1]], ["BB", "BBB"], ["BB", "BBB", "D"])
    book = qt.MigrationPortfolio("BB", [90, 100, 40], counts, asset_correlation=0.2)
    assert (book.states, book.expected_loss) == (
        ("BBB", "BB", "D"),
        pytest.approx(0.1 * 50 - 0.1 * 10),
    )


@pytest.mark.parametrize("heading", ["Tenor (months)", "Tenor", "Days", "Discount factor"])
def test_a_curves_heading_gives_its_units(heading):
    curves = pd.read_csv(io.StringIO(CURVES), index_col=0).set_axis([1, 2, 3, 4], axis=1)
    if heading == "Discount factor":
        curves = (1 + curves / 100) ** -curves.columns.to_numpy()
    else:
        curves.columns *= 365 if heading == "Days" else 12
    tape = "Rating,EAD,Coupon,Frequency,Maturity,LGD\nBBB,100,0.06,Annual,5,0.4887\n"
    book = read(tape, transitions=TABLE, curves=io.StringIO(curves.to_csv(index_label=heading)))
    assert book.values[0] == pytest.approx(VALUES, abs=0.035)


def test_low_coupons_and_default_rates_in_percent_are_doubted():
    with pytest.warns(qt.errors.DataWarning, match="coupon=percent"):
        read(
            "Rating,EAD,Coupon,Maturity,LGD\nA,1,0.25,5,0.4\nA,1,0.125,5,0.4\n",
            transitions=TABLE,
            curves=io.StringIO(CURVES),
        )
    history = "Year,Rating,Issuers,Default rate\n" + "".join(
        f"{2000 + k},BBB,1000,0.{k}\n" for k in range(8)
    )
    with pytest.raises(qt.InputError, match="percent"):
        qt.read_loans(
            io.StringIO("Rating,EAD,LGD\nBBB,1,0.4\n"), default_history=io.StringIO(history)
        )
