"""Raw readings, weather forecasts and inputs. A revision is a new row, and the newest of the highest priority holds."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from stlf_core.clock import Clock
from stlf_core.quality.revisions import CHECKED_VARIABLES, LEAST_REVISED_VALUES, Comparison, Revision
from stlf_core.series.averaging import Readings
from stlf_core.series.weather import LEAD_DAYS, Vintages
from stlf_core.store import changes
from stlf_core.store.columns import Range, as_ranges, as_table, read_ranges, within_ranges
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import load_query
from stlf_core.store.tables import delete_rows, insert_rows
from stlf_core.variables import EXTERNAL, INPUT

_MOST_NAMES_CHECKED, _MOST_VALUES_CHECKED = 10, 5000  # for revision warnings; more would only repeat them


@dataclass(frozen=True)
class RawTable:
    """Each raw table under the same columns: variable, name, start, issued_at, interval_s, value, batch_id."""

    name: str
    select: str
    columns: str  # those that the table has, from those
    offered: str  # the query file that gives a batch's rows

    def append(self, db: Database, query: str, parameters: dict[str, object]) -> int:
        return insert_rows(db, self.name, f"SELECT {self.columns} FROM ({query})", parameters)


READINGS = RawTable(
    "readings",
    "SELECT *, '-infinity'::TIMESTAMPTZ AS issued_at FROM store.readings",
    "* EXCLUDE issued_at",
    "readings/offered_readings",
)
FORECASTS = RawTable(
    "weather_forecasts",
    "SELECT variable, name, hour_start AS start, issued_at, 0 AS interval_s, value, batch_id "
    "FROM store.weather_forecasts",
    "variable, name, start AS hour_start, issued_at, value, batch_id",
    "readings/offered_forecasts",
)
INPUTS = RawTable("inputs", "FROM store.inputs", "*", "readings/offered_inputs")
RAW_TABLES = READINGS, FORECASTS, INPUTS


def table_for(rows: pd.DataFrame, variables: Sequence[str]) -> RawTable:
    if variables[0].startswith((INPUT, EXTERNAL)):
        return INPUTS
    return FORECASTS if "issued_at" in rows else READINGS


def compare_values(
    db: Database, clock: Clock, rows: pd.DataFrame, variables: Sequence[str], priority: int
) -> Comparison:
    """What storing a batch's rows would change."""
    found = Comparison()
    for variable, offered in _overlaps(db, clock, rows, variables, priority):
        total = db.execute(f"SELECT count(*), $variable FROM ({offered})", {"variable": variable}).fetchall()[0][0]
        counts = Counter(dict(db.execute("SELECT outcome, count(new_value) FROM overlap GROUP BY outcome").fetchall()))
        found.new += total - counts.total()
        found.revised += counts["revised"]
        found.unchanged += counts["unchanged"]
        found.outranked += counts["outranked"]
        found.to_store += total - db.execute("SELECT count(*) FROM overlap WHERE is_repeat").fetchall()[0][0]
        if counts["revised"] and variable in CHECKED_VARIABLES and "issued_at" not in rows:
            limits = {
                "least_values": LEAST_REVISED_VALUES,
                "most_names": _MOST_NAMES_CHECKED,
                "most_values": _MOST_VALUES_CHECKED,
            }
            for name, *arrays in db.execute(load_query("readings/revisions"), limits).fetchall():
                found.revisions.append(Revision(variable, name, *map(np.array, arrays)))
    return found


def append_rows(db: Database, clock: Clock, batch_id: int, rows: pd.DataFrame, variables: Sequence[str]) -> None:
    """Record the batch first: its priority is read from there."""
    table = table_for(rows, variables)
    if table is FORECASTS:
        append_forecasts(db, clock, batch_id, rows, variables)
        return
    _append(db, clock, batch_id, rows, variables)
    query = f"SELECT variable, name, min(start) FROM store.{table.name} WHERE batch_id = ? GROUP BY ALL"
    changes.log_changes(db, query, [batch_id])


def append_forecasts(db: Database, clock: Clock, batch_id: int, rows: pd.DataFrame, variables: Sequence[str]) -> None:
    """Record the batch first: its priority is read from there."""
    _append(db, clock, batch_id, rows, variables)
    mark_superseded(db, _bounds(_on_whole_hours(clock, rows)))
    db.execute(load_query("readings/widen_forecast_spans", condition="batch_id = ?"), [batch_id])
    query = "SELECT ?, name, min(hour_start) FROM store.weather_forecasts WHERE batch_id = ? GROUP BY name"
    changes.log_changes(db, query, [changes.WEATHER_FORECAST, batch_id])


