"""Threads, forks, signals, imports and instruction sets, each in a process of its own."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import quantail as qt
from support import REFERENCE_LEGS, book, standard

MODEL = "import quantail as qt; m = qt.LinearPortfolio(1, qt.StudentT(df=4, shape=1))\n"
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", MODEL + code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )


@pytest.mark.parametrize("settings", [{"n": 300_007}, {"rtol": 0.004}])
@pytest.mark.parametrize("method", ["plain", "simulate"])
@pytest.mark.parametrize("model", [standard(7), book(REFERENCE_LEGS, 9, size=3)])
def test_any_number_of_threads_gives_the_same_bits(model, method, settings):
    measures = [qt.VaR(0.95), qt.ES(0.95), qt.TailProbability(1), qt.PowerTail(0.95, 2)]
    one, two, five = (
        qt.estimate(model, measures, method, seed=3, threads=k, **settings) for k in (1, 2, 5)
    )
    assert one == two == five


@linux
def test_a_forked_child_runs_on_threads():
    found = python(
        "import os, signal\n"
        "run = lambda: qt.estimate(m, qt.ES(0.99), 'simulate', n=1e6, seed=1, threads=2)\n"
        "before = run()\n"
        "if (child := os.fork()) == 0:\n"
        "    signal.alarm(60)\n"
        "    os._exit(run() != before)\n"
        "print(os.waitpid(child, 0)[1], run() == before)"
    )
    assert found.stdout.split() == ["0", "True"], found.stderr


@linux
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_run_that_would_take_days(threads):
    code = (
        "import signal, threading\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "threading.Timer(0.3, print, ['running'], {'flush': True}).start()\n"
        f"qt.estimate(m, qt.VaR(0.99), 'simulate', n=1e13, threads={threads})"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", MODEL + code], **pipes) as child:
        try:
            assert child.stdout.readline() == "running\n"  # so the GIL is free
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@linux
@pytest.mark.parametrize(
    ("setup", "environment"),
    [
        ("pass", {"OMP_NUM_THREADS": "1"}),
        ("os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])", {}),
        ("import threadpoolctl; threadpoolctl.threadpool_limits(1)", {}),
    ],
)
def test_limits_on_threads_are_respected(setup, environment):
    found = python(
        f"import os; {setup}\n"
        "for threads in None, 3:\n"
        "    before = len(os.listdir('/proc/self/task'))\n"
        "    qt.estimate(m, qt.VaR(0.99), 'plain', n=1e6, threads=threads)\n"
        "    print(len(os.listdir('/proc/self/task')) > before)",
        **environment,
    )
    assert found.stdout.split() == ["False", "True"], found.stderr


def test_instruction_sets_agree_to_rounding():
    code = (
        "found = qt.estimate(m, [qt.VaR(0.999), qt.ES(0.9)], 'simulate', seed=1)\n"
        "put = dict(underlying=0, kind='put', quantity=-1, strike=1, expiry=1, volatility=0.2)\n"
        "book = qt.OptionBook([put], spots=1, factors=qt.Normal(cov=0.01), horizon=0.1)\n"
        "found.append(qt.estimate(book, qt.ES(0.99), seed=1))\n"
        "alike = [put | {'underlying': k, 'kind': 'call'} for k in range(10)]\n"
        "t = qt.StudentT(df=5, cov=[0.01] * 10)\n"
        "book = qt.OptionBook(alike, spots=1, factors=t, horizon=0.1)\n"
        "found.append(qt.estimate(book, qt.ES(0.99), n=5000, seed=1))\n"
        "print([x for e in found for x in (e.value, e.stderr)])"
    )
    offered = ["baseline", "avx2", "avx512"]
    offered = offered[: offered.index(qt.instruction_set()) + 1]
    results = [json.loads(python(code, QUANTAIL_SIMD=name).stdout) for name in offered]
    errors = np.abs(np.divide(results, results[0]) - 1).max(axis=0)
    assert errors[:6].max() < 1e-8
    assert errors[6:].max() < 1e-5  # rays are aimed in single precision


def test_an_unknown_instruction_set_is_an_error():
    found = python("qt.estimate(m, qt.VaR(0.99), 'plain')", QUANTAIL_SIMD="mmx")
    assert "QUANTAIL_SIMD is 'mmx'" in found.stderr


def test_import_loads_no_heavy_library():
    loaded = python("import sys; print(*sys.modules)").stdout.split()
    assert "quantail._core" in loaded
    assert not {"scipy", "pandas", "matplotlib", "rich", "click"} & set(loaded)
