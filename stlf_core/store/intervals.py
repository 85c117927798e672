"""Cleaned load by the quarter or half hour, and the shape of each published forecast hour."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
import pyarrow as pa

from stlf_core.clock import Clock
from stlf_core.models.intervals import IntervalShape
from stlf_core.quality.cleaned import Flag
from stlf_core.quality.intervals import CleanedIntervals
from stlf_core.store.columns import Range, as_ranges, as_table, nullable, repeated, stamps
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import query_text

_FLAG_NAMES = [flag.name.lower() for flag in Flag]


def delete_intervals(db: Database) -> None:
    db.execute("DELETE FROM store.intervals")


def replace_intervals(db: Database, clock: Clock, ranges: Sequence[Range], parts: Sequence[CleanedIntervals]) -> None:
    """Each range's rows, and any later ones, are replaced."""
    with as_ranges(db, clock, ranges) as bounds:
        db.execute(
            "DELETE FROM store.intervals USING ranges WHERE hour_start >= ? AND series = name "
            "AND hour_start >= first_time",
            bounds[:1],
        )
    intervals = parts[0].value.shape[1]
    hours = np.concatenate([np.arange(one.first_hour, one.stop_hour) for one in ranges])
    flags = np.concatenate([part.flag for part in parts]).ravel()
    columns = {
        "series": repeated([one.name for one in ranges], [part.value.size for part in parts]),
        "hour_start": stamps(clock, np.repeat(hours, intervals)),
        "minute": np.tile(np.arange(0, 60, 60 // intervals), len(hours)),
        "reported": nullable(np.concatenate([part.reported for part in parts]).ravel()),
        "value": nullable(np.concatenate([part.value for part in parts]).ravel()),
        "flag": pa.DictionaryArray.from_arrays(pa.array(flags, mask=flags == Flag.NONE), _FLAG_NAMES),
    }
    with as_table(db, "incoming", columns):
        db.execute("INSERT INTO store.intervals BY NAME FROM incoming")


def store_shapes(db: Database, clock: Clock, origin_hour: int, shapes: Mapping[str, IntervalShape]) -> None:
    """For each published vintage of this origin that has no shape yet. `shapes` is keyed by series."""
    sizes = [len(shape.noise_mw) for shape in shapes.values()]
    offsets_mw = np.concatenate([shape.offsets_mw for shape in shapes.values()], dtype=np.float32)
    columns = {
        "series": repeated(list(shapes), sizes),
        "target_time": stamps(clock, origin_hour + np.concatenate([np.arange(size) for size in sizes])),
        "offsets_mw": pa.FixedSizeListArray.from_arrays(offsets_mw.ravel(), offsets_mw.shape[1]),
        "noise_mw": np.concatenate([shape.noise_mw for shape in shapes.values()]),
        "is_interpolated": np.repeat([shape.is_interpolated for shape in shapes.values()], sizes),
    }
    with as_table(db, "incoming", columns):
        db.execute(query_text("store_interval_shapes"), {"origin": clock.start_of(origin_hour)})


def expire_shapes(db: Database) -> None:
    db.execute(query_text("expire_interval_shapes"))


def coming_interval_peaks(db: Database, series: Sequence[str], origin: datetime) -> list[tuple[str, float, datetime]]:
    return db.execute(
        "SELECT series, max(forecast_mw), arg_max(target_time, forecast_mw) FROM latest_interval_forecast "
        "WHERE hour_start >= ? AND list_contains(?::VARCHAR[], series) GROUP BY series ORDER BY series",
        [origin, list(series)],
    ).fetchall()
