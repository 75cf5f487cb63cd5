"""Running pieces of work on a `concurrent.futures` executor or a Dask client."""

import os
import queue
import threading
import uuid
from collections import OrderedDict, deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, Generic, TypeVar

from quantail import _checks
from quantail.errors import InputError

_Content = TypeVar("_Content")
_Result = TypeVar("_Result")


class Parcel(Generic[_Content]):
    """What many tasks need. Each process that gets it builds it once, on first use.

    It is pickled only if the executor does so, and then by cloudpickle, which takes lambdas too.
    """

    def __init__(self, build: Callable[[], _Content], built: _Content | None = None) -> None:
        self._build, self._built = build, built
        self._token = uuid.uuid4().hex
        self._lock = threading.Lock()
        self._packed: bytes | None = None

    def open(self) -> _Content:
        with self._lock:
            if self._built is None:
                self._built = self._build()
            return self._built

    def pack(self) -> bytes:
        import cloudpickle

        if self._packed is None:
            try:
                self._packed = cloudpickle.dumps(self._build)
            except Exception as error:
                raise InputError(
                    f"the model or a measure cannot be sent to a worker: {error}. Open files, "
                    "locks and connections inside the function, or use a ThreadPoolExecutor."
                ) from error
        return self._packed

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self._token, self.pack())


_RECEIVED: OrderedDict[str, Parcel[Any]] = OrderedDict()
_RECEIVING = threading.Lock()
_PARCELS_KEPT = 6  # on a worker; enough for a few runs side by side


def _receive(token: str, packed: bytes) -> Parcel[Any]:
    import cloudpickle

    with _RECEIVING:
        if token not in _RECEIVED:
            parcel = _RECEIVED[token] = Parcel(lambda: cloudpickle.loads(packed)())
            parcel._token, parcel._packed = token, packed
        _RECEIVED.move_to_end(token)
        while len(_RECEIVED) > _PARCELS_KEPT:
            _RECEIVED.popitem(last=False)
        return _RECEIVED[token]


def as_is(value: _Content) -> _Content:
    return value


def _work(function: Callable[..., _Result], item: object, *parcels: Parcel[Any]) -> _Result:
    return function(*(parcel.open() for parcel in parcels), item)


class Workers:
    """An executor, for one run. A task is `function(*contents of the parcels, item)`."""

    def __init__(self, executor: Any) -> None:
        if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
            raise InputError(
                f"executor is {_checks.show(executor)}; give a concurrent.futures executor or a "
                "dask.distributed.Client."
            )
        self._executor = executor
        self._dask = hasattr(executor, "nthreads")
        self._sent: dict[str, Any] = {}

    @property
    def slots(self) -> int:
        """How many tasks can run at once."""
        if self._dask:
            return max(int(sum(self._executor.nthreads().values())), 1)
        return int(getattr(self._executor, "_max_workers", None) or max(os.cpu_count() or 1, 256))

    def _submit(self, function: object, parcels: tuple[Parcel[Any], ...], item: object) -> Any:
        if not self._dask:
            return self._executor.submit(_work, function, item, *parcels)
        # A parcel goes as a task, not as scattered data: the scheduler can then replace it when the
        # worker that holds it dies.
        for parcel in parcels:
            if parcel._token not in self._sent:
                parcel.pack()
                self._sent[parcel._token] = self._executor.submit(as_is, parcel, pure=False)
        held = (self._sent[parcel._token] for parcel in parcels)
        return self._executor.submit(_work, function, item, *held, pure=False)

    def in_order(
        self,
        function: Callable[..., _Result],
        parcels: tuple[Parcel[Any], ...],
        items: Iterable[Any],
    ) -> Generator[_Result, None, None]:
        """The results in the items' order. Closing the generator cancels the other tasks."""
        futures = (self._submit(function, parcels, item) for item in items)
        pending: deque[Any] = deque()
        try:
            pending.extend(islice(futures, 4 * self.slots))
            while pending:
                result = pending[0].result()
                pending.popleft()
                pending.extend(islice(futures, 1))
                yield result
        finally:
            for future in pending:
                future.cancel()

    def as_finished(
        self,
        function: Callable[..., _Result],
        parcels: tuple[Parcel[Any], ...],
        items: Iterable[Any],
    ) -> Generator[_Result, None, None]:
        """The results as they come. An item is taken only when there is room for its task."""
        futures = (self._submit(function, parcels, item) for item in items)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending: set[Any] = set()
        room, taken = 0, 0
        try:
            while True:
                if taken % 64 == 0:  # a cluster may grow
                    room = 2 * self.slots
                for future in islice(futures, max(room - len(pending), 0)):
                    pending.add(future)
                    future.add_done_callback(finished.put)
                if not pending:
                    return
                future = finished.get()
                pending.discard(future)
                taken += 1
                yield future.result()
        finally:
            for future in pending:
                future.cancel()
