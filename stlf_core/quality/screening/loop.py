"""Takes the hours one by one, as if each had just arrived."""

import math
from functools import partial

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.jit import compiled
from stlf_core.quality.screening.expectation import expected_from, hours_since_usable, scale_of
from stlf_core.quality.screening.first_sight import Outlook, Verdict, judge
from stlf_core.quality.screening.hindsight import condemn_earlier, look_back, replacement
from stlf_core.quality.screening.hours import (
    EXCLUDED,
    GAP,
    INCOMPLETE,
    NONE,
    OPTIONS,
    Hours,
    Limits,
    is_usable,
    kernel,
)

_NEW_SCALE_RATIO = 5.0


@partial(compiled, nogil=True, **OPTIONS)
def screen(hours: Hours, resume_at: int, limits: Limits) -> None:
    """Fill in the verdicts from `resume_at` on. Earlier ones must stand as they did when that hour began."""
    start = 0
    for now in range(len(hours)):
        if now >= resume_at:
            _take(hours[start : now + 1], limits)
        if now and _starts_afresh(hours[: now + 1], limits):
            start = now


@kernel
def _take(past: Hours, limits: Limits) -> None:
    hour, lag, scale = past[-1], hours_since_usable(past), scale_of(past, limits)
    outlook = Outlook(lag, expected_from(past, lag, scale), scale)
    verdict = Verdict(NONE, hour["reported"], 0)
    if not math.isfinite(hour["reported"]):
        verdict = Verdict(GAP, outlook.expected, 0)
    elif hour["is_excluded"] and not hour["is_accepted"]:
        has_nothing_else = limits.is_load and math.isnan(outlook.expected)
        verdict = Verdict(EXCLUDED, hour["reported"] if has_nothing_else else outlook.expected, 0)
    elif limits.is_judged and not hour["is_accepted"] and len(past) > 1:
        verdict = judge(past, outlook, limits)

    flag, value = verdict.flag, verdict.value
    if verdict.earlier_hours:
        condemn_earlier(past, verdict.earlier_hours, flag, outlook, limits)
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
        look_back(past, outlook, limits)


@kernel
def _starts_afresh(past: Hours, limits: Limits) -> bool:
    """Whether earlier hours stop being a guide: they have no values, or the load is now believed on another scale."""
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
    goes_on = 0.7 < reading / before["reported"] < 1.4
    return goes_on and _differ_in_scale(reading, before["first_value"]) and _differ_in_scale(reading, total / count)


@kernel
def _differ_in_scale(one: float, other: float) -> bool:
    return max(abs(one), abs(other)) > _NEW_SCALE_RATIO * min(abs(one), abs(other))
