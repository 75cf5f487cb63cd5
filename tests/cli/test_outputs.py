"""Outputs that are streams, and files that are replaced."""

import os
import stat
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from support import ROOT

JOB = ROOT / "examples" / "discrete.toml"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs devices, pipes and permissions")


def run(target, stdout):
    command = [sys.executable, "-m", "quantail", "run", JOB, "--csv", target]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, check=True, text=True)


@pytest.mark.parametrize("target", ["-", "/dev/stdout"])
def test_standard_output_is_a_stream(write, target):
    piped = run(target, subprocess.PIPE)
    assert piped.stdout.startswith("model,")
    assert "VaR 99.5%" in piped.stderr
    log = write("an earlier run\n", "log")
    with log.open("a") as appended:
        run(target, appended)
    assert log.read_text() == f"an earlier run\n{piped.stdout}"


def test_a_named_pipe_stays_one(command, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    read = []
    (reader := threading.Thread(target=lambda: read.append(pipe.read_text()), daemon=True)).start()
    assert command("run", JOB, "--csv", pipe)[0] == 0
    reader.join()
    assert read[0].startswith("model,")
    assert pipe.is_fifo()


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions_and_its_link(command, write, mode):
    (path := write("old")).chmod(mode)
    (link := path.with_name("latest.csv")).symlink_to(path)
    assert command("run", JOB, "--csv", link)[0] == 0
    assert "VaR" in path.read_text()
    assert (stat.S_IMODE(path.stat().st_mode), link.is_symlink()) == (mode, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("more", [(), ("--json",)])
def test_a_full_standard_output_ends_in_a_message(more):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "quantail", "run", JOB, *more]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (ended.returncode, len(ended.stderr.splitlines())) == (2, 1)
    assert "No space left" in ended.stderr
