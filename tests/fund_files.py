"""A random fund as files, with the twin's losses in each of their scenarios."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fund_truths import USUAL_MOVES, Fund, random_fund
from support import sorted_var_es

DESKS = {"stock": "Equity", "cash": "Treasury", "forward": "Treasury", "bond": "Rates"}
TODAY = pd.Timestamp("2026-12-18")


class FundFiles(NamedTuple):
    fund: Fund
    levels: pd.DataFrame  # on the days that all the files have
    arguments: list

    def losses(self, later, earlier, horizon):
        """Under the change from each of the earlier rows of levels to the later one."""
        moves = {name: later[name].to_numpy() - earlier[name].to_numpy() for name in later}
        moves |= {
            name: later[name].to_numpy() / earlier[name].to_numpy() - 1 for name in self.fund.spots
        }
        moves["VOL"] = np.log(later.VOL.to_numpy() / earlier.VOL.to_numpy())
        return self.fund.losses(moves, horizon)

    def daily_losses(self):
        return self.losses(self.levels[1:], self.levels[:-1], 1 / 252)

    def of_desk(self, desk):
        return [DESKS.get(p["kind"], "Options") == desk for p in self.fund.positions]


def figures(losses, level=0.99):
    return np.array(sorted_var_es(losses, np.full(len(losses), 1 / len(losses)), level), float)


def positions_text(positions):
    table = pd.DataFrame(positions).rename(columns={"expiry": "years to expiry"})
    return table.assign(Desk=[DESKS.get(x, "Options") for x in table.kind]).to_csv(index=False)


def write_fund(rng, folder, base="USD", days=300):
    """Each file has holidays of its own."""
    fund, dates = random_fund(rng, base), pd.bdate_range(end=TODAY, periods=days)
    fund.cash_dividends = {"A": {4 / 365: 1.0, 110 / 365: 1.5}}
    changes = pd.DataFrame({x: y * rng.standard_t(5, days) for x, y in USUAL_MOVES.items()}, dates)
    sums = changes.cumsum() - changes.sum()
    levels = 0.03 + sums
    for name, spot in (fund.spots | {"VOL": 20}).items():
        levels[name] = spot * np.exp(sums[name])
    tables = {
        "shares": levels[["A", "B", "VOL"]],
        "rates": levels[["EURUSD", "USDJPY", "EURGBP"]],
        "USD": 100 * levels[["1Y", "5Y", "30Y", "BBB"]],
        "EUR": levels[["Bund"]].rename(columns={"Bund": "10 Yr"}),
    }
    arguments, shared = (
        ["book", folder / "fund.csv", "--base", base, "--volatility-factor", "B=VOL"],
        dates,
    )
    for name, table in tables.items():
        holidays = dates[rng.integers(1, days - 1, 4)]
        table.drop(holidays).to_csv(path := folder / f"{name}.csv", index_label="Date")
        arguments += ["--curve", f"{name}={path}"] if name.isupper() else ["--prices", path]
        shared = shared.difference(holidays)
    (folder / "fund.csv").write_text(positions_text(fund.positions))
    arguments += [f"--rate={code}={rate}" for code, rate in fund.rates.items()]
    arguments += ["--cash-dividend", "A:2026-12-22=1,A:2027-04-07=1.5", "--unit", "coupon=fraction"]
    return FundFiles(fund, levels.loc[shared], arguments)
