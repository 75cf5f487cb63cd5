"""Timing two pieces of code side by side, and printing the comparison."""

import multiprocessing
import os
import re
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from quantail._checks import Floats


def all_times(*contestants: Callable[[], object], rounds: int) -> Floats:
    """Seconds, with a row for each round. They take turns, so a busy spell hits them all."""
    times = np.empty((rounds, len(contestants)))
    for turn, k in np.ndindex(rounds, len(contestants)):
        start = time.perf_counter()
        contestants[k]()
        times[turn, k] = time.perf_counter() - start
    return times


def best_times(*contestants: Callable[[], object], rounds: int = 9) -> list[float]:
    return [float(least) for least in all_times(*contestants, rounds=rounds).min(axis=0)]


def _with_peak(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    result = work(*arguments)
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return result, int(peak) * 1024 / 1e6


def in_new_process(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    """The result of the work, and the peak memory in MB of a process that did only that (Linux)."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_peak, (work, *arguments))


def process(*arguments: object, status: int = 0, runs: int = 2) -> tuple[float, float]:
    """The least seconds of the runs, and the peak memory in MB (Linux)."""
    results = []
    for _ in range(runs):
        start = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, code, usage = os.wait4(child.pid, 0)
        if os.waitstatus_to_exitcode(code) != status:
            raise RuntimeError(f"{arguments} did not exit with {status}")
        results.append((time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6))
    return min(results)


def ratio_text(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2g}" if ratio < 1 else f"{ratio:.1f}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def heading(title: str, *peers: str) -> None:
    cells = [title, "quantail", *(cell for peer in peers for cell in (peer, "ratio"))]
    print(f"\n| {' | '.join(cells)} |\n|" + " --- |" * len(cells))


def row(case: str, ours: float, *peers: float) -> None:
    cells = [case, duration(ours)]
    for theirs in peers:
        cells += duration(theirs), ratio_text(theirs / ours)
    print(f"| {' | '.join(cells)} |", flush=True)


def compare(
    case: str,
    ours: Callable[[], object],
    theirs: Callable[[], object],
    per: float = 1,
    rounds: int = 9,
) -> None:
    mine, peer = best_times(ours, theirs, rounds=rounds)
    row(case, mine / per, peer / per)
