"""What every registered model must do. Each is built from its example job."""

import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import tomllib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache

import cloudpickle
import jsonschema
import pytest
from scipy import stats

import quantail as qt
from quantail import families
from quantail.cases import in_words
from quantail.engine import capabilities
from quantail.job_schema import Files, model_of
from support import RESULT_SCHEMA, ROOT, assert_within_error

pytestmark = pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
EXAMPLES = ROOT / "examples"
TABLES = {path: tomllib.loads(path.read_text())["model"] for path in EXAMPLES.rglob("*.toml")}
JOBS = {table["type"]: path for path, table in sorted(TABLES.items()) if "command" not in table}
LEVEL, SIZE = 0.95, 8000


def add_the_small_family():
    """As if its folder were copied into `families`, and its name added to the list."""
    if "vasicek" not in families.REGISTERED:
        families.__path__.append(str(EXAMPLES))
        families.REGISTERED.append("vasicek")


add_the_small_family()
each_model = pytest.mark.parametrize("name", families.job_types())


@cache
def built(name):
    files = Files(folder=JOBS[name].parent, types=families.job_types())
    return model_of(TABLES[JOBS[name]], "model", files).model


def simulations(model):
    return [name for name in capabilities(model).methods if name in ("plain", "simulate")]


def run(model, measures, method="auto", **settings):
    return qt.estimate(model, measures, method, **{"n": SIZE, "seed": 1} | settings)


@pytest.fixture(scope="module")
def executors():
    for name in families.job_types():  # so that the workers inherit the modules that jobs load
        built(name)
    fork = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(2, fork) as processes, ThreadPoolExecutor(3) as threads:
        yield processes, threads


@each_model
def test_every_method_gives_every_measure_and_they_agree(name):
    model = built(name)
    threshold = run(model, qt.VaR(LEVEL)).value
    tail = qt.TailProbability(threshold + 1e-9 * abs(threshold))
    measures = [qt.VaR(LEVEL), qt.ES(LEVEL), tail, qt.PowerTail(LEVEL, 1)]
    best = run(model, measures, seed=2)
    for method in ["auto", *simulations(model)]:
        var, es, chance, distorted = found = run(model, measures, method)
        assert var.value <= es.value
        assert chance.value <= 1 - LEVEL + 5 * chance.stderr + 0.01
        assert distorted.value == pytest.approx(
            es.value, rel=1e-3, abs=3 * max(es.stderr, distorted.stderr)
        )
        for one, other in zip(found, best, strict=True):
            assert one.ci[0] <= one.value <= one.ci[1]
            noise = 5 * (one.stderr + other.stderr)
            assert one.value == pytest.approx(other.value, rel=1e-4, abs=noise)


@each_model
def test_rtol_is_met_or_warned_of(name):
    for method in simulations(built(name)):
        met = run(built(name), qt.ES(LEVEL), method, rtol=0.05, n=10**6)
        assert met.ci[1] - met.ci[0] <= 0.1 * abs(met.value)
        assert met.n < 10**6
        capped = run(built(name), qt.ES(LEVEL), method, rtol=1e-9)
        assert capped.n <= SIZE
        assert qt.errors.ToleranceWarning in map(type, capped.warnings)


@each_model
def test_the_bits_depend_on_neither_threads_nor_executor(name, executors):
    model, measures = built(name), [qt.VaR(LEVEL), qt.ES(LEVEL)]
    for method in simulations(model) or ["auto"]:
        alone = run(model, measures, method, threads=1)
        assert run(model, measures, method, threads=3) == alone
        for executor in executors:
            assert run(model, measures, method, executor=executor) == alone


@each_model
def test_a_model_is_immutable_and_pickles_with_its_results(name):
    model, found = built(name), run(built(name), qt.ES(LEVEL))
    assert run(pickle.loads(cloudpickle.dumps(model)), qt.ES(LEVEL)) == found
    assert pickle.loads(pickle.dumps(found)) == found
    with pytest.raises(AttributeError):
        model.anything = 1


@each_model
def test_its_parts_add_up(name):
    if not capabilities(model := built(name)).splitter:
        with pytest.raises(qt.InputError, match="no parts"):
            qt.contributions(model, qt.ES(LEVEL))
        return
    for measure in qt.VaR(LEVEL), qt.ES(LEVEL):
        parts = qt.contributions(model, measure, n=SIZE, seed=1)
        assert parts.values.sum() == pytest.approx(parts.total.value, rel=1e-6)


@each_model
def test_its_job_gives_a_valid_result_a_page_and_the_same_again(name, command, tmp_path):
    status, out, _ = command("run", JOBS[name], "--json", "--html", page := tmp_path / "page.html")
    assert status == 0
    jsonschema.validate(document := json.loads(out), RESULT_SCHEMA)
    assert all(in_words(row["label"]) in page.read_text() for row in document["results"])
    (stored := tmp_path / "result.json").write_text(out)
    assert qt.run_job(stored)["results"] == document["results"]


@each_model
def test_ctrl_c_cancels_a_long_run(name):
    model = built(name)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    longest = 10**7 if capabilities(model).checkpoint else 10**12
    try:
        for method in simulations(model):
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
            with pytest.raises(KeyboardInterrupt):
                run(model, qt.VaR(LEVEL), method, n=longest)
    finally:
        signal.signal(signal.SIGINT, before)


def test_the_small_family_gives_the_figures_of_its_formula():
    model, threshold = built("Vasicek"), stats.norm.ppf(0.01)
    var = stats.norm.cdf((threshold + 0.2**0.5 * stats.norm.ppf(0.999)) / 0.8**0.5)
    joint = stats.multivariate_normal(cov=[[1, 0.2**0.5], [0.2**0.5, 1]])
    es = joint.cdf([threshold, stats.norm.ppf(0.001)]) / 0.001
    for measure, truth in (qt.VaR(0.999), var), (qt.ES(0.999), es):
        assert qt.estimate(model, measure).value == pytest.approx(truth, rel=1e-5)
        assert_within_error(run(model, measure, "simulate"), truth)


def test_the_small_family_brings_its_own_command_page_and_stored_result(tmp_path):
    start = (
        f"from quantail import families as f; f.__path__.append({str(EXAMPLES)!r}); "
        "f.REGISTERED.append('vasicek'); from quantail.cli import main; main()"
    )

    def command(*arguments):
        return subprocess.check_output([sys.executable, "-c", start, *arguments], text=True)

    out = command("vasicek", "--pd", "0.02", "--json", "--html", page := tmp_path / "page.html")
    var = stats.norm.cdf((stats.norm.ppf(0.02) + 0.2**0.5 * stats.norm.ppf(0.999)) / 0.8**0.5)
    jsonschema.validate(document := json.loads(out), RESULT_SCHEMA)
    assert document["results"][0]["value"] == pytest.approx(var)
    assert f"{var:.5f}" in page.read_text()
    (stored := tmp_path / "result.json").write_text(out)
    assert json.loads(command("run", stored, "--json")) == document
