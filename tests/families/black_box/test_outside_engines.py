"""A black box that another program values, through files."""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import quantail as qt
from support import ROOT

EXAMPLE = ROOT / "examples" / "pricers"
FACTORS = qt.Normal(cov=[[0.0025, 0.00001], [0.00001, 0.000004]])


def trades(x):
    return np.column_stack([7e6 * x[:, 1], 1e6 * np.maximum(-0.05 - x[:, 0], 0)])


@cache
def in_python():
    model = qt.BlackBox(lambda x: trades(x).sum(axis=1), FACTORS)
    return qt.estimate(model, qt.ES(0.999), n=2000, seed=1, rounds=4)


def true_parts():
    """The bond's and the put's parts of the ES. Given the index, the bond's loss is normal."""
    spread = 7e6 * np.sqrt(0.000004 - 0.00001**2 / 0.0025)

    def mean(term, var):
        def given(index):
            bond, put = trades(np.array([[index, 0.004 * index]]))[0]
            return stats.norm.pdf(index, 0, 0.05) * term(bond, put, (var - bond - put) / spread)

        return integrate.quad(given, -0.5, 0.3, points=[-0.16, -0.05])[0] / 0.001

    var = optimize.brentq(lambda v: mean(lambda _, __, z: stats.norm.sf(z), v) - 1, 5e4, 2e5)
    bond = mean(lambda bond, _, z: bond * stats.norm.sf(z) + spread * stats.norm.pdf(z), var)
    return {"bond": bond, "short put": mean(lambda _, put, z: put * stats.norm.sf(z), var)}


def edit(job, old, new):
    assert old in job.read_text()
    job.write_text(job.read_text().replace(old, new))


@pytest.fixture
def job(tmp_path):
    shutil.copy(EXAMPLE / "small_engine.py", tmp_path)
    shutil.copy(EXAMPLE / "rounds.toml", path := tmp_path / "rounds.toml")
    edit(path, '"python"', json.dumps(sys.executable))
    return path


def answers(job):
    """Those to the next round, by trade, or the result if there is none."""
    if (result := qt.ask(job, file := job.with_name("scenarios.csv"))) is not None:
        return result
    rows = pd.read_csv(file, float_precision="round_trip")
    losses = pd.DataFrame(trades(rows.to_numpy()[:, 1:]), columns=["bond", "short put"])
    return losses.assign(id=rows.id).melt("id", var_name="trade", value_name="loss")


def tell(job, table):
    table.to_csv(file := job.with_name("losses.csv"), index=False)
    qt.tell(job, file)


def finish(job, change=lambda table: table):
    while isinstance(found := answers(job), pd.DataFrame):
        tell(job, change(found))
    return found


def assert_pythons(result):
    found = result["results"][0]
    assert (found["value"], found["stderr"]) == (in_python().value, in_python().stderr)


def test_a_command_gives_pythons_figure_and_true_parts(job):
    assert_pythons(result := qt.run_job(job))
    parts = {row["name"]: row for row in result["results"][0]["contributions"]}
    for name, truth in true_parts().items():
        assert abs(parts[name]["value"] - truth) < 4 * parts[name]["stderr"] < 8000
    assert not list(job.parent.glob("quantail-round-*"))


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.sample(frac=1, random_state=1),
        lambda t: t.assign(loss=-t.loss).rename(columns={"loss": "PnL", "id": "Scenario"}),
        lambda t: t.drop(columns="trade"),
        lambda t: t.groupby("id", as_index=False).loss.sum(),
    ],
    ids=["shuffled", "pnl", "unnamed trades", "totals"],
)
def test_ask_and_tell_give_it_too(job, change):
    assert_pythons(finish(job, change))


def test_the_commands_stop_when_no_file_is_written(job, command):
    scenarios, losses, rounds = job.with_name("s.csv"), job.with_name("l.csv"), 0
    while (out := command("ask", job, scenarios, "--json")[1]) is not None and scenarios.exists():
        subprocess.run([sys.executable, EXAMPLE / "small_engine.py", scenarios, losses], check=True)
        assert "a loss is positive" in "".join(command("tell", job, losses)[1:])
        scenarios.unlink()
        rounds += 1
    assert rounds <= 4
    assert_pythons(json.loads(out))