def mark_superseded(db: Database, bounds: dict[str, object]) -> None:
    """Note when each forecast within the bounds gave way to a newer one."""
    db.execute(load_query("readings/mark_superseded", last_lead_day=LEAD_DAYS - 1), bounds)
    key = "variable, name, hour_start, issued_at, batch_id"
    for (first,) in db.execute("SELECT min(hour_start) FROM outdated HAVING count(*) > 0").fetchall():
        is_outdated = f"hour_start >= ? AND ({key}) IN (SELECT {key} FROM outdated)"
        delete_rows(db, "newest_weather_forecasts", is_outdated, [first])
        if db.execute("FROM outdated WHERE isfinite(superseded_at) LIMIT 1").fetchall():  # issues came out of order
            delete_rows(db, "superseded_weather_forecasts", is_outdated, [first])
        query = f"SELECT {key}, value, next_issue AS superseded_at FROM outdated ORDER BY hour_start, variable, name"
        insert_rows(db, "superseded_weather_forecasts", query)
    db.execute("DROP TABLE outdated")


def count_readings(db: Database, clock: Clock, ranges: Sequence[Range]) -> list[int]:
    with as_ranges(db, clock, ranges) as bounds:
        query = f"SELECT position, count(*) FROM store.readings {within_ranges('start')} GROUP BY position"
        counts = dict(db.execute(query, bounds).fetchall())
    return [counts.get(position, 0) for position in range(len(ranges))]


def read_readings(db: Database, clock: Clock, ranges: Sequence[Range]) -> list[Readings]:
    query = f"""
        SELECT position, start, interval_s, value, store.precedence(priority, batch_id) AS precedence
        FROM store.readings
        LEFT JOIN (SELECT batch_id, priority FROM store.batches WHERE priority <> 0) USING (batch_id)
        {within_ranges("start")}
        ORDER BY position, start, precedence
    """
    return [Readings(*columns.values()) for columns in read_ranges(db, clock, ranges, query)]


def read_forecasts(db: Database, clock: Clock, ranges: Sequence[Range], origins: range) -> list[Vintages]:
    """The vintages that views at these origins can use, with times as hour numbers."""
    first, last = (f"TIMESTAMPTZ '{clock.start_of(hour).isoformat()}'" for hour in (origins[0], origins[-1]))
    query = f"""
        SELECT position, hour_start, issued_at AS issued, value
        FROM store.weather_forecasts {within_ranges("hour_start")}
            AND issued_at <= {last} AND superseded_at > {first} AND superseded_at > issued_at
        ORDER BY position, hour_start, issued
    """
    return [
        Vintages(
            np.zeros(len(rows["value"]), np.int64), rows["hour_start"].astype(np.int64), rows["issued"], rows["value"]
        )
        for rows in read_ranges(db, clock, ranges, query)
    ]


def _append(db: Database, clock: Clock, batch_id: int, rows: pd.DataFrame, variables: Sequence[str]) -> None:
    priority = db.execute(
        "SELECT coalesce(max(priority), 0) FROM store.batches WHERE batch_id = ?", [batch_id]
    ).fetchall()[0][0]
    table = table_for(rows, variables)
    for variable, offered in _overlaps(db, clock, rows, variables, priority):
        fresh = f"""
            SELECT $variable AS variable, $batch_id AS batch_id, * FROM ({offered})
            ANTI JOIN (FROM overlap WHERE is_repeat) USING (name, start, issued_at)
        """
        parameters: dict[str, object] = {"variable": variable, "batch_id": batch_id}
        table.append(db, fresh, parameters)
        db.execute(load_query("readings/note_repeats"), parameters)


def _overlaps(
    db: Database, clock: Clock, rows: pd.DataFrame, variables: Sequence[str], priority: int
) -> Iterator[tuple[str, str]]:
    """Yields each variable and the query of its values, while the table `overlap` pairs them with the stored ones."""
    table = table_for(rows, variables)
    if table is not READINGS:
        rows = _on_whole_hours(clock, rows)
    keys = {column: pa.array(rows[column]) for column in ("name", "start", "issued_at") if column in rows}
    keys["interval_s"] = pa.array(rows["interval_s"] if "interval_s" in rows else np.zeros(len(rows), np.int8))
    if table is INPUTS and "issued_at" not in rows:
        keys["issued_at"] = pa.nulls(len(rows), keys["start"].type)
    offered, bounds = load_query(table.offered, phase_s=clock.phase_s), _bounds(rows)
    for variable in variables:
        with as_table(db, "incoming", {**keys, "value": rows[variable].to_numpy(np.float64)}):
            query = load_query("readings/overlap", stored=table.select, offered=offered)
            db.execute(query, {**bounds, "variable": variable, "priority": priority})
            yield variable, offered
            db.execute("DROP TABLE overlap")


def _on_whole_hours(clock: Clock, rows: pd.DataFrame) -> pd.DataFrame:
    phase = pd.Timedelta(seconds=clock.phase_s)
    return rows.assign(start=(rows["start"] - phase).dt.floor("h") + phase)


def _bounds(rows: pd.DataFrame) -> dict[str, object]:
    """Query parameters that bound the stored rows which these can affect."""
    return {
        "first": rows["start"].min().floor("s").to_pydatetime(),
        "last": rows["start"].max().ceil("s").to_pydatetime(),
        "names": [str(name) for name in rows["name"].unique()],
        "first_issue": rows["issued_at"].min().floor("s").to_pydatetime() if "issued_at" in rows else "-infinity",
    }
