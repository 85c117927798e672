"""Load sampled at uneven times, as historians with a deadband and loggers write it, averaged over time."""

from enum import Enum, auto

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import HOUR_S
from stlf_core.readers.timing.slots import SHORTEST_SLOT_S, Periods

DEFAULT_HOLD_S = HOUR_S

_QUARTER_HOUR_S = 900
_JITTER_SHARE = 0.1  # of the usual step
_UNEVEN_SHARE_OF_TIME = 0.1
_STEPS_OF_A_BURST = 3
_BLANK_SHARE_OF_A_SHARED_TIME_COLUMN = 0.2
_LAST_STEP_QUANTILE = 0.9


class Spacing(Enum):
    EVEN = auto()  # intervals, of which some may be missing
    BURSTS = auto()  # even, but for some stretches of extra or sparser samples
    UNEVEN = auto()


def find_spacing(moments_s: Ints, interval_s: Ints | int) -> Spacing:
    """For one series' stamps, in any order. `interval_s` is what each would cover if they were evenly spaced."""
    usual_s = np.broadcast_to(interval_s, moments_s.shape)
    if not usual_s.all():
        return Spacing.EVEN
    if _straddle_hours(moments_s, usual_s):
        return Spacing.UNEVEN
    if (np.abs(np.diff(moments_s)) == usual_s[1:]).all():
        return Spacing.EVEN
    distinct_s, first = np.unique(moments_s, return_index=True)
    steps_s, usual_s = np.diff(distinct_s), usual_s[first[:-1]]
    is_short = steps_s < (1 - _JITTER_SHARE) * usual_s
    is_long = _are_sparse(steps_s, usual_s)
    if steps_s[is_short | is_long].sum() > _UNEVEN_SHARE_OF_TIME * steps_s[steps_s <= DEFAULT_HOLD_S].sum():
        # One hole in a short file is a missing reading.
        is_one_hole = not is_short.any() and is_long.sum() == 1 and not (steps_s % usual_s).any()
        return Spacing.EVEN if is_one_hole else Spacing.UNEVEN
    return Spacing.BURSTS if is_short.sum() >= _STEPS_OF_A_BURST or _in_runs(is_long).any() else Spacing.EVEN


def _straddle_hours(moments_s: Ints, usual_s: Ints) -> bool:
    """As a logger's intervals do. Stamps on the quarter hours are left to validation, as their zone may be wrong."""
    if usual_s.max() <= SHORTEST_SLOT_S:
        return False
    into_hour_s = moments_s % HOUR_S
    straddles = (into_hour_s + usual_s > HOUR_S + SHORTEST_SLOT_S) & (into_hour_s % _QUARTER_HOUR_S != 0)
    return bool(straddles.sum() > 1 and straddles.sum() > _UNEVEN_SHARE_OF_TIME * usual_s.sum() / HOUR_S)


def _are_sparse(steps_s: Ints, usual_s: Ints) -> Bools:
    """Steps over which a value may have been held. A hole among a meter's quarter hours is a missing reading."""
    is_missing_interval = (usual_s >= _QUARTER_HOUR_S) & (steps_s % usual_s == 0)
    return (steps_s > (1 + _JITTER_SHARE) * usual_s) & (steps_s <= DEFAULT_HOLD_S) & ~is_missing_interval


def _in_runs(marked: Bools) -> Bools:
    """Those that are among several in a row."""
    window = np.ones(_STEPS_OF_A_BURST, np.int8)
    run_ends = np.convolve(np.append(marked, False), window) == _STEPS_OF_A_BURST
    return np.convolve(run_ends, window)[_STEPS_OF_A_BURST - 1 :][: len(marked)] > 0


def last_at_each_moment(moments_s: Ints) -> Ints:
    """Positions in order of time. Of rows with one stamp, the last counts."""
    order = np.argsort(moments_s, kind="stable")
    return order[np.diff(moments_s[order], append=np.iinfo(np.int64).max) != 0]


def held_periods(
    moments_s: Ints, load_mw: Floats, lines: Ints, usual_s: Ints | None, hold_s: int, *, is_ending: bool
) -> Periods:
    """Each value holds until the next sample, for at most `hold_s`. An ending stamp's value holds backwards.

    `usual_s` is for a series that is mostly even, in which a lone long step is a gap.
    A blank ends the value before it, unless blanks are common, as where many tags share one column of times.
    """
    moments_s = -moments_s if is_ending else moments_s
    rows = np.arange(len(moments_s))
    if np.isnan(load_mw).mean() > _BLANK_SHARE_OF_A_SHARED_TIME_COLUMN:
        rows = rows[~np.isnan(load_mw)]
    rows = rows[last_at_each_moment(moments_s[rows])]
    start_s = moments_s[rows]
    steps_s = np.diff(start_s)
    if usual_s is None:
        last_s = int(np.quantile(steps_s, _LAST_STEP_QUANTILE)) if len(steps_s) else SHORTEST_SLOT_S
        held_s = np.append(steps_s, min(last_s, HOUR_S - start_s[-1] % HOUR_S)) if len(rows) else steps_s
    else:
        is_held = np.append(_in_runs(_are_sparse(steps_s, usual_s[rows[:-1]])), False)[: len(rows)]
        steps_s = np.append(steps_s, hold_s)[: len(rows)]
        held_s = np.where(is_held, steps_s, np.minimum(steps_s, usual_s[rows]))
    known = ~np.isnan(load_mw[rows])
    rows, start_s, stop_s = rows[known], start_s[known], (start_s + np.minimum(held_s, hold_s))[known]
    if is_ending:
        rows, start_s, stop_s = rows[::-1], -stop_s[::-1], -start_s[::-1]
    return Periods(start_s, stop_s, load_mw[rows], lines[rows])


def energy_periods(moments_s: Ints, energy_mwh: Floats, lines: Ints, hold_s: int, *, is_ending: bool) -> Periods:
    """Each value is the energy between its stamp and the next, or the one before if stamps end their intervals."""
    rows = last_at_each_moment(moments_s)
    start_s, stop_s = moments_s[rows[:-1]], moments_s[rows[1:]]
    rows = rows[1:] if is_ending else rows[:-1]
    load_mw = energy_mwh[rows] * HOUR_S / (stop_s - start_s)
    known = ~np.isnan(load_mw) & (stop_s - start_s <= hold_s)
    return Periods(start_s[known], stop_s[known], load_mw[known], lines[rows[known]])