def with_cell(table, value):
    table = table.astype({"loss": object})
    table.loc[5, "loss"] = value
    return table


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t[t.id != t.id[5]], "no answer for 1 of .* {id}"),
        (lambda t: t.drop(index=5), "'bond' under the id {id}"),
        (lambda t: pd.concat([t, t[5:6]]), "repeats .*{id}"),
        (lambda t: pd.concat([t, t[5:6]]).drop(columns="trade"), "names no trades"),
        (lambda t: pd.concat([t, t[5:6].assign(id=77)]), "not this round's.*77"),
        (lambda t: with_cell(t, "nan"), "no finite loss.*{id}"),
        (lambda t: with_cell(t, "inf"), "no finite loss.*{id}"),
        (lambda t: with_cell(t, ""), "no finite loss.*{id}"),
        (lambda t: t.replace("bond", "swap"), "earlier rounds lacked"),
        (lambda t: t.assign(pnl=-t.loss), "both"),
        (lambda t: t.assign(status=np.where(t.index == 5, "FAILED", "ok")), "reports a failure"),
        (lambda t: t.rename(columns={"loss": "NPV"}), "loss"),
    ],
)
def test_a_bad_answer_is_refused_by_name_and_changes_nothing(job, spoil, cause):
    tell(job, answers(job))
    table, checkpoint = answers(job), job.with_suffix(".checkpoint")
    before = checkpoint.read_bytes()
    with pytest.raises(qt.InputError, match=cause.format(id=table.id[5])):
        tell(job, spoil(table))
    assert checkpoint.read_bytes() == before


def test_unnamed_rows_may_not_be_repeated(job):
    totals = answers(job).groupby("id", as_index=False).loss.sum()
    for rows, cause in (totals, "repeats every answer"), (totals[5:6], f"id {totals.id[5]}"):
        with pytest.raises(qt.InputError, match=cause):
            tell(job, pd.concat([totals, rows]))


def test_totals_and_subtotals_are_refused_with_a_remedy_that_works(job):
    def with_totals(table):
        wide = table.pivot(index="id", columns="trade", values="loss")
        rates = {"bond 1": 0.25 * wide.bond, "bond 2": 0.75 * wide.bond, "Rates": wide.bond}
        wide = pd.DataFrame({"All": wide.sum(axis=1), **rates, "put": wide["short put"]})
        return wide.reset_index().melt("id", var_name="trade", value_name="loss").round(2)

    table = with_totals(answers(job))
    with pytest.raises(qt.InputError, match="sum of its others"):
        tell(job, table[table.trade != "Rates"].drop(columns="trade"))
    with pytest.raises(qt.InputError, match="'Rates', 'All' is the sum") as refusal:
        tell(job, table)
    remedy = re.search(r"exclude = \{.*\}", str(refusal.value))[0]
    edit(job, "[run]", f"[model.answers]\n{remedy}\n[run]")
    found = finish(job, with_totals)["results"][0]
    assert abs(found["value"] - sum(true_parts().values())) < 4 * found["stderr"]


def test_values_in_place_of_changes_draw_a_warning(job):
    with pytest.warns(qt.errors.DataWarning, match="a gain in every scenario"):
        finish(job, lambda t: t.assign(loss=t.loss - 1e7))


def test_a_checkpoint_of_another_portfolio_is_refused(job):
    engine, size = job.with_name("small_engine.py"), job.with_name("size")
    edit(engine, "7e6", "float(Path('size').read_text())")
    size.write_text("7e6")
    qt.run_job(job)
    assert "Rounds were read from rounds.checkpoint" in repr(qt.run_job(job))
    size.write_text("8e6")
    with pytest.raises(qt.InputError, match=r"of another run.*delete it"):
        qt.run_job(job)


def test_a_round_cannot_be_told_twice(job):
    tell(job, first := answers(job))
    with pytest.raises(qt.InputError, match="another round"):
        tell(job, first)


