"""Raw readings averaged to hours."""

from dataclasses import dataclass

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import HOUR_S

# A weather station's routine and special reports count alike. With more in an hour, the source is a logger.
_MOST_REPORTS_AN_HOUR = 6


@dataclass(frozen=True)
class Readings:
    """One variable of one series or station, sorted by start and then by batch."""

    start: Floats  # as a fractional hour number
    interval_s: Ints  # 0 for an instant reading
    value: Floats
    batch_id: Ints

    def hourly_means(self, first_hour: int, stop_hour: int) -> tuple[Floats, Bools]:
        """Each hour's mean over time (NaN if it has no reading), and whether it lacks some of its finer intervals.

        The newest revision of each reading counts. Where an hour came at several resolutions, the newest does.
        """
        hours = stop_hour - first_hour
        hour = np.floor(self.start).astype(np.int64) - first_hour
        kept, newest_interval_s = self._in_force(hour, hours)
        weight = _weights(self.start[kept], self.interval_s[kept], hour[kept])
        covered_s = np.bincount(hour[kept], self.interval_s[kept], minlength=hours)
        with np.errstate(invalid="ignore"):
            mean = np.bincount(hour[kept], weight * self.value[kept], hours) / np.bincount(hour[kept], weight, hours)
        # An interval that does not divide the hour never covers it exactly.
        return mean, (covered_s > 0) & (covered_s + newest_interval_s <= HOUR_S)

    def interval_means(self, first_hour: int, stop_hour: int, intervals: int) -> Floats:
        """(hour, interval): the mean over time, or NaN unless readings that short or shorter cover the interval."""
        hours, length_s = stop_hour - first_hour, HOUR_S // intervals
        kept, _ = self._in_force(np.floor(self.start).astype(np.int64) - first_hour, hours)
        kept = kept[self.interval_s[kept] <= length_s]
        first, offset_s = np.divmod(np.round((self.start[kept] - first_hour) * HOUR_S).astype(np.int64), length_s)
        # A reading may reach into the next interval, as ten-minute ones do.
        inside_s = np.minimum(self.interval_s[kept], length_s - offset_s)
        index, seconds = np.append(first, first + 1), np.append(inside_s, self.interval_s[kept] - inside_s)
        size = hours * intervals
        covered_s = np.bincount(index, seconds, size)[:size]
        energy = np.bincount(index, seconds * np.tile(self.value[kept], 2), size)[:size]
        return (energy / np.where(covered_s >= length_s, covered_s, np.nan)).reshape(hours, intervals)

    def _in_force(self, hour: Ints, hours: int) -> tuple[Ints, Ints]:
        """The readings that count, and each hour's resolution. `hour` is each reading's, from 0."""
        kept = np.flatnonzero((np.diff(self.start, append=np.inf) > 0) & (hour >= 0) & (hour < hours))
        by_arrival = kept[np.argsort(self.batch_id[kept], kind="stable")]
        newest_interval_s, newest_batch = np.zeros(hours, np.int64), np.zeros(hours, np.int64)
        newest_interval_s[hour[by_arrival]] = self.interval_s[by_arrival]
        newest_batch[hour[by_arrival]] = self.batch_id[by_arrival]
        same_resolution = self.interval_s[kept] == newest_interval_s[hour[kept]]
        kept = kept[same_resolution | (self.batch_id[kept] == newest_batch[hour[kept]])]
        return kept, newest_interval_s


def _weights(start: Floats, interval_s: Ints, hour: Ints) -> Floats:
    """The time that each reading stands for, relative to the first of its hour, so that equal ones weigh exactly 1."""
    first = np.flatnonzero(np.diff(hour, prepend=-1))
    counts = np.diff(first, append=len(hour))
    seconds = np.maximum(interval_s, 1).astype(np.float64)
    is_sample = (interval_s == 0) & np.repeat(counts > _MOST_REPORTS_AN_HOUR, counts)
    if is_sample.any():
        # The hour's last sample also stands for the time before its first.
        next_start = np.roll(start, -1)
        next_start[first + counts - 1] = start[first] + 1
        seconds[is_sample] = np.maximum(np.round((next_start - start) * HOUR_S), 1)[is_sample]
    return seconds / np.repeat(seconds[first], counts)
