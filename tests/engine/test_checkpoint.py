import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import quantail as qt
from quantail.errors import CheckpointWarning, LossError

FACTORS = qt.Normal(cov=[1, 2, 3])
RUN = {"measure": qt.ES(0.99), "n": 8000, "seed": 1}


def peak(x):
    return x.max(axis=-1)


class Counted:
    """Counts its calls, and fails once they pass a limit."""

    __slots__ = ("calls", "fault", "limit")

    def __init__(self, limit=np.inf, fault=KeyboardInterrupt):
        self.calls, self.limit, self.fault = 0, limit, fault

    def __call__(self, x):
        if self.calls >= self.limit:
            raise self.fault
        self.calls += len(x) if x.ndim == 2 else 1
        return peak(x)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.quantail"


def test_a_killed_process_resumes_to_the_same_bits(path):
    code = (
        "import os, sys, quantail as qt\n"
        "calls = []\n"
        "def loss(x):\n"
        "    calls.extend(x)\n"
        "    if len(calls) > 5000: os.kill(os.getpid(), 9)\n"
        "    return x.max(axis=1)\n"
        "model = qt.BlackBox(loss, qt.Normal(cov=[1, 2, 3]))\n"
        "qt.estimate(model, qt.ES(0.99), n=8000, seed=1, checkpoint=sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == -9
    kept = qt.load_checkpoint(path)
    assert 5000 - 256 < len(kept.losses) <= 5000
    np.testing.assert_array_equal(kept.losses, peak(kept.factors))
    loss = Counted()
    resumed = qt.estimate(qt.BlackBox(loss, FACTORS), qt.ES(0.99), n=8000, checkpoint=path)
    assert resumed == qt.estimate(qt.BlackBox(peak, FACTORS), **RUN)
    assert loss.calls == 8000 - len(kept.losses) + 3  # three check the rewritten function


@pytest.mark.parametrize("limit", [1, 300, 5000])
@pytest.mark.parametrize(
    "method", ["plain", "simulate", qt.methods.SurrogateTilt(surrogate="linear")], ids=str
)
def test_an_interrupted_run_repeats_no_finished_call(path, method, limit):
    first, second, third = Counted(limit), Counted(), Counted()
    with pytest.raises(KeyboardInterrupt):
        qt.estimate(qt.BlackBox(first, FACTORS), method=method, checkpoint=path, **RUN)
    with ThreadPoolExecutor(1) as pool:
        resumed = qt.estimate(
            qt.BlackBox(second, FACTORS), method=method, checkpoint=path, executor=pool, **RUN
        )
    again = qt.estimate(qt.BlackBox(third, FACTORS), method=method, checkpoint=str(path), **RUN)
    assert resumed == again == qt.estimate(qt.BlackBox(peak, FACTORS), method=method, **RUN)
    assert (first.calls + second.calls, third.calls) == (8000, 0)


def test_a_function_of_one_row_keeps_each_call_before_a_failure(path):
    first, second = Counted(1005, OSError("disk")), Counted()
    with pytest.raises(LossError, match="OSError"):
        qt.estimate(qt.BlackBox(first, FACTORS, vectorised=False), checkpoint=path, **RUN)
    assert len(qt.load_checkpoint(path).losses) == 1005
    resumed = qt.estimate(qt.BlackBox(second, FACTORS, vectorised=False), checkpoint=path, **RUN)
    assert resumed == qt.estimate(qt.BlackBox(peak, FACTORS), **RUN)
    assert second.calls == 8000 - 1005
    assert len(qt.load_checkpoint(path).losses) == 8000


def test_a_mended_function_resumes(path):
    with pytest.raises(LossError, match="NaN"):
        qt.estimate(
            qt.BlackBox(lambda x: np.where(x[:, 0] < 3, peak(x), np.nan), FACTORS),
            checkpoint=path,
            **RUN,
        )
    assert len(qt.load_checkpoint(path).losses) > 200
    model = qt.BlackBox(peak, FACTORS)
    assert qt.estimate(model, checkpoint=path, **RUN) == qt.estimate(model, **RUN)


def scaled(factor):
    return lambda x: factor * peak(x)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"seed": 2}, "its seed is 1, not 2"),
        ({"n": 9000}, "its n is 8000"),
        ({"measure": qt.ES(0.995)}, "its measures"),
        ({"method": "plain"}, "its method"),
        ({"model": qt.BlackBox(scaled(1), qt.Normal(cov=[1, 2, 4]))}, "its factors"),
        ({"model": qt.BlackBox(scaled(2), FACTORS)}, "where this function gives"),
    ],
)
def test_another_runs_checkpoint_is_refused_untouched(path, changes, cause):
    run = RUN | {"model": qt.BlackBox(scaled(1), FACTORS), "checkpoint": path}
    qt.estimate(**run)
    before = path.read_bytes()
    with pytest.raises(qt.InputError, match=f"another run.*{cause}"):
        qt.estimate(**run | changes)
    assert path.read_bytes() == before


def edit(path, statement):
    with closing(sqlite3.connect(path)) as file, file:
        file.execute(statement)


def as_format_1(path):
    for statement in (
        "ALTER TABLE batches DROP COLUMN parts",
        "ALTER TABLE batches DROP COLUMN checksum",
        "DELETE FROM run WHERE key = 'checksum'",
        "PRAGMA user_version = 1",
    ):
        edit(path, statement)
    with closing(sqlite3.connect(path)) as file:
        file.execute("VACUUM")


def flip_a_loss(path):
    data, loss = bytearray(path.read_bytes()), qt.load_checkpoint(path).losses[700].tobytes()
    data[data.rindex(loss) + 6] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("old", [False, True], ids=["format 2", "format 1"])
