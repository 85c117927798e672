"""A synthetic fleet for benchmarks.fleet, and shortcuts to the state that it would reach after weeks of running.

Each series is one of the eight zones, rescaled and with its own noise, and has a station of its own.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import read_case
from stlf_core.pipeline.planner import build_models
from stlf_core.pipeline.state_validity import fingerprint
from stlf_core.store.connection import Database
from stlf_core.store.layout import partition_of
from stlf_core.store.parquet import replace_files, write_file
from stlf_core.store.states import read_states, save_states
from stlf_core.store.tables import GROWING_TABLES, insert_rows, stored_layout
from stlf_core.store.working import publish, write_transaction
from stlf_core.workspace import Workspace

FIRST_RUN = pd.Timestamp("2019-06-03", tz="UTC")
HOUR = pd.Timedelta(hours=1)
WEATHER_HOURS = 192  # how far a weather forecast reaches


class FleetData:
    """Beyond the first `fitted` series, each is one of those again at a slightly different level."""

    def __init__(self, series: int, fitted: int) -> None:
        case = read_case("zones")
        load, weather = (
            pd.read_csv(case.folder / f"{kind}.csv", parse_dates=["timestamp"]) for kind in ("load", "weather")
        )
        self._load = load.pivot(index="timestamp", columns="series", values="load_mw").tz_localize("UTC")
        self._weather = weather.pivot(index="timestamp", columns="station", values="temperature_c").tz_localize("UTC")
        self._zones = np.resize(np.resize(self._load.columns, fitted), series)
        self._scales = np.resize(np.random.default_rng(0).uniform(0.01, 2, fitted), series)
        self.names, self.fitted = [f"feeder {number:05}" for number in range(series)], fitted

    def readings(self, start: pd.Timestamp, stop: pd.Timestamp, series: int | None = None) -> dict[str, pd.DataFrame]:
        """Of the first so many series, or of all."""

        def tidy(wide: pd.DataFrame, key: str, variable: str) -> pd.DataFrame:
            wide = wide.set_axis(self.names[:series], axis=1).round(3)
            return wide.melt(var_name=key, value_name=variable, ignore_index=False).reset_index()

        load, weather = (table.loc[start : stop - HOUR][self._zones[:series]] for table in (self._load, self._weather))
        load = load * self._scales[:series] * _random(stop).normal(1, 0.003, load.shape)
        return {"load": tidy(load, "series", "load_mw"), "weather": tidy(weather, "station", "temperature_c")}

    def weather_forecast(self, issued_at: pd.Timestamp, series: int | None = None) -> pd.DataFrame:
        ahead = self.readings(issued_at, issued_at + WEATHER_HOURS * HOUR, series)["weather"]
        error_c = _random(issued_at).normal(0, 1, len(ahead))
        return ahead.assign(issued_at=issued_at, temperature_c=(ahead["temperature_c"] + error_c).round(1))

    def drop_files(self, inbox: Path, since: pd.Timestamp, now: pd.Timestamp, series: int | None = None) -> None:
        """What arrives between two runs: the new load and weather, and a weather forecast."""
        files = self.readings(since, now, series) if since < now else {}
        for kind, frame in (files | {"forecast": self.weather_forecast(now, series)}).items():
            codes, times = pd.factorize(frame["timestamp"])  # pandas writes times slowly
            frame = frame.assign(
                timestamp=times.astype(str)[codes], **{"issued_at": str(now)} if "issued_at" in frame else {}
            )
            frame.to_csv(inbox / f"{kind}.csv", index=False)

    def copy_fitted_series(self, workspace: Workspace) -> None:
        """Give the other series the history and the model state of those that were fitted."""
        self.copy_states(workspace)
        self.copy_history(workspace)

    def copy_states(self, workspace: Workspace) -> None:
        models = build_models(workspace.settings, workspace.settings.forecast.all_models)
        states = read_states(workspace, self.names[: self.fitted], list(models))
        save_states(
            workspace,
            (
                replace(state, series=name, fingerprint=fingerprint(models[model], (name,)))
                for (series, model), state in states.items()
                for name in self.names[self.names.index(series) :: self.fitted][1:]
            ),
        )

    def copy_history(self, workspace: Workspace) -> None:
        with write_transaction(workspace) as db:
            db.execute(_COPIES, {"fitted": self.fitted, "series": len(self.names)})
            db.execute(
                "INSERT INTO store.spans SELECT s.* REPLACE (copy AS name) "
                "FROM store.spans AS s JOIN copies USING (variable, name)"
            )
            for table, scaled in (("readings", ["value"]), ("hours", ["reported", "value", "first_value"])):
                _copy_history(db, table, scaled)
        publish(workspace)

    def fill_retention(self, workspace: Workspace, copied_origin: pd.Timestamp, now: pd.Timestamp) -> None:
        """For each hour that retention keeps and that had no run, a weather forecast and a copy of a run's vintages."""
        origins = pd.date_range(end=now, periods=24 * workspace.settings.retention.hourly_forecast_days, freq="h")
        with write_transaction(workspace) as db:
            db.register("weather", self._weather.loc[origins[0] :].stack().rename("value").reset_index())
            db.register("stations", pd.DataFrame({"name": self.names, "station": self._zones}))
            for table in ("vintages", "compact_forecasts"):
                query = (
                    f"CREATE TEMP TABLE copied_{table} AS FROM store.{table} WHERE origin = ? ORDER BY model, series"
                )
                db.execute(query, [copied_origin])
            had_runs = [origin for (origin,) in db.execute("SELECT origin FROM store.runs").fetchall()]
            for origin in origins.difference(had_runs):
                _add_vintages(db, origin, self.fitted, len(self.names))
            db.execute("UPDATE store.spans SET first_hour = ? WHERE is_forecast", [origins[0]])
        publish(workspace)


