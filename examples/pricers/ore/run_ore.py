"""`python run_ore.py SCENARIOS LOSSES` values the portfolio by ORE's stress analytic."""

import csv
import math
import sys
import tempfile
from datetime import date
from pathlib import Path
from string import Template

import ORE

INPUT = Path(__file__).parent.absolute() / "input"
TODAY = date(2025, 1, 15)
TENORS = (1, 5, 10, 20)  # in years, as in simulation.xml


def in_ores_terms(row: dict[str, str]) -> dict[str, object]:
    """ORE takes every factor of its simulated market, and a curve as its discount factors."""
    scenario: dict[str, object] = {"#Date": TODAY, "Scenario": row.pop("Scenario"), "Numeraire": 1}
    for k, years in enumerate(TENORS):
        days = (TODAY.replace(year=TODAY.year + years) - TODAY).days
        discount = math.exp(-float(row.pop(f"{years}Y")) * days / 365)
        for curve in ("DiscountCurve/EUR", "IndexCurve/EUR-EURIBOR-6M"):
            scenario[f"{curve}/{k}"] = discount
    scenario |= dict.fromkeys(
        (f"EquityVolatility/SHARE/{k}" for k in (0, 1)), row.pop("volatility")
    )
    return scenario | {"DividendYield/SHARE/0": 1} | row


def main(scenarios: Path, losses: Path) -> None:
    with scenarios.open() as file:
        rows = [in_ores_terms(row) for row in csv.DictReader(file)]
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        with (work / "scenarios.csv").open("w", newline="") as file:
            table = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            table.writeheader()
            table.writerows(rows)
        setup = Template((INPUT / "ore.xml").read_text())
        (work / "ore.xml").write_text(setup.substitute(today=TODAY, input=INPUT, work=work))
        parameters = ORE.Parameters()
        parameters.fromFile(str(work / "ore.xml"))
        app = ORE.OREApp(parameters, False)
        app.run()
        # ORE goes on without a trade that it cannot build, which would then pass for no change.
        if errors := app.getErrors():
            sys.exit("\n".join(errors))
        losses.write_text((work / "stress.csv").read_text())


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
