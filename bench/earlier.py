"""Running the same work on an earlier build, in turns with this one.

Set QUANTAIL_EARLIER to the Python of an environment that has that build. Without it, a benchmark
leaves the comparison out.
"""

import os
import pickle
import subprocess
import sys
from functools import cache
from importlib import import_module
from typing import Any

PYTHON = os.environ.get("QUANTAIL_EARLIER")


@cache
def _process() -> subprocess.Popen[bytes]:
    return subprocess.Popen([str(PYTHON), __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def call(module: str, function: str, *arguments: Any) -> Any:
    """Returns the result of a function of one of the benchmarks, on the earlier build."""
    requests, answers = _process().stdin, _process().stdout
    assert requests is not None
    assert answers is not None
    pickle.dump((module, function, arguments), requests)
    requests.flush()
    return pickle.load(answers)


def _serve() -> None:
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        module, function, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(import_module(module), function)(*arguments), sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    _serve()
