"""The scale on which the blend works: a standardised square root, which becomes linear near and below zero."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats

_CENTRAL_RANGE = (0.05, 0.5, 0.95)
_CENTRAL_RANGE_DEVIATIONS = 3.3


@dataclass
class Scale:
    knee_mw: float  # the root applies above it, so a net load that swings through zero is hardly bent
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def fit(cls, load_mw: Floats) -> Self:
        low, middle, high = np.quantile(load_mw, _CENTRAL_RANGE)
        deviation_mw = max((high - low) / _CENTRAL_RANGE_DEVIATIONS, load_mw.std() / 4, abs(middle) / 1000) or 1.0
        root = cls(2 * deviation_mw)
        centre, above = root.from_mw(np.array([middle, middle + deviation_mw]))
        return cls(root.knee_mw, centre, above - centre)

    def from_mw(self, load_mw: Floats) -> Floats:
        ratio = load_mw / self.knee_mw
        root = np.where(ratio > 1, 2 * np.sqrt(np.abs(ratio)) - 1, ratio)
        return (root - self.centre) / self.spread

    def to_mw(self, scaled: Floats) -> Floats:
        root = scaled * self.spread + self.centre
        return self.knee_mw * np.where(root > 1, (root + 1) ** 2 / 4, root)
