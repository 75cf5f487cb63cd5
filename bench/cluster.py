"""What a task costs on an executor, beyond its own work."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from distributed import Client, LocalCluster

import quantail as qt
from models import reference_book
from timing import best_times, duration

TASKS = 1000


def overheads(name: str, executor: object) -> None:
    box = qt.BlackBox(lambda x: x.sum(axis=1), qt.Normal(cov=np.ones(10)), batch_size=16)
    calls = partial(qt.estimate, box, qt.ES(0.9), "plain", 16 * TASKS, seed=1, progress=False)
    book = partial(qt.estimate, reference_book(), qt.ES(0.99), n=10**7, seed=1, threads=1)
    here, there, alone, shared = best_times(
        calls, partial(calls, executor=executor), book, partial(book, executor=executor), rounds=3
    )
    print(f"| {name} | {duration((there - here) / TASKS)} | {alone / shared:.2f} |", flush=True)


if __name__ == "__main__":
    print(
        "\n| two worker processes | overhead of a task | speed-up of 10^7 book scenarios "
        "|\n| --- | --- | --- |"
    )
    with ProcessPoolExecutor(2) as pool:
        overheads("ProcessPoolExecutor", pool)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        overheads("Dask", client)
