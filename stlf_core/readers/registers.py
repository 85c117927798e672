"""A meter's register, which is a running total of energy: how to recognise one, and the load that it shows."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, HOUR_S
from stlf_core.readers.timing.slots import Periods

# Between readings further apart, the energy is known but not the hour that used it. Five minutes are for late polls.
LONGEST_STEP_S = HOUR_S + 300

# Load falls about as often as it rises. A register falls only when it restarts, is replaced or is misread.
_MOST_FALLS_SHARE = 0.1
_LONGEST_RISE_OF_LOAD_H = 18
_DAY_OF_READINGS_H = 20
_TWO_DAYS_OF_READINGS_H = 44
_RISES_OF_A_PLAIN_REGISTER = 12
_RISES_OF_A_DOUBTFUL_REGISTER = 3
# A register's age is how long it would take to reach its total at its usual rate. Load's is a few hours or days.
_AGE_OF_A_REGISTER_H = 200
_AGE_OF_A_NET_REGISTER_H = 1000
_STEPS_TRAVELLED_BY_A_NET_REGISTER = 10
_STEPS_AFTER_A_RESTART = 3
_HOURS_FOR_EACH_OTHER_FALL = 3 * DAY_HOURS

# Multiples of the register's peak load.
_HIGHEST_LOAD = 25
_HIGHEST_LOAD_AT_A_ROLLOVER = 3

_STEPS_FOR_EACH_IGNORED_PEAK = 200
_LONGEST_MISREADING_S = DAY_HOURS * HOUR_S
_DECIMALS_OF_MWH = 12


class Evidence(Enum):
    """What one series' values say about being a register."""

    NONE = auto()  # too few, or constant
    INTERVALS = auto()  # days of rising and falling, as only load does
    AGAINST = auto()
    DOUBTFUL = auto()
    PLAIN = auto()


def weigh_evidence(moments_s: Ints, values: Floats, *, is_named_register: bool) -> Evidence:
    """For finite values at distinct, rising moments. `is_named_register` is whether the header says so."""
    steps = np.diff(values)
    rise_count, fall_count = int((steps > 0).sum()), int((steps < 0).sum())
    if not rise_count + fall_count:
        return Evidence.DOUBTFUL if is_named_register else Evidence.NONE
    span_h = (moments_s[-1] - moments_s[0]) / HOUR_S
    moved = steps != 0
    usual_step = np.median(np.abs(steps[moved]))
    hourly_rise = np.median(np.abs(_rates_mw(moments_s, values))[moved]) * moved.mean()
    age_h = np.median(np.abs(values)) / hourly_rise
    is_old = age_h >= _AGE_OF_A_REGISTER_H
    has_one_deep_fall = fall_count == 1 and rise_count > 0 and -steps.min() > _HIGHEST_LOAD * steps.max()
    if fall_count > _MOST_FALLS_SHARE * moved.sum() and not has_one_deep_fall:
        drifts = np.ptp(values) >= _STEPS_TRAVELLED_BY_A_NET_REGISTER * usual_step and span_h >= _DAY_OF_READINGS_H
        may_be_net = (is_named_register and is_old) or (age_h >= _AGE_OF_A_NET_REGISTER_H and drifts)
        if may_be_net:
            return Evidence.DOUBTFUL
        swings = fall_count >= _RISES_OF_A_PLAIN_REGISTER and fall_count > rise_count / 2 and not is_old
        return Evidence.INTERVALS if swings else Evidence.AGAINST
    is_old = values.max() / hourly_rise >= _AGE_OF_A_REGISTER_H  # it may have restarted early on
    if is_named_register:
        return Evidence.PLAIN if is_old or span_h >= _LONGEST_RISE_OF_LOAD_H else Evidence.DOUBTFUL
    # Load, after a fall of ordinary size, stays down. A misread register is back at the next reading.
    is_ordinary_fall = (steps < 0) & (-steps < values[1:]) & (-steps <= _HIGHEST_LOAD * usual_step)
    if (is_ordinary_fall[:-1] & (values[2:] < values[:-2])).any():
        return Evidence.DOUBTFUL if is_old and span_h >= _DAY_OF_READINGS_H else Evidence.AGAINST
    restart_count = int(((steps < 0) & (values[1:] <= _STEPS_AFTER_A_RESTART * usual_step)).sum())
    has_few_other_falls = fall_count - restart_count <= 1 + span_h // _HOURS_FOR_EACH_OTHER_FALL
    is_long = span_h >= (_DAY_OF_READINGS_H if is_old else _TWO_DAYS_OF_READINGS_H)
    # A low total that climbs in equal steps may be a ramp in the load.
    is_unlike_load = is_old or (not fall_count and not np.allclose(steps, usual_step, atol=0))
    if is_long and rise_count >= _RISES_OF_A_PLAIN_REGISTER and has_few_other_falls and is_unlike_load:
        return Evidence.PLAIN
    if rise_count < _RISES_OF_A_DOUBTFUL_REGISTER:
        return Evidence.NONE
    if is_old or has_one_deep_fall or (span_h >= _LONGEST_RISE_OF_LOAD_H and has_few_other_falls):
        return Evidence.DOUBTFUL
    return Evidence.AGAINST if fall_count else Evidence.NONE


