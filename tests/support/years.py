"""Small years, written as files, and items for the executor's workers."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

ROOT = Path(__file__).parents[2]


def stamps(start: str, count: int, minutes: float = 60) -> list[datetime]:
    return [datetime.fromisoformat(start) + number * timedelta(minutes=minutes) for number in range(count)]


def write_rows(path: Path, header: str, rows: Iterable[Sequence[object]], separator: str = ",") -> None:
    lines = [header, *(separator.join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def behave(order: str) -> object:
    """Do as told: `crash`, `raise`, `hang:FILE` (after writing its process id there), `threads`, or echo."""
    if order == "crash":
        os._exit(9)
    if order == "raise":
        raise ZeroDivisionError("on purpose")
    if order.startswith("hang:"):
        Path(order[5:]).write_text(str(os.getpid()), encoding="utf-8")
        time.sleep(600)
    return os.environ.get("GRIDPROOF_THREADS") if order == "threads" else order.upper()


@contextmanager
def dask_cluster() -> Iterator[object]:
    """A real scheduler and two worker processes, on loopback only."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        # Without a dashboard each still serves a health page, which would otherwise listen everywhere.
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address=None,
    ) as cluster:
        yield cluster