def test_an_engine_may_omit_its_zeros(job):
    edit(job, "[run]", "[model.answers]\nomits_zeros = true\n[run]")
    assert_pythons(finish(job, lambda t: t[t.loss != 0]))


def test_levels_come_under_the_engines_names(job):
    qt.ask(job, file := job.with_name("scenarios.csv"))
    moves = pd.read_csv(file)
    job.with_suffix(".checkpoint").unlink()
    layout = """[model.scenarios]
form = "levels"
today = { index = 4000, rate = 0.03 }
moves = { index = "log", rate = "absolute" }
columns = { index = "Equity/SPX, close" }
id = "Label"
"""
    edit(job, "[run]", layout + "[run]")
    qt.ask(job, file)
    levels = pd.read_csv(file)
    assert list(levels) == ["Label", "Equity/SPX, close", "rate"]
    np.testing.assert_allclose(levels["Equity/SPX, close"], 4000 * np.exp(moves["index"]))
    np.testing.assert_allclose(levels.rate, 0.03 + moves.rate)


def counting(job, fault=""):
    """Has the engine log its launches, and run `fault` in the third."""
    engine = job.with_name("small_engine.py")
    preamble = f"""import os, pathlib, sys
with open("launches", "a") as log: log.write("x")
if pathlib.Path("launches").read_text() == "xxx": {fault or "pass"}
"""
    engine.write_text(preamble + engine.read_text())
    return lambda: len(job.with_name("launches").read_text())


@pytest.mark.parametrize("named", [True, False], ids=["a checkpoint", "none"])
def test_a_failure_shows_its_output_and_loses_no_round(job, command, named):
    if not named:
        edit(job, 'checkpoint = "rounds.checkpoint"', "")
    launches = counting(job, "sys.exit('the licence server is down')")
    status, _, err = command("run", job)
    assert (status, "the licence server is down" in err) == (2, True)
    assert_pythons(qt.run_job(job))
    assert (
        launches() == in_python().diagnostics["rounds"] + 2
    )  # that one, and the check of the stored rows


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGKILL and SIGTERM")
@pytest.mark.parametrize(("number", "status", "left"), [(9, -9, 1), (15, 143, 0)])
def test_a_killed_run_resumes_to_the_same_bits(job, number, status, left):
    launches = counting(job, f"os.kill(os.getppid(), {number}); sys.exit()")
    killed = subprocess.run([sys.executable, "-m", "quantail", "run", job], check=False)
    assert (killed.returncode, len(list(job.parent.glob("quantail-round-*")))) == (status, left)
    assert_pythons(qt.run_job(job))
    assert (
        launches() == in_python().diagnostics["rounds"] + 2
    )  # that one, and the check of the stored rows


def test_a_history_gives_three_errors_at_no_further_call(job):
    moves = np.random.default_rng(1).multivariate_normal([0, 0], FACTORS.cov, 500)
    prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), columns=["index", "rate"])
    prices.set_axis(pd.bdate_range("2020-01-01", periods=500, name="date")).to_csv(
        job.with_name("prices.csv")
    )
    text = job.read_text()
    fitted = 'type = "fit"\nfamily = "normal"\ndata = { file = "prices.csv", returns = "log" }\n'
    edit(job, text[text.index('type = "Normal"') : text.index("[run]")], fitted)
    with pytest.raises(qt.InputError, match=re.escape(remedy := 'columns = ["index", "rate"]')):
        qt.run_job(job)
    edit(job, "[run]", remedy + "\n[run]")
    launches, result = counting(job), qt.run_job(job)
    assert launches() <= 4
    assert len(qt.load_checkpoint(job.with_suffix(".checkpoint")).losses) == 2000
    # The put's ES is about 3.37 deviations past a fitted mean, less its strike.
    expected = 1e6 * 0.05 * np.sqrt((1 + 3.37**2 / 2) / 500)
    assert result["results"][0]["estimation"]["stderr"] == pytest.approx(expected, rel=0.25)
    assert result["model_error"]
