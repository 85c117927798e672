"""Outlier detection: flags the newest reading, from it and earlier ones alone."""

import math

from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.screening import meters, standby
from stlf_core.quality.screening.baseline import (
    Baseline,
    Scale,
    expected_from_last_day,
    is_usual_step,
    jump_unit,
    last_checked,
    noise_of,
    projected,
    same_hour,
)
from stlf_core.quality.screening.copies import copied_hours
from stlf_core.quality.screening.hours import (
    COPIED,
    DEAD,
    DIP,
    NONE,
    SPIKE,
    STUCK,
    UNIT_SLIP,
    Hours,
    Limits,
    Verdict,
    differ_by,
    is_jump,
    kernel,
)

_DECIMAL_SLIP_SHARE = 0.12  # how near the expected load a reading must come, once converted by 10 or 100
_LONE_JUMP_NOISES = 7.0  # the tolerance, in root mean square errors
_CLOSE = 0.4  # two values agree if they are within this share of the tolerance
_FOLLOWING_HOURS, _FOLLOWING_SHARE = 12, 0.25  # how long and how closely tiny readings must track the load
_DEAD_HOURS = 3  # near zero for this long is more than passing through it
_NET_LOAD_RANGE, _NET_LOAD_SLIP = 2.5, 6.0  # times its usual size: the most it reaches, and the least that is a slip
_RECURRING_DAYS = 3  # of the last seven
_LONGEST_THAW_HOURS = 10  # melting snow holds the air at 0 °C
_WIDENING_PER_HOUR = 0.2  # of the tolerance's square, since the last usable reading


@kernel
def detect(past: Hours, baseline: Baseline, limits: Limits) -> Verdict:
    """The newest hour's verdict. The checks run in order: copies, standby, meter faults, jumps."""
    reading = past[-1]["reported"]
    as_reported = Verdict(NONE, reading, 0)
    if not baseline.scale.size > 0:
        return as_reported
    copied = copied_hours(past)
    if copied > 0:
        return Verdict(COPIED, baseline.expected, copied - 1)
    verdict = (
        standby.check_standby(past, baseline, limits) if limits.is_load else Verdict(standby.UNDECIDED, reading, 0)
    )
    if verdict.flag == standby.UNDECIDED:
        if limits.is_load and meters.is_usually_off(past, baseline.scale, limits):
            return as_reported
        verdict = _meter_fault(past, baseline, limits)
        if verdict.flag == NONE and _has_jumped(past, baseline, limits):
            verdict = _classify_jump(past, baseline, limits)
    is_real = verdict.flag != NONE and _is_lasting_change(past, verdict.flag, baseline.scale, limits)
    return as_reported if is_real else verdict


@kernel
def _may_be_converted(past: Hours, scale: Scale, limits: Limits) -> bool:
    """Whether a unit slip may begin here. New series and load with standby have stricter checks of their own."""
    if not limits.is_load:
        return True
    is_code = meters.is_error_code(past[-1]["reported"]) or meters.was_rejected_before(past)
    return not (is_code or scale.standby != 0 or standby.is_new_series(past))


@kernel
def _tolerance(past: Hours, baseline: Baseline, limits: Limits) -> float:
    """How far a reading may lie from its expected value, in the reading's unit."""
    jump = max(limits.lone_jump, _LONE_JUMP_NOISES * noise_of(past, baseline.scale, limits))
    return jump * jump_unit(baseline.expected, baseline.scale)


@kernel
def _widening(lag: int) -> float:
    """The factor on the tolerance, `lag` hours after the last usable reading."""
    return math.sqrt(1 + _WIDENING_PER_HOUR * (lag - 1))


