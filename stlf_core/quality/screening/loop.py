"""Runs detection and revision over the hours in order, as if each had just arrived."""

import math
from functools import partial

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.jit import compiled
from stlf_core.quality.screening.baseline import Baseline, expected_from, hours_since_usable, scale_of
from stlf_core.quality.screening.detect import detect
from stlf_core.quality.screening.hours import (
    EXCLUDED,
    GAP,
    INCOMPLETE,
    NONE,
    OPTIONS,
    Hours,
    Limits,
    Verdict,
    differ_by,
    is_usable,
    kernel,
)
from stlf_core.quality.screening.revise import flag_run_start, replacement, revise_earlier

_NEW_SCALE_RATIO = 5.0
_SAME_SCALE_RATIOS = (0.7, 1.4)  # of one reading to the one before


@partial(compiled, nogil=True, **OPTIONS)
def screen(hours: Hours, resume_at: int, limits: Limits) -> None:
    """Fill in the verdicts from `resume_at` on. Earlier ones must stand as they did when that hour began."""
    start = 0
    for now in range(len(hours)):
        if now >= resume_at:
            _process_newest(hours[start : now + 1], limits)
        if now and _restarts(hours[: now + 1], limits):
            start = now


@kernel
def _process_newest(past: Hours, limits: Limits) -> None:
    """Store the newest hour's verdict, and revise earlier hours."""
    hour, lag, scale = past[-1], hours_since_usable(past), scale_of(past, limits)
    baseline = Baseline(lag, expected_from(past, lag, scale), scale)
    verdict = Verdict(NONE, hour["reported"], 0)
    if not math.isfinite(hour["reported"]):
        verdict = Verdict(GAP, baseline.expected, 0)
    elif hour["is_excluded"] and not hour["is_accepted"]:
        has_nothing_else = limits.is_load and math.isnan(baseline.expected)
        verdict = Verdict(EXCLUDED, hour["reported"] if has_nothing_else else baseline.expected, 0)
    elif limits.is_checked and not hour["is_accepted"] and len(past) > 1:
        verdict = detect(past, baseline, limits)

    flag, value = verdict.flag, verdict.value
    if verdict.earlier_hours:
        flag_run_start(past, verdict.earlier_hours, flag, baseline, limits)
    if not is_usable(flag):
        if verdict.earlier_hours:
            lag = hours_since_usable(past)
            value = expected_from(past, lag, scale)
        value = replacement(value, lag, limits)
    elif flag == NONE and hour["is_incomplete"] and not hour["is_accepted"]:
        flag = INCOMPLETE
    hour["flag"] = hour["first_flag"] = flag
    hour["value"] = hour["first_value"] = value
    if is_usable(flag) and len(past) > 1 and not verdict.earlier_hours:
        revise_earlier(past, baseline, limits)


@kernel
def _restarts(past: Hours, limits: Limits) -> bool:
    """Whether to ignore all earlier hours: they have no values, or the load has been accepted on another scale."""
    hour, before = past[-1], past[-2]
    if math.isnan(hour["first_value"]):
        return False
    if math.isnan(before["first_value"]):
        is_empty = True
        for lag in range(1, min(DAY_HOURS + 1, len(past))):
            is_empty &= math.isnan(past[-1 - lag]["first_value"])
        return is_empty
    if not limits.is_load or hour["first_flag"] != NONE or before["first_flag"] == NONE:
        return False
    total, count = 0.0, 0
    for lag in range(1, min(WEEK_HOURS + 1, len(past))):
        if math.isfinite(past[-1 - lag]["first_value"]):
            total, count = total + abs(past[-1 - lag]["first_value"]), count + 1
    reading = hour["reported"]
    goes_on = _SAME_SCALE_RATIOS[0] < reading / before["reported"] < _SAME_SCALE_RATIOS[1]
    has_jumped = differ_by(reading, before["first_value"], _NEW_SCALE_RATIO)
    return goes_on and has_jumped and differ_by(reading, total / count, _NEW_SCALE_RATIO)
