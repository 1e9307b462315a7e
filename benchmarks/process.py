"""Runs a command and measures its time and peak memory, whole and by stage, worker processes included."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from collections import defaultdict
from dataclasses import dataclass

import psutil

SAMPLE_SECONDS = 0.05
STAGE_MARK = "Stage: "


@dataclass(frozen=True)
class Measurement:
    exit_status: int
    output: str
    seconds: float
    stage_seconds: dict[str, float]
    stage_megabytes: dict[str, float]

    @property
    def megabytes(self) -> float:
        return max(self.stage_megabytes.values())


def measure(*arguments: str) -> Measurement:
    """Run Python with these arguments. A stage lasts from its line on standard error to the next one."""
    started = time.perf_counter()
    process = psutil.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | {"GRIDPROOF_DEBUG": "1", "PYTHONUTF8": "1"},
    )
    marks, output = [("start", started)], []

    def follow_stages() -> None:
        for line in process.stderr:
            if line.startswith(STAGE_MARK):
                marks.append((line.removeprefix(STAGE_MARK).strip(), time.perf_counter()))

    readers = [
        threading.Thread(target=follow_stages),
        threading.Thread(target=lambda: output.append(process.stdout.read())),
    ]
    for reader in readers:
        reader.start()
    peaks: dict[str, float] = defaultdict(float)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            used = sum(member.memory_info().rss for member in (process, *process.children(recursive=True)))
            peaks[marks[-1][0]] = max(peaks[marks[-1][0]], used / 1e6)
        time.sleep(SAMPLE_SECONDS)
    ended = time.perf_counter()
    for reader in readers:
        reader.join()
    seconds: dict[str, float] = defaultdict(float)
    for (stage, begin), (_, end) in zip(marks, [*marks[1:], ("", ended)], strict=True):
        seconds[stage] += end - begin
    return Measurement(process.returncode, output[0], ended - started, dict(seconds), dict(peaks))
