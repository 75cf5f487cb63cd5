"""What the one reader of tables concludes from a file's cells, shown on loan tapes."""

import io
import json
import re

import jsonschema
import pytest

import quantail as qt
from support import RESULT_SCHEMA

HEAD = "Facility,Borrower,EAD,PD,LGD\n"
FIRST = "F1,TotalEnergies,1210.5,0.02,0.5\nF2,Max Bau,3340.25,0.01,0.4\n"
SECOND = "F3,Sumitomo,870.75,0.04,0.25\nF4,Kestrel,2005,0.03,0.6\n"
TAPE = HEAD + FIRST + SECOND
LOSS = 1210.5 * 0.01 + 3340.25 * 0.004 + 870.75 * 0.01 + 2005 * 0.018


def read(text, **options):
    return qt.read_loans(io.StringIO(text), asset_correlation=0.2, **options)


def with_column(name, *cells):
    rows = zip(TAPE.splitlines(), [name, *cells], strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def remedy(text):
    """Returns the refusal's options as they are printed for Python."""
    with pytest.raises(qt.InputError) as refusal:
        read(text)
    return eval(f"dict({str(refusal.value).rpartition(' Try ')[2].partition('; on the')[0]})")


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        (TAPE, 1),
        (HEAD + FIRST + "Retail book\n" + SECOND, 2),
        (HEAD + FIRST + "\n\n" + SECOND, 1),
        (HEAD + FIRST + "\nPage 2 of 2\n" + HEAD + SECOND, 3),
        (TAPE + "Ensemble,,7426.5,,\n", 2),
        (TAPE + "F9,Holding,7426.5,,\n", 2),
        (HEAD + "All,,7426.5,0.02,0.4\n" + FIRST + SECOND, 2),
        (HEAD + FIRST + ",,4550.75,,\n" + SECOND + ",,2875.75,,\nBook,,7426.5,,\n", 4),
    ],
    ids=range(8),
)
def test_every_row_is_used_or_accounted_for(text, left_out):
    book = read(text)
    assert book.expected_loss == pytest.approx(LOSS)
    assert (book.account["used"], book.account["rows"]) == (4, 4 + left_out)
    assert book.account["totals"]["exposure"] == 7426.5
    assert book.account["means"] == pytest.approx({"pd": 0.025, "lgd": 0.4375})


def test_a_total_that_is_off_is_an_error_unless_it_is_kept_or_excluded():
    text = TAPE + "Total,,9000,0.01,1\n"
    with pytest.raises(qt.InputError, match=r"9,000 .* add up to 7,426\.5"):
        read(text)
    assert read(text, **remedy(text)).expected_loss == pytest.approx(LOSS)
    assert read(text, keep=[6]).expected_loss == pytest.approx(LOSS + 90)


def test_a_row_of_error_cells_under_a_heading_is_no_header():
    text = HEAD + FIRST + "Retail\nF7,Tanaka,#REF!,#REF!,#REF!\nRetail total,,0,,\n" + SECOND
    with pytest.raises(qt.InputError, match=r"line 5 \('#REF!'\)"):
        read(text)


def test_a_total_may_equal_one_row_where_the_others_cancel():
    text = "Symbol,Quantity\nAMD,120\nF,-150\nCSH,30\nALL,40\nAll,40\n"
    with pytest.warns(qt.QuantailWarning, match="Line 6 .* is left out as a total"):
        assert qt.inspect_file(io.StringIO(text))["used"] == 4


def test_a_loan_with_no_borrower_is_no_total_of_its_equal():
    text = "Borrower,Sector,EAD,PD\n,Retail,90,0.1\n,Energy,90,0.2\nTotal,,180,\n"
    assert read(text, lgd=1).expected_loss == pytest.approx(27)


@pytest.mark.parametrize(
    "text",
    [
        with_column("Set", *["base"] * 4) + with_column("Set", *["down"] * 4).partition("\n")[2],
        with_column("Unit", *["EUR"] * 4) + "F5,Tanaka,90000,0.1,0.5,JPY\n",
        TAPE + "F5,Pending,tbd,tbd,tbd\n",
        TAPE.replace("EAD,PD,LGD", "saldo,ausfall,verlust"),
        TAPE.replace("PD,LGD", "PD (%),LGD (%)"),
    ],
    ids=["scenarios", "currency", "text", "names", "percent"],
)
@pytest.mark.filterwarnings("ignore:.*left out, and so is")
def test_a_refusals_own_remedy_gives_the_right_figure(text):
    assert read(text, **remedy(text)).expected_loss == pytest.approx(LOSS)