@kernel
def _meter_fault(past: Hours, baseline: Baseline, limits: Limits) -> Verdict:
    """A unit slip or dead meter that goes on, a meter that dies or sticks, or else NONE."""
    reading, expected, scale = past[-1]["reported"], baseline.expected, baseline.scale
    before = last_checked(past)
    is_zero = meters.is_near_zero(reading, scale, limits)
    repeats = 0 if limits.is_load and reading == 0 else meters.stuck_hours(past, limits)
    if past[before]["flag"] == UNIT_SLIP and not repeats:
        value = meters.rescaled_as_before(past, len(past) - 1 - before, scale, limits)
        if math.isfinite(value) and abs(value - expected) <= _tolerance(past, baseline, limits) * _widening(
            baseline.lag
        ):
            return Verdict(UNIT_SLIP, value, 0)
    if past[before]["flag"] == DEAD and meters.is_near_zero(reading / 2, scale, limits):
        if not repeats and _follows_the_load(past, baseline, limits) and _may_be_converted(past, scale, limits):
            return Verdict(UNIT_SLIP, meters.rescaled(reading, expected, limits), 0)
        return Verdict(DEAD, expected, 0)
    if is_zero and _has_died(past, baseline, limits):
        verdict = _classify_jump(past, baseline, limits)
        return Verdict(verdict.flag, verdict.value, meters.hours_near_zero(past, scale, limits) - 1)
    if repeats:
        # A run's first reading is real, unless it came with a change of scale: then all are one error code.
        first = len(past) - 1 - repeats
        is_code = past[first]["flag"] == UNIT_SLIP and past[first - 1]["flag"] != UNIT_SLIP
        return Verdict(STUCK, expected, repeats - 1 + is_code)
    return Verdict(NONE, reading, 0)


@kernel
def _follows_the_load(past: Hours, baseline: Baseline, limits: Limits) -> bool:
    """Whether the recent tiny readings are the load in a larger unit, and not a dead meter's jitter."""
    factor = meters.rescaled(past[-1]["reported"], baseline.expected, limits) / past[-1]["reported"]
    follows = limits.is_load and len(past) > _FOLLOWING_HOURS
    for lag in range(min(_FOLLOWING_HOURS, len(past))):
        value = past[-1 - lag]["value"] if lag else baseline.expected
        follows &= abs(past[-1 - lag]["reported"] * factor - value) < _FOLLOWING_SHARE * abs(value)
    return follows


@kernel
def _has_died(past: Hours, baseline: Baseline, limits: Limits) -> bool:
    """Whether a reading near zero is a dead meter. Net load and temperature must fall far or stay long."""
    hours = meters.hours_near_zero(past, baseline.scale, limits)
    if not limits.is_load:
        fall_c = abs(past[-1 - min(hours, len(past) - 1)]["value"])
        has_fallen = fall_c > limits.paired_jump * (0.6 if hours >= _DEAD_HOURS else _widening(baseline.lag))
        return has_fallen or hours >= _LONGEST_THAW_HOURS
    if not baseline.scale.is_steady and len(past) < 3 * DAY_HOURS:
        return False  # too soon to know its habits
    if hours > _DEAD_HOURS and baseline.lag == 1 and abs(baseline.expected) < 0.25 * baseline.scale.size:
        return False  # a little late to start
    return baseline.scale.is_steady or hours >= _DEAD_HOURS or past[-1]["reported"] == past[-2]["reported"]


@kernel
def _has_jumped(past: Hours, baseline: Baseline, limits: Limits) -> bool:
    """Whether the reading is an outlier: beyond the tolerance, and far from the last hour and the last day."""
    reading, expected, scale = past[-1]["reported"], baseline.expected, baseline.scale
    deviation, least = reading - expected, limits.lone_jump * jump_unit(expected, scale)
    if not abs(deviation) > least / 2:
        return False
    before = last_checked(past)
    if is_jump(past[before]["flag"]) and (deviation > 0) == (past[before]["flag"] == SPIKE):
        return _jump_continues(past, before, baseline, limits)
    if not abs(deviation) > least:
        return False
    tolerance, direction = _tolerance(past, baseline, limits) * _widening(baseline.lag), math.copysign(1.0, deviation)
    if abs(deviation) <= tolerance:
        return False
    # A day that lacks the usual ramp has not jumped, and nor has one that is back from an unnoticed fault.
    if baseline.lag == 1 and (
        direction * (reading - past[-2]["value"]) < _CLOSE * tolerance or is_usual_step(past, _CLOSE * tolerance)
    ):
        return False
    return not direction * (reading - expected_from_last_day(past, scale)) < _CLOSE * tolerance


