"""Run independent items on local processes or on a Dask cluster. One item's failure costs only that item."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from cases.faults.errors import Fault, GridproofError, InputError
from cases.options import Deadline
from gridproof.stages.memory import release_freed_memory

Item = TypeVar("Item")
Output = TypeVar("Output")

# For our own processes. At Python's 700, its collector scans the libraries' objects again and again.
ALLOCATIONS_PER_COLLECTION = 100_000
# The workers already fill the cores between them.
_ONE_THREAD = dict.fromkeys(
    ("GRIDPROOF_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
_POLL_SECONDS = 0.5  # a wait without a timeout cannot be interrupted on Windows
_GRACE_SECONDS = 2.0  # after the deadline, for an item that has stopped to hand over what it has
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 120
_NO_DEADLINE = Deadline()
# Pyomo redirects the whole process's output while it solves, so a worker's threads must take turns.
_TURN = threading.Lock()


@dataclass(frozen=True)
class Failure:
    """What stands in for the output of an item that raised, or whose worker died."""

    reason: str


class Executor:
    """Use in a `with` block: leaving it, as on Ctrl-C, kills the local workers."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(Fault(f"{workers} workers can do nothing", "Give 1 or more.", field="workers"))
        self._workers = workers
        self._client = None if scheduler is None else _connect(scheduler)
        # A pool to each worker, because a pool that loses one worker fails every item it holds.
        self._pools: dict[int, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for lane in list(self._pools):
            self._drop(lane)
        if self._client is not None:
            self._client.close()

    def map(
        self, function: Callable[[Item], Output], items: Iterable[Item], deadline: Deadline = _NO_DEADLINE
    ) -> Iterator[tuple[int, Output | Failure]]:
        """Yield each item's position and output as it ends. Items left at the deadline yield nothing.

        An item is drawn only when a worker is free for it, so memory does not grow with their number.
        """
        waiting = enumerate(items)
        running: dict[Future[Any], tuple[int, int]] = {}
        try:
            while True:
                for lane in sorted(set(range(self.lanes())) - {lane for lane, _ in running.values()}):
                    if deadline.passed or (drawn := next(waiting, None)) is None:
                        break
                    running[self._submit(lane, function, drawn[1])] = lane, drawn[0]
                if not running or time.monotonic() > deadline.at + _GRACE_SECONDS:
                    return
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    lane, position = running.pop(future)
                    yield position, self._output(future, lane)
        finally:
            for lane, _ in running.values():
                self._drop(lane)

    def lanes(self) -> int:
        """How many items can run at once."""
        if self._client is None:
            from joblib import cpu_count

            return self._workers or int(cpu_count())
        # Asked each time, since a cluster may grow. An item queued there would outlive its time limit.
        present = max(1, len(self._client.nthreads()))
        return min(present, self._workers or present)

    def _submit(self, lane: int, function: Callable[[Item], Output], item: Item) -> Future[Any]:
        try:
            return self._pool(lane).submit(_guarded, function, item)
        except BrokenExecutor:  # its worker died while idle
            self._drop(lane)
            return self._pool(lane).submit(_guarded, function, item)
        except Exception as error:  # as when the scheduler has gone
            refused: Future[Any] = Future()
            refused.set_exception(error)
            return refused

    def _pool(self, lane: int) -> Any:
        if lane not in self._pools and self._client is not None:
            self._pools[lane] = self._client.get_executor(pure=False)
        elif lane not in self._pools:
            # Unlike multiprocessing, loky does not run the user's script again in each worker.
            from joblib.externals.loky import ProcessPoolExecutor

            self._pools[lane] = ProcessPoolExecutor(
                1, env=_ONE_THREAD, initializer=_follow_parent, initargs=(os.getpid(),)
            )
        return self._pools[lane]

    def _output(self, future: Future[Any], lane: int) -> Any:
        try:
            return future.result()
        except Exception as error:
            self._drop(lane)
            logging.getLogger("gridproof").debug("A worker was lost", exc_info=error)
            return Failure(
                f"Its worker was lost ({type(error).__name__}), as when memory runs out or a solver crashes."
            )

    def _drop(self, lane: int) -> None:
        pool = self._pools.pop(lane, None)
        if pool is not None and self._client is None:
            pool.shutdown(kill_workers=True)


def _guarded(function: Callable[[Item], Output], item: Item) -> Output | Failure:
    os.environ.update(_ONE_THREAD)  # a cluster's workers were started by someone else
    try:
        with _TURN:
            return function(item)
    except GridproofError as error:
        return Failure(str(error))
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}")
    finally:
        release_freed_memory()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    # A worker starts no Python processes. Under any other method the lock that Pyomo makes gets a
    # system-wide name, which is reported as leaked when the worker is killed.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)

    def watch() -> None:
        import psutil

        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        fault = Fault("Dask is not installed", "Run `pip install distributed`.", field="scheduler")
        raise InputError(fault) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        problem = f"No Dask scheduler answers at {address} ({error})"
        raise InputError(
            Fault(problem, "Give the address that `dask scheduler` prints.", field="scheduler")
        ) from None
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        remedy = f"Start some with: dask worker {address} --nthreads 1"
        raise InputError(Fault("The scheduler has no workers", remedy, field="scheduler")) from None
    return client
