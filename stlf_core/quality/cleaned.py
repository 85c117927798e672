"""Readings after the prefilter: each hour's value and flag on arrival, and after revision."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from stlf_core.arrays import Floats

# A verdict may use this many later hours, and is final after them.
SETTLE_HOURS = 6
# The one exception: after a step in load has held for this long, its hours are given back. Spikes and dips are shorter.
LASTING_HOURS = 14


class Flag(IntEnum):
    """Why a reading was replaced. SQL shows the name in lower case."""

    NONE = 0
    GAP = 1
    INCOMPLETE = 2  # some of the hour's finer intervals are missing
    SPIKE = 3
    DIP = 4
    STUCK = 5
    DEAD = 6
    UNIT_SLIP = 7
    EXCLUDED = 8  # an operator marked the period as unrepresentative
    COPIED = 9  # the readings repeat those of an earlier day


@dataclass(frozen=True)
class Cleaned:
    """Hours run along the last axis. Weather has a first axis for stations."""

    reported: Floats  # NaN where nothing was reported
    value: Floats  # the reading, or its replacement
    flag: NDArray[np.int8]
    first_value: Floats  # the same two, decided from that hour and earlier ones alone
    first_flag: NDArray[np.int8]
    delay_hours: NDArray[np.int8]  # how many later hours the final verdict needed

    @classmethod
    def as_reported(cls, reported: Floats) -> Self:
        """Unchecked readings. Only gaps are flagged, and they stay NaN."""
        flag = np.where(np.isnan(reported), Flag.GAP, Flag.NONE).astype(np.int8)
        return cls(reported, reported.copy(), flag, reported.copy(), flag.copy(), np.zeros_like(flag))

    @classmethod
    def joined(cls, parts: Sequence[Self], join: Callable[[Sequence[np.ndarray]], np.ndarray]) -> Self:
        """`join` is np.concatenate for one after another, or np.stack for stations side by side."""
        return cls(*map(join, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return int(self.value.shape[-1])

    def __getitem__(self, hours: slice) -> Self:
        return type(self)(*(values[..., hours] for values in vars(self).values()))

    def as_known(self, start: int, stop: int) -> tuple[Floats, NDArray[np.int8]]:
        """Copies of the values and flags of hours `start` to `stop`, as they stood when hour `stop` began."""
        value, flag = self.value[..., start:stop].copy(), self.flag[..., start:stop].copy()
        recent = max(start, stop - LASTING_HOURS)
        undecided = self.delay_hours[..., recent:stop] >= np.arange(stop - recent, 0, -1)
        np.copyto(value[..., recent - start :], self.first_value[..., recent:stop], where=undecided)
        np.copyto(flag[..., recent - start :], self.first_flag[..., recent:stop], where=undecided)
        return value, flag
