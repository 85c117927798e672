"""How long each value of an input holds. Inputs may come by the hour, day or month, or only when they change."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from stlf_core.advice import Advice
from stlf_core.arrays import Ints
from stlf_core.clock import HOUR_S
from stlf_core.readers.cells import words
from stlf_core.readers.cells.times import DAY_S
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.time_columns import TimeColumns, has_times, holds_stamps
from stlf_core.readers.problems import Problems
from stlf_core.readers.table import Column, Table
from stlf_core.readers.timing.intervals import rows_by_series
from stlf_core.readers.timing.issue_times import read_issue_times_s
from stlf_core.readers.timing.timeline import NO_TIME, Timeline

_EVEN_SHARE = 0.7  # of the steps between stamps; a file of working days alone has four in five
_MONTH_DAYS, _YEAR_MONTHS = 30.4, 12
_MONTH_TOLERANCE = 0.08  # in months, to take in February
_LONGEST_S = 50 * 365 * DAY_S  # an end such as 2099-12-31 must fit 32 bits


def input_intervals_s(timeline: Timeline, codes: np.ndarray, problems: Problems) -> Ints:
    """A value holds until its stated end, or else until its series' next stamp, and the last for the usual step.

    Among even steps of a day or less, a longer one is a gap. A lone date gets 0, and takes the stored input's step.
    """
    start_s, context = timeline.start_s, timeline.context
    _refuse_months_read_as_days(timeline)
    holding_s = np.zeros(len(start_s), np.int64)
    for rows in rows_by_series(codes, np.flatnonzero(start_s != NO_TIME)):
        distinct, place = np.unique(start_s[rows], return_inverse=True)
        holding_s[rows] = _steps_s(distinct, timeline.zone)[place]
    if end := _find_end_column(timeline.table, timeline.time):
        end_s = _ends_s(start_s, end, timeline.zone, context)
        is_stated = (end_s != NO_TIME) & (start_s != NO_TIME)
        holding_s[is_stated] = end_s[is_stated] - start_s[is_stated]
        problems.add(np.flatnonzero(is_stated & (holding_s <= 0)), "does not end after it starts")
        problems.add_unreadable(np.flatnonzero(~is_stated & end.map_each(bool, bool)), end.text, "a time")
    usual_s = np.median(holding_s) if len(holding_s) else 0
    usual = f"{usual_s / DAY_S:.0f} days" if usual_s > DAY_S + HOUR_S else f"{usual_s / HOUR_S:g} h"
    context.how_read["stamps"] = "the end of each value's period" if timeline.is_ending else "when each value starts"
    context.how_read["holds"] = f"usually {usual}" if usual_s else "as long as the stored values do, or else a day"
    return holding_s.clip(0, _LONGEST_S)


def _refuse_months_read_as_days(timeline: Timeline) -> None:
    """01/02 and 01/03 pass for consecutive days, but may be the first days of months."""
    context, stamps = timeline.context, timeline.local_times.stamps[~timeline.local_times.unread]
    if "dates" not in context.how_read or context.options.date_order or stamps["seconds"].any():
        return
    dates = stamps["day"].astype("datetime64[D]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int)
    if len(dates) and 0 < day_of_year.max() < _YEAR_MONTHS:
        raise context.refusal("its dates may be days of January, or months.", Advice("date_order", ["dmy", "mdy"]))


def _find_end_column(table: Table, time: TimeColumns) -> Column | None:
    """The column that says when each row's period ends, if its stamp says when it starts."""
    ends = (c for c in table.columns if c is not time.stamp and holds_stamps(c) and words.ENDING.are_in(c.header))
    return None if time.hour else next(ends, None)


def _ends_s(start_s: Ints, end: Column, zone: tzinfo, context: ParseContext) -> Ints:
    """A last date is included in its period, unless periods end on the dates on which others start."""
    end_s = read_issue_times_s(end, zone, context)
    is_stated = end_s != NO_TIME
    ends_meet_starts = np.isin(end_s[is_stated], start_s).any() and (end_s != start_s)[is_stated].all()
    if not has_times(end) and not ends_meet_starts:
        distinct, place = np.unique(end_s[is_stated], return_inverse=True)
        end_s[is_stated] += np.array([_calendar_step_s(moment_s, DAY_S, zone) for moment_s in distinct], int)[place]
    return end_s


def _steps_s(moments_s: Ints, zone: tzinfo) -> Ints:
    steps_s = np.diff(moments_s)
    if not len(steps_s):
        return np.array([HOUR_S if datetime.fromtimestamp(int(moments_s[0]), zone).hour else 0])
    usual_s = int(np.quantile(steps_s, 0.5, method="lower"))
    if usual_s <= HOUR_S:
        return np.full(len(moments_s), usual_s)
    is_usual = np.abs(steps_s - usual_s) <= HOUR_S  # a change of the clocks adds or takes an hour
    has_gaps = usual_s <= DAY_S + HOUR_S and is_usual.mean() >= _EVEN_SHARE
    holding_s = np.append(steps_s, 0)
    for row in np.flatnonzero(np.append(has_gaps & ~is_usual & (steps_s > usual_s), True)):
        holding_s[row] = _calendar_step_s(moments_s[row], usual_s, zone)
    return holding_s


def _calendar_step_s(moment_s: int, step_s: int, zone: tzinfo) -> int:
    """A step of about so many seconds from a moment, in whole months or days of the wall clock if it is near those."""
    months, days = step_s / DAY_S / _MONTH_DAYS, round(step_s / DAY_S)
    start = datetime.fromtimestamp(int(moment_s), zone)
    if round(months) and abs(months - round(months)) <= _MONTH_TOLERANCE and start.day == 1:
        years, month = divmod(start.month - 1 + round(months), _YEAR_MONTHS)
        end = start.replace(year=start.year + years, month=month + 1)
    elif abs(step_s - days * DAY_S) <= HOUR_S:
        end = start + timedelta(days)
    else:
        return step_s
    return int((end.astimezone(UTC) - start.astimezone(UTC)).total_seconds())
