"""Times the flows on a fleet of series, through `stlf run` and a running Prefect server.

    python -m benchmarks.fleet --series 200 [--layout fleet] [--full-retention] [--tenfold-history] [--dask]
    python -m benchmarks.fleet --series 10000 --fitted 200 --weeks 52 --layout fleet --hourly-runs 1

Before each run, the new load and weather and a new weather forecast are dropped in the inbox.
"""

import argparse
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.fleet_data import FIRST_RUN, HOUR, FleetData
from benchmarks.timing import THIS_SOURCE, Cost, median_cost, stlf_of, tell
from deployments.prefect_api import prefect_api
from stlf_core.workspace import Workspace

_QUERIED_VIEWS = ("latest_forecast", "load_hourly", "day_ahead", "daily_peaks", "accuracy")


class Fleet:
    """A workspace that is driven through the command."""

    def __init__(self, folder: Path, data: FleetData, source: Path = THIS_SOURCE) -> None:
        self.workspace, self.data, self.source, self.now = Workspace(folder), data, source, FIRST_RUN

    def stlf(self, *arguments: object, statuses: tuple[int, ...] = (0,)) -> Cost:
        return stlf_of(self.source, "-w", self.workspace.folder, *arguments, statuses=statuses)

    def create(self, weeks: int, layout: str = "file") -> None:
        """With the history of the series that are to be fitted."""
        self.stlf("init", self.workspace.folder, "--timezone", "UTC", "--holidays", "US")
        if layout != "file":
            self.workspace.write_settings(f'{self.workspace.read_settings_text()}\n[storage]\nlayout = "{layout}"\n')
        self.ingest_history(weeks)

    def ingest_history(self, weeks: int, periods_back: int = 0) -> None:
        """The weeks before the first run, or the same weeks moved back in time."""
        period = pd.Timedelta(weeks=weeks)
        for kind, frame in self.data.readings(FIRST_RUN - period, FIRST_RUN, self.data.fitted).items():
            path = self.workspace.folder / f"{kind}.parquet"
            frame.assign(timestamp=frame["timestamp"] - periods_back * period).to_parquet(path)
            self.stlf("ingest", kind, path)
            path.unlink()

    def run(self, flow: str, hours_on: int, series: int | None = None) -> Cost:
        since, self.now = self.now, self.now + hours_on * HOUR
        self.data.drop_files(self.workspace.inbox, since, self.now, series)
        return self.stlf("run", flow, "--as-of", self.now.isoformat())

    def typical_hourly_run(self, runs: int) -> Cost:
        return median_cost([self.run("hourly", 1) for _ in range(runs)])

    def next_daily_run(self) -> Cost:
        return self.run("daily", 24 - self.now.hour)

    def tell_serial_shares(self) -> None:
        """Runs each flow on two Dask workers. What the run's own process does is what more workers cannot speed up."""
        from distributed import LocalCluster

        settings = self.workspace.read_settings_text()
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        with cluster, cluster.get_client() as client:
            self.workspace.write_settings(f'{settings}\n[compute]\ndask_address = "{cluster.scheduler_address}"\n')
            for flow in ("hourly", "daily"):
                before_s = sum(client.run(time.process_time).values())
                cost = self.run(flow, 1) if flow == "hourly" else self.next_daily_run()
                workers_s = sum(client.run(time.process_time).values()) - before_s
                share = cost.cpu_seconds / (cost.cpu_seconds + workers_s)
                tell(f"{flow.title()} flow on Dask", f"{cost}, and {workers_s:.1f} s on workers: {share:.0%} is serial")
        self.workspace.write_settings(settings)

    def tell_commands_and_sizes(self) -> None:
        queries = [("query", f"FROM {view} WHERE series = 'feeder 00003'") for view in _QUERIED_VIEWS]
        for command in (*queries, ("status",)):
            tell(" ".join(command), median_cost([self.stlf(*command, statuses=(0, 1)) for _ in range(3)]))
        workspace = self.workspace
        for path in (workspace.published_database, workspace.parquet_files, workspace.state_folder):
            size_bytes = sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())
            tell(str(path.relative_to(workspace.folder)), f"{size_bytes / 1e6:,.0f} MB")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--fitted", type=int, help="fit only so many series, and copy their history and state")
    parser.add_argument("--weeks", type=int, default=104, help="of history")
    parser.add_argument("--layout", choices=("file", "fleet"), default="file")
    parser.add_argument("--hourly-runs", type=int, default=3, help="report the median of so many")
    parser.add_argument("--full-retention", action="store_true", help="then add 35 days of vintages, and time again")
    parser.add_argument("--tenfold-history", action="store_true", help="then ingest nine times more, and time again")
    parser.add_argument("--dask", action="store_true", help="then run on a cluster, and report the serial share")
    parser.add_argument("--keep", type=Path, help="make the workspace here, and leave it")
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    data, runs = FleetData(arguments.series, arguments.fitted or arguments.series), arguments.hourly_runs
    with tempfile.TemporaryDirectory() as scratch:
        fleet = Fleet(arguments.keep or Path(scratch), data)
        fleet.create(arguments.weeks, arguments.layout)
        with prefect_api(fleet.workspace):
            tell(f"First fit of {data.fitted} series", fleet.run("daily", 0, data.fitted))
            if data.fitted < arguments.series:
                data.copy_fitted_series(fleet.workspace)
            tell("Hourly flow", fleet.typical_hourly_run(runs))
            last_hourly_origin = fleet.now
            tell("Daily flow", fleet.next_daily_run())
            fleet.tell_commands_and_sizes()
            if arguments.full_retention:
                data.fill_retention(fleet.workspace, last_hourly_origin, fleet.now)
                fleet.run("hourly", 1)  # the first to score those vintages
                tell("Hourly flow, full retention", fleet.typical_hourly_run(runs))
                tell("Daily flow, full retention", fleet.next_daily_run())
                fleet.tell_commands_and_sizes()
            if arguments.dask:
                fleet.tell_serial_shares()
            if arguments.tenfold_history:
                for periods_back in range(1, 10):
                    fleet.ingest_history(arguments.weeks, periods_back)
                fleet.run("hourly", 1)  # the filters learn the longer history, once
                tell("Hourly flow, ten times the history", fleet.typical_hourly_run(runs))


if __name__ == "__main__":
    main()
