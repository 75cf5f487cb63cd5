import json
import shutil

import pytest
from scipy import stats

import quantail as qt
from support import NASDAQ, ROOT

EXAMPLES = ROOT / "examples"

NORMAL = """
measures = [{ type = "VaR", level = 0.99 }]
[model]
type = "LinearPortfolio"
weights = [2]
factors = { type = "Normal", mean = 0, cov = 1 }
[run]
seed = 1
"""
WALK = """
measures = [{ type = "VaR", level = 0.999 }, { type = "Distortion", g = "min(u / 0.001, 1)" }]
run = { n = 20_000, seed = 1 }
[model]
type = "Diffusion"
x0 = { x = 1 }
drift = { x = "-2 * 0.5" }
diffusion = { x = "sqrt(4)" }
loss = "-x"
horizon = 1
steps = 4
"""


@pytest.mark.parametrize(
    "arguments",
    [
        ("report", "--samples", 1000, "--replicates", 20, "--returns", "log"),
        ("backtest", "--model", "normal", "--volatility", "ewma"),
    ],
)
def test_a_result_repeats_after_a_move_but_not_on_changed_data(command, tmp_path, arguments):
    (first := tmp_path / "first").mkdir()
    out = command(*arguments, shutil.copy(NASDAQ, first), "--json")[1]
    (first / "result.json").write_text(out)
    moved = first.rename(tmp_path / "moved")
    again = json.loads(command("run", moved / "result.json", "--json")[1])
    assert again["results"] == json.loads(out)["results"]
    (moved / NASDAQ.name).write_text(NASDAQ.read_text() + "2019-01-02,6665.94\n")
    assert "has changed" in command("run", moved / "result.json")[2]


def test_a_job_against_closed_forms(write):
    row = qt.run_job(write(NORMAL, "job.toml"))["results"][0]
    assert row["value"] == pytest.approx(2 * stats.norm.ppf(0.99))
    z = stats.norm.ppf(0.999)
    rows = qt.run_job(write(WALK, "job.toml"))["results"]
    for row, truth in zip(rows, (2 * z, 2000 * stats.norm.pdf(z)), strict=True):
        assert abs(row["value"] - truth) <= 4 * row["stderr"] < 0.1


def test_contributions_add_up_to_the_jobs_total():
    row = qt.run_job(EXAMPLES / "delta_gamma.toml", seed=5)["results"][0]
    assert sum(part["value"] for part in row["contributions"]) == pytest.approx(row["value"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("weights", "wieghts", "model.wieghts is no key of this table; did you mean 'weights'?"),
        ("level", "levle", "measures[1].levle is no key of this table; did you mean 'level'?"),
        ('"VaR"', '"var"', "measures[1].type is 'var'; did you mean 'VaR'?"),
        ("LinearPortfolio", "Linear_portfolio", "did you mean 'LinearPortfolio'?"),
        ("[run]", "[runs]", "did you mean 'run'?"),
        ("seed = 1", 'method = "simulat"', "run.method is 'simulat'; did you mean 'simulate'?"),
        ("seed = 1", 'seed = "1"', "run.seed is '1'; give a whole number"),
        ("0.99", "99", "in measures[1]: level is 99"),
        ("cov = 1", "cov = -1", "in model.factors:"),
        ("weights = [2]", "", "model.weights is missing"),
        ("weights = [2]", 'weights = "nowhere.csv"', "cannot read"),
        ("measures", "schema = 2\nmeasures", "upgrade quantail"),
        ("[model]", "[model", "line 3"),
    ],
)
def test_errors_give_the_key_and_a_likely_spelling(command, write, old, new, message):
    status, out, err = command("run", write(NORMAL.replace(old, new), "job.toml"))
    assert (status, out) == (2, "")
    assert message in err


def test_a_weighted_sample_needs_two_columns(write):
    text = (EXAMPLES / "weighted_sample.toml").read_text().replace('"log ratio"', '"loss"')
    with pytest.raises(qt.InputError, match="name the same column"):
        qt.run_job(write(text, "job.toml"))


@pytest.mark.parametrize(
    "formula", ["open('{}', 'w')", "__import__('os').mkdir('{}')", "x.tofile('{}')", "[x]", "y"]
)
def test_a_formula_runs_no_code(write, tmp_path, formula):
    text = WALK.replace('"-x"', f'"{formula.format((tmp_path / "trace").as_posix())}"')
    with pytest.raises(qt.InputError, match=r"model\.loss has"):
        qt.run_job(write(text, "job.toml"))
    assert not (tmp_path / "trace").exists()


def test_a_black_box_prints_apart_from_the_result_and_is_no_output(command, write):
    module = write("def loss(x):\n    print('called')\n    return x[:, 0]\n", "noisy.py")
    text = NORMAL.replace("LinearPortfolio", "BlackBox").replace(
        "weights = [2]", 'loss = "noisy:loss"'
    )
    job = write(f"{text}n = 2000", "job.toml")
    _, out, err = command("run", job, "--json")
    assert (json.loads(out)["inputs"][0]["name"], "called" in err) == ("noisy.py", True)
    assert "an input" in command("run", job, "--csv", module)[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[", "not valid JSON"),
        ("[]", "no result"),
        ('{"schema": 9}', "upgrade"),
        ('{"schema": 1}', "lacks"),
    ],
)
def test_what_is_no_result_is_refused(write, text, message):
    with pytest.raises(qt.InputError, match=message):
        qt.load_result(write(text, "result.json"))
