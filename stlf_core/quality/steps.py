"""Steps in load: jumps within an hour or two, after which it keeps its usual shape at a new level.

Weather moves load gradually, and faults of metering pass. A step that lasts is most often a transfer between feeders.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.cleaned import LASTING_HOURS, SETTLE_HOURS, Cleaned, Flag
from stlf_core.quality.prefilter import prefilter
from stlf_core.variables import LOAD

NOTICED_HOURS = 3  # a step's size is measured over this many readings

_WEEKS_COMPARED = np.arange(1, 4)  # the median of three is safe from one odd week
_DAYS_OF_NOISE, _FEWEST_DAYS_OF_NOISE = 21, 7
_WATCHED_HOURS = 12 * DAY_HOURS  # for a way back; with the six weeks before a step, this fits the prefilter's lookback
# Jumps are in natural logarithms. One must be this many times the largest of an ordinary day.
_TIMES_THE_DAILY_LARGEST, _SMALLEST_JUMP = 2, np.log(1.1)
_VAST_TIMES_THE_DAILY_LARGEST = 4
_SMALLEST_CLEAR_JUMP = np.log(1.18)  # a thunderstorm can take 15% off in an hour
_LARGEST_JUMP = np.log(5)  # more is a slip of unit, or an outage
_LEAST_SHARE_OF_A_JUMP = 0.2  # switching within an hour splits a jump between two
_MOST_OTHER_JUMP = 0.45  # in the hours around a step, as a share of it; a storm or a holiday moves load for hours
_LEAST_DEPARTURE = 0.7  # as a share of a step, which must show in the level too; half as much for a vast jump
_LEAST_JUMP_BACK = 0.3  # as a share of a step; smaller ones are noise
_HALF = 0.5
_MOST_UNKNOWN_JUMPS = 4  # two missing readings
_MISMATCH = 0.35  # two steps are equal and opposite if their sum is under this share of the larger
_MOST_STEPS_AT_ONCE = 100  # more have a common cause, such as a storm, and any match is chance


@dataclass(frozen=True)
class Step:
    hour: int  # the first at the new level
    scale: float
    change_mw: float
    seen_hours: int  # for how long it has been watched: until it ended or lasted, or else up to the newest reading
    has_ended: bool
    is_clear: bool  # large and steady enough to count with no other evidence
    is_paired: bool = False  # another series took the opposite step

    @property
    def has_lasted(self) -> bool:
        return self.seen_hours >= LASTING_HOURS and not self.has_ended

    def reverses(self, earlier: "Step") -> bool:
        """Whether it undoes a step that had lasted, in proportion or in MW."""
        if not earlier.has_lasted or self.hour < earlier.hour + LASTING_HOURS:
            return False
        in_proportion = _mismatch(np.log(self.scale), np.log(earlier.scale))
        return min(in_proportion, _mismatch(self.change_mw, earlier.change_mw)) < _MISMATCH


def clean_load(
    first_hour: int,
    reported_mw: Floats,
    calendar: HourCalendar,
    *,
    incomplete: Bools | None = None,
    excluded: Bools | None = None,
    accepted: Bools | None = None,
    settled: Cleaned | None = None,
) -> tuple[Cleaned, list[Step]]:
    """The prefilter's verdicts, with the hours of each lasting step given back; and the steps after `settled`.

    Those hours keep the prefilter's first verdicts too, since those held until the step was known to last.
    """
    hours, settled_count = np.arange(len(reported_mw)), len(settled) if settled else 0
    excluded, accepted = (hours < 0 if marks is None else marks[: len(hours)] for marks in (excluded, accepted))
    steps = find_steps(first_hour, np.where(excluded, np.nan, reported_mw), calendar, settled_count - LASTING_HOURS)

    def run(accepted: Bools, now: int) -> Cleaned:
        marks = {"incomplete": incomplete, "excluded": excluded, "accepted": accepted}
        return prefilter(LOAD, reported_mw, calendar, **marks, settled=settled and _as_if_accepted(settled, now))

    cleaned, given_back = run(accepted, settled_count), []
    for start in (step.hour - first_hour for step in steps if step.has_lasted):
        span = slice(start - 1, start + LASTING_HOURS)  # the switching may have come within the hour before
        if span.stop > settled_count and _is_taken_for_a_jump(cleaned[span]):
            given_back.append((span, cleaned[span]))
            accepted = accepted | ((hours >= span.start) & (hours < span.stop) & ~excluded)
            cleaned = run(accepted, span.stop)
    for span, unaware in given_back:
        after = cleaned[span]
        was_flagged = unaware.first_flag != after.flag
        was_flagged[-1] = False  # this reading showed that the step had lasted
        np.copyto(after.first_value, unaware.first_value, where=was_flagged)
        np.copyto(after.first_flag, unaware.first_flag, where=was_flagged)
        np.copyto(after.delay_hours, np.arange(len(after), dtype=np.int8)[::-1], where=was_flagged)
    return cleaned, [step for step in steps if step.hour >= first_hour + settled_count]


def _is_taken_for_a_jump(hours: Cleaned) -> bool:
    """A meter that is stuck, or copies an earlier day, can make a step too. Its readings stay flagged."""
    is_jump = np.isin(hours.first_flag[:NOTICED_HOURS], (Flag.SPIKE, Flag.DIP))
    return bool(is_jump.any() and not np.isin(hours.first_flag, (Flag.STUCK, Flag.COPIED)).any())


def _as_if_accepted(settled: Cleaned, now: int) -> Cleaned:
    """Without the first verdicts on hours that were given back before `now`, which would mislead the prefilter."""
    decided = np.arange(len(settled)) + settled.delay_hours
    ends = decided[(settled.delay_hours > SETTLE_HOURS) & (decided < now)]
    if not len(ends):
        return settled
    hours = np.isin(decided, ends)
    return replace(
        settled,
        first_value=np.where(hours, settled.value, settled.first_value),
        first_flag=np.where(hours, settled.flag, settled.first_flag),
        delay_hours=np.where(hours, np.int8(0), settled.delay_hours),
    )


def find_steps(first_hour: int, load_mw: Floats, calendar: HourCalendar, since: int = 0) -> list[Step]:
    """Those from the index `since` on. Each depends on under eight weeks before it, and on LASTING_HOURS from it on."""
    is_usable = (load_mw > 0) & (np.diff(load_mw, prepend=np.nan) != 0)  # a repeated value may be a stuck meter's
    log_load = np.log(load_mw, where=is_usable, out=np.full(len(load_mw), np.nan))
    change = np.diff(log_load, prepend=np.nan)
    earlier = _same_hour_of_earlier_weeks(calendar.hour_of_day[: len(load_mw)].astype(np.int64))
    jump = change - _median(np.append(change, np.nan)[earlier])
    # Load that fails to rise on a holiday morning is unusual too, but it has not moved.
    has_moved = (change * np.sign(jump) > np.abs(jump) / 4) & (np.abs(jump) > _SMALLEST_JUMP / 2)
    if not has_moved[max(since, 0) :].any():
        return []
    noise = _usual_daily_largest(np.abs(jump), first_hour)
    least = np.maximum(_TIMES_THE_DAILY_LARGEST * noise, _SMALLEST_JUMP)
    hours = np.flatnonzero((has_moved & (np.abs(jump) > least / 2))[: len(jump) - NOTICED_HOURS + 1])
    steps: list[Step] = []
    for hour in hours[hours >= since - _WATCHED_HOURS].tolist() if (hours >= since).any() else ():
        if not (size := _abrupt_size(jump[hour - NOTICED_HOURS : hour + NOTICED_HOURS])):
            continue
        scale = float(np.exp(size))
        step = Step(first_hour + hour, scale, _change_mw(load_mw, hour, scale), 0, False, False)
        is_way_back = any(step.hour - one.hour < _WATCHED_HOURS and step.reverses(one) for one in steps)
        if not (is_way_back or least[hour] < abs(size) < _LARGEST_JUMP):
            continue
        before, after = jump[hour - LASTING_HOURS : hour] / size, jump[hour : hour + LASTING_HOURS] / size
        is_over = _is_undone(after)
        if is_over[:NOTICED_HOURS].any() or _is_recovery(before):
            continue
        is_vast = abs(size) > _VAST_TIMES_THE_DAILY_LARGEST * noise[hour]
        has_departed = _departure(log_load, calendar, hour) / size > _LEAST_DEPARTURE / (2 if is_vast else 1)
        is_over[LASTING_HOURS - 1 :] |= not (has_departed or is_way_back)
        # Yesterday's change at this hour explains a jump that the season, and not a switch, has brought.
        sharpest = np.fmin(abs(jump[hour]), abs(change[hour] - change[hour - DAY_HOURS]))
        is_clear = bool(has_departed and sharpest > _SMALLEST_CLEAR_JUMP and np.nancumsum(after)[1:].min() > _HALF)
        seen_hours = int(is_over.argmax()) + 1 if is_over.any() else len(after)
        steps.append(replace(step, seen_hours=seen_hours, has_ended=bool(is_over.any()), is_clear=is_clear))
    return [step for step in steps if step.hour >= first_hour + since]


def _is_recovery(before: Floats) -> bool:
    """For the jumps before a step, as shares of it: whether it only ends a spike, a dip or a slide."""
    level = np.nancumsum(before[:-1])  # the last may be part of the step
    return bool(_is_undone(before).any() or level[-1] - np.median(level) < -_HALF)


def _departure(log_load: Floats, calendar: HourCalendar, start: int) -> float:
    """How far the hours after a step lie from the same hours of the last week's like days: working, or off."""
    hours = np.arange(start, min(start + LASTING_HOURS, len(log_load)))
    earlier = hours - DAY_HOURS * np.arange(1, WEEK_HOURS // DAY_HOURS + 1)[:, None]
    is_like = calendar.is_day_off[earlier] == calendar.is_day_off[hours]
    return float(_median((log_load[hours] - _median(np.where(is_like, log_load[earlier], np.nan)))[:, None])[0])


def _change_mw(load_mw: Floats, hour: int, scale: float) -> float:
    """From the side on which load is higher, where an error in the scale matters less."""
    if scale > 1:
        return float(np.nanmax(load_mw[hour : hour + 2]) * (1 - 1 / scale))
    return float(np.nanmax(load_mw[hour - 2 : hour]) * (scale - 1))


def find_counterparts(steps: Mapping[str, Sequence[Step]]) -> dict[tuple[str, int], str]:
    """For a series and the hour of its step, another that took an equal and opposite step within an hour of it.

    The more series step at once, the likelier a chance match, and so the closer it must be.
    """
    by_hour = defaultdict(list)
    for series, own in steps.items():
        for step in own:
            by_hour[step.hour].append((series, step.change_mw))
    found = {}
    for hour, together in by_hour.items():
        near = [one for offset in (-1, 0, 1) for one in by_hour.get(hour + offset, ())]
        for series, change_mw in together if len(near) <= _MOST_STEPS_AT_ONCE else ():
            mismatches = [(_mismatch(change_mw, mw), other) for other, mw in near if other != series]
            if mismatches and min(mismatches)[0] < _MISMATCH / len(mismatches):
                found[series, hour] = min(mismatches)[1]
    return found


def paired(steps: Mapping[str, Sequence[Step]]) -> dict[str, list[Step]]:
    counterparts = find_counterparts(steps)
    return {
        series: [replace(step, is_paired=(series, step.hour) in counterparts) for step in own]
        for series, own in steps.items()
    }


def _mismatch(one: float, other: float) -> float:
    return abs(one + other) / max(abs(one), abs(other))


def _abrupt_size(jumps: Floats) -> float:
    """The size of a step at the middle jump, with any part of it in the hour before or after. 0 if it is gradual."""
    shares = jumps / jumps[NOTICED_HOURS]
    rest = np.fmax(shares[NOTICED_HOURS - 1], shares[NOTICED_HOURS + 1])
    rest = rest if rest > _LEAST_SHARE_OF_A_JUMP else 0
    large_count = (np.abs(shares) > _MOST_OTHER_JUMP * (1 + rest)).sum()
    return jumps[NOTICED_HOURS] * (1 + rest) if rest < 1 and large_count <= (2 if rest else 1) else 0.0


def _is_undone(shares: Floats) -> Bools:
    """For jumps as shares of a step: whether, by each, abrupt ones have undone half of it, or gaps may hide that."""
    backwards = np.where(shares < -_LEAST_JUMP_BACK, shares, 0)
    return (backwards.cumsum() <= -_HALF) | (np.isnan(shares).cumsum() > _MOST_UNKNOWN_JUMPS)


def _same_hour_of_earlier_weeks(hour_of_day: Ints) -> Ints:
    """(week, hour): the index of the same local hour, across clock changes. It is -1 where there is none."""
    earlier = np.arange(len(hour_of_day)) - WEEK_HOURS * _WEEKS_COMPARED[:, None]
    shift = (hour_of_day - hour_of_day[earlier.clip(min=0)] + 12) % DAY_HOURS - 12
    return np.where(earlier > 0, earlier + shift, -1)


def _usual_daily_largest(values: Floats, first_hour: int) -> Floats:
    """For each hour, the median over recent days of each day's largest value. NaN with too few days."""
    day = (np.arange(len(values)) + first_hour % DAY_HOURS) // DAY_HOURS
    largest = np.fmax.reduceat(values, np.flatnonzero(np.diff(day, prepend=-1)))
    windows = sliding_window_view(np.append(np.full(_DAYS_OF_NOISE, np.nan), largest[:-1]), _DAYS_OF_NOISE).T
    return np.where(np.isfinite(windows).sum(axis=0) >= _FEWEST_DAYS_OF_NOISE, _median(windows), np.nan)[day]


def _median(values: Floats) -> Floats:
    """Of each column's finite values. np.nanmedian is far slower on many short columns, and warns of empty ones."""
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[(count - 1).clip(min=0) // 2, columns] + ordered[count // 2, columns]) / 2
