"""Cleaned hourly load and weather."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from stlf_core.clock import Clock
from stlf_core.quality.cleaned import Cleaned, Flag
from stlf_core.store.columns import Range, as_ranges, as_table, nullable, read_ranges, repeated, stamps, within_ranges
from stlf_core.store.connection import Database
from stlf_core.store.tables import delete_rows, insert_rows

_FLAG_NAMES = [flag.name.lower() for flag in Flag]
_IS_IN_A_TAIL = """
    hour_start >= ? AND EXISTS (
        FROM ranges WHERE ranges.variable = hours.variable AND ranges.name = hours.name AND hour_start >= first_time
    )
"""


@dataclass(frozen=True)
class Tail:
    """The hours of one variable and name from `first_hour` to its newest reading."""

    variable: str
    name: str
    first_hour: int
    cleaned: Cleaned
    interval_s: int | None

    @property
    def stop_hour(self) -> int:
        return self.first_hour + len(self.cleaned)


def read_hours(db: Database, clock: Clock, ranges: Sequence[Range]) -> list[Cleaned]:
    """Each range in full: hours that are not stored are gaps with no value."""
    query = f"""
        SELECT
            position, hour_start, reported, value, {_flag_code("flag")} AS flag,
            if(delay_hours > 0, first_value, value) AS first_value,
            {_flag_code("if(delay_hours > 0, first_flag, hours.flag)")} AS first_flag,
            delay_hours
        FROM store.hours {within_ranges("hour_start")}
        ORDER BY position
    """
    found = []
    for wanted, columns in zip(ranges, read_ranges(db, clock, ranges, query), strict=True):
        cleaned = Cleaned.as_reported(np.full(max(0, wanted.stop_hour - wanted.first_hour), np.nan))
        index = columns.pop("hour_start").astype(np.int64) - wanted.first_hour
        for field, values in columns.items():
            getattr(cleaned, field)[index] = values
        found.append(cleaned)
    return found


def replace_tails(db: Database, clock: Clock, tails: Sequence[Tail]) -> None:
    """Replace the stored hours from each tail's first hour on."""
    if not tails:
        return
    ranges = [Range(tail.variable, tail.name, tail.first_hour, tail.stop_hour) for tail in tails]
    with as_ranges(db, clock, ranges) as bounds:
        delete_rows(db, "hours", _IS_IN_A_TAIL, bounds[:1])
    _insert(db, clock, tails)
    _widen_spans(db, clock, tails)


def delete_hours(db: Database, variable: str, name: str) -> None:
    delete_rows(db, "hours", "variable = ? AND name = ?", [variable, name])
    db.execute("DELETE FROM store.spans WHERE variable = ? AND name = ? AND NOT is_forecast", [variable, name])


def _insert(db: Database, clock: Clock, tails: Sequence[Tail]) -> None:
    sizes = [len(tail.cleaned) for tail in tails]
    joined = Cleaned.joined([tail.cleaned for tail in tails], np.concatenate)
    is_revised = joined.delay_hours > 0
    columns = {
        "variable": repeated([tail.variable for tail in tails], sizes),
        "name": repeated([tail.name for tail in tails], sizes),
        "hour_start": stamps(clock, np.concatenate([np.arange(tail.first_hour, tail.stop_hour) for tail in tails])),
        "reported": nullable(joined.reported),
        "value": nullable(joined.value),
        "flag": _flag_names(joined.flag),
        "delay_hours": joined.delay_hours,
        "first_value": nullable(np.where(is_revised, joined.first_value, np.nan)),
        "first_flag": _flag_names(joined.first_flag * is_revised),
    }
    with as_table(db, "incoming", columns):
        insert_rows(db, "hours", "FROM incoming")


def _widen_spans(db: Database, clock: Clock, tails: Sequence[Tail]) -> None:
    columns = {
        "is_forecast": [False] * len(tails),
        "variable": [tail.variable for tail in tails],
        "name": [tail.name for tail in tails],
        "first_hour": stamps(clock, [tail.first_hour for tail in tails]),
        "last_hour": stamps(clock, [tail.stop_hour - 1 for tail in tails]),
        "interval_s": pa.array([tail.interval_s for tail in tails], pa.int32()),
    }
    with as_table(db, "incoming", columns):
        db.execute("""
            MERGE INTO store.spans USING incoming USING (is_forecast, variable, name)
            WHEN MATCHED THEN UPDATE SET
                first_hour = least(spans.first_hour, incoming.first_hour),
                last_hour = incoming.last_hour,
                interval_s = incoming.interval_s
            WHEN NOT MATCHED THEN INSERT BY NAME
        """)


def _flag_code(column: str) -> str:
    return f"CASE WHEN {column} IS NULL THEN 0 ELSE list_position({_FLAG_NAMES}, {column}) - 1 END"


def _flag_names(flags: np.ndarray) -> pa.Array:
    return pa.DictionaryArray.from_arrays(pa.array(flags, mask=flags == Flag.NONE), _FLAG_NAMES)
