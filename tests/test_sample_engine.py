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


@pytest.mark.parametrize("way", ["installed", "subdirectory"])
@pytest.mark.parametrize("program", ["pricer_cpp", "pricer_c"])
def test_a_pricer_gives_pythons_figure(way, program):
    if not (pricer := ROOT / "build" / way / program).exists():
        pytest.skip("run `make engines` first")
    _, *figures = subprocess.run([pricer], capture_output=True, check=True).stdout.split()
    model = qt.BlackBox(
        lambda x: 7e6 * x[:, 1] + 1e6 * np.maximum(-0.05 - x[:, 0], 0),
        qt.Normal(cov=[[0.0025, 0.00001], [0.00001, 0.000004]]),
    )
    found = qt.estimate(model, qt.ES(0.999), n=2000, seed=1, rounds=4)
    assert list(map(float, figures)) == pytest.approx([found.value, found.stderr], rel=1e-9)


@pytest.mark.parametrize(
    ("page", "example"),
    [
        ("cpp.md", "engine/engine.cpp"),
        ("own-pricer.md", "engine/pricer.cpp"),
        ("own-pricer.md", "pricers/rounds.toml"),
    ],
)
def test_the_docs_show_the_examples_as_they_are(page, example):
    assert (ROOT / "examples" / example).read_text() in (ROOT / "docs" / page).read_text()
