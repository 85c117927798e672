"""Infers the length of each row's interval from the spacing of its series' stamps."""

from collections.abc import Iterator

import numpy as np

from stlf_core.clock import HOUR_S

# A few equal gaps in a row are missing readings. This many steps, over this long, are a change of resolution.
_STEPS_OF_A_RESOLUTION = 3
_SPAN_OF_A_COARSER_RESOLUTION_S = 3 * HOUR_S


def rows_by_series(codes: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    """The given rows, series by series, each in the file's order."""
    if len(rows):
        codes = codes[rows]
        if (codes[1:] < codes[:-1]).any():
            order = np.argsort(codes, kind="stable")
            rows, codes = rows[order], codes[order]
        yield from np.split(rows, np.flatnonzero(codes[1:] != codes[:-1]) + 1)


def infer_intervals_s(moments_s: np.ndarray) -> np.ndarray | int:
    """For one series' interval beginnings, in any order; 0 where they cannot show it. Negate endings first."""
    steps = np.diff(moments_s)
    if len(steps) and steps[0] and abs(steps[0]) <= HOUR_S and HOUR_S % steps[0] == 0 and (steps == steps[0]).all():
        return abs(int(steps[0]))
    distinct = np.unique(moments_s)
    steps = np.diff(distinct)
    # Loggers stamp a second early or late.
    steps = np.where(steps > 100, (steps + 30) // 60 * 60, steps).clip(max=2**31 - 1).astype(np.int32)
    usual_s = _usual_step_s(steps)
    if not 0 < usual_s <= HOUR_S:
        return usual_s
    starts = np.flatnonzero(np.diff(steps, prepend=0))
    run_steps, run_sizes = steps[starts], np.diff(starts, append=len(steps))
    lasts = (run_steps <= usual_s) | (run_steps * run_sizes >= _SPAN_OF_A_COARSER_RESOLUTION_S)
    is_resolution = (run_sizes >= _STEPS_OF_A_RESOLUTION) & lasts & (HOUR_S % run_steps == 0)
    if not is_resolution.any() or (run_steps[is_resolution] == usual_s).all():
        return usual_s
    # Each resolution holds until the next one starts.
    since = np.searchsorted(distinct[starts[is_resolution]], moments_s, side="right")
    return run_steps[is_resolution][(since - 1).clip(min=0)]


def _usual_step_s(steps: np.ndarray) -> int:
    sizes, counts = np.unique(steps, return_counts=True)
    if not len(sizes):
        return 0
    fits = HOUR_S % sizes == 0
    commonest = counts.argmax()
    # Clock changes put the odd one-hour step among two-hour ones.
    if sizes[commonest] > HOUR_S and counts[commonest] > 1 and counts[fits].sum() < counts[commonest] / 20:
        return int(sizes[commonest])
    if fits.any():
        return int(sizes[fits][counts[fits].argmax()])
    return int(sizes[commonest]) if sizes[commonest] < HOUR_S else 0
