"""Times whole processes, and watches their memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil

STLF = Path(sys.executable).with_name("stlf")
THIS_SOURCE = Path(__file__).parents[1]
_LOOK_EVERY_S = 0.2


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float  # the highest sum of resident memory over the process and its children
    cpu_seconds: float  # of the process and the children that it waited for

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_gb:.2f} GB, {self.cpu_seconds:.1f} s of CPU"


def timed(*command: object, environment: Mapping[str, str] | None = None, statuses: tuple[int, ...] = (0,)) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        started_s, started_cpu_s, peak_bytes = time.perf_counter(), _children_cpu_s(), 0
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=environment)
        watched = psutil.Process(process.pid)
        while process.returncode is None:
            with suppress(psutil.Error):
                family = (watched, *watched.children(recursive=True))
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired):
                process.wait(_LOOK_EVERY_S)
        if process.returncode not in statuses:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read()}")
    return Cost(time.perf_counter() - started_s, peak_bytes / 1e9, _children_cpu_s() - started_cpu_s)


def environment_of(source: Path) -> dict[str, str]:
    """In it, the source in that folder is imported in place of what is installed."""
    return os.environ | {"PYTHONPATH": str(source)}


def stlf_of(source: Path, *arguments: object, statuses: tuple[int, ...] = (0,)) -> Cost:
    return timed(STLF, *arguments, environment=environment_of(source), statuses=statuses)


def median_cost(costs: Sequence[Cost]) -> Cost:
    """With the highest memory."""
    seconds, cpu_seconds = median(cost.seconds for cost in costs), median(cost.cpu_seconds for cost in costs)
    return Cost(seconds, max(cost.peak_gb for cost in costs), cpu_seconds)


def _children_cpu_s() -> float:
    return os.times().children_user + os.times().children_system


def tell(what: str, figure: object) -> None:
    print(f"{what:<60} {figure}", flush=True)
