"""Holds the ORE example to a standard error of 1%, and to a long plain run of the same engine."""

import math
import shutil
import sys
import tempfile
from pathlib import Path

import quantail as qt

EXAMPLE = Path(__file__).parents[1] / "examples" / "pricers" / "ore"
PLAIN = 'n = 400_000\nmethod = "plain"\n'


def shortfall(job: Path) -> tuple[float, float]:
    (found,) = qt.run_job(job)["results"]
    print(f"ES 99.9%: {found['value']:,.0f} +- {found['stderr']:,.0f} from {found['n']:,} calls")
    return found["value"], found["stderr"]


with tempfile.TemporaryDirectory() as folder:
    job = Path(shutil.copytree(EXAMPLE, Path(folder) / "ore")) / "job.toml"
    value, error = shortfall(job)
    job.write_text(job.read_text().replace("n = 2000\n", PLAIN))
    plain, plain_error = shortfall(job)
sys.exit(error > 0.01 * value or abs(value - plain) > 3 * math.hypot(error, plain_error))
