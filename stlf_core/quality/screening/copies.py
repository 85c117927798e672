"""Detects readings that were copied from an earlier day to fill a gap."""

import math

import numpy as np

from stlf_core.clock import DAY_HOURS
from stlf_core.quality.screening.hours import COPIED, Hours, kernel

# The longest lag, a day's run and the sample before it must together fit in LOOKBACK_HOURS.
_LONGEST_LAG_DAYS = 42
_SAMPLE_HOURS = 10 * DAY_HOURS
_LEAST_SAMPLE_STEPS = 20
_LEAST_HISTORY_HOURS = 5 * DAY_HOURS  # any sooner, a fixed weekly profile has not yet shown that it repeats
_LEAST_DISTINCT_READINGS = 5  # a timer switches between a few levels
_GREATEST_CHANCE = 1e-8  # of a coincidence at one lag and hour
_FIXED_PROFILE_CHANCE = 0.5  # from this on, even a whole day of matches proves nothing
_PRIOR_PAIRS = 10  # keeps one or two coincidences from passing for a cluster
_ROUNDING_ERROR = 1e-9  # relative; equal steps of a rounded meter differ in their last bits


@kernel
def copied_hours(past: Hours) -> int:
    """How many hours up to now, a day at most, repeat an earlier day beyond coincidence. Otherwise 0."""
    now = len(past) - 1
    if now < _LEAST_HISTORY_HOURS:
        return 0
    reading, days = past[now]["reported"], min(_LONGEST_LAG_DAYS, (now - 1) // DAY_HOURS)
    if reading == 0 or (reading == past[now - 1]["reported"] and past[now - 1]["flag"] != COPIED):
        return 0  # zero and flat load are no evidence
    # A copy made by the wall clock lies an hour nearer or farther across a clock change.
    shift = int(past[now]["hour_of_day"] != past[now - days * DAY_HOURS]["hour_of_day"])
    has_match = False
    for offset in range(-shift, shift + 1):  # most hours match nothing, and this plain scan is the quickest way out
        for day in range(1, days + 1):
            has_match |= reading == past[np.uint64(now - day * DAY_HOURS + offset)]["reported"]
    for day in range(1, days + 1 if has_match else 0):
        for lag in range(day * DAY_HOURS - shift, day * DAY_HOURS + shift + 1):
            hours, distinct = _matching_run(past, lag)
            if distinct >= _LEAST_DISTINCT_READINGS:
                greatest = _GREATEST_CHANCE ** (1 / distinct)
                chance = _chance_of_match(past, hours, lag, lag)  # this lag alone is quick, and rules out most
                if chance < greatest and _chance_of_match(past, hours, DAY_HOURS, days * DAY_HOURS) < greatest:
                    return hours
                if chance > _FIXED_PROFILE_CHANCE:
                    return 0
    return 0


@kernel
def _matching_run(past: Hours, lag: int) -> tuple[int, int]:
    """The newest hours that equal those `lag` earlier: how many, and how many distinct readings. Gaps are skipped."""
    hours, distinct = 0, 0
    for back in range(1, min(DAY_HOURS, len(past) - lag) + 1):
        reading = past[-back]["reported"]
        if math.isnan(reading):
            continue
        if reading != past[-back - lag]["reported"]:
            break
        is_new = True
        for later in range(1, back):
            is_new &= reading != past[-later]["reported"]
        hours, distinct = back, distinct + is_new
    return hours, distinct


@kernel
def _chance_of_match(past: Hours, run_hours: int, first_lag: int, last_lag: int) -> float:
    """How likely a match is to last one more hour by coincidence, from the ten days before the run.

    It is the share of hourly changes that equal those one lag earlier, which is high for coarse meters. Where matches
    come in clusters, as under a clear sky, it is the share that went on after two matching hours, if that is more.
    """
    steps, same_steps, pairs, triples, copy_index = 0, 0, 0, 0, len(past) + DAY_HOURS
    stop = len(past) - run_hours
    for index in range(len(past) - 1, max(0, stop - _SAMPLE_HOURS), -1):
        if past[index]["flag"] == COPIED:
            copy_index = index
        reading, before = past[index]["reported"], past[index - 1]["reported"]
        if index >= stop or not math.isfinite(reading + before) or reading == before:
            continue
        is_genuine = copy_index - index >= DAY_HOURS  # a copy's first hours may have gone unflagged
        for lag in range(first_lag, min(last_lag + 1, index - 1), DAY_HOURS):
            then, before_then = past[index - lag]["reported"], past[index - lag - 1]["reported"]
            steps += abs(then - before_then) > 0
            if is_genuine:
                same_steps += abs(reading - before - (then - before_then)) <= _ROUNDING_ERROR * abs(reading)
                earlier = past[index - 2]["reported"]
                is_pair = before == before_then and earlier == past[index - lag - 2]["reported"]
                if is_pair and before != earlier:
                    pairs, triples = pairs + 1, triples + (reading == then)
    if steps < _LEAST_SAMPLE_STEPS:
        return _FIXED_PROFILE_CHANCE
    chance = (same_steps + 1) / (steps + 1)
    return max(chance, (triples + _PRIOR_PAIRS * chance) / (pairs + _PRIOR_PAIRS))
