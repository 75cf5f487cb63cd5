"""The sample C++ engine, as `make engines` builds it, beside Python."""

import subprocess

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from support import ROOT


@pytest.mark.parametrize(("way", "slack"), [("installed", 0), ("subdirectory", 1e-9)])
def test_the_engine_gives_pythons_numbers(way, slack):
    """The second is not optimised, so it fuses no multiplication and rounds differently."""
    if not (engine := ROOT / "build" / way / "engine").exists():
        pytest.skip("run `make engines` first")
    lines = subprocess.run([engine], capture_output=True, text=True, check=True).stdout.splitlines()
    printed = {name: [float(a), float(b)] for name, a, b in map(str.split, lines)}
    models = {
        "linear": qt.LinearPortfolio(2, qt.StudentT(df=5, shape=1)),
        "heston": qt.Heston(
            x0=50, drift=0.05, v0=0.04, kappa=2, theta=0.04, xi=0.3, rho=-0.7, horizon=1, steps=20
        ),
    }
    for name, model in models.items():
        found = qt.estimate(model, qt.ES(0.999), "simulate", 20_000, seed=1)
        assert printed[name] == pytest.approx([found.value, found.stderr], rel=0, abs=slack)
    keys = ("underlying", "kind", "quantity", "strike", "expiry", "volatility")
    legs = [(0, "call", -10, 100, 0.5, 0.3), (1, "put", -5, 45, 1, 0.2)]
    book = qt.OptionBook(
        [dict(zip(keys, leg, strict=True)) for leg in legs],
        spots=[100, 50],
        factors=qt.StudentT(df=5, shape=[[0.0036, 0.0012], [0.0012, 0.0016]]),
        horizon=0.04,
        rate=0.05,
    )
    found = qt.estimate(book, qt.ES(0.999), n=20_000, seed=1)
    # Its rays are aimed in single precision, so their rounding shows in the error's sixth digit.
    assert printed["book"] == pytest.approx([found.value, found.stderr], abs=1e-3 * found.stderr)
    own = qt.estimate(qt.Empirical(np.sqrt(np.arange(200_000))), qt.ES(0.999))
    assert printed["own"] == pytest.approx([own.value, own.stderr], rel=1e-9)
    bounds = qt.moment_bounds([0, 1, 0, 3], qt.VaR(0.99))
    assert printed["bounds"] == pytest.approx([bounds.lower, bounds.upper], rel=1e-12)
    value, stderr = printed["put"]
    assert abs(value - (10_000 * stats.norm.pdf(stats.norm.ppf(0.999)) - 10)) < 4 * stderr < 0.1


def test_the_docs_show_the_engines_code():
    page = (ROOT / "docs" / "cpp.md").read_text()
    assert (ROOT / "examples" / "engine" / "engine.cpp").read_text() in page
