"""`quantail book` on a random fund's files, with all its questions, against the naive twin."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from fund_files import figures, positions_text, write_fund
from quantail.cli import main
from validation.case import Trial, pick

SHARE = 0.2  # of the usual number of trials, since each figure is exact
HORIZONS = {"A": 10, "B": 20, "VOL": 60, "USD": 10, "EUR": 20, "BBB": 40}
HORIZONS |= dict.fromkeys(["EURUSD", "USDJPY", "GBPUSD", "EURJPY", "EURGBP", "GBPJPY"], 10)


def _run(arguments):
    with (
        contextlib.redirect_stdout(out := io.StringIO()),
        contextlib.redirect_stderr(err := io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main(
            [
                *map(str, arguments),
                "--json",
                "--seed=1",
                "--replicates=0",
                "--samples=1000",
                "--threads=1",
            ]
        )
    assert out.getvalue(), err.getvalue()
    return json.loads(out.getvalue())


def _liquidity_adjusted(files, window):
    later, earlier = files.levels[-window - 1 :][10:], files.levels[-window - 1 :][:-10]
    own = {"1Y": "USD", "5Y": "USD", "30Y": "USD", "Bund": "EUR"}
    total = 0
    for days, weight in (10, 1), (20, 1), (40, 2), (60, 2):
        still = {x: earlier[x].to_numpy() for x in later if HORIZONS[own.get(x, x)] < days}
        total += (
            weight
            * figures(files.losses(later.assign(**still), earlier, 0).sum(axis=1), 0.975)[1] ** 2
        )
    return np.sqrt(total)


def pairs(rng, folder):
    """Yields the name of each figure, its value, and the twin's."""
    files, window = (
        write_fund(rng, folder, pick(rng, "USD", "EUR", "JPY", "GBP")),
        int(rng.integers(120, 250)),
    )
    levels, traded = (
        files.levels,
        int(
            rng.choice(
                [
                    k
                    for k, p in enumerate(files.fund.positions)
                    if p["underlying"] != files.fund.base
                ]
            )
        ),
    )
    first, last = (str(levels.index[k].date()) for k in (20, 150))
    (folder / "stress.csv").write_text(
        f"Scenario,From,To,A,USD,USD 30Y\npast,{first},{last},,,\nmade,,,-30%,+50bp,-20bp\n"
    )
    (folder / "trades.csv").write_text(positions_text([files.fund.positions[traded]]))
    pd.Series(HORIZONS, name="Horizon").to_csv(folder / "horizons.csv", index_label="Factor")
    result = _run(
        [
            *files.arguments,
            *(
                "--window",
                window,
                "--stressed",
                f"{first}:{last}",
                "--by",
                "Desk",
                "--t-copula",
                "no",
            ),
            *("--stress", folder / "stress.csv", "--what-if", folder / "trades.csv"),
            *["--what-if-option", "unit=coupon=fraction"]
            * (files.fund.positions[traded]["kind"] == "bond"),
            *("--liquidity-horizons", folder / "horizons.csv"),
        ]
    )

    def column(table, name):
        return {next(iter(row.values())): row[name] for row in result["tables"][table]["rows"]}

    def values(model):
        return [row["value"] for row in result["results"] if row["model"] == model]

    every = files.daily_losses()
    losses, total = every[-window:], every[-window:].sum(axis=1)
    yield "historical", values("historical"), figures(total)
    yield "stressed", values("stressed"), figures(every[19:150].sum(axis=1))
    for desk, alone in column("desks_ES_99", "alone").items():
        own = losses[:, files.of_desk(desk)].sum(axis=1)
        added = column("desks_ES_99", "incremental")[desk]
        yield desk, [alone, added], [figures(own)[1], (figures(total) - figures(total - own))[1]]
    yield "what if", [*column("what_if", "after").values()], figures(total + losses[:, traded])
    today = levels[-1:]
    made = today.assign(
        A=0.7 * today.A,
        **{x: today[x] + y for x, y in {"1Y": 0.005, "5Y": 0.005, "30Y": -0.002}.items()},
    )
    true = files.losses(levels[150:151], levels[20:21], 0).sum(), files.losses(made, today, 0).sum()
    yield "stress", [column("stress", "loss")[name] for name in ("past", "made")], true
    (adjusted,) = (
        own["value"] for own in result["summary"]["figures"] if own["name"].startswith("Liquidity")
    )
    yield "liquidity", [adjusted], [_liquidity_adjusted(files, window)]


def trial(rng):
    with tempfile.TemporaryDirectory() as name:
        names, values, truths = zip(*pairs(rng, Path(name)), strict=True)
    values, truths = np.concatenate(values), np.concatenate(truths)
    rounding = 1e-7 * np.abs(truths).max()
    return Trial(", ".join(names), values, 0 * values, (values, values), truths, (), rounding)
