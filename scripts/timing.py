"""What a whole process or a call costs, for the comparison scripts. It needs a Unix."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Command = Sequence[str | Path]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Cost:
    seconds: float
    # User and system time. A process's includes that of the children that it waited for.
    cpu_seconds: float


@dataclass(frozen=True)
class Run(Cost):
    peak_megabytes: float
    output: str


def timed(command: Command, environment: dict[str, str] | None = None) -> Run:
    """Runs `command`, and ends the script with its messages if it fails."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=messages, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        messages.seek(0)
        if process.returncode != 0:
            sys.exit(f"{messages.read()}{' '.join(map(str, command))} ended with {process.returncode}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6, output.read())


def clocked(work: Callable[[], Result]) -> tuple[Cost, Result]:
    """Does `work` in this process."""
    start, cpu_start = time.perf_counter(), time.process_time()
    result = work()
    return Cost(time.perf_counter() - start, time.process_time() - cpu_start), result


def least(costs: Iterable[Cost]) -> Cost:
    """The least time on each clock."""
    seconds, cpu_seconds = zip(*((cost.seconds, cost.cpu_seconds) for cost in costs), strict=True)
    return Cost(min(seconds), min(cpu_seconds))


def least_of_each(rounds: Iterable[Sequence[Cost]]) -> list[Cost]:
    """Each side's least cost. The sides take turns in each round, so that a drifting machine treats them alike."""
    return [least(costs) for costs in zip(*rounds, strict=True)]


def typical(command: Command, repeats: int) -> Run:
    """The run of median time."""
    return sorted((timed(command) for _ in range(repeats)), key=lambda run: run.seconds)[repeats // 2]


def one_thread_each() -> dict[str, str]:
    """The environment for a peer that runs a process on each core."""
    # A forced OpenBLAS kernel would slow the peer.
    forced = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    environment = {name: value for name, value in os.environ.items() if name not in forced}
    return environment | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
