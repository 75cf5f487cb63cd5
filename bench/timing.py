"""Timing two pieces of code side by side, and printing the comparison."""

import math
import multiprocessing
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def best_times(*contestants: Callable[[], object], rounds: int = 9) -> list[float]:
    """The least time of each, in seconds. They take turns, so a busy spell hits them all."""
    best = [math.inf] * len(contestants)
    for _ in range(rounds):
        for k, contestant in enumerate(contestants):
            start = time.perf_counter()
            contestant()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def _with_peak(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    result = work(*arguments)
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return result, int(peak) * 1024 / 1e6


def in_new_process(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    """The result of the work, and the peak memory in MB of a process that did only that (Linux)."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_with_peak, (work, *arguments))


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def heading(title: str, peer: str) -> None:
    print(f"\n| {title} | quantail | {peer} | ratio |\n| --- | --- | --- | --- |")


def row(case: str, ours: float, theirs: float) -> None:
    ratio = theirs / ours
    shown = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2g}" if ratio < 1 else f"{ratio:.1f}"
    print(f"| {case} | {duration(ours)} | {duration(theirs)} | {shown} |", flush=True)


def compare(
    case: str,
    ours: Callable[[], object],
    theirs: Callable[[], object],
    per: float = 1,
    rounds: int = 9,
) -> None:
    mine, peer = best_times(ours, theirs, rounds=rounds)
    row(case, mine / per, peer / per)