def test_a_skipped_row_is_named_with_its_amount():
    with pytest.warns(qt.QuantailWarning, match=r"line 6 \('F5'\), with 500 of the 7,926\.5"):
        read(TAPE + "F5,Pending,500,tbd,0.5\n", skip_unmodelled=True)


def test_no_column_is_guessed_for_the_pd_on_its_size_alone():
    with pytest.raises(qt.InputError, match="--map FIELD=COLUMN") as refusal:
        read("Loan,EAD,dpd,Share,Fee\nA,100,30,0.02,0.01\nB,250,0,0.05,0.03\n")
    assert "Try" not in str(refusal.value)


def test_a_column_of_many_values_is_no_choice_of_scenarios():
    rows = "".join(f"L{k // 2},B{k // 2},{100 + k},0.01,1,{k % 11}x\n" for k in range(60))
    assert remedy("Loan,Borrower,EAD,PD,LGD,Code\n" + rows) == {"ignore": ["Loan"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_column("CCF", 0.5, 0.75, 1, 0.2), "'CCF'.*not used"),
        (with_column("State", "open", "repaid", "open", "open"), "--exclude State=repaid"),
        (with_column("Stage", 1, 3, 2, 1), "marks 1 of the loans as in default"),
        (with_column("Product type", "Bond", "CDS", "Bond", "Bond"), "'CDS' count like"),
        (TAPE + "\nOld book\nRef,Name,Drawn,p,l\nF7,Alder,55.5,0.1,0.4\n", "Table 2"),
    ],
    ids=range(5),
)
def test_what_may_change_the_answer_gets_a_warning(text, message):
    with pytest.warns(qt.QuantailWarning, match=message):
        assert read(text).expected_loss == pytest.approx(LOSS)


def test_borrowers_are_known_by_their_cells():
    rows = "".join(
        f"L{k},{'NA' if k > 5 else f'C{k // 2}'},10,0.0{k // 2 + 1},1\n" for k in range(8)
    )
    with pytest.warns(qt.QuantailWarning, match="--map obligor=CIF"):
        read("Loan,CIF,EAD,PD,LGD\n" + rows)
    book = read("Loan,CIF,EAD,PD,LGD\n" + rows, columns={"obligor": "CIF"})
    assert sorted(book._loans.obligor_losses) == [10, 10, 20, 20, 20]


@pytest.mark.parametrize(
    ("header", "cell", "options"),
    [
        ("PD (‰)", "20", {}),
        ("PD in bp", "200", {}),
        ("TTC PD", "2%", {}),
        ("PD", "4", {"units": {"pd": 0.005}}),
        ("PD", "", {"defaults": {"pd:A": 0.02}}),
    ],
)
def test_units_and_defaults(header, cell, options):
    text = f"Loan,EAD (MEUR),{header},Downturn LGD\nA,10,{cell},0.5\n"
    assert read(text, **options).expected_loss == pytest.approx(0.1)


def workbook(*sheets):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in [["Loan", "EAD", "PD (%)", "LGD (%)"], *rows]:
            sheet.append(row)
        for cell in (*sheet["C"], *sheet["D"]):
            cell.number_format = "0.00%"
    book.save(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


def test_a_workbooks_percent_format_error_cells_and_sheets():
    one, two = [["A", 100, 0.02, 0.45], ["B", 70, 0.01, 0.5]], [["C", 300, 0.01, 0.2]]
    assert qt.inspect_file(workbook(one))["totals"]["expected loss"] == pytest.approx(1.25)
    with pytest.raises(qt.InputError, match=r"line 4 \('#DIV/0!'\)"):
        qt.inspect_file(workbook([*one, ["D", 5, "#DIV/0!", 0.5]]))
    with pytest.raises(qt.InputError, match="--table all"):
        qt.inspect_file(workbook(one, two))
    joined = qt.inspect_file(workbook(one, two), table="all")
    assert joined["totals"]["expected loss"] == pytest.approx(1.85)
    with pytest.raises(qt.InputError, match=r"--table \S*[1-9]$") as refusal:
        qt.inspect_file(workbook([[name, 5, "#NAME?", 0.5] for name in "AB"], one))
    mended = qt.inspect_file(workbook([], one), table=str(refusal.value).split()[-1])
    assert mended["totals"]["expected loss"] == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (TAPE, "a loan tape"),
        ("Symbol,Quantity\nAA,5\nBB,7\n", "a file of positions"),
        ("Factor,Delta\nSPX,5\n", "a file of sensitivities"),
        ("EventId,Rate,Loss\n1,0.1,50\n", "an event loss table"),
        ("Rating,PD\nAA,0.0002\nB,0.04\n", "a table of ratings"),
    ],
    ids=range(5),
)
def test_inspect_tells_the_kind_of_table(command, write, text, kind):
    status, out, _ = command("inspect", write(text))
    assert (status, f"data.csv is {kind}" in out) == (0, True)
    account = json.loads(command("inspect", write(text), "--json")[1])["account"]
    assert account == qt.inspect_file(write(text))


