"""Times the report for fleets of copies of a real series. Run `python -m benchmarks.report_speed [FOLDER]`.

The pages are kept in the folder, if one is given.
"""

import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.cases import read_case
from stlf_core.pipeline import upkeep
from stlf_core.pipeline.executors import in_this_process
from stlf_core.report.weather_checks import MOST_CHECKED_SERIES
from stlf_core.store.states import read_states, save_states
from stlf_core.workspace import Workspace
from tests.support.control_room import add_copies
from tests.support.workspaces import ingest, make_workspace, run_steps, weather_forecasts

FLEETS_BY_FIRST_DAY = {"2012-01-01": (1, 50, 200), "2013-11-15": (10_000,)}
DAILY_RUNS = 3


def one_series(folder: Path, first_day: str) -> Workspace:
    """Victoria's load up to December 2013, and daily runs of the default models."""
    case = read_case("victoria")
    workspace = make_workspace(folder, "", case.clock.timezone)
    load, weather = (pd.DataFrame(case.frame(kind)) for kind in ("load", "weather"))
    ingest(workspace, "load", load[load["timestamp"].between(first_day, "2013-12-20")])
    ingest(workspace, "weather", weather[weather["timestamp"].between(first_day, "2013-12-20")])
    ingest(
        workspace, "weather-forecast", weather_forecasts(weather[weather["timestamp"].between("2013-11", "2014-01")])
    )
    for origin in pd.date_range(end="2013-12-20", periods=DAILY_RUNS, tz=case.clock.timezone):
        run_steps(workspace, "daily", origin.to_pydatetime(), in_this_process)
    return workspace


def fleet_of(original: Workspace, size: int) -> Workspace:
    """Only the series that the report forecasts again get model state. The last copies err most, so they come first."""
    fleet = Workspace.open(shutil.copytree(original.folder, original.folder.with_name(str(size))))
    add_copies(fleet, "VIC", size - 1)
    state = read_states(fleet, ["VIC"], ["blend"])["VIC", "blend"]
    save_states(fleet, (replace(state, series=f"feeder {n:04d}") for n in range(size - 1)[-MOST_CHECKED_SERIES:]))
    return fleet


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        pages = Path(sys.argv[1] if sys.argv[1:] else folder)
        print("series  cpu_s  page_mb")
        for first_day, sizes in FLEETS_BY_FIRST_DAY.items():
            original = one_series(Path(folder) / first_day, first_day)
            for size in sizes:
                fleet, started_s = fleet_of(original, size), time.process_time()
                page = upkeep.report(fleet, pages / f"{size}.html")
                print(f"{size:6}  {time.process_time() - started_s:5.1f}  {page.stat().st_size / 1e6:7.1f}")


if __name__ == "__main__":
    main()
