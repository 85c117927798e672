"""The load between one file's last reading of a register and the next file's first."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from stlf_core.advice import Advice
from stlf_core.batch import Batch, RegisterReading
from stlf_core.clock import HOUR_S
from stlf_core.errors import InputError
from stlf_core.readers.general import join_rows
from stlf_core.readers.registers import LONGEST_STEP_S, difference
from stlf_core.readers.table import quote
from stlf_core.variables import LOAD

# Energy in one interval is nowhere near a running total that is this many hours of peak load.
_HOURS_IN_AN_UNMISTAKABLE_TOTAL = 50


def close_seams(batch: Batch, others: Iterable[RegisterReading], phase_s: int) -> Batch:
    """Adds the intervals between the batch's parts, and between it and `others`, which are the ends of other files."""
    own = set(batch.register_ends)
    own_moments = {(end.name, end.moment_s) for end in own}
    ends = sorted([*own, *(end for end in others if (end.name, end.moment_s) not in own_moments)])
    seams = [
        _seam(before, after, phase_s)
        for before, after in pairwise(ends)
        if before.name == after.name
        and {before, after} & own
        and 0 < after.moment_s - before.moment_s <= LONGEST_STEP_S
    ]
    if not seams:
        return batch
    rows = join_rows([batch.rows, *seams])
    is_covered = _is_covered(rows, len(batch.rows))
    peaks_mw = rows[LOAD].abs().groupby(rows["name"], observed=True).max()
    ends = [end._replace(peak_mw=end.peak_mw or float(peaks_mw.get(end.name, 0))) for end in batch.register_ends]
    return replace(batch, rows=rows[~is_covered].reset_index(drop=True), register_ends=tuple(ends))


def _seam(before: RegisterReading, after: RegisterReading, phase_s: int) -> pd.DataFrame:
    moments_s, totals_mwh = np.array([before.moment_s, after.moment_s]), np.array([before.total_mwh, after.total_mwh])
    found = difference(moments_s, totals_mwh, np.ones(2, np.int32), max(before.peak_mw, after.peak_mw) or None)
    slots = found.periods.in_slots(phase_s)
    return slots.assign(
        name=pd.Categorical.from_codes(np.zeros(len(slots), np.int8), pd.Index([after.name], dtype="str")),
        problem=pd.Categorical.from_codes(np.full(len(slots), -1), pd.Index([], dtype="str")),
    )


def _is_covered(rows: pd.DataFrame, own_count: int) -> np.ndarray:
    """Which of the rows after the first `own_count` start within an earlier one of their series."""
    usable = rows[rows["problem"].isna()].sort_values(["start"], kind="stable")
    stops = usable["start"] + pd.to_timedelta(usable["interval_s"], unit="s")
    covered = usable["start"] < stops.groupby(usable["name"], observed=True).shift()
    return covered.reindex(rows.index, fill_value=False).to_numpy() & (np.arange(len(rows)) >= own_count)


def check_not_totals(batch: Batch, latest: Iterable[RegisterReading]) -> None:
    """Refuses values that were read as load, and carry on from the running total stored for their series."""
    registers = {end.name for end in batch.register_ends}
    rows = batch.rows
    for end in latest:
        if end.name in registers or end.total_mwh < _HOURS_IN_AN_UNMISTAKABLE_TOTAL * end.peak_mw:
            continue
        own = rows[(rows["name"] == end.name) & rows[LOAD].notna()]
        # A lone row shows no interval, and is taken for an hour.
        energy_mwh = own[LOAD] * own["interval_s"].replace(0, HOUR_S) / HOUR_S
        if len(own) and end.total_mwh / 2 < energy_mwh.median() < end.total_mwh * 2:
            raise InputError(
                f"{batch.source}: {quote(end.name)} was a meter's running total in earlier files, and these values "
                "are of the same size.",
                Advice("cumulative", [True, False]),
            )
