"""Converts local times to UTC across daylight saving changes, for each way that files write the changed hour."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from stlf_core.clock import HOUR_S
from stlf_core.readers.cells.times import DAY_S
from stlf_core.readers.timing.intervals import rows_by_series
from stlf_core.zones import clock_changes, offset_at

_MARGIN_S = 2 * DAY_S  # covers any offset, and the day around each change


@dataclass(frozen=True)
class Change:
    """One change of a zone's UTC offset."""

    at_s: int  # UTC
    before_s: int  # the offsets on either side
    after_s: int

    @property
    def repeats(self) -> bool:
        return self.after_s < self.before_s

    @property
    def first_wall_s(self) -> int:
        """The start of the wall times that are skipped or repeated."""
        return self.at_s + min(self.before_s, self.after_s)

    @property
    def end_wall_s(self) -> int:
        return self.at_s + max(self.before_s, self.after_s)

    @property
    def day(self) -> int:
        return self.first_wall_s // DAY_S

    def covers(self, wall_s: np.ndarray) -> np.ndarray:
        return (wall_s >= self.first_wall_s) & (wall_s < self.end_wall_s)


class WallClock:
    """A zone's changes of offset over the span of some stamps."""

    def __init__(self, zone: tzinfo, first_s: int, last_s: int) -> None:
        start_s, stop_s = first_s - _MARGIN_S, last_s + _MARGIN_S
        moments_s = clock_changes(zone, start_s, stop_s)
        self.changes = [Change(at_s, offset_at(zone, at_s - 1), offset_at(zone, at_s)) for at_s in moments_s]
        self._offsets_s = np.array([offset_at(zone, start_s), *(change.after_s for change in self.changes)], np.int32)

    def offsets_s(self, wall_s: np.ndarray) -> np.ndarray:
        """A repeated or skipped time gets the offset from before the change."""
        return self._offsets_s[np.searchsorted([change.end_wall_s for change in self.changes], wall_s, side="right")]

    def around_changes(
        self, wall_s: np.ndarray, codes: np.ndarray, rows: np.ndarray
    ) -> Iterator[tuple[Change, np.ndarray]]:
        """For each change and series, those of the chosen rows that lie within about a day of it."""
        edges = [change.first_wall_s + side * (DAY_S + HOUR_S) for change in self.changes for side in (-1, 1)]
        slots = np.searchsorted(edges, wall_s).astype(np.int16)
        near = np.flatnonzero(rows & (slots % 2 == 1))
        for of_change in rows_by_series(slots, near):
            for of_series in rows_by_series(codes, of_change):
                yield self.changes[slots[of_series[0]] // 2], of_series

    def is_shown_by(self, wall_s: np.ndarray, codes: np.ndarray, rows: np.ndarray) -> bool:
        """Whether stamps skip or repeat an hour where this clock does."""
        for change, near in self.around_changes(wall_s, codes, rows):
            from_change_s = wall_s[near] - change.first_wall_s
            close = np.sort(from_change_s[(from_change_s >= -HOUR_S) & (from_change_s <= 2 * HOUR_S)])
            steps = np.diff(close)
            if (steps == 0).any() if change.repeats else (steps > HOUR_S).any():
                return True
        return False


@dataclass
class ChangeDay:
    """One series' rows around one clock change. `resolve` computes the last three fields."""

    change: Change
    start_s: np.ndarray  # wall clock
    day: np.ndarray  # as written
    length_s: np.ndarray
    values: np.ndarray
    marked: np.ndarray  # as the second of a repeated hour
    is_ending: bool
    is_numbered: bool
    invents_hour_before_change: bool
    utc_s: np.ndarray = field(init=False)
    nonexistent: np.ndarray = field(init=False)  # rows for a time that never was
    remark: str = field(init=False, default="")

    def resolve(self) -> None:
        change = self.change
        self.utc_s = self.start_s - np.where(self.start_s < change.end_wall_s, change.before_s, change.after_s)
        self.nonexistent = np.zeros(len(self.start_s), bool)
        # Files pad the slots that a day does not have with blanks or zeros.
        has_value = np.isfinite(self.values) & (self.values != 0)
        today = self.day == change.day
        into_day_s = self.start_s - change.day * DAY_S
        day_length_s = DAY_S + change.before_s - change.after_s
        if self._counts_elapsed_time(today & has_value, into_day_s, day_length_s):
            self.utc_s[today] = self.start_s[today] - change.before_s
            self.nonexistent = today & (into_day_s >= day_length_s)
        elif change.repeats:
            self.nonexistent = today & (into_day_s >= DAY_S) & self.is_numbered
            self._resolve_repeat()
        else:
            self._resolve_skip(has_value)

    def _counts_elapsed_time(self, readings: np.ndarray, into_day_s: np.ndarray, day_length_s: int) -> bool:
        """Whether hours or periods are numbered from midnight straight through the change."""
        if not readings.any():
            return False
        end_s = (into_day_s + self.length_s)[readings].max()
        # A lone 24:00 may be the next midnight, but not in a day that also has 00:00.
        opens_at_midnight = self.is_numbered or self.is_ending or (into_day_s[readings] == 0).any()
        if self.change.repeats and end_s > DAY_S + (0 if opens_at_midnight else HOUR_S):
            return True
        if not self.is_numbered:
            return False
        in_change = self.start_s[readings & self.change.covers(self.start_s)]
        if self.change.repeats:
            is_periods = (self.length_s < HOUR_S).all()
            return bool(is_periods and end_s < DAY_S and len(set(in_change)) == len(in_change))
        has_hour_before = (self.start_s[readings] == self.change.first_wall_s - self.length_s[readings]).any()
        return bool(end_s <= day_length_s and len(in_change) and has_hour_before)

    def _resolve_skip(self, has_value: np.ndarray) -> None:
        change = self.change
        self.nonexistent = change.covers(self.start_s)
        if self.is_ending or self.is_numbered:
            # The last interval before the change ends at 02:00 on the old clock, which is 03:00 on the new.
            end_s = self.start_s + self.length_s
            by_old, by_new = end_s == change.first_wall_s, end_s == change.end_wall_s
            if (by_new & has_value).any() and (self.invents_hour_before_change or not (by_old & has_value).any()):
                self.utc_s[by_new] = change.at_s - self.length_s[by_new]
                self.nonexistent = (self.nonexistent | by_old) & ~by_new
        if (self.nonexistent & has_value).any():
            self.remark = "skipped"

    def _resolve_repeat(self) -> None:
        change = self.change
        start_s, second = self.start_s.copy(), self.marked.copy()
        if self.is_ending or self.is_numbered:
            # Likewise the first pass ends at 02:00 on the old clock, and some files write the new clock's 01:00.
            end_s = start_s + self.length_s
            by_new, by_old = np.flatnonzero(end_s == change.first_wall_s), end_s == change.end_wall_s
            if len(by_new) == 2 and by_old.sum() < 2:
                later = by_new[0 if self._runs_backwards(by_new) else 1]
                start_s[later] += change.before_s - change.after_s
                second[:] = False
        rows = np.flatnonzero(change.covers(start_s))
        if not len(rows):
            return
        marks_do_not_help = second[rows].all() and len(set(start_s[rows])) < len(rows)
        if marks_do_not_help or not second[rows].any():
            second[rows] = self._second_by_order(start_s, rows)
        self.utc_s[rows] = start_s[rows] - np.where(second[rows], change.after_s, change.before_s)
        if not second[rows].any() and (start_s >= change.end_wall_s).any():
            self.remark = "once"

    def _runs_backwards(self, rows: np.ndarray) -> bool:
        nearby = np.sign(np.diff(self.start_s[max(rows[0] - 4, 0) : rows[-1] + 5]))
        return bool(nearby.sum() < 0)

    def _second_by_order(self, start_s: np.ndarray, rows: np.ndarray) -> np.ndarray:
        direction = -1 if self._runs_backwards(rows) else 1
        times, values = start_s[rows][::direction], self.values[rows][::direction]
        turns = np.flatnonzero(np.diff(times) <= 0)
        steps = np.sign(np.diff(self.start_s))
        if len(turns) and min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 4 and len(steps) > 8:
            self.remark = "unordered"
        if len(turns) == 0:
            starts_here = (start_s >= self.change.end_wall_s).any() and (start_s >= self.change.first_wall_s).all()
            return np.full(len(rows), starts_here)
        if len(turns) == 1:
            return (np.arange(len(rows)) > turns[0])[::direction]
        second = np.zeros(len(rows), bool)
        for time in np.unique(times):
            same = np.flatnonzero(times == time)
            # A row that only repeats the first is a duplicate of it, unless it is the only other.
            second[same[1:]] = values[same[1:]] != values[same[0]]
            second[same[-1]] |= len(same) > 1 and not second[same].any()
        return second[::direction]
