"""Temporal disaggregation: divides any model's hourly forecast into quarter or half hours.

interval = its hour's forecast + a mean-preserving spline + the pattern of that time of day + a starting correction

Each of the last three adds up to zero within an hour, so an hour's intervals average exactly to its forecast.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.base import QUANTILES
from stlf_core.quality.cleaned import Flag
from stlf_core.series.levels import Levels
from stlf_core.series.view import SeriesData

HISTORY_HOURS = 4 * WEEK_HOURS  # that a profile is fitted on

_REACH_HOURS = 2  # an hour's spline depends on this many hours on each side
_NEIGHBOURS = np.array([-2, -1, 1, 2])
_GROUPS = 2 * DAY_HOURS  # each hour of a working day, and then of a day off
_HALF_LIFE_HOURS = 2 * WEEK_HOURS  # short enough to follow sunrise and sunset
_POOLED_DAYS = 10.0  # the weight of all days' mean in that of working days, or of days off
_SHRINKAGE = 2.0  # a pattern counts by half when its square is this many times its sampling variance
_PRIOR_DAYS = 0.25  # the weight of "it is all noise" in that variance, which decides in a series' first days
_HUBER_STEPS = 2  # of reweighting, so that a lone switching event does not become a pattern
# The share of the newest interval's residual that carries into the first interval. More helps that interval a little,
# and harms the rest of the hour, which must make up for it.
_START_GAIN = 0.25
_START_DECAY = 0.5  # for each interval by which the newest reading is late
_LEAST_SCALE = 0.05  # with less of its load left by a transfer, a series' readings show nothing of its pattern
_SUM_TOLERANCE = 1e-5  # stored forecasts are rounded
_FIRST_HOUR_ERROR_GROWTH = 0.8  # from the start of the first hour to its end, as a share of that hour's error
_TINY = np.finfo(float).tiny  # keeps 0 / 0 at 0
_LEVELS = np.array(list(QUANTILES.values()))
_NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])
_MEDIAN = list(QUANTILES).index("q50")


@dataclass(frozen=True)
class IntervalShape:
    """What turns an hourly forecast into intervals."""

    offsets_mw: Floats  # (hour, interval): an interval's forecast less its hour's
    noise_mw: Floats  # (hour,): the standard deviation of an interval about the shape
    is_interpolated: bool  # there were no interval readings to learn from
    is_never_negative: bool

    def quantiles_mw(self, hourly_mw: Floats) -> Floats:
        """(hour, interval, quantile), from (hour, quantile). The view `latest_interval_forecast` does the same."""
        intervals, median_mw = self.offsets_mw.shape[1], hourly_mw[:, None, _MEDIAN, None]
        widths_mw = np.repeat(hourly_mw[:, None, :] - median_mw, intervals, axis=1)
        widths_mw[0] *= 1 + _FIRST_HOUR_ERROR_GROWTH * (_midpoints(intervals)[:, None] - 0.5)
        # The hour's error and the noise within it are taken to be independent.
        widths_mw = np.hypot(widths_mw, self.noise_mw[:, None, None] * _NORMAL_SCORES)
        mw = median_mw + self.offsets_mw[:, :, None] + np.sign(_NORMAL_SCORES) * widths_mw
        return np.maximum(mw, np.minimum(hourly_mw[:, None, :], 0)) if self.is_never_negative else mw


@dataclass(frozen=True)
class IntervalProfile:
    """How a series' load moves within the hour. A group is one hour of the day, on working days or on days off.

    It is at the series' original level, so that it grows and shrinks with a transfer.
    """

    pattern_mw: Floats  # (group, interval): the mean residual from the spline
    deviation_mw: Floats  # (group,): the standard deviation of what the pattern leaves
    steps_mw: Floats  # (group, neighbour): the mean load of the neighbouring hours, less the hour's own
    is_interpolated: bool
    is_never_negative: bool

    @classmethod
    def at(cls, data: SeriesData, origin_hour: int) -> Self:
        """Fitted on what was known at the origin."""
        hourly_mw, flag, interval_mw, calendar = _known(data, origin_hour, HISTORY_HOURS)
        interval_mw = np.where(flag[:, None] == Flag.NONE, interval_mw, np.nan)
        levels = _levels(data, origin_hour, origin_hour - len(hourly_mw), calendar)
        intervals, inner = interval_mw.shape[1], np.arange(_REACH_HOURS, len(hourly_mw) - _REACH_HOURS)
        scale = np.where(levels.scale < _LEAST_SCALE, np.nan, levels.scale)[inner, None]
        steps_mw = _steps_mw(hourly_mw, levels, inner) / scale
        groups, recency = _groups(calendar)[inner], 0.5 ** ((len(hourly_mw) - inner) / _HALF_LIFE_HOURS)
        recency *= np.isfinite(steps_mw).all(axis=1)
        steps_mw = np.nan_to_num(steps_mw)

        within_mw = (interval_mw[inner] - interval_mw[inner].mean(axis=1, keepdims=True)) / scale
        is_read = np.isfinite(within_mw).all(axis=1)
        residual_mw = np.nan_to_num(within_mw - steps_mw @ _spline_weights(intervals))
        weights = recency * is_read
        pattern_mw = _pattern_mw(residual_mw, groups, weights)
        for _ in range(_HUBER_STEPS):
            size_mw = np.abs(residual_mw - pattern_mw[groups]).mean(axis=1)
            limit_mw = _group_means(size_mw[:, None], groups, weights)[groups, 0]
            huber = np.divide(limit_mw, size_mw, out=np.ones_like(size_mw), where=size_mw > limit_mw)
            pattern_mw = _pattern_mw(residual_mw, groups, weights * huber)

        noise_mw = residual_mw - pattern_mw[groups]
        mean_size_mw = _group_means(np.abs(noise_mw).mean(axis=1, keepdims=True), groups, weights)
        return cls(
            pattern_mw=pattern_mw,
            deviation_mw=np.sqrt(np.pi / 2) * mean_size_mw[:, 0],
            steps_mw=_group_means(steps_mw, groups, recency),
            is_interpolated=not weights.any(),
            is_never_negative=not ((hourly_mw < 0).any() or (interval_mw < 0).any()),
        )

    def shape(self, data: SeriesData, origin_hour: int, mw: Floats) -> IntervalShape:
        """For the hourly forecast `mw`."""
        intervals = self.pattern_mw.shape[1]
        known_mw, flag, interval_mw, past = _known(data, origin_hour, _REACH_HOURS + 1)
        first = origin_hour - data.first_hour - len(past)
        calendar = data.calendar[first : first + len(past) + len(mw)]
        levels = _levels(data, origin_hour, origin_hour - len(past), calendar)
        hours = np.arange(len(past) - 1, len(calendar))  # the last hour read, and then the targets
        groups, scale = _groups(calendar)[hours], levels.scale[hours, None]
        steps_mw = _steps_mw(np.concatenate([known_mw, mw]), levels, hours)
        # Past the horizon, across a transfer, and where the newest load is late, the usual steps stand in.
        steps_mw = np.where(np.isnan(steps_mw), scale * self.steps_mw[groups], steps_mw)
        offsets_mw = steps_mw @ _spline_weights(intervals) + scale * self.pattern_mw[groups]
        residual_mw, offsets_mw = interval_mw[-1] - offsets_mw[0], offsets_mw[1:]
        read = np.flatnonzero(np.isfinite(residual_mw))
        if len(read) and flag[-1] in (Flag.NONE, Flag.INCOMPLETE):
            gain = _START_GAIN * _START_DECAY ** (intervals - 1 - read[-1])
            offsets_mw[0] += gain * (residual_mw[read[-1]] - residual_mw[read].mean()) * _start_shape(intervals)
        if self.is_never_negative:
            depth_mw, room_mw = -offsets_mw.min(axis=1), np.maximum(mw, 0)
            offsets_mw *= np.divide(room_mw, depth_mw, out=np.ones_like(mw), where=depth_mw > room_mw)[:, None]
        noise_mw = (scale[:, 0] * self.deviation_mw[groups])[1:]
        return IntervalShape(offsets_mw, noise_mw, self.is_interpolated, self.is_never_negative)


def with_summed_totals(
    shapes: Mapping[str, IntervalShape], hourly_mw: Mapping[str, Floats], totals: Mapping[str, Sequence[str]]
) -> dict[str, IntervalShape]:
    """Where a total's hours are the sum of its members', so are its intervals. Its own load still gives its bands.

    A total that is metered by the interval keeps its own shape if a member is not.
    """
    result = dict(shapes)
    for total in totals.keys() & shapes.keys():
        own = shapes[total]
        names = [name for name in totals[total] if len(hourly_mw.get(name, ())) == len(hourly_mw[total])]
        members, members_mw = [shapes[name] for name in names], np.array([hourly_mw[name] for name in names])
        tolerance_mw = _SUM_TOLERANCE * np.abs(members_mw).sum(axis=0)
        is_sum = names and (np.abs(members_mw.sum(axis=0) - hourly_mw[total]) <= tolerance_mw).all()
        if is_sum and (own.is_interpolated or not any(member.is_interpolated for member in members)):
            independent_mw = np.linalg.norm([member.noise_mw for member in members], axis=0)
            result[total] = replace(
                own,
                offsets_mw=np.sum([member.offsets_mw for member in members], axis=0),
                noise_mw=independent_mw if own.is_interpolated else own.noise_mw,
                is_interpolated=all(member.is_interpolated for member in members),
            )
    return result


def interval_load_mw(data: SeriesData) -> Floats:
    if data.interval_mw is None:
        raise ValueError(f"{data.name!r} was read without its intervals")
    return data.interval_mw


def _known(data: SeriesData, origin_hour: int, hours: int) -> tuple[Floats, NDArray[np.int8], Floats, HourCalendar]:
    """The load, flags, interval readings and calendar of the last hours before an origin, as known then."""
    stop = origin_hour - data.first_hour
    start = max(0, stop - hours)
    return *data.load.as_known(start, stop), interval_load_mw(data)[start:stop], data.calendar[start:stop]


def _levels(data: SeriesData, origin_hour: int, first_hour: int, calendar: HourCalendar) -> Levels:
    known = [change for change in data.level_changes if change.is_known_at(origin_hour)]
    return Levels.of(known, first_hour, calendar)


def _steps_mw(hourly_mw: Floats, levels: Levels, hours: Ints) -> Floats:
    """(hour, neighbour): the neighbour's load less the hour's. NaN past either end, and across a level change."""
    eras, others = np.cumsum(levels.switches), hours[:, None] + _NEIGHBOURS
    inside = others.clip(0, len(hourly_mw) - 1)
    is_comparable = (inside == others) & (eras[inside] == eras[hours, None])
    return np.where(is_comparable, hourly_mw[inside] - hourly_mw[hours, None], np.nan)


def _midpoints(intervals: int) -> Floats:
    return (np.arange(intervals) + 0.5) / intervals


def _groups(calendar: HourCalendar) -> Ints:
    return calendar.is_day_off * DAY_HOURS + calendar.hour_of_day


def _group_sums(values: Floats, groups: Ints, weights: Floats) -> Floats:
    """(working day or day off, hour of the day, column)."""
    sums = [np.bincount(groups, weights * column, _GROUPS) for column in values.T]
    return np.stack(sums, axis=1, dtype=float).reshape(2, DAY_HOURS, -1)


def _group_means(values: Floats, groups: Ints, weights: Floats) -> Floats:
    """(group, column): weighted means, shrunk towards that hour's mean over all days."""
    totals, days = _group_sums(values, groups, weights), _group_sums(np.ones((len(groups), 1)), groups, weights)
    pooled = totals.sum(axis=0) / (days.sum(axis=0) + _TINY)
    return ((totals + _POOLED_DAYS * pooled) / (days + _POOLED_DAYS)).reshape(_GROUPS, -1)


