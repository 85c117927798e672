"""Steps in load: jumps within an hour or two, after which it keeps its usual shape at a new level.

Weather moves load gradually, and faults of metering pass. A step that lasts is most often a transfer between feeders.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.cleaned import LASTING_HOURS, Cleaned
from stlf_core.quality.prefilter import prefilter
from stlf_core.variables import LOAD

NOTICED_HOURS = 3  # a step's size is measured over this many readings
ACCEPTED_HOURS = 48  # after this long, the prefilter judges readings against the new level

_WEEKS_COMPARED = np.arange(1, 4)  # the median of three is safe from one odd week
_DAYS_OF_NOISE, _FEWEST_DAYS_OF_NOISE = 21, 7
# Jumps are in natural logarithms. One must be this many times the largest of an ordinary day.
_TIMES_THE_DAILY_LARGEST, _SMALLEST_JUMP = 3, np.log(1.12)
_CLEAR_TIMES_THE_DAILY_LARGEST, _SMALLEST_CLEAR_JUMP = 4, np.log(1.18)  # a thunderstorm can take 15% off in an hour
_LARGEST_JUMP = np.log(5)  # more is a slip of unit, or an outage
_LEAST_SHARE_OF_A_JUMP = 0.2  # switching within an hour splits a jump between two
_MOST_OTHER_JUMP = 0.3  # in the hours around a step, as a share of it; a storm or a holiday moves load for hours
_HALF = 0.5
_MOST_UNKNOWN_JUMPS = 4  # two missing readings


@dataclass(frozen=True)
class Step:
    hour: int  # the first at the new level
    scale: float
    change_mw: float
    seen_hours: int  # for how long it has been watched: until it ended or lasted, or else up to the newest reading
    has_ended: bool
    is_clear: bool  # large and steady enough to count with no other evidence

    @property
    def has_lasted(self) -> bool:
        return self.seen_hours >= LASTING_HOURS and not self.has_ended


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
    """The prefilter's verdicts, with the hours after each lasting step given back; and the steps after `settled`.

    Those hours keep the prefilter's first verdicts too, since those held until the step was known to last.
    """
    nothing = np.zeros(len(reported_mw), bool)
    excluded, accepted = (nothing if marks is None else marks[: len(nothing)] for marks in (excluded, accepted))
    steps = find_steps(first_hour, np.where(excluded, np.nan, reported_mw), calendar)
    settled_count = len(settled) if settled else 0
    after_steps, delay_hours = nothing.copy(), np.zeros(len(nothing), np.int8)
    for start in (step.hour - first_hour for step in steps if step.has_lasted):
        after_steps[start : start + ACCEPTED_HOURS] = True
        delay_hours[start : start + LASTING_HOURS] = np.arange(LASTING_HOURS)[::-1]
    after_steps &= ~excluded

    def run(accepted: Bools, settled: Cleaned | None) -> Cleaned:
        marks = {"incomplete": incomplete, "excluded": excluded, "accepted": accepted}
        return prefilter(LOAD, reported_mw, calendar, **marks, settled=settled)

    cleaned = run(accepted | after_steps, settled and _as_if_accepted_at_once(settled, after_steps[:settled_count]))
    if delay_hours[settled_count:].any():
        unaware = run(accepted | (after_steps & (delay_hours == 0)), settled)
        was_flagged = (delay_hours > 0) & (unaware.first_flag != cleaned.flag)
        cleaned = replace(
            cleaned,
            first_value=np.where(was_flagged, unaware.first_value, cleaned.first_value),
            first_flag=np.where(was_flagged, unaware.first_flag, cleaned.first_flag),
            delay_hours=np.where(was_flagged, delay_hours, cleaned.delay_hours),
        )
    return cleaned, [step for step in steps if step.hour >= first_hour + settled_count]


def _as_if_accepted_at_once(settled: Cleaned, hours: Bools) -> Cleaned:
    return replace(
        settled,
        first_value=np.where(hours, settled.value, settled.first_value),
        first_flag=np.where(hours, settled.flag, settled.first_flag),
        delay_hours=np.where(hours, np.int8(0), settled.delay_hours),
    )


def find_steps(first_hour: int, load_mw: Floats, calendar: HourCalendar) -> list[Step]:
    """Each depends on six weeks of load before it, and on LASTING_HOURS from it on."""
    is_usable = (load_mw > 0) & (np.diff(load_mw, prepend=np.nan) != 0)  # a repeated value may be a stuck meter's
    log_load = np.log(load_mw, where=is_usable, out=np.full(len(load_mw), np.nan))
    change = np.diff(log_load, prepend=np.nan)
    earlier = _same_hour_of_earlier_weeks(calendar.hour_of_day[: len(load_mw)].astype(np.int64))
    jump = change - _median(np.append(change, np.nan)[earlier])
    noise = _usual_daily_largest(np.abs(jump), first_hour)
    least = np.maximum(_TIMES_THE_DAILY_LARGEST * noise, _SMALLEST_JUMP)
    # Load that fails to rise on a holiday morning is unusual too, but it has not moved.
    has_moved = change * np.sign(jump) > np.abs(jump) / 4
    steps = []
    for hour in np.flatnonzero((has_moved & (np.abs(jump) > least / 2))[: len(jump) - NOTICED_HOURS + 1]):
        size = _abrupt_size(jump[hour - NOTICED_HOURS : hour + NOTICED_HOURS])
        if not least[hour] < abs(size) < _LARGEST_JUMP:
            continue
        before, after = jump[hour - LASTING_HOURS : hour] / size, jump[hour : hour + LASTING_HOURS] / size
        is_over = _is_undone(after)
        seen_hours = int(is_over.argmax()) + 1 if is_over.any() else len(after)
        if _is_undone(before).any() or is_over[:NOTICED_HOURS].any():  # the end of a spike or a dip, or its start
            continue
        # Yesterday's change at this hour explains a jump that the season, and not a switch, has brought.
        sharpest = np.fmin(abs(jump[hour]), abs(change[hour] - change[hour - DAY_HOURS]))
        is_large = sharpest > _SMALLEST_CLEAR_JUMP and abs(size) > _CLEAR_TIMES_THE_DAILY_LARGEST * noise[hour]
        is_clear = bool(is_large and np.nancumsum(after)[1:].min() > _HALF)
        scale = float(np.exp(size))
        change_mw = float(load_mw[hour] * (1 - 1 / scale))
        steps.append(Step(first_hour + int(hour), scale, change_mw, seen_hours, bool(is_over.any()), is_clear))
    return steps


def _abrupt_size(jumps: Floats) -> float:
    """The size of a step at the middle jump, with any part of it in the hour before or after. 0 if it is gradual."""
    shares = jumps / jumps[NOTICED_HOURS]
    rest = np.fmax(shares[NOTICED_HOURS - 1], shares[NOTICED_HOURS + 1])
    rest = rest if rest > _LEAST_SHARE_OF_A_JUMP else 0
    large_count = (np.abs(shares) > _MOST_OTHER_JUMP * (1 + rest)).sum()
    return jumps[NOTICED_HOURS] * (1 + rest) if rest < 1 and large_count <= (2 if rest else 1) else 0.0


def _is_undone(shares: Floats) -> Bools:
    """For jumps as shares of a step: whether, by each, abrupt ones have undone half of it, or gaps may hide that."""
    backwards = np.where(shares < -_MOST_OTHER_JUMP, shares, 0)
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
