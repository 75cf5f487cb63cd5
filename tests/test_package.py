"""What an installed copy must have. The wheels are tested with this file too."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import quantail as qt

FIT = (
    "from sklearn.cluster import KMeans; import numpy as np\n"
    "KMeans(3, n_init=1).fit(np.random.default_rng(1).random((5000, 2)))\n"
)
RUN = (
    "import quantail as qt; m = qt.LinearPortfolio(1, qt.Normal(cov=1))\n"
    "print(repr(qt.estimate(m, qt.ES(0.99), 'plain', 1e6, seed=1, threads=2).value))\n"
)


def printed(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_stubs_and_the_pages_templates_are_shipped():
    needed = ["py.typed", "__init__.pyi", "_core.pyi", "report/page.html"]
    assert [name for name in needed if not (Path(qt.__file__).parent / name).exists()] == []


@pytest.mark.parametrize("order", [(FIT, RUN), (RUN, FIT)], ids=["after", "before"])
def test_threads_work_beside_those_of_scikit_learn(order):
    alone = qt.estimate(qt.LinearPortfolio(1, qt.Normal(cov=1)), qt.ES(0.99), "plain", 1e6, seed=1)
    assert printed("".join(order) * 2) == [repr(alone.value)] * 2


def test_threadpoolctl_finds_the_openmp_runtime_straight_after_the_import():
    code = (
        "import quantail, threadpoolctl as t; print(*(x['user_api'] for x in t.threadpool_info()))"
    )
    assert "openmp" in printed(code)


def test_no_module_touches_the_warning_filters():
    """They are one list for all threads."""
    calls = re.compile(r"(catch_warnings|simplefilter|filterwarnings|resetwarnings)\(")
    sources = list(Path(qt.__file__).parent.rglob("*.py"))
    assert len(sources) > 50
    assert [path for path in sources if calls.search(re.sub(">>> .*", "", path.read_text()))] == []