def _pattern_mw(residual_mw: Floats, groups: Ints, weights: Floats) -> Floats:
    """(group, interval): each hour's mean over all days, plus its group's difference from that.

    Each is shrunk by how little it stands out from the noise, so that switching which never fails is learned in full.
    """
    totals_mw, days = (_group_sums(values, groups, weights) for values in (residual_mw, np.ones((len(groups), 1))))
    means_mw, pooled_mw = totals_mw / (days + _TINY), totals_mw.sum(axis=0) / (days.sum(axis=0) + _TINY)
    squares = _group_sums(_mean_square(residual_mw - means_mw.reshape(_GROUPS, -1)[groups]), groups, weights)
    freedom = days - _group_sums(weights[:, None], groups, weights) / (days + _TINY)
    variance = (squares.sum(axis=0) + _PRIOR_DAYS * _mean_square(pooled_mw)) / (freedom.sum(axis=0) + _PRIOR_DAYS)

    def shrunk(mw: Floats, days: Floats) -> Floats:
        evidence = days * _mean_square(mw)
        return mw * evidence / (evidence + _SHRINKAGE * variance + _TINY)

    pooled_mw = shrunk(pooled_mw, days.sum(axis=0))
    return (pooled_mw + shrunk(means_mw - pooled_mw, days)).reshape(_GROUPS, -1)


def _mean_square(mw: Floats) -> Floats:
    return np.mean(mw**2, axis=-1, keepdims=True)


@cache
def _spline_weights(intervals: int) -> Floats:
    """(neighbour, interval): an interval's offset from its hour, for each MW that a neighbouring hour is higher.

    A polynomial through the cumulative energy of the five hours is differenced, which keeps each hour's mean.
    """
    span = 2 * _REACH_HOURS + 1
    energy = np.tril(np.ones((span + 1, span)), -1)
    polynomials = np.linalg.solve(np.vander(np.arange(span + 1.0) - _REACH_HOURS), energy)
    at_edges = np.vander(np.linspace(0, 1, intervals + 1), span + 1) @ polynomials
    weights = intervals * np.diff(at_edges, axis=0)[:, _REACH_HOURS + _NEIGHBOURS].T
    return weights - weights.mean(axis=1, keepdims=True)


@cache
def _start_shape(intervals: int) -> Floats:
    """A correction of 1 in the first interval that averages zero, and all but ends with the hour."""
    remaining = 1 - _midpoints(intervals)
    shape = remaining * (3 * remaining - 2)
    shape -= shape.mean()
    return shape / shape[0]
