"""Runs every benchmark, and prints Markdown tables. Name some of them to run only those."""

import os
import subprocess
import sys
from pathlib import Path

BENCHMARKS = (
    "draws",
    "selection",
    "races",
    "commands",
    "books",
    "desks",
    "trading_books",
    "funds",
    "threads",
    "small_calls",
    "brackets",
    "delta_gamma",
    "aggregates",
    "insurance",
    "credit",
    "migration",
    "paths",
    "black_boxes",
    "cluster",
    "reports",
    "long_runs",
)
# Their set-up has no argument for its threads.
ON_ONE_THREAD = "races", "commands", "trading_books", "funds", "credit", "migration"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        script = Path(__file__).with_name(f"{name}.py")
        settings = dict(os.environ) | (ONE_THREAD if name in ON_ONE_THREAD else {})
        subprocess.run([sys.executable, script], check=True, env=settings)
