"""Programs written against each release keep working, and what they stored keeps opening."""

import json
import math
import pickle
import shutil
import subprocess
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import quantail as qt
from release import snapshot
from support import RESULT_SCHEMA, ROOT

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/promises.snapshot"))
RESULTS = sorted(path for folder in RELEASES for path in folder.glob("*.json"))
pytestmark = pytest.mark.filterwarnings("ignore::quantail.QuantailWarning")
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
each_result = pytest.mark.parametrize("path", RESULTS, ids=lambda p: f"{p.parent.name}/{p.stem}")


def promised(folder, part):
    return json.loads((folder / "promises.snapshot").read_text())[part]


def accepts(new, old):
    """Whether every call that fits the old parameters means the same with the new ones."""
    by_position = [p for p in old if p[1].startswith("POSITIONAL")]
    kept = {name: (kind, default) for name, kind, default in new}
    added = [p for p in new if p[0] not in {name for name, *_ in old}]
    return (
        [p[0] for p in new[: len(by_position)]] == [p[0] for p in by_position]
        and all(name in kept and kept[name][0] == kind for name, kind, _ in old)
        and all(default in (None, kept[name][1]) for name, _, default in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_a_break_in_a_signature_is_seen():
    old = snapshot.parameters(lambda a, b=1: 0)
    assert accepts(snapshot.parameters(lambda a, b=1, c=2, *, d=3: 0), old)
    for new in (lambda a: 0, lambda a, b=2: 0, lambda a, c=0, b=1: 0, lambda a, b=1, *, c: 0):
        assert not accepts(snapshot.parameters(new), old)


@each_release
def test_names_and_signatures_stand(folder):
    now, then = snapshot.interface(), promised(folder, "interface")
    assert then.keys() - now.keys() == set()
    assert [name for name, old in then.items() if old and not accepts(now[name], old)] == []


@each_release
def test_flags_stand(folder):
    now = snapshot.flags()
    for command, words in promised(folder, "flags").items():
        assert set(words) <= set(now[command])


@each_result
def test_a_stored_result_opens_whole_and_renders(path):
    result = qt.load_result(path)
    assert json.loads(result.to_json()) == json.loads(path.read_text())
    jsonschema.validate(dict(result), RESULT_SCHEMA)
    assert len(result.to_frame()) >= len(result["results"]) > 0
    assert "<table" in result.to_html()
    assert repr(result)


def assert_agree(new, old):
    """Streams may change between releases, within the error bars."""
    for now, then in zip(new, old, strict=True):
        assert now["model"] == then["model"]
        if "exceedances" in then:
            assert now["exceedances"] == then["exceedances"]
        else:
            noise = math.hypot(now["stderr"], then["stderr"]) * (then["seed"] is not None)
            assert now["value"] == pytest.approx(then["value"], rel=1e-4, abs=4 * noise)


@each_result
def test_its_command_or_job_gives_the_same_keys_and_figures(path, command, monkeypatch):
    monkeypatch.chdir(path.parent)
    line = snapshot.COMMANDS.get(path.stem, f"run {path.stem}.toml")
    status, out, _ = command(*line.split(), "--json")
    assert status == 0
    new, old = json.loads(out), json.loads(path.read_text())
    assert snapshot.keys(old) - snapshot.keys(new) == set()
    assert_agree(new["results"], old["results"])
    for name in old.get("tables", {}).keys() & {"greeks", "average_annual_loss", "return_periods"}:
        for now, then in zip(new["tables"][name]["rows"], old["tables"][name]["rows"], strict=True):
            figures = {key: x for key, x in then.items() if not isinstance(x, str)}
            assert {key: now[key] for key in figures} == pytest.approx(figures, rel=1e-4)


@each_result
def test_a_stored_result_repeats(path):
    assert_agree(qt.run_job(path)["results"], qt.load_result(path)["results"])


def test_a_repeat_that_differs_names_the_release(tmp_path):
    stored = json.loads((RELEASES[-1] / "discrete.json").read_text())
    stored["results"][0]["value"] += 1
    (path := tmp_path / "result.json").write_text(json.dumps(stored))
    assert f"from version 0.1.0, and this is {qt.__version__}" in qt.run_job(path)["warnings"][-1]


@each_release
def test_a_checkpoint_opens_whole_and_resumes(folder, tmp_path):
    path, then = shutil.copy(folder / "calls.checkpoint", tmp_path), promised(folder, "checkpoint")
    before = qt.load_checkpoint(path)
    assert [before.factors.sum(), before.losses.sum()] == pytest.approx(then["sums"], rel=1e-12)
    resumed = snapshot.checkpointed(path)
    assert abs(resumed.value - then["value"]) <= 4 * math.hypot(resumed.stderr, then["stderr"])
    kept = set(map(tuple, qt.load_checkpoint(path).factors))
    assert set(map(tuple, before.factors)) <= kept


@each_release
@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the pickles of NumPy 2")
def test_pickled_models_and_estimates_work(folder):
    for model, then in pickle.loads((folder / "models.pickle").read_bytes()):
        now = qt.estimate(model, then.measure, n=5000, seed=1)
        noise = math.hypot(now.stderr, then.stderr)
        assert now.value == pytest.approx(then.value, rel=1e-4, abs=4 * noise), model
        assert type(pickle.loads(pickle.dumps(model))) is type(model)  # after its use too


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the pickles of NumPy 2")
@pytest.mark.parametrize("folder", [f for f in RELEASES if (f / "files.pickle").exists()])
def test_pickled_series_and_positions_work(folder):
    series, positions = pickle.loads((folder / "files.pickle").read_bytes())
    assert series.losses.tolist() == qt.read_series(folder / "prices.csv").losses.tolist()
    assert "prices.csv" in repr(series)
    today = qt.read_positions(folder / "broker_positions.csv")
    for then, now in zip(positions, today, strict=True):
        assert [now[key] for key in ("underlying", "kind", "quantity", "multiplier")] == [
            then[key] for key in ("underlying", "kind", "quantity", "multiplier")
        ]


@each_release
def test_the_sample_engine_builds_and_gives_its_figures(folder):
    if not (engine := ROOT / "build" / "released" / f"engine-{folder.name}").exists():
        pytest.skip("run `make engines` first")
    lines = subprocess.run([engine], capture_output=True, text=True, check=True).stdout
    now = {name: (float(a), float(b)) for name, a, b in map(str.split, lines.splitlines())}
    for name, value, stderr in map(str.split, (folder / "engine.out").read_text().splitlines()):
        noise = 0 if name in ("own", "bounds") else math.hypot(now[name][1], float(stderr))
        assert now[name][0] == pytest.approx(float(value), rel=1e-9, abs=4 * noise)


@pytest.mark.parametrize(
    "path",
    [
        "_checkpoint.StoredCalls",
        "analysis._results.Scenarios",
        "factors._laws.StudentT",
        "methods._black_box.surrogate_tilt.SurrogateTilt",
        "methods._tilts.LaplaceTilt",
        "models._diffusion.Diffusion",
        "report._document.Result",
    ],
)
def test_a_pickle_finds_a_class_that_has_moved(path):
    module, _, name = path.rpartition(".")
    assert pickle.loads(f"cquantail.{module}\n{name}\n.".encode()).__name__ == name
