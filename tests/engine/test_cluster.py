"""Executors give the bits of a local run. The Dask cluster is a real one, on loopback."""

import os
import pickle
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats
from threadpoolctl import threadpool_limits

import quantail as qt
from path_truths import gbm, heston
from quantail.errors import LossError
from support import REFERENCE_LEGS, book, standard

pytestmark = pytest.mark.xdist_group("cluster")
LEVELS = [qt.VaR(0.99), qt.ES(0.99)]
MEASURES = [*LEVELS, qt.TailProbability(3), qt.Distortion(lambda u: np.minimum(50 * u, 1))]
CLAIMS = qt.AggregateLoss(stats.lomax(3), 4)
PAIR = qt.Marginals([stats.gamma(2), stats.norm()], copula=[[1, 0.5], [0.5, 1]])
OWN = qt.Diffusion(
    x0=0, drift=lambda t, x: -x, diffusion=lambda t, x: 2, loss=abs, horizon=1, steps=3
)
RUNS = {
    "linear": (standard(5), MEASURES, {"method": "simulate", "n": 2_500_000}),
    "plain to a tolerance": (standard(), LEVELS, {"method": "plain", "rtol": 0.002}),
    "book": (book(REFERENCE_LEGS, 7, size=3), MEASURES, {"n": 200_000}),
    "bootstrap": (standard(), LEVELS[:1], {"method": qt.methods.ParametricBootstrap()}),
    "claims": (CLAIMS, MEASURES, {"method": "simulate", "n": 5000}),
    "claims to a tolerance": (CLAIMS, LEVELS, {"method": "simulate", "rtol": 0.001}),
    "claim mixture": (CLAIMS, LEVELS, {"method": qt.methods.ConditionalMixture()}),
    "gbm": (gbm(steps=8, worst=True), MEASURES, {"n": 30_000}),
    "heston": (heston(steps=30), LEVELS, {"rtol": 0.003, "step_bias": True}),
    "diffusion": (OWN, LEVELS, {"n": 5000}),
    "black box": (qt.BlackBox(lambda x: x.max(axis=1), PAIR), MEASURES, {"n": 8000}),
}


@pytest.fixture(scope="module")
def dask():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.mark.parametrize("name", RUNS)
def test_every_model_gives_the_same_bits(name, dask, processes, threads):
    model, measures, settings = RUNS[name]
    local = qt.estimate(model, measures, seed=1, **settings)
    for executor in dask, processes, threads:
        assert qt.estimate(model, measures, seed=1, executor=executor, **settings) == local


@pytest.mark.parametrize("name", ["claims", "book", "black box"])
@pytest.mark.parametrize("seed", [1, 3, 5])
def test_the_bits_do_not_depend_on_a_workers_blas_threads(name, seed):
    model, measures, settings = RUNS[name]
    found = []
    for count in 1, 2:
        with threadpool_limits(count, "blas"):
            found.append(qt.estimate(model, measures, seed=seed, **settings))
    assert found[0] == found[1]


@pytest.mark.parametrize("kind", ["black box", "diffusion"])
def test_a_worker_may_be_killed_midway(kind, dask, tmp_path):
    home, counter, marker = os.getpid(), tmp_path / "calls", tmp_path / "killed"

    def loss(x):
        if os.getpid() != home:
            with counter.open("ab") as file:
                file.write(b".")
            if counter.stat().st_size > 25 and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), 9)
        return np.abs(x).max(axis=1)

    model = qt.BlackBox(loss, PAIR)
    if kind == "diffusion":
        model = qt.Diffusion(
            x0=[0], drift=lambda t, x: 0, diffusion=lambda t, x: 1, loss=loss, horizon=1, steps=2
        )
    found = qt.estimate(model, LEVELS, n=12_000, seed=1, executor=dask)
    assert marker.exists()
    assert found == qt.estimate(model, LEVELS, n=12_000, seed=1)


def test_jobs_and_their_results_are_small(threads):
    sizes = []

    class Measuring(Executor):
        def submit(self, function, *arguments):
            future = threads.submit(function, *arguments)
            sizes.append((len(pickle.dumps(arguments)), len(pickle.dumps(future.result()))))
            return future

    qt.estimate(standard(), LEVELS, "simulate", n=2e7, seed=1, executor=Measuring())
    sent, received = np.transpose(sizes)
    assert sent.max() < 3000
    assert received.sum() < 0.01 * 16 * 2e7


def test_a_workers_failure_shows_the_row_and_keeps_the_finished_calls(dask, tmp_path):
    def loss(row):
        return 1 / int(row[0] < 3)

    model = qt.BlackBox(loss, qt.Normal(cov=1), vectorised=False, batch_size=100)
    with pytest.raises(LossError, match="ZeroDivisionError") as raised:
        qt.estimate(
            model, LEVELS, "plain", n=20_000, seed=1, executor=dask, checkpoint=tmp_path / "c"
        )
    assert raised.value.row[0] >= 3
    assert "in loss" in raised.value.__notes__[0]
    assert len(qt.load_checkpoint(tmp_path / "c").losses) > 50


def test_only_other_processes_need_a_function_to_pickle(threads, dask, processes):
    lock = threading.Lock()
    model = qt.BlackBox(lambda x: x[:, 0] + lock.locked(), PAIR)
    assert qt.estimate(model, LEVELS, n=3000, seed=1, executor=threads) == qt.estimate(
        model, LEVELS, n=3000, seed=1
    )
    for executor in dask, processes:
        with pytest.raises(qt.InputError, match="cannot be sent to a worker"):
            qt.estimate(model, LEVELS, n=3000, seed=1, executor=executor)