@pytest.mark.parametrize("cut", [1, 9, 700, 4096, 5000, 100_000, "a flipped bit", "a bad size"])
def test_damage_keeps_the_whole_calls_and_says_so(path, cut, old):
    run = RUN | {"method": "plain", "checkpoint": path}
    expected = qt.estimate(qt.BlackBox(Counted(), FACTORS), **run)
    if old:
        as_format_1(path)
    if cut == "a flipped bit":
        if old:
            pytest.skip("format 1 has no checksums")
        flip_a_loss(path)
    elif cut == "a bad size":
        edit(path, "UPDATE batches SET losses = x'00' WHERE id = 3")
    else:
        path.write_bytes(path.read_bytes()[:-cut])
    before, loss = path.read_bytes(), Counted()
    with pytest.warns(CheckpointWarning, match="calls that are whole"):
        kept = qt.load_checkpoint(path)
    np.testing.assert_array_equal(kept.losses, peak(kept.factors))
    assert path.read_bytes() == before
    # A call takes 32 bytes, and a batch has 256 of them.
    assert 8000 - 3 * 256 - (cut / 30 if isinstance(cut, int) else 0) < len(kept.losses) < 8000
    with pytest.warns(CheckpointWarning, match="made again"):
        resumed = qt.estimate(qt.BlackBox(loss, FACTORS), **run)
    assert (resumed, len(resumed.warnings)) == (expected, 1)
    assert loss.calls == 8000 - len(kept.losses)
    assert path.with_name("run.quantail.damaged").read_bytes() == before
    assert len(qt.load_checkpoint(path).losses) == 8000


def test_format_1_is_migrated_when_it_is_resumed(path):
    run, loss = RUN | {"checkpoint": path}, Counted()
    expected = qt.estimate(qt.BlackBox(Counted(), FACTORS), **run)
    as_format_1(path)
    assert (qt.estimate(qt.BlackBox(loss, FACTORS), **run), loss.calls) == (expected, 0)
    flip_a_loss(path)
    with pytest.warns(CheckpointWarning, match="damaged"):
        qt.load_checkpoint(path)


def test_rows_that_a_release_no_longer_draws_are_kept_and_not_used(path):
    model = qt.BlackBox(peak, FACTORS)
    expected = qt.estimate(model, checkpoint=path, **RUN)
    as_format_1(path)
    edit(
        path,
        "UPDATE batches SET factors = zeroblob(length(factors)), losses = zeroblob(length(losses))",
    )
    with pytest.warns(CheckpointWarning):
        assert qt.estimate(model, checkpoint=path, **RUN) == expected
    assert len(qt.load_checkpoint(path).losses) == 16_000


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("date,price\n" * 50), "no checkpoint"),
        (lambda path: edit(path, "PRAGMA application_id = 7"), "no checkpoint"),
        (lambda path: edit(path, "PRAGMA user_version = 4"), "format 4"),
        (lambda path: edit(path, "UPDATE run SET value = '2' WHERE key = 'seed'"), "so damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:3000]), "so damaged"),
    ],
)
def test_other_files_are_refused_untouched(path, spoil, cause):
    model = qt.BlackBox(peak, FACTORS)
    qt.estimate(model, method="plain", checkpoint=path, **RUN)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(qt.InputError, match=cause):
        qt.estimate(model, method="plain", checkpoint=path, **RUN)
    assert path.read_bytes() == before


def test_two_runs_cannot_share_a_file(path):
    def loss(x):
        return qt.estimate(qt.BlackBox(peak, FACTORS), checkpoint=path, **RUN)

    with pytest.raises(LossError, match="another run is using it"):
        qt.estimate(qt.BlackBox(loss, FACTORS, vectorised=False), checkpoint=path, **RUN)


def test_a_file_of_format_1_opens_and_resumes(path):
    """Written from the documented format, and not by the package."""
    rows = np.array([[0.5, -1, 2], [3, 0, 1]])
    settings = {
        "dimension": "3",
        "factors": '"ccda82803d9f4f2a"',
        "names": "[]",
        "measures": '["ES(level=0.99)"]',
        "method": '"plain"',
        "n": "8000",
        "rtol": "0.0",
        "seed": "1",
        "batch_size": "256",
        "loss": '""',
        "version": '"0.1.0"',
    }
    with closing(sqlite3.connect(path)) as file, file:
        file.executescript(
            "PRAGMA application_id = 1903452524; PRAGMA user_version = 1;"
            "CREATE TABLE run (key TEXT PRIMARY KEY, value TEXT);"
            "CREATE TABLE batches (id INTEGER PRIMARY KEY, stage, start, factors, losses);"
        )
        file.executemany("INSERT INTO run VALUES (?, ?)", settings.items())
        file.execute(
            "INSERT INTO batches VALUES (1, 9, 0, ?, ?)",
            (rows.tobytes(), np.array([2, np.nan]).tobytes()),
        )
    stored = qt.load_checkpoint(path)
    assert (stored.factors.tolist(), stored.losses.tolist()) == ([[0.5, -1, 2]], [2])
    assert (
        qt.estimate(qt.BlackBox(peak, FACTORS), qt.ES(0.99), "plain", 8000, checkpoint=path).seed
        == 1
    )


@pytest.mark.parametrize(
    ("model", "checkpoint", "cause"),
    [
        (qt.BlackBox(peak, FACTORS), ".", "cannot be opened"),
        (qt.BlackBox(peak, FACTORS), 3, "path of a file"),
        (qt.Empirical([1, 2]), "x", "calls of a BlackBox"),
    ],
)
def test_bad_paths(model, checkpoint, cause):
    with pytest.raises(qt.InputError, match=cause):
        qt.estimate(model, checkpoint=checkpoint, **RUN)
