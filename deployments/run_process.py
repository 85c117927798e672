"""The child process of one scheduled run, which keeps its crashes and memory leaks away from `stlf serve`."""

import gc
import os
import runpy
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from threading import Thread
from uuid import UUID

_LONGEST_CLEAN_UP_S = 10


class RunProcess:
    def __init__(self, flow_run_id: UUID, folder: Path, verbose: bool) -> None:
        """`folder` must hold no Python: Prefect looks there first for the flow's module."""
        self._started = time.monotonic()
        self.log_file = folder / "last-run.log"
        with self.log_file.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(os.getpid())],
                cwd=folder,
                env=os.environ | {"PREFECT__FLOW_RUN_ID": str(flow_run_id)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=None if verbose else log,
                start_new_session=True,  # one signal then reaches its workers too, and Ctrl-C does not
            )

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._started

    def ends_within(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode is not None

    def end(self) -> int:
        """End it if it is still going, and any workers that it leaves. Returns its exit status."""
        self._process.terminate()
        self.ends_within(_LONGEST_CLEAN_UP_S)
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        return self._process.wait()


def _die_with(parent_id: int) -> None:
    """Exit when `stlf serve` dies. The run would otherwise retry the lost server for minutes, blocking the next run."""
    while os.getppid() == parent_id:
        time.sleep(1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    gc.set_threshold(50_000)  # as in the `stlf` command, so that loading the libraries is quick
    serve_id = int(sys.argv.pop())
    if sys.platform != "win32":
        Thread(target=_die_with, args=(serve_id,), daemon=True).start()
    runpy.run_module("prefect.engine", run_name="__main__")
