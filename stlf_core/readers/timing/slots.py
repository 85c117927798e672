"""Resamples load over periods of any length to time-weighted means over equal slots."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import HOUR_S
from stlf_core.variables import LOAD

# Divides the offset of every zone, so a slot never runs across a local hour.
SHORTEST_SLOT_S = 300


@dataclass(frozen=True)
class Periods:
    """Spans of one series in which its load is known. They are in order and do not overlap."""

    start_s: Ints
    stop_s: Ints
    load_mw: Floats
    line: Ints

    def in_slots(self, phase_s: int) -> pd.DataFrame:
        """Rows of a Batch, without `name` and `problem`. `phase_s` is how far local hours start after UTC's.

        Slots are the longest that the periods' ends fall on, or else five minutes. One that is partly covered has
        the mean of that part.
        """
        ends_s = np.concatenate([self.start_s, self.stop_s]) - phase_s
        slot_s = int(np.gcd.reduce(ends_s, initial=HOUR_S))
        if slot_s < SHORTEST_SLOT_S:
            slot_s = SHORTEST_SLOT_S
        first, last = ((moment_s - phase_s) // slot_s for moment_s in (self.start_s, self.stop_s - 1))
        # Each period is cut into one piece for each slot that it touches.
        counts = last - first + 1
        period = np.repeat(np.arange(len(counts)), counts)
        into_period = np.arange(len(period)) - np.repeat(np.cumsum(counts) - counts, counts)
        slot_start_s = (first[period] + into_period) * slot_s + phase_s
        piece_s = np.minimum(self.stop_s[period], slot_start_s + slot_s) - np.maximum(
            self.start_s[period], slot_start_s
        )
        starts_s, first_piece, slot = np.unique(slot_start_s, return_index=True, return_inverse=True)
        share = piece_s / np.bincount(slot, piece_s)[slot]
        return pd.DataFrame(
            {
                "interval_s": np.full(len(starts_s), slot_s, np.int32),
                "start": pd.Series(starts_s * 1_000_000, dtype="datetime64[us, UTC]"),
                LOAD: np.bincount(slot, share * self.load_mw[period]).astype(np.float64),
                "line": self.line[period[first_piece]],
            }
        )
