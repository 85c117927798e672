"""Times whole processes, and watches their memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

STLF = Path(sys.executable).with_name("stlf")
_LOOK_EVERY_S = 0.2


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float  # the highest sum of resident memory over the process and its children

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_gb:.2f} GB"


def timed(*command: object, environment: Mapping[str, str] | None = None, statuses: tuple[int, ...] = (0,)) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        started_s, peak_bytes = time.perf_counter(), 0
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
    return Cost(time.perf_counter() - started_s, peak_bytes / 1e9)


def tell(what: str, figure: object) -> None:
    print(f"{what:<60} {figure}", flush=True)