@dataclass(frozen=True)
class RegisterLoad:
    """A register's load, and the lines at which something other than counting happened."""

    periods: Periods
    rollovers: Ints
    breaks: Ints  # resets and changes of meter, across which the energy is unknown
    misreadings: Ints
    runs_backwards: bool  # as a net meter does while it exports


def difference(moments_s: Ints, totals_mwh: Floats, lines: Ints, peak_mw: float | None = None) -> RegisterLoad:
    """For finite totals at distinct, rising moments. `peak_mw` is the usual peak, if they are too few to show it."""
    rates_mw = _rates_mw(moments_s, totals_mwh)
    peak_mw = _peak_mw(np.abs(rates_mw)) if peak_mw is None else peak_mw
    # What is left after a restart is no more than was used since.
    restarts = np.abs(totals_mwh[1:]) <= np.abs(totals_mwh[:-1]) / 2
    small_fall_count = ((rates_mw < 0) & (rates_mw >= -_HIGHEST_LOAD * peak_mw) & ~restarts).sum()
    runs_backwards = bool(small_fall_count > max(_MOST_FALLS_SHARE * np.count_nonzero(rates_mw), 2))
    bounds_mw = (-_HIGHEST_LOAD * peak_mw if runs_backwards else 0.0, _HIGHEST_LOAD * peak_mw)

    misread = _find_misreadings(moments_s, totals_mwh, bounds_mw)
    misreadings = lines[misread]
    moments_s, totals_mwh, lines = moments_s[~misread], totals_mwh[~misread], lines[~misread]
    rates_mw, steps_s = _rates_mw(moments_s, totals_mwh), np.diff(moments_s)
    is_break = _find_breaks(rates_mw, bounds_mw)
    # The dials run out at a power of ten.
    capacity_mwh = 10 ** (np.floor(np.log10(np.maximum(totals_mwh[:-1], np.finfo(float).tiny))) + 1)
    wrapped_mw = rates_mw + capacity_mwh * HOUR_S / steps_s
    is_rollover = is_break & (rates_mw < 0) & _within(wrapped_mw, (0.0, _HIGHEST_LOAD_AT_A_ROLLOVER * peak_mw))
    is_rollover &= capacity_mwh >= _AGE_OF_A_REGISTER_H * peak_mw / _HIGHEST_LOAD_AT_A_ROLLOVER
    is_break &= ~is_rollover

    known = ~is_break & (steps_s <= LONGEST_STEP_S)
    load_mw = np.where(is_rollover, wrapped_mw, rates_mw).round(_DECIMALS_OF_MWH)
    periods = Periods(moments_s[:-1][known], moments_s[1:][known], load_mw[known], lines[1:][known])
    return RegisterLoad(periods, lines[1:][is_rollover], lines[1:][is_break], misreadings, runs_backwards)


def _rates_mw(moments_s: Ints, totals_mwh: Floats) -> Floats:
    return np.diff(totals_mwh) * HOUR_S / np.diff(moments_s)


def _within(values: Floats, bounds: tuple[float, float]) -> Bools:
    return (values >= bounds[0]) & (values <= bounds[1])


def _find_breaks(rates_mw: Floats, bounds_mw: tuple[float, float]) -> Bools:
    """Falls, and lone jumps. A high rate that lasts is load, as when a site leaves standby."""
    padded_mw = np.pad(rates_mw, 1)
    is_lone = rates_mw > _HIGHEST_LOAD * np.maximum(padded_mw[:-2], padded_mw[2:])
    return (rates_mw < bounds_mw[0]) | ((rates_mw > bounds_mw[1]) & is_lone)


def _peak_mw(rates_mw: Floats) -> float:
    """The highest rate but for a few, which may be jumps."""
    ordered = np.sort(rates_mw[rates_mw > 0])
    if not len(ordered):
        return 0.0
    ignored = 4 + len(ordered) // _STEPS_FOR_EACH_IGNORED_PEAK
    return float(ordered[max(len(ordered) - 1 - ignored, (len(ordered) - 1) // 2)])


def _find_misreadings(moments_s: Ints, totals_mwh: Floats, bounds_mw: tuple[float, float]) -> Bools:
    """Readings after which the register returns to its track, such as the zeros that a failed poll writes."""
    misread = np.zeros(len(totals_mwh), bool)
    breaks = np.flatnonzero(_find_breaks(_rates_mw(moments_s, totals_mwh), bounds_mw))
    for step, next_break in zip(breaks, np.append(breaks[1:], len(misread)), strict=False):
        if misread[step]:
            continue
        # One reading is too low; one is too high; or all are wrong up to the next break.
        for before, after in ((step, step + 2), (step - 1, step + 1), (step, next_break + 1)):
            ends = [before, after]
            if before >= 0 and after < len(misread) and not misread[before]:
                is_on_track = _within(_rates_mw(moments_s[ends], totals_mwh[ends]), bounds_mw).all()
                if is_on_track and totals_mwh[before] > 0 and np.ptp(moments_s[ends]) <= _LONGEST_MISREADING_S:
                    misread[before + 1 : after] = True
                    break
    return misread
