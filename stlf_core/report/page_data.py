"""Series, tables and the time axis, as the compact JSON that a page's scripts read."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS, Clock

Record = dict[str, Any]

_SIGNIFICANT_DIGITS = 6


def decimals_for(largest_mw: float) -> int:
    """About four digits, for a feeder as for a whole system."""
    return int(np.clip(3 - np.floor(np.log10(largest_mw)), 0, 6)) if largest_mw > 0 else 1


def curve(values: Floats, decimals: int, first_place: int = 0, intervals: int = 1) -> Record | None:
    """Values, `intervals` to an hour, from the first that is known to the last, or None if none is.

    Each is given as a whole step from the known one before it, in units of the last decimal, which compresses well.
    """
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return None
    steps = np.full(known[-1] - known[0] + 1, None)
    steps[known - known[0]] = np.diff(np.rint(values[known] * 10**decimals).astype(np.int64), prepend=0)
    packed = {"first": first_place + int(known[0]), "decimals": decimals, "steps": steps.tolist()}
    return packed if intervals == 1 else packed | {"first": first_place + known[0] / intervals, "intervals": intervals}


def _records(table: pd.DataFrame) -> list[Record]:
    columns = [[_plain(value) for value in table[name].tolist()] for name in table]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def by_series(table: pd.DataFrame, columns: Sequence[str] | None = None) -> defaultdict[str, list[Record]]:
    grouped = defaultdict(list)
    rows = _records(table[list(columns)] if columns else table.drop(columns="series"))
    for series, row in zip(table["series"].tolist(), rows, strict=True):
        grouped[series].append(row)
    return grouped


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{_SIGNIFICANT_DIGITS}g}") if isfinite(value) else None
    return None if value is pd.NA or value is pd.NaT else value


def describe_days(clock: Clock, first: date, last: date) -> list[Record]:
    """The time axis. It counts hours and carries their local names, so the browser's own zone plays no part.

    A day on which the clocks change lists its hours, with the zone's name on those that repeat.
    """
    days, first_hour = [], clock.hour_at(first)
    for day in (first + timedelta(days=number) for number in range((last - first).days + 1)):
        hours = range(clock.hour_at(day), clock.hour_at(day + timedelta(days=1)))
        record: Record = {"date": day.isoformat(), "first": hours.start - first_hour, "hours": len(hours)}
        if len(hours) != DAY_HOURS:
            times = [clock.local(hour) for hour in hours]
            shown = [time.hour for time in times]
            record["clock"] = [f"{t:%H:%M %Z}" if shown.count(t.hour) > 1 else f"{t:%H:%M}" for t in times]
        days.append(record)
    return days


def format_time(moment: datetime, clock: Clock) -> str:
    local = moment.astimezone(clock.zone)
    return f"{local:%a} {local.day} {local:%b %Y, %H:%M %Z}"
