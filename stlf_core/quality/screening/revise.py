"""Revises the last few hours in the light of the newest. An hour is revised once at most, within SETTLE_HOURS."""

import math

import numpy as np

from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.screening.baseline import (
    LONGEST_LAG_HOURS,
    STANDBY_RATIO,
    Baseline,
    expected_from,
    expected_from_last_day,
    hours_since_usable,
    is_usual_step,
    jump_unit,
    noise_of,
    projected,
)
from stlf_core.quality.screening.detect import is_recurring_jump
from stlf_core.quality.screening.hours import (
    DEAD,
    DIP,
    INCOMPLETE,
    NONE,
    SPIKE,
    STUCK,
    UNIT_SLIP,
    Hours,
    Limits,
    differ_by,
    is_jump,
    is_usable,
    kernel,
)
from stlf_core.quality.screening.meters import is_error_code
from stlf_core.quality.screening.standby import is_in_range, is_new_series, is_smooth

_PAIRED_JUMP_NOISES = 5.0  # the tolerance for a jump that is undone, in root mean square errors
_RETURN_SHARE = 0.6  # of a jump: the most that may remain once it is undone
_FADE_SHARE = 0.4  # of a jump: a smaller step back is fading, not the end of a fault


@kernel
def replacement(expected: float, lag: int, limits: Limits) -> float:
    """The imputed value, within physical limits. NaN if the gap is too long to fill."""
    if lag > limits.longest_fill_hours or math.isnan(expected):
        return math.nan
    return min(max(expected, limits.lowest), limits.highest)


@kernel
def _revise(past: Hours, delay_hours: int, flag: int, value: float) -> None:
    hour = past[-1 - delay_hours]
    if hour["delay_hours"] == 0 and not (hour["is_accepted"] and math.isfinite(hour["reported"])):
        hour["flag"], hour["value"], hour["delay_hours"] = flag, value, delay_hours


@kernel
def flag_run_start(past: Hours, hours: int, flag: int, baseline: Baseline, limits: Limits) -> None:
    """Flag the first hours of a stuck, dead or copied run, which was detected only by its length."""
    for delay_hours in range(min(hours, SETTLE_HOURS, len(past) - 2), 0, -1):
        then = past[: len(past) - delay_hours]
        if then[-1]["flag"] in (NONE, INCOMPLETE, SPIKE, DIP) or (then[-1]["flag"] == UNIT_SLIP and flag == STUCK):
            lag = hours_since_usable(then)
            value = replacement(expected_from(then, lag, baseline.scale), lag, limits)
            _revise(past, delay_hours, DEAD if flag == UNIT_SLIP else flag, value)


@kernel
def revise_earlier(past: Hours, baseline: Baseline, limits: Limits) -> None:
    """After a usable reading: flag a jump that it undoes, clear one that was real, or tilt imputed hours to meet it."""
    if limits.is_load and _began_with_error_code(past):
        for delay_hours in range(1, len(past)):
            flag = SPIKE if past[0]["reported"] > past[-1]["value"] else DIP
            _revise(past, delay_hours, flag, past[-1]["value"])
    elif baseline.lag == 1:
        if limits.is_checked and past[-1]["flag"] != UNIT_SLIP and baseline.scale.size > 0:
            _find_paired_jump(past, baseline, limits)
    elif is_jump(past[-2]["flag"]) and not _has_stepped_back(past, baseline):
        _clear_jump(past)
    elif baseline.lag <= min(LONGEST_LAG_HOURS, limits.longest_fill_hours + 1):
        miss = past[-1]["value"] - baseline.expected
        for delay_hours in range(1, min(baseline.lag, SETTLE_HOURS + 1)):
            hour = past[-1 - delay_hours]
            value = hour["value"] + miss * (1 - delay_hours / min(baseline.lag, SETTLE_HOURS + 1))
            if math.isfinite(value):
                _revise(past, delay_hours, np.int64(hour["flag"]), replacement(value, np.int64(1), limits))


@kernel
def _began_with_error_code(past: Hours) -> bool:
    """Whether all earlier readings, still open to revision, are one error code on another scale than this one."""
    first = past[0]["reported"]
    if len(past) > SETTLE_HOURS + 1 or not math.isfinite(first) or not is_error_code(first):
        return False
    is_constant = True
    for index in range(1, len(past) - 1):
        is_constant &= past[index]["reported"] == first
    return is_constant and (first * past[-1]["value"] < 0 or differ_by(first, past[-1]["value"], STANDBY_RATIO))


@kernel
def _has_stepped_back(past: Hours, baseline: Baseline) -> bool:
    if_unchanged = projected(past, np.int64(1), past[-2]["reported"], baseline.scale)
    return not abs(past[-1]["value"] - if_unchanged) < _FADE_SHARE * abs(past[-2]["reported"] - past[-2]["value"])


@kernel
def _clear_jump(past: Hours) -> None:
    """Clear the flags of a jump that faded or stayed, since a fault ends as abruptly as it began."""
    for delay_hours in range(1, min(SETTLE_HOURS + 1, len(past))):
        hour = past[-1 - delay_hours]
        if not is_jump(hour["flag"]):
            break
        _revise(past, delay_hours, INCOMPLETE if hour["is_incomplete"] else NONE, hour["reported"])


@kernel
def _find_paired_jump(past: Hours, baseline: Baseline, limits: Limits) -> None:
    """Flag a jump too small to flag alone, if an opposite one of like size undoes it."""
    back, unit = past[-1]["value"] - baseline.expected, jump_unit(past[-1]["value"], baseline.scale)
    if not abs(back) > limits.paired_jump * unit:
        return
    least = unit * max(limits.paired_jump, _PAIRED_JUMP_NOISES * noise_of(past, baseline.scale, limits))
    if abs(back) <= least or is_usual_step(past, least / 2):
        return
    direction = -math.copysign(1.0, back)
    for hours in range(1, min(SETTLE_HOURS + 1, len(past) - 1)):
        onset = past[: len(past) - hours]
        if not is_usable(onset[-1]["flag"]):
            return
        away = direction * (onset[-1]["value"] - expected_from(onset, hours_since_usable(onset), baseline.scale))
        if not away > least or is_in_range(onset[-1]["value"], baseline.scale):
            continue
        miss = past[-1]["value"] - expected_from(past, hours + 1, baseline.scale)
        is_unusual = direction * (onset[-1]["value"] - expected_from_last_day(onset, baseline.scale)) > least / 2
        if is_unusual and abs(miss) < _RETURN_SHARE * min(away, abs(back)):
            flag = SPIKE if direction > 0 else DIP
            is_vast = differ_by(onset[-1]["value"], past[-1]["value"], STANDBY_RATIO)
            may_be_a_shift = limits.is_load and is_new_series(past) and (hours > 2 or not (is_vast or is_smooth(onset)))
            if not (may_be_a_shift or is_recurring_jump(onset, flag)):
                _impute_between(past, hours, flag, miss, baseline, limits)
            return


@kernel
def _impute_between(past: Hours, hours: int, flag: int, miss: float, baseline: Baseline, limits: Limits) -> None:
    """Replace the last `hours` before now by the usual shape, tilted to meet the readings on both sides."""
    for lag in range(1, hours + 1):
        delay_hours = hours + 1 - lag
        value = expected_from(past[: len(past) - delay_hours], lag, baseline.scale) + miss * lag / (hours + 1)
        _revise(past, delay_hours, flag, replacement(value, lag, limits))
