"""Cleaned load by the quarter or half hour, and the shape of each published forecast hour."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS, Clock
from stlf_core.models.intervals import IntervalShape
from stlf_core.quality.cleaned import Flag
from stlf_core.quality.intervals import CleanedIntervals
from stlf_core.store.columns import Range, as_ranges, as_table, nullable, repeated, stamps
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import query_text
from stlf_core.store.tables import delete_rows, insert_rows

_FLAG_NAMES = [flag.name.lower() for flag in Flag]


@dataclass(frozen=True)
class Vintage:
    """A series' published hourly forecast from one origin."""

    series: str
    model: str
    run_id: str
    mw: Floats


def delete_intervals(db: Database) -> None:
    delete_rows(db, "intervals", "true")


def replace_intervals(db: Database, clock: Clock, ranges: Sequence[Range], parts: Sequence[CleanedIntervals]) -> None:
    """Each range's rows, and any later ones, are replaced."""
    with as_ranges(db, clock, ranges) as bounds:
        is_replaced = "hour_start >= ? AND EXISTS (FROM ranges WHERE name = series AND hour_start >= first_time)"
        delete_rows(db, "intervals", is_replaced, bounds[:1])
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
        insert_rows(db, "intervals", "FROM incoming")


def newest_published_origin(db: Database, clock: Clock, origin_hour: int) -> int:
    """At or before this origin. It is earlier in the hourly runs of a workspace that publishes a daily model."""
    query = "SELECT coalesce(max(origin), $2) FROM store.vintages WHERE is_published AND origin BETWEEN $1 AND $2"
    bounds = [clock.start_of(origin_hour - DAY_HOURS), clock.start_of(origin_hour)]
    return clock.hour_of(db.execute(query, bounds).fetchall()[0][0])


def unshaped_vintages(db: Database, clock: Clock, origin_hour: int, intervals: int) -> list[Vintage]:
    parameters = {"origin": clock.start_of(origin_hour), "intervals": intervals}
    rows = db.execute(query_text("unshaped_forecasts"), parameters).fetchall()
    return [Vintage(series, model, run_id, np.array(mw)) for series, model, run_id, mw in rows]


def store_shapes(
    db: Database, clock: Clock, origin_hour: int, vintages: Sequence[Vintage], shapes: Sequence[IntervalShape]
) -> None:
    sizes = [len(vintage.mw) for vintage in vintages]
    offsets_mw = np.concatenate([shape.offsets_mw for shape in shapes], dtype=np.float32)
    columns = {
        "series": repeated([vintage.series for vintage in vintages], sizes),
        "model": repeated([vintage.model for vintage in vintages], sizes),
        "run_id": repeated([vintage.run_id for vintage in vintages], sizes),
        "origin": stamps(clock, np.full(sum(sizes), origin_hour)),
        "target_time": stamps(clock, origin_hour + np.concatenate([np.arange(size) for size in sizes])),
        "offsets_mw": pa.FixedSizeListArray.from_arrays(offsets_mw.ravel(), offsets_mw.shape[1]),
        "noise_mw": np.concatenate([shape.noise_mw for shape in shapes]),
        "is_interpolated": np.repeat([shape.is_interpolated for shape in shapes], sizes),
        "is_never_negative": np.repeat([shape.is_never_negative for shape in shapes], sizes),
    }
    with as_table(db, "incoming", columns):
        insert_rows(db, "interval_shapes", "FROM incoming")


def expire_shapes(db: Database) -> None:
    delete_rows(db, "interval_shapes", query_text("expire_interval_shapes"))
