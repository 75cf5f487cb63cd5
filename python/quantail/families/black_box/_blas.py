"""Linear algebra whose last bits do not depend on the number of threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_LOCK = threading.RLock()  # the limit is the process's, so two runs must not restore each other's


@cache
def _libraries() -> Any:
    from scipy import linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded by now)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A fit that differs in its last bit gives other scenarios, which a checkpoint would lack."""
    with _LOCK, _libraries().limit(limits=1):
        yield
