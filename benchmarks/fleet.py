"""Times the flows on a fleet of series, through `stlf run` and a running Prefect server.

    python -m benchmarks.fleet --series 200 [--tenfold-history] [--full-retention]

Each series is one of the eight zones, rescaled and with its own noise, and has a station of its own. Before each run,
the new load and weather and a new weather forecast are dropped in the inbox.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.cases import read_case
from benchmarks.timing import STLF, Cost, tell, timed
from deployments.prefect_api import prefect_api
from stlf_core.store.changes import WEATHER_FORECAST
from stlf_core.store.readings import append_forecasts
from stlf_core.store.working import publish, write_transaction
from stlf_core.variables import TEMPERATURE
from stlf_core.workspace import Workspace

FIRST_RUN = pd.Timestamp("2019-06-03", tz="UTC")
HOUR, HISTORY = pd.Timedelta(hours=1), pd.Timedelta(weeks=104)


class Fleet:
    def __init__(self, folder: Path, series: int) -> None:
        case = read_case("zones")
        load, weather = (
            pd.read_csv(case.folder / f"{kind}.csv", parse_dates=["timestamp"]) for kind in ("load", "weather")
        )
        self._load = load.pivot(index="timestamp", columns="series", values="load_mw").tz_localize("UTC")
        self._weather = weather.pivot(index="timestamp", columns="station", values="temperature_c").tz_localize("UTC")
        self._zones = np.resize(self._load.columns, series)
        self._names = [f"feeder {number:05}" for number in range(series)]
        self._random = np.random.default_rng(0)
        self._scales = self._random.uniform(0.01, 2, series)
        self.workspace, self.now = Workspace(folder), FIRST_RUN

    def stlf(self, *arguments: object, statuses: tuple[int, ...] = (0,)) -> Cost:
        return timed(STLF, "-w", self.workspace.folder, *arguments, statuses=statuses)

    def ingest_history(self, periods_back: int = 0) -> None:
        """Two years, or the same two years moved back in time."""
        for kind, frame in self._readings(FIRST_RUN - HISTORY, FIRST_RUN).items():
            path = self.workspace.folder / f"{kind}.parquet"
            frame.assign(timestamp=frame["timestamp"] - periods_back * HISTORY).to_parquet(path)
            self.stlf("ingest", kind, path)
            path.unlink()

    def run(self, flow: str, hours_on: int) -> Cost:
        since, self.now = self.now, self.now + hours_on * HOUR
        files = self._readings(since, self.now) if hours_on else {}
        files["forecast"] = self._weather_forecast(self.now)
        for kind, frame in files.items():
            frame.to_csv(self.workspace.inbox / f"{kind}.csv", index=False)
        return self.stlf("run", flow, "--as-of", self.now.isoformat())

    def typical_hourly_run(self) -> Cost:
        costs = [self.run("hourly", 1) for _ in range(3)]
        return Cost(median(cost.seconds for cost in costs), max(cost.peak_gb for cost in costs))

    def fill_retention(self) -> None:
        """As after weeks of running: for each hour kept, a weather forecast and a copy of one hour's vintages."""
        copied, hours = FIRST_RUN + HOUR, 24 * self.workspace.settings.retention.hourly_forecast_days
        for origin in pd.date_range(end=FIRST_RUN - HOUR, periods=hours, freq="h"):
            rows = self._weather_forecast(origin).rename(columns={"station": "name", "timestamp": "start"})
            with write_transaction(self.workspace) as db:
                append_forecasts(db, self.workspace.clock, -self.workspace.clock.hour_of(origin), rows, [TEMPERATURE])
                for table, moved in (("vintages", ""), ("forecasts", ", target_time + ($1 - $2) AS target_time")):
                    query = f"SELECT * REPLACE ($1 AS origin{moved}) FROM store.{table} WHERE origin = $2"
                    db.execute(f"INSERT INTO store.{table} {query}", [origin.to_pydatetime(), copied.to_pydatetime()])
        with write_transaction(
            self.workspace
        ) as db:  # they would have come one by one, not as a backfill that calls for refits
            db.execute("DELETE FROM store.changes WHERE variable = ?", [WEATHER_FORECAST])
        publish(self.workspace)

    def _weather_forecast(self, issued_at: pd.Timestamp) -> pd.DataFrame:
        ahead = self._readings(issued_at, issued_at + 192 * HOUR)["weather"]
        error_c = self._random.normal(0, 1, len(ahead)).round(1)
        return ahead.assign(issued_at=issued_at, temperature_c=ahead["temperature_c"] + error_c)

    def _readings(self, start: pd.Timestamp, stop: pd.Timestamp) -> dict[str, pd.DataFrame]:
        def tidy(wide: pd.DataFrame, key: str, variable: str) -> pd.DataFrame:
            long = wide.set_axis(self._names, axis=1).melt(var_name=key, value_name=variable, ignore_index=False)
            return long.round(3).reset_index()

        load, weather = (table.loc[start : stop - HOUR, self._zones] for table in (self._load, self._weather))
        load = load * self._scales * self._random.normal(1, 0.003, load.shape)
        return {"load": tidy(load, "series", "load_mw"), "weather": tidy(weather, "station", "temperature_c")}


def _tell_commands_and_sizes(fleet: Fleet) -> None:
    for command in (["--help"], ["query", "FROM latest_forecast LIMIT 24"], ["status"]):
        tell(f"stlf {command[0]}", f"{min(fleet.stlf(*command, statuses=(0, 1)).seconds for _ in range(3)):.2f} s")
    files = fleet.workspace.published_database, fleet.workspace.state_database
    tell("Published file; state file", "; ".join(f"{path.stat().st_size / 1e6:.0f} MB" for path in files))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument(
        "--tenfold-history", action="store_true", help="then add 18 years, and time the hourly flow again"
    )
    parser.add_argument("--full-retention", action="store_true", help="then add 35 days of vintages, and time again")
    parser.add_argument("--keep", type=Path, help="make the workspace here, and leave it")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        fleet = Fleet(arguments.keep or Path(scratch), arguments.series)
        timed(STLF, "init", fleet.workspace.folder, "--timezone", "UTC", "--holidays", "US")
        fleet.ingest_history()
        with prefect_api(fleet.workspace):
            tell(f"First fit of {arguments.series} series", fleet.run("daily", 0))
            tell("Hourly flow (median of three)", hourly := fleet.typical_hourly_run())
            tell("Daily flow", fleet.run("daily", 21))
            _tell_commands_and_sizes(fleet)
            if arguments.tenfold_history:
                for periods_back in range(1, 10):
                    fleet.ingest_history(periods_back)
                fleet.run("hourly", 1)  # the filters learn the longer history, once
                longer = fleet.typical_hourly_run()
                tell(
                    "Hourly flow, ten times the history",
                    f"{longer}: {longer.seconds / hourly.seconds:.2f} times as long",
                )
            if arguments.full_retention:
                fleet.fill_retention()
                tell("Hourly flow, full retention", fleet.typical_hourly_run())
                tell("Daily flow, full retention", fleet.run("daily", 24 - fleet.now.hour))
                _tell_commands_and_sizes(fleet)


if __name__ == "__main__":
    main()
