"""Times the report for fleets of copies of a real series. Run `python -m benchmarks.report_speed`."""

import shutil
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.cases import read_case
from stlf_core.pipeline.executors import in_this_process
from stlf_core.report.shift import write_report
from stlf_core.workspace import Workspace
from tests.support.control_room import add_copies
from tests.support.workspaces import ingest, make_workspace, run_steps, weather_forecasts

FLEETS = (1, 200, 500)


def one_series(folder: Path) -> Workspace:
    """Two years of Victoria's load, and four weeks of daily runs with the default models."""
    case = read_case("victoria")
    workspace = make_workspace(folder, "", case.clock.timezone)
    load, weather = (pd.DataFrame(case.frame(kind)) for kind in ("load", "weather"))
    ingest(workspace, "load", load[load["timestamp"] < "2014-01-01"])
    ingest(workspace, "weather", weather[weather["timestamp"] < "2014-01-01"])
    ingest(
        workspace, "weather-forecast", weather_forecasts(weather[weather["timestamp"].between("2013-11", "2014-01")])
    )
    for origin in pd.date_range(end="2013-12-20", periods=29, tz=case.clock.timezone):
        run_steps(workspace, "daily", origin.to_pydatetime(), in_this_process)
    return workspace


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        original = one_series(Path(folder) / "original")
        print("series  cpu_s  page_mb")
        for size in FLEETS:
            fleet = Workspace.open(shutil.copytree(original.folder, Path(folder) / str(size)))
            add_copies(fleet, "VIC", size - 1)
            started_s = time.process_time()
            page = write_report(fleet)
            print(f"{size:6}  {time.process_time() - started_s:5.1f}  {page.stat().st_size / 1e6:7.1f}")


if __name__ == "__main__":
    main()
