"""The record kept for each hour, and the limits that differ between variables."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from stlf_core.quality.cleaned import Flag

HOUR = np.dtype(
    [
        ("reported", np.float64),
        ("value", np.float64),
        ("first_value", np.float64),
        # Five cached values. They depend on final verdicts alone, so a resumed run finds the same.
        ("error", np.float64),
        ("size", np.float64),
        ("standby", np.float64),
        ("peak", np.float64),
        ("is_steady", np.bool_),
        ("flag", np.int8),
        ("first_flag", np.int8),
        ("delay_hours", np.int8),
        ("day_kind", np.int8),
        ("hour_of_day", np.int8),
        ("is_day_off", np.bool_),
        ("is_incomplete", np.bool_),
        ("is_excluded", np.bool_),
        ("is_accepted", np.bool_),
    ],
    align=True,
)
Hours = NDArray[Any]

# Plain integers compile faster than members of an enumeration.
NONE, GAP, INCOMPLETE, SPIKE, DIP, STUCK, DEAD, UNIT_SLIP, EXCLUDED, COPIED = (int(flag) for flag in Flag)

# Nothing here allocates or is called from Python. Leaving out the code for both cuts the time to compile.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
kernel = njit(**OPTIONS, no_cpython_wrapper=True)  # type: ignore[call-overload]


class Limits(NamedTuple):
    """Jumps are shares of the load, or degrees."""

    is_load: bool
    is_checked: bool  # otherwise only gaps are filled
    lone_jump: float  # the least that is flagged on arrival
    paired_jump: float  # the least that is flagged once an opposite jump has followed
    shift_hours: int  # after this long at a new level, it is accepted
    shortest_stuck_hours: int
    surely_stuck_hours: int
    longest_fill_hours: float
    lowest: float  # of a replacement
    highest: float


class Verdict(NamedTuple):
    flag: int
    value: float  # the reading, its conversion or its expected value
    earlier_hours: int  # how many hours before this one share the fault


@kernel
def differ_by(one: float, other: float, ratio: float) -> bool:
    return max(abs(one), abs(other)) > ratio * min(abs(one), abs(other))


@kernel
def is_usable(flag: int) -> bool:
    """Whether the hour's value comes from its own reading."""
    return flag in (NONE, INCOMPLETE, UNIT_SLIP)


@kernel
def is_jump(flag: int) -> bool:
    return flag in (SPIKE, DIP)