def test_inspect_shows_how_far_a_refused_file_was_read(command, write):
    status, out, err = command("inspect", write(TAPE + "F5,Pending,500,tbd,0.5\n"))
    assert (status, "exposure" in out) == (2, True)
    assert err.endswith("Try adding: --skip-unmodelled\n")


def test_a_result_keeps_the_account_and_repeats_with_its_options(command, write, tmp_path):
    tape = write(TAPE.replace("EAD", "saldo") + "F5,Gone,1,0.5,1\n")
    options = "--map", "exposure=saldo", "--exclude", "Borrower=Gone", "--seed", 1
    out = command("credit", tape, *options, "--json", "--html", tmp_path / "page.html")[1]
    jsonschema.validate(result := json.loads(out), RESULT_SCHEMA)
    assert result["inputs"][0]["account"]["left_out"][-1]["lines"] == "6"
    assert "--exclude Borrower=Gone" in (tmp_path / "page.html").read_text()
    assert qt.run_job(write(out, "result.json"))["results"] == result["results"]


def test_a_jobs_refusal_offers_keys_that_it_takes(write):
    write(TAPE.replace("EAD", "saldo"))
    job = 'measures = [{ type = "VaR", level = 0.9 }]\n[model]\ntype = "CreditPortfolio"\n'
    job += 'asset_correlation = 0.2\nloans = { file = "data.csv"%s }\n'
    with pytest.raises(qt.InputError, match="Try adding") as refusal:
        qt.run_job(write(job % "", "job.toml"))
    keys = str(refusal.value).partition("Try adding: ")[2]
    result = qt.run_job(write(job % f", {keys}", "job.toml"))
    assert result["inputs"][-1]["account"]["totals"]["exposure"] == 7426.5


@pytest.mark.parametrize("name", ["inspect", "credit"])
@pytest.mark.parametrize("more", [(), ("--where", "Borrower=Nobody")])
def test_an_escape_character_never_reaches_the_terminal(command, write, name, more):
    text = with_column("x\x1b[2J", 1.5, 2, 3, 4).replace("Kestrel", "K\x1b]0;title\x07")
    _, out, err = command(name, write(text), *more)
    assert "\\x1b" in out + err
    assert "\x1b" not in out + err


def test_a_line_of_joined_sheets_needs_its_sheets_name():
    sheets = [["A", 100, 0.02, 0.45], ["B", 70, 0.01, 0.5]], [["C", 300, 0.01, 0.2]]
    with pytest.raises(qt.InputError, match=r"several sheets have.*line=Sheet!2"):
        qt.inspect_file(workbook(*sheets), table="all", exclude={"line": 2})
    account = qt.inspect_file(workbook(*sheets), table="all", exclude={"line": "Sheet1!2"})
    assert account["totals"]["exposure"] == 170


def test_a_guess_names_its_rival():
    with pytest.raises(qt.InputError, match=r"'PD_(t|life)' may be the pd instead"):
        read("Loan,EAD,PD_t,PD_life\nA,100,0.002,0.1\nB,250,0.003,0.2\n")


def test_a_jobs_warning_names_keys(write):
    write(with_column("Usage rate", 0.5, 0.75, 1, 0.2))
    job = 'measures = [{ type = "VaR", level = 0.9 }]\n[model]\ntype = "CreditPortfolio"\n'
    with pytest.warns(qt.QuantailWarning, match=re.escape('`ignore = ["Usage rate"]`.')):
        qt.run_job(write(job + 'asset_correlation = 0.2\nloans = "data.csv"\n', "job.toml"))


def test_a_value_that_replaces_a_column_says_so():
    with pytest.warns(qt.QuantailWarning, match="'LGD' .* is given for every loan.*--default lgd"):
        read(TAPE.replace("0.25\n", "\n"), lgd=0.45)


def test_notches_are_offered_the_pd_of_their_grade():
    text, ratings = "Loan,EAD,Rating\nA,100,BBB+\nB,50,BB\n", {"BBB": 0.002, "BB": 0.01}
    with pytest.raises(qt.InputError, match=r"--alias BBB\+=BBB$"):
        read(text, ratings=ratings)
    assert read(
        text, ratings=ratings, aliases={"BBB+": "BBB"}, lgd=1
    ).expected_loss == pytest.approx(0.7)


def test_inspect_warns_of_a_tape_that_cannot_be_run():
    with pytest.warns(qt.QuantailWarning, match="no pd and no rating"):
        qt.inspect_file(io.StringIO("Loan,EAD\nA,100\nB,50\n"))
