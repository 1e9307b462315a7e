"""The one pool of workers that a command's independent parts share, and how far along those parts are."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import TypeVar

from cases.options import Deadline
from gridproof.stages.executor import Executor, Failure
from planner.solvers.interface import SolverFailure
from planner.solvers.threads import usable_cores
from recovery.ipopt.choice import choose_ipopt

Item = TypeVar("Item")
Output = TypeVar("Output")

log = logging.getLogger("gridproof")

# Workers take about three seconds to start, which two of them win back only on work longer than this.
WORTH_STARTING_SECONDS = 8.0
# Each takes about 200 MB, and more than these would mostly wait for a plan's few days.
MOST_FOR_A_PLAN = 6
_REPORTS = 10  # in the course of one stage


class Workers:
    """Items run in this process until the work in sight is worth starting the workers, and then on those.

    Workers that the user asked for get all the work, however little it is.
    """

    def __init__(self, executor: Executor, *, were_asked_for: bool = False, is_cluster: bool = False) -> None:
        self._executor, self._are_in_use, self.is_cluster = executor, were_asked_for, is_cluster
        self._starting: threading.Thread | None = None

    def expect(self, seconds: float) -> None:
        """Work is coming that would take one process this long. If it is worth it, the workers start now."""
        if not self._are_in_use and self._takes_on(seconds):
            loading = self._executor.map(_load_solvers, range(min(self._executor.lanes(), MOST_FOR_A_PLAN)))
            self._starting = threading.Thread(target=list, args=(loading,), daemon=True)
            self._starting.start()

    def map(
        self, function: Callable[[Item], Output], items: Iterable[Item], seconds: float, deadline: Deadline
    ) -> Iterator[tuple[int, Output | Failure]]:
        """As `Executor.map`. `seconds` is a guess at the time that one process would need."""
        waiting, started = iter(items), time.monotonic()
        for done, item in enumerate(waiting):
            if done and isinstance(items, Sequence):
                left = len(items) - done
                seconds = (time.monotonic() - started) * left / done if left > 1 else 0.0
            if self._takes_on(seconds):
                self.wait_until_started()
                for position, output in self._executor.map(function, chain([item], waiting), deadline):
                    yield done + position, output
                return
            if deadline.passed:
                return
            yield done, function(item)

    def in_order(self, function: Callable[[Item], Output], items: Sequence[Item]) -> list[Output]:
        """For work that needs every output."""
        outputs = {}
        for position, output in self.map(function, items, 0.0, Deadline()):
            if isinstance(output, Failure):
                raise SolverFailure(f"A worker process failed. {output.reason}")
            outputs[position] = output
        return [outputs[position] for position in range(len(items))]

    def wait_until_started(self) -> None:
        if self._starting is not None:
            self._starting.join()

    def _takes_on(self, seconds: float) -> bool:
        if seconds > WORTH_STARTING_SECONDS and usable_cores() > 1 and self._executor.lanes() > 1:
            self._are_in_use = True
        return self._are_in_use


@contextmanager
def open_workers(
    count: int | None = None, scheduler: str | None = None, *, is_for_a_plan: bool = False
) -> Iterator[Workers]:
    is_cluster = scheduler is not None
    lanes = min(usable_cores(), MOST_FOR_A_PLAN) if is_for_a_plan else count
    with Executor(lanes, scheduler) as executor:
        workers = Workers(executor, were_asked_for=is_cluster or (count or 0) > 1, is_cluster=is_cluster)
        try:
            yield workers
        finally:
            workers.wait_until_started()


class Progress:
    """Logs each tenth of a stage. The record's `progress` lets a terminal draw a bar instead."""

    def __init__(self, stage: str, total: int, counted: str = "days") -> None:
        self._stage, self._total, self._counted, self._reported = stage, total, counted, -1

    def __call__(self, done: int) -> None:
        if (tenths := _REPORTS * done // self._total) != self._reported:
            self._reported, state = tenths, (self._stage, done, self._total)
            log.info("%s: %d of %d %s", *state, self._counted, extra={"progress": state, "of": self._counted})


@contextmanager
def quietly() -> Iterator[None]:
    """The stages of one of many checks would bury the progress of the whole."""
    level = log.level
    if not log.isEnabledFor(logging.DEBUG):
        log.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        log.setLevel(level)


def _load_solvers(_: int) -> None:
    choose_ipopt()
