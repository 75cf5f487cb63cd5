"""What a release promises: its public names, its flags, and the files that it writes.

`python snapshot.py FOLDER` records the installed release in a folder that holds job files.
"""

import dataclasses
import inspect
import json
import os
import pickle
import subprocess
import sys
import warnings
from operator import attrgetter
from pathlib import Path

import numpy as np
from scipy import stats

import quantail as qt

COMMANDS = {
    "report": "report prices.csv --level 0.95 --samples 20000 --replicates 20 --seed 1",
    "report_horizon": "report prices.csv --volatility ewma --horizon 2 --replicates 0 --seed 1",
    "backtest": "backtest prices.csv --level 0.95 --seed 1",
    "book": "book broker_positions.csv --prices market.csv --volatility-factor SPX=VIX "
    "--samples 5000 --replicates 0 --seed 1",
    "book_sensitivities": "book sensitivities.csv --covariance covariance.csv --seed 1",
    "credit_tape": "credit loans.csv --ratings ratings.csv --sector-correlation 0.5 "
    "--samples 5000 --seed 1",
    "catastrophe_events": "catastrophe storm_events.csv --return-period 200 --seed 1",
    "catastrophe_years": "catastrophe storm_years.csv --seed 1",
}
LEVEL = 0.95  # of the VaR that is stored with each pickled model


def parameters(thing):
    """Each parameter's name, kind and default; None if the thing takes no call."""
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def members(kind):
    names = set(dir(kind)).union(*(inspect.get_annotations(base) for base in kind.__mro__))
    own = names - set(dir(Exception)) - set(dir(list))
    return sorted(name for name in own if not name.startswith("_"))


def interface():
    modules = [name for name in qt.__all__ if inspect.ismodule(getattr(qt, name))]
    names = [name for name in qt.__all__ if name not in modules]
    names += [f"{module}.{name}" for module in modules for name in getattr(qt, module).__all__]
    found = {}
    for name in names:
        thing = attrgetter(name)(qt)
        found[name] = parameters(thing)
        for member in members(thing) if inspect.isclass(thing) else ():
            method = getattr(thing, member, None)
            found[f"{name}.{member}"] = parameters(method) if inspect.isfunction(method) else None
    return found


def flags(command=None, path="quantail"):
    from quantail.cli import _command

    command = command or _command
    found = {path: sorted(word for p in command.params for word in (*p.opts, *p.secondary_opts))}
    for name, child in getattr(command, "commands", {}).items():
        found |= flags(child, f"{path} {name}")
    return found


def keys(item, path=""):
    """Every path to a value in a JSON document, with the places in its lists left out."""
    if isinstance(item, dict):
        return {path}.union(*(keys(value, f"{path}/{key}") for key, value in item.items()))
    if isinstance(item, list):
        return {path}.union(*(keys(value, path) for value in item))
    return {path}


def checkpointed(path):
    factors = qt.Marginals({"storm": stats.lognorm(1), "fire": stats.poisson(3)})
    model = qt.BlackBox(lambda x: x.max(axis=1), factors)
    return qt.estimate(model, qt.ES(0.99), n=1000, seed=1, checkpoint=path)


def models():
    losses = stats.pareto(3).rvs(300, random_state=1)
    normal = qt.Normal(cov={"A": 0.01, "B": 0.04})
    put = {
        "underlying": "A",
        "kind": "put",
        "quantity": -1,
        "strike": 95,
        "expiry": 0.5,
        "volatility": 0.2,
    }
    return [
        qt.Empirical(losses),
        qt.fit_tail(losses),
        qt.LinearPortfolio([1, 2], qt.StudentT(df=4, shape=[1, 2])),
        qt.DeltaGamma([1, 2], [-1, 3], normal),
        qt.OptionBook([put], spots=100, factors=normal, horizon=0.04),
        qt.AggregateLoss(stats.gamma(2), stats.nbinom(3, 0.4), limit=5),
        qt.GBM(x0=50, drift=0.05, volatility=0.2, horizon=1),
        qt.BlackBox(max, qt.Marginals([stats.gamma(2), stats.poisson(2)]), vectorised=False),
        qt.Discrete([0, 5, 20], [0.9, 0.07, 0.03]),
        qt.read_loans("loans.csv", ratings="ratings.csv", sector_correlation=0.5),
        qt.read_sensitivities("sensitivities.csv", covariance="covariance.csv"),
        qt.read_years("storm_years.csv"),
        storms := qt.EventLosses([0.2, 0.05], [10, 100], [5, 40], [50, 400]),
        layer := qt.Layer(storms, deductible=20, limit=50, reinstatements=[1]),
        qt.Total({"storm": layer, "motor": stats.gamma(20)}),
    ]


def record():
    """Writes into the working folder."""
    jobs = {job.stem: f"run {job}" for job in Path().glob("*.toml")}
    for name, line in (COMMANDS | jobs).items():
        command = [sys.executable, "-m", "quantail", *line.split(), "--json"]
        document = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        Path(f"{name}.json").write_text(json.dumps(document) + "\n")
    with warnings.catch_warnings(action="ignore"):
        result = checkpointed("calls.checkpoint")
        estimates = [qt.estimate(m, qt.VaR(LEVEL), n=5000, seed=1) for m in models()]
        stored = list(zip(models(), estimates, strict=True))
    Path("models.pickle").write_bytes(pickle.dumps(stored))
    read = qt.read_series("prices.csv"), qt.read_positions("broker_positions.csv")
    Path("files.pickle").write_bytes(pickle.dumps(read))
    calls = qt.load_checkpoint("calls.checkpoint")
    facts = {
        "interface": interface(),
        "flags": flags(),
        "checkpoint": {"value": result.value, "stderr": result.stderr}
        | {"sums": [float(np.sum(array)) for array in dataclasses.astuple(calls)[:2]]},
    }
    lines = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in rows.items()) + "\n}"
        for part, rows in facts.items()
    )
    Path("promises.snapshot").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    record()
