"""Runs every benchmark, and prints Markdown tables. Name some of them to run only those."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = (
    "draws",
    "selection",
    "books",
    "desks",
    "trading_books",
    "threads",
    "small_calls",
    "brackets",
    "delta_gamma",
    "aggregates",
    "insurance",
    "credit",
    "paths",
    "black_boxes",
    "cluster",
    "reports",
    "long_runs",
)

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
