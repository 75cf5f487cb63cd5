"""An engine in small: `python small_engine.py SCENARIOS LOSSES` values two trades."""

import csv
import sys
from pathlib import Path


def losses(index: float, rate: float) -> dict[str, float]:
    """From the index's return and the change in the rate."""
    return {"bond": 7e6 * rate, "short put": 1e6 * max(-0.05 - index, 0)}


if __name__ == "__main__":
    with Path(sys.argv[1]).open() as scenarios, Path(sys.argv[2]).open("w", newline="") as file:
        answers = csv.writer(file)
        answers.writerow(["id", "trade", "loss"])
        for row in csv.DictReader(scenarios):
            for trade, loss in losses(float(row["index"]), float(row["rate"])).items():
                answers.writerow([row["id"], trade, loss])
