"""Compiles the prefilter and the hourly filter on a spare core, into Numba's cache."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Nothing waits for it: whatever is not in the cache in time is compiled where it is needed."""
    command = [sys.executable, "-P", "-m", __name__]  # -P keeps the user's own modules off the path
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def _compile() -> None:
    import numpy as np

    from stlf_core.calendars.hours import build_hour_calendar
    from stlf_core.calendars.settings import CalendarSettings
    from stlf_core.clock import Clock
    from stlf_core.estimators.adaptive_filter import KALMAN, FilterSettings, initial_state, run_filter
    from stlf_core.quality.prefilter import prefilter
    from stlf_core.variables import LOAD

    ones, rows = np.ones(2), np.eye(2)
    prefilter(LOAD, ones, build_hour_calendar(CalendarSettings(), Clock("UTC"), 0, len(ones)))
    run_filter(
        initial_state(rows, ones, ones, ones), FilterSettings(KALMAN, ones, ones, np.inf, True), rows, rows, ones
    )


if __name__ == "__main__":
    _compile()
