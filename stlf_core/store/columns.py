"""Moving arrays in and out of DuckDB, through Arrow."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from stlf_core.arrays import Ints
from stlf_core.clock import HOUR_S, Clock
from stlf_core.store.connection import Database

Columns = dict[str, np.ndarray]
_SECOND_US = 1_000_000


@dataclass(frozen=True)
class Range:
    """Some hours of one variable of one series or station."""

    variable: str
    name: str
    first_hour: int
    stop_hour: int


def stamps(clock: Clock, hours: Ints | Sequence[int]) -> pa.Array:
    return pa.array((np.asarray(hours, np.int64) * HOUR_S + clock.phase_s) * _SECOND_US, pa.timestamp("us", "UTC"))


def repeated(texts: Sequence[str], counts: Ints | Sequence[int]) -> pa.Array:
    indices = np.repeat(np.arange(len(texts), dtype=np.int32), counts)
    return pa.DictionaryArray.from_arrays(indices, pa.array(texts, pa.string()))


def nullable(values: np.ndarray) -> pa.Array:
    return pa.array(values, mask=np.isnan(values))


@contextmanager
def as_table(db: Database, name: str, columns: Mapping[str, Any]) -> Iterator[None]:
    db.register(name, pa.table(dict(columns)))
    yield
    db.unregister(name)


@contextmanager
def as_ranges(db: Database, clock: Clock, ranges: Sequence[Range]) -> Iterator[list[Any]]:
    """Offers the table `ranges`, and yields the parameters that bound them all: two times, and then two names.

    A plain filter on those bounds lets DuckDB skip blocks, which a join alone does not.
    """
    first_hours, stop_hours = [r.first_hour for r in ranges], [r.stop_hour for r in ranges]
    names = [r.name for r in ranges]
    columns = {
        "position": np.arange(len(ranges)),
        "variable": pa.array([r.variable for r in ranges], pa.string()),
        "name": pa.array(names, pa.string()),
        "first_time": stamps(clock, first_hours),
        "stop_time": stamps(clock, stop_hours),
    }
    with as_table(db, "ranges", columns):
        times = min(first_hours, default=0), max(stop_hours, default=0)
        yield [*map(clock.start_of, times), min(names, default=""), max(names, default="")]


def within_ranges(time_column: str) -> str:
    """The join and filter that keep a table's rows in `ranges`."""
    return (
        f"JOIN ranges USING (variable, name) WHERE {time_column} >= $1 AND {time_column} < $2 "
        f"AND name BETWEEN $3 AND $4 AND {time_column} >= first_time AND {time_column} < stop_time"
    )


def read_ranges(db: Database, clock: Clock, ranges: Sequence[Range], query: str) -> list[Columns]:
    """Each range's rows of a query that is ordered by `position`. Times become fractional hour numbers."""
    with as_ranges(db, clock, ranges) as bounds:
        table = db.sql(query, params=bounds).to_arrow_table()
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_timestamp(column.type):
            columns[name] = (column.cast(pa.int64()).to_numpy() / _SECOND_US - clock.phase_s) / HOUR_S
        else:
            columns[name] = column.to_numpy()
    edges = np.searchsorted(columns.pop("position"), np.arange(len(ranges) + 1))
    return [{name: values[edges[i] : edges[i + 1]] for name, values in columns.items()} for i in range(len(ranges))]