def _random(moment: pd.Timestamp) -> np.random.Generator:
    return np.random.default_rng(int(moment.timestamp()))


_COPIES = """
    CREATE TEMP TABLE copies AS
    SELECT variable, name, printf('feeder %05d', n) AS copy, 1 + n / $series / 500 AS level
    FROM range($fitted, $series) AS numbers(n)
    JOIN (FROM store.spans WHERE NOT is_forecast) ON name = printf('feeder %05d', n % $fitted)
    ORDER BY variable, copy
"""


def _copy_history(db: Database, table: str, scaled: list[str]) -> None:
    """A month at a time. Unpacking each series' rows from a list puts them in order without sorting them all."""
    time = GROWING_TABLES[table].time_column
    levels = ", ".join(f"if(variable = 'load_mw', round({c} * level, 3), {c}) AS {c}" for c in scaled)
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE months AS
        SELECT date_trunc('month', {time}) AS month, variable, name, list(t ORDER BY {time}) AS packed
        FROM store.{table} AS t GROUP BY ALL
    """)
    query = f"""
        SELECT * EXCLUDE (copy, level) REPLACE (copy AS name, {levels})
        FROM (
            SELECT copy, level, unnest(packed, recursive := true)
            FROM copies JOIN (FROM months WHERE month = ?) USING (variable, name)
        )
    """
    db.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")  # keeps the order of `copies`
    *months, newest = db.execute("SELECT DISTINCT month FROM months ORDER BY 1").fetchall()
    for (month,) in months:
        if stored_layout(db) == "fleet":
            replace_files(db, table, [], [write_file(db, table, partition_of(table, month), query, [month])])
        else:
            insert_rows(db, table, query, [month])
    insert_rows(db, table, query, newest)


def _add_vintages(db: Database, origin: pd.Timestamp, fitted: int, series: int) -> None:
    """Each hour passes the copied forecasts on between series of one level, so that no file holds one twice over."""
    shift = fitted * (origin.hour * max(1, series // fitted // 24))
    renamed = f"printf('feeder %05d', (series[8:]::INTEGER + {shift}) % {series}) AS series"
    for table in ("vintages", "compact_forecasts"):
        insert_rows(db, table, f"SELECT * REPLACE (? AS origin, {renamed}) FROM copied_{table}", [origin])
    issue = f"""
        SELECT
            'temperature_c' AS variable, name, timestamp AS hour_start, $1 AS issued_at, 0 AS batch_id,
            round(value + 3.5 * (random() - 0.5), 1) AS value
        FROM weather JOIN stations USING (station)
        WHERE timestamp >= $1 AND timestamp < $1 + INTERVAL {WEATHER_HOURS} HOUR
    """
    is_newest = "datediff('hour', issued_at, hour_start) % 24 = 0"
    insert_rows(db, "newest_weather_forecasts", f"FROM ({issue}) WHERE {is_newest}", [origin])
    query = f"SELECT *, issued_at + INTERVAL 1 HOUR AS superseded_at FROM ({issue}) WHERE NOT {is_newest}"
    insert_rows(db, "superseded_weather_forecasts", f"{query} ORDER BY hour_start, name", [origin])
