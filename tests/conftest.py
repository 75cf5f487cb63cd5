import json
import math

import jsonschema
import pytest
from hypothesis import settings

from quantail.cli import main
from quantail.engine import _progress
from support import RESULT_SCHEMA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_progress(monkeypatch):
    """On a busy machine any run may be slow enough to write its progress to standard error."""
    monkeypatch.setattr(_progress, "_QUIET", math.inf)


@pytest.fixture
def command(capsys):
    """Runs `quantail` in this process, and returns (status, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path):
    def make(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return make


@pytest.fixture
def report(command):
    def run(*arguments):
        status, out, err = command("report", *arguments, "--json", "--samples", 20_000)
        assert (status, err) == (0, "")
        jsonschema.validate(result := json.loads(out, parse_constant=pytest.fail), RESULT_SCHEMA)
        return result

    return run
