"""What a failed check does to a batch's rows, and the checks that no expectation can express."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, HOUR_S, Clock
from stlf_core.quality.events import Severity
from stlf_core.variables import TEMPERATURE

if TYPE_CHECKING:
    from great_expectations.expectations.expectation import Expectation

EARLIEST, LATEST = datetime(1905, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)

_DAY_S = DAY_HOURS * HOUR_S
_ERA_BITS = 33  # room for every second from the earliest to the latest
_ISOLATION_DAYS = 300
_MOST_ISOLATED_DAYS = 2
_MOST_ISOLATED_SHARE = 0.2
_OVERHANG_S = 300  # telemetry is stamped a little off the grid
_FAHRENHEIT_ONLY = (60.0, 135.0)
_FEWEST_IMPOSSIBLE_READINGS = 3
_SCORCHING_C, _MOST_SCORCHING_SHARE = 45.0, 0.25


@dataclass(frozen=True)
class Check:
    """A test of each row, by expectations or else by code, and what is done with a row that fails it."""

    name: str
    cause: str  # completes "3 of 24 rows ..."
    remedy: str
    expectations: Sequence[Expectation] = ()
    code: Callable[[Rows], Bools] | None = None
    action: Literal["drop", "blank", "keep", "keep_last"] = "drop"
    variables: Sequence[str] = ()  # if any, only rows with one of these values can fail, and "blank" blanks them
    counts_as_bad: bool = True  # whether many such rows mean that the batch is broken
    names_hours: bool = True  # false where the rows' times cannot be trusted
    severity: Severity = "warning"


@dataclass(frozen=True)
class Failure:
    check: Check
    positions: Ints


_EXACT_DUPLICATES = Check(
    "exact_duplicates", "are repeated exactly", "Each counts once.", counts_as_bad=False, severity="info"
)


class Rows:
    """A batch on its way through the checks. A row that one check drops is not held against it by a later one."""

    def __init__(self, frame: pd.DataFrame, name_column: str, variables: Sequence[str]) -> None:
        self.frame = frame
        self.name_code: Ints = frame[name_column].cat.codes.to_numpy()
        self.start_s = _seconds(frame["timestamp"])
        self.values: dict[str, Floats] = {v: frame[v].to_numpy(float, na_value=np.nan) for v in variables}
        self.kept: Bools = np.ones(len(frame), dtype=bool)

    def with_a_value(self, variables: Sequence[str]) -> Bools:
        has_value: Bools = np.logical_or.reduce([~np.isnan(self.values[variable]) for variable in variables])
        return self.kept & has_value

    def marked(self, positions: Ints) -> Bools:
        marked = np.zeros(len(self.frame), dtype=bool)
        marked[positions] = True
        return marked

    def apply(self, check: Check, failing: Bools) -> list[Failure]:
        """Take the check's action on the rows that failed it."""
        if not failing.any():
            return []
        positions = np.flatnonzero(failing & (self.with_a_value(check.variables) if check.variables else self.kept))
        failures = [Failure(check, positions)]
        if check.action == "drop":
            self.kept[positions] = False
        elif check.action == "blank":
            for variable in check.variables:
                self.values[variable] = np.where(self.marked(positions), np.nan, self.values[variable])
        elif check.action == "keep_last":
            failures = self._keep_last(check, positions)
        return [failure for failure in failures if len(failure.positions)]

    def _keep_last(self, check: Check, positions: Ints) -> list[Failure]:
        key = [self.name_code[positions], self.start_s[positions]]
        if "issued_at" in self.frame:
            key.append(_seconds(self.frame["issued_at"])[positions])
        order = np.lexsort(key)  # rows that tie stay in the source's order
        repeats = np.logical_and.reduce([np.diff(part[order]) == 0 for part in key])
        earlier, later = positions[order[:-1][repeats]], positions[order[1:][repeats]]
        same = np.ones(len(earlier), dtype=bool)
        for values in self.values.values():
            same &= (values[earlier] == values[later]) | (np.isnan(values[earlier]) & np.isnan(values[later]))
        self.kept[earlier] = False
        return [Failure(_EXACT_DUPLICATES, np.sort(earlier[same])), Failure(check, np.sort(earlier[~same]))]


def is_isolated(rows: Rows) -> Bools:
    """Rows of a day or two that lie far from all others, as a mistyped year does, unless the batch is all like that."""
    day = np.where(rows.kept, (rows.start_s - int(EARLIEST.timestamp())) // _DAY_S, 0).astype(np.int32)
    rows_by_day = np.bincount(day[rows.kept], minlength=1)
    days = np.flatnonzero(rows_by_day)
    isolated = np.zeros(len(rows_by_day), dtype=bool)
    for cluster in np.split(days, np.flatnonzero(np.diff(days) > _ISOLATION_DAYS) + 1):
        isolated[cluster] = len(cluster) <= _MOST_ISOLATED_DAYS and (
            rows_by_day[cluster].sum() <= _MOST_ISOLATED_SHARE * rows_by_day.sum()
        )
    if rows_by_day[isolated].sum() > _MOST_ISOLATED_SHARE * rows_by_day.sum():
        isolated[:] = False
    return isolated[day]


def straddles_hours(rows: Rows, clock: Clock) -> Bools:
    into_hour_s = ((rows.start_s - clock.phase_s) % HOUR_S).astype(np.int16)
    straddles: Bools = rows.frame["interval_s"].to_numpy() > HOUR_S + _OVERHANG_S - into_hour_s
    return straddles


def follows_missing_intervals(rows: Rows) -> Bools:
    """Rows that come two intervals or more after the one before. Without `interval_s`, an interval is an hour."""
    key = rows.name_code.astype(np.int64)
    key <<= _ERA_BITS
    key += rows.start_s
    key[~rows.kept] = np.iinfo(np.int64).max
    order = np.argsort(key, kind="stable")[: rows.kept.sum()].astype(np.int32)
    del key
    interval_s = rows.frame["interval_s"].to_numpy()[order[:-1]] if "interval_s" in rows.frame else HOUR_S
    skips = (np.diff(rows.start_s[order]) // 2 >= interval_s) & (interval_s > 0)
    return rows.marked(order[1:][skips & (np.diff(rows.name_code[order]) == 0)])


def in_fahrenheit(rows: Rows) -> Bools:
    """All rows of a station whose temperatures look like °F, as its cooler readings would pass for °C."""
    temperature_c, (low, high) = rows.values[TEMPERATURE], _FAHRENHEIT_ONLY
    candidates = rows.kept & (temperature_c <= high)

    def count_by_station(among: Bools) -> Ints:
        return np.bincount(rows.name_code[among], minlength=int(rows.name_code.max()) + 2)

    impossible = count_by_station(candidates & (temperature_c > low))
    scorching = count_by_station(candidates & (temperature_c > _SCORCHING_C))
    too_hot = scorching > _MOST_SCORCHING_SHARE * count_by_station(candidates)
    stations: Bools = (impossible >= _FEWEST_IMPOSSIBLE_READINGS) & too_hot
    return candidates & stations[rows.name_code]


def _seconds(stamps: pd.Series) -> Ints:
    """Since 1970. A missing stamp gives the smallest integer."""
    seconds: Ints = stamps.array.as_unit("s").asi8
    return seconds