@kernel
def _jump_continues(past: Hours, before: int, baseline: Baseline, limits: Limits) -> bool:
    """Whether a spike or dip goes on. It ends when the readings jump or drift back to the expected value."""
    reading, tolerance = past[-1]["reported"], _tolerance(past, baseline, limits)
    deviation = abs(reading - baseline.expected)
    if deviation > 1.5 * tolerance * _widening(baseline.lag):
        return True
    if_unchanged = projected(past, len(past) - 1 - before, past[before]["reported"], baseline.scale)
    step_back = abs(if_unchanged - baseline.expected) - deviation
    return deviation > 0.5 * tolerance * _widening(baseline.lag) and step_back < 0.7 * tolerance


@kernel
def _classify_jump(past: Hours, baseline: Baseline, limits: Limits) -> Verdict:
    """Whether an outlier is a unit slip, a dead meter, a spike or a dip."""
    reading, expected = past[-1]["reported"], baseline.expected
    value = meters.rescaled(reading, jump_unit(expected, baseline.scale), limits)
    slack = _CLOSE * _tolerance(past, baseline, limits) * _widening(min(baseline.lag, SETTLE_HOURS))
    if baseline.scale.is_steady:
        slack = min(slack, 0.5 * abs(expected))
    is_zero = meters.is_near_zero(reading, baseline.scale, limits)
    if limits.is_load:
        if not differ_by(value, reading, standby.LARGEST_DECIMAL_SLIP):  # real load can change tenfold too
            slack = min(slack, _DECIMAL_SLIP_SHARE * abs(expected))
        may_be_a_slip = baseline.scale.is_steady or is_zero or abs(reading) > _NET_LOAD_SLIP * baseline.scale.size
    else:  # a thaw in winter looks like °F, so the slip must be sudden or vast
        is_sudden = baseline.lag <= SETTLE_HOURS and past[-2]["flag"] != SPIKE
        may_be_a_slip = not is_zero and (is_sudden or reading - expected > 2 * limits.lone_jump)
    if may_be_a_slip and abs(value - expected) < slack and _may_be_converted(past, baseline.scale, limits):
        return Verdict(UNIT_SLIP, value, 0)
    return Verdict(DEAD if is_zero else SPIKE if reading > expected else DIP, expected, 0)


@kernel
def _is_lasting_change(past: Hours, flag: int, scale: Scale, limits: Limits) -> bool:
    """Whether to accept a new level, or a new unit that has lasted longer than a short series' old one."""
    if flag in (STUCK, DEAD) or (limits.is_load and meters.is_error_code(past[-1]["reported"])):
        return False
    if is_jump(flag) and is_recurring_jump(past, flag):
        return True
    now, jumps, flagged = len(past) - 1, 0, 0
    while flagged < min(now, WEEK_HOURS) and past[now - 1 - flagged]["flag"] != NONE:
        jumps += is_jump(past[now - 1 - flagged]["flag"])
        flagged += 1
    is_run = is_jump(past[now - 1]["flag"]) or past[now - 1]["flag"] == UNIT_SLIP
    if not limits.is_load and flagged == WEEK_HOURS and past[now]["reported"] < limits.highest:
        return True  # a mild spell that was mistaken for °F must not be converted for ever
    # Net load wanders, so within its usual range a step is accepted while its flags can still be cleared.
    may_wander = limits.is_load and not scale.is_steady and abs(past[now]["reported"]) < _NET_LOAD_RANGE * scale.size
    shift_hours = SETTLE_HOURS if may_wander else limits.shift_hours
    return (is_run and 2 * flagged > now) or (is_jump(flag) and jumps >= shift_hours)


@kernel
def is_recurring_jump(past: Hours, flag: int) -> bool:
    """Whether this hour had the same flag on recent days. A new daily load would otherwise be flagged for ever."""
    days = 0
    for days_ago in range(1, 8):
        index = same_hour(past, days_ago)
        days += index >= 0 and past[index]["flag"] == flag
    return days >= _RECURRING_DAYS
