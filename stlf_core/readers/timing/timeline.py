"""Converts local times to intervals in UTC: chooses the zone, which end a stamp names, and each interval's length."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from stlf_core.advice import Advice
from stlf_core.clock import HOUR_S, find_zone
from stlf_core.errors import InputError
from stlf_core.readers.cells.times import DAY_S
from stlf_core.readers.cells.zones import standard_time
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.profile import Convention
from stlf_core.readers.layout.time_columns import TimeColumns, with_hour_column
from stlf_core.readers.table import Table, quote
from stlf_core.readers.timing.clock_changes import ChangeDay, WallClock
from stlf_core.readers.timing.intervals import infer_intervals_s, rows_by_series
from stlf_core.readers.timing.local_times import LocalTimes, header_convention
from stlf_core.readers.timing.samples import Spacing, find_spacing
from stlf_core.readers.timing.stamps import NO_OFFSET, rough_utc_s, wall_s
from stlf_core.readers.timing.zone_choice import choose_zone

NO_TIME = np.iinfo(np.int64).min  # NaT

_REMARKS = {
    "skipped": "has readings for the hour that clocks in {zone} skipped on {day}; they were left out. {standard}",
    "once": "has the hour that clocks in {zone} repeated on {day} only once, so its second pass is missing. {standard}",
    "unordered": "its rows are not in order, so the two passes of the hour repeated on {day} may be swapped.",
}
_ZONES_WITH_SUMMER_TIME = ("Europe/Paris", "America/New_York", "Australia/Sydney", "Pacific/Auckland")
_IN_TITLES = re.compile(
    r"(?i)(?:hours?|intervals?|periods?)[ -](ending|beginning)|(end|start) of (?:the |each )?(?:hour|interval|period)"
)

# A grid and how far from it stamps may stray, in seconds: spreadsheets lose a second, and loggers poll late.
_ROUNDING, _POLLING = (60, 2), (300, 30)
_SHARE_NEAR_THE_GRID = 0.9


def _snap_to_grid(stamps: np.ndarray, read: np.ndarray, grid_s: int, tolerance_s: int) -> None:
    """Moves stamps such as 00:59:59 onto the grid, if nearly all are that close to it."""
    seconds = stamps["seconds"]
    if not (seconds % 60).any():
        return
    early_s = (grid_s // 2 - seconds) % grid_s - grid_s // 2
    near = read & (np.abs(early_s) <= tolerance_s)
    steps_s = np.abs(np.diff(seconds[near]))
    if near.sum() >= _SHARE_NEAR_THE_GRID * read.sum() and not ((steps_s > 1) & (steps_s <= tolerance_s)).any():
        next_day = near & (early_s > 0) & (seconds + early_s == DAY_S)
        seconds[near] += early_s[near]
        stamps["day"][next_day] += 1
        seconds[next_day] = 0


def _round_up_endings(seconds: np.ndarray) -> None:
    """An interval that ends at 23:59 ends at midnight, unless readings come every minute or at uneven times."""
    near_count = np.isin(seconds % 300, (0, 240)).sum()
    if near_count >= _SHARE_NEAR_THE_GRID * len(seconds) and not (seconds % HOUR_S == HOUR_S - 120).any():
        seconds[seconds % 300 == 240] += 60


@dataclass
class Timeline:
    """Works out `start_s`, `interval_s`, `nonexistent` and `uneven` for the rows of one table."""

    table: Table
    time: TimeColumns
    local_times: LocalTimes
    codes: np.ndarray  # of each row's series
    values: np.ndarray
    is_load: bool
    context: ParseContext
    are_totals: bool = False  # a register is read at a moment, so its stamps need no convention
    has_intervals: bool = False  # as load does, though it is not load

    def __post_init__(self) -> None:
        stamps = self.local_times.stamps
        self._read = ~self.local_times.unread
        self._local = self._read & (stamps["offset_min"] == NO_OFFSET)
        self.nonexistent = np.zeros(len(stamps), bool)  # rows for a time that never was
        self.uneven: list[tuple[np.ndarray, Spacing]] = []  # the rows of each series that is not evenly spaced
        self.is_convention_assumed = False
        self.zone = self.context.local_zone
        _snap_to_grid(stamps, self._read, *_ROUNDING)
        if self.is_load and not self.are_totals:
            _snap_to_grid(stamps, self._read, *_POLLING)
        clock = self._choose_clock()
        self.is_ending = self._choose_convention(clock) == "ending"
        if self.is_ending:
            _round_up_endings(stamps["seconds"])
        self.start_s = rough_utc_s(stamps)
        self.interval_s = self._find_intervals_s()
        if self.is_ending:
            self.start_s -= np.where(self.interval_s > 0, self.interval_s, HOUR_S)
        if clock:
            self._apply(clock)
        self.start_s[~self._read] = NO_TIME

    def moments_s(self, starts_us: np.ndarray) -> np.ndarray:
        """When each row was read: at its stamp, or at the end of an interval that is numbered or has both ends."""
        at_end = self.is_ending or bool(self.local_times.numbered) or self.local_times.stamps["length_min"].any()
        later_s = np.where(self.interval_s > 0, self.interval_s, HOUR_S) if at_end else 0
        return np.where(starts_us == NO_TIME, NO_TIME, starts_us // 1_000_000 + later_s)

    def _choose_clock(self) -> WallClock | None:
        if not self._local.any():
            self.context.how_read["zone"] = "the offset of each stamp, stated in the file"
            return None
        wall = wall_s(self.local_times.stamps)
        self.zone, origin = choose_zone(self.table, self.time, wall, self.codes, self._local, self.context)
        partly = "" if (self._local == self._read).all() else ", where a stamp has no offset"
        self.context.how_read["zone"] = f"{self.zone} ({origin}){partly}"
        first_s, last_s = wall.min(where=self._local, initial=2**62), wall.max(where=self._local, initial=NO_TIME)
        return WallClock(self.zone, int(first_s), int(last_s))

    def _choose_convention(self, clock: WallClock | None) -> Convention:
        context, stamps = self.context, self.local_times.stamps
        if self.local_times.numbered or stamps["length_min"].any():
            context.how_read["stamps"] = self.local_times.numbered or "intervals, with both ends stated"
            return "beginning"
        in_titles = _IN_TITLES.search(self.table.title_text)
        told: list[tuple[Convention | None, str]] = [
            (context.options.stamps, "from --stamps"),
            (header_convention(self.time), "stated in the header"),
            (context.profile.stamps, "the layout's own"),
            (in_titles and ("ending" if "end" in in_titles[0].lower() else "beginning"), "stated in the title"),
        ]
        convention, origin = next(((c, origin) for c, origin in told if c), None) or self._shown_convention(clock)
        is_instant = self.are_totals or (not self.is_load and convention == "beginning")
        context.how_read["stamps"] = "the moment of each reading" if is_instant else f"{convention} ({origin})"
        return convention

    def _shown_convention(self, clock: WallClock | None) -> tuple[Convention, str]:
        seconds = self.local_times.stamps["seconds"][self._read]
        if (self.is_load or self.has_intervals) and (seconds >= DAY_S).any() and seconds.min() > 0:
            return "ending", "as days run to 24:00"
        if not self.is_load:
            return "beginning", ""
        wall = wall_s(self.local_times.stamps)
        for change, rows in clock.around_changes(wall, self.codes, self._local) if clock else ():
            at_first, at_end = (wall[rows] == change.first_wall_s).sum(), (wall[rows] == change.end_wall_s).sum()
            inside = change.covers(wall[rows]).sum()
            # In spring one stray row would look the same, so the tidy layout trusts only the autumn.
            in_spring = (at_first, at_end, inside) == (1, 0, 1) and not self.context.profile.is_loose
            if ((at_first, at_end) == (1, 2) if change.repeats else in_spring) and wall[rows].max() > change.end_wall_s:
                return "ending", "as the clock change shows"
        if self.context.profile.is_loose or self.are_totals:
            return "beginning", "the layout's own"
        times = np.unique(wall[self._read])
        if len(times) >= 23 and times[-1] % DAY_S == 0 and times[0] % DAY_S == times[1] - times[0] <= HOUR_S:
            raise self.context.refusal(
                "its stamps run from one interval after midnight up to midnight, so they may name the end of each "
                "interval.",
                Advice("stamps", ["ending", "beginning"]),
            )
        self.is_convention_assumed = True
        return "beginning", "assumed; --stamps ending overrides it"

    def _find_intervals_s(self) -> np.ndarray:
        stamps = self.local_times.stamps
        interval_s = stamps["length_min"].astype(np.int32) * 60
        if self.context.profile.interval_s:
            interval_s[:] = self.context.profile.interval_s
        # Across a clock change, the two ends of an interval do not give its length.
        too_long = interval_s > HOUR_S
        if self.is_load and too_long.sum() > len(stamps) / 2:
            raise self._too_coarse(int(too_long.argmax()), int(interval_s[too_long][0]))
        unknown = self._read & ((interval_s == 0) | too_long)
        if not unknown.any() or not (self.is_load or self.is_ending):
            return interval_s
        for rows in rows_by_series(self.codes, np.arange(len(stamps), dtype=np.int32)[self._read]):
            moments_s = self.start_s[rows]
            inferred_s = infer_intervals_s(-moments_s if self.is_ending else moments_s)
            if not stamps["seconds"][rows].any() and (len(rows) > 2 or np.ptp(moments_s) == DAY_S):
                inferred_s = DAY_S if np.ptp(moments_s) or len(rows) >= 23 else inferred_s  # dates with no hours
            if self.is_load and unknown[rows].all() and (spacing := self._spacing(moments_s, inferred_s)):
                self.uneven.append((rows, spacing))
                inferred_s = np.minimum(inferred_s, HOUR_S)
            if self.is_load and np.max(inferred_s) > HOUR_S:
                raise self._too_coarse(rows[0], int(np.max(inferred_s)))
            interval_s[rows] = np.where(unknown[rows], inferred_s, interval_s[rows])
        return interval_s

    def _spacing(self, moments_s: np.ndarray, interval_s: np.ndarray | int) -> Spacing | None:
        """None for even intervals. A publisher's known layout has no others."""
        if self.context.options.hold_minutes and not self.are_totals:
            return Spacing.UNEVEN
        if np.max(interval_s) > HOUR_S or self.context.profile.is_a_publishers:
            return None
        spacing = find_spacing(-moments_s if self.is_ending else moments_s, interval_s)
        return None if spacing is Spacing.EVEN else spacing

    def _too_coarse(self, row: int, interval_s: int) -> InputError:
        return InputError(
            f"{self.table.at(row)}: readings are {interval_s / HOUR_S:g} hours apart, and stlf needs load every "
            "hour or more often. Export it at a finer resolution.",
            with_hour_column(self.table, self.time),
        )

    def _apply(self, clock: WallClock) -> None:
        stamps, start_s = self.local_times.stamps, self.start_s
        second = self._marked_as_second(clock)
        past_midnight = self._local & (stamps["seconds"] >= DAY_S + (0 if self.local_times.numbered else 1))
        days = []
        for change, rows in clock.around_changes(start_s, self.codes, self._local):
            day = ChangeDay(
                change,
                start_s[rows],
                stamps["day"][rows],
                np.where(self.interval_s[rows] > 0, self.interval_s[rows], HOUR_S),
                self.values[rows],
                second[rows],
                self.is_ending,
                bool(self.local_times.numbered),
                self.context.profile.invents_hour_before_change,
            )
            day.resolve()
            days.append((rows, day))
        np.subtract(start_s, clock.offsets_s(start_s), out=start_s, where=self._local)
        for rows, day in days:
            start_s[rows], self.nonexistent[rows] = day.utc_s, day.nonexistent
            if day.change.repeats:
                past_midnight[rows] &= day.day != day.change.day
        self._leave_out_spare_hours(past_midnight)
        self._warn({day.remark: day.change.day for _, day in reversed(days) if day.remark})

    def _marked_as_second(self, clock: WallClock) -> np.ndarray:
        """A mark may single out the repeated hour, or stand on all of summer time, which is the first pass."""
        marked = self.local_times.stamps["marked"]
        marked_s = self.start_s[marked & self._local]
        on_repeats = np.zeros(len(marked_s), bool)
        for change in clock.changes:
            on_repeats |= (marked_s >= change.first_wall_s - self.is_ending * HOUR_S) & (marked_s < change.end_wall_s)
        return marked if on_repeats.all() else ~marked

    def _leave_out_spare_hours(self, spare: np.ndarray) -> None:
        """Hour 25 of a day that has 24 must be padding."""
        real = spare & np.isfinite(self.values) & (self.values != 0)
        if real.any():
            row = int(real.argmax())
            raise InputError(
                f"{self.table.at(row)}: {quote(self.time.text(row))} is past the end of that day in {self.zone}.",
                Advice(
                    "timezone", self._zones_with_a_long_day(row), "for a zone whose clocks went back that day", True
                ),
            )
        self.nonexistent |= spare

    def _zones_with_a_long_day(self, row: int) -> list[str]:
        if self.zone != self.context.local_zone or self.context.profile.zone_is_fixed:
            return []  # the file states its zone, which no option overrides
        day = int(self.local_times.stamps["day"][row])
        clocks = {name: WallClock(find_zone(name), day * DAY_S, day * DAY_S) for name in _ZONES_WITH_SUMMER_TIME}
        return [name for name, clock in clocks.items() if any(c.repeats and c.day == day for c in clock.changes)]

    def _warn(self, remarks: dict[str, int]) -> None:
        if self.context.profile.zone and self.context.profile.stamps:  # the layout's habits are known
            remarks.pop("skipped", None)
        standard = f"If its stamps are standard time all year, give --timezone {standard_time(self.zone)}."
        for remark, day in remarks.items():
            when = date(1970, 1, 1) + timedelta(day)
            self.context.warn(_REMARKS[remark].format(zone=self.zone, day=when, standard=standard))
