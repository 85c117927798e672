"""Switches of an input, such as a plant's start, whose effect the prefilter may take for a fault."""

from dataclasses import replace

import numpy as np

from stlf_core.arrays import Bools
from stlf_core.clock import DAY_HOURS
from stlf_core.quality.cleaned import Cleaned, Flag
from stlf_core.series.inputs import Inputs

# After a value has held so many hours, a change of it explains a jump in the next so many. A rare change may be of a
# daily input, whose effect shows only when the working day starts.
_STEADY_AND_EXPLAINED_HOURS = ((3, 2), (2 * DAY_HOURS, DAY_HOURS))


def hours_near_switches(inputs: Inputs, hours: int) -> Bools:
    """Only values issued before their hour count, so that no origin learns of a later one."""
    is_near = np.zeros(hours, bool)
    for vintages in inputs.values():
        values, rows = np.full(hours, np.nan), (vintages.issued <= vintages.target) & (vintages.target < hours)
        values[vintages.target[rows]] = vintages.value[rows]
        changes = 1 + np.flatnonzero(np.abs(np.diff(values)) > 0)
        for steady_hours, explained_hours in _STEADY_AND_EXPLAINED_HOURS:
            explained = changes[np.diff(changes, prepend=0) >= steady_hours, None] + np.arange(explained_hours)
            is_near[explained[explained < hours]] = True
    return is_near


def with_jumps_given_back(load: Cleaned, is_explained: Bools) -> Cleaned:
    """The load as reported in each run of spikes or dips that starts in an explained hour."""
    verdicts, hours = {}, np.arange(len(load))
    for prefix in ("", "first_"):
        value, flag = getattr(load, f"{prefix}value"), getattr(load, f"{prefix}flag")
        is_jump = np.isin(flag, (Flag.SPIKE, Flag.DIP))
        run_start = np.maximum.accumulate(np.where(np.diff(is_jump, prepend=False) & is_jump, hours, 0))
        is_true = is_jump & is_explained[run_start]
        verdicts[f"{prefix}value"] = np.where(is_true, load.reported, value)
        verdicts[f"{prefix}flag"] = np.where(is_true, np.int8(Flag.NONE), flag)
    return replace(load, **verdicts)
