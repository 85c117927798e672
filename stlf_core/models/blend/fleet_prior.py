"""What a new series borrows from the fleet: prior means for its base regression.

The donors are mixed into one *stand-in*, which follows the new series over the days that they share. The base
regression is fitted to the stand-in's longer history, and the series' own readings then move it from there.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import DayGrid
from stlf_core.models.blend.design import Design, LoadTransform
from stlf_core.series.view import View

_LEAST_SEEN_SHARE = 0.7  # of a donor's hours, both in all and on the shared days
_EQUAL_SHARES_DAYS = 1.0  # what the guess that all donors count alike is worth
_PENALTY = 2.0  # heavier than a series' own, as the stand-in is only like it


@dataclass(frozen=True)
class StandIn:
    days: DayGrid  # of its own history
    load: Floats  # (day, hour), on the new series' scale
    weather: dict[str, Floats]  # as `PastWeather.values`

    @classmethod
    def of(cls, view: View, days: DayGrid, load: Floats, weather: dict[str, Floats]) -> Self | None:
        """None if no donor is like the series. `days`, `load` and `weather` are the series' own."""
        first_day, stop_day = int(view.donors[0].calendar.day[0]) + 1, int(days.calendar.day[-1]) + 1
        grids = [DayGrid.of(donor, first_day, stop_day) for donor in view.donors]
        shared = slice(-len(days), None)
        usable = [
            (donor, grid)
            for donor, grid in zip(view.donors, grids, strict=True)
            if min(grid.seen.mean(), grid.seen[shared].mean()) > _LEAST_SEEN_SHARE
        ]
        if not usable:
            return None
        loads = np.array([LoadTransform.fit(grid.load_mw[shared].ravel()).from_mw(grid.load_mw) for _, grid in usable])
        loads -= loads[:, shared].mean(axis=1, keepdims=True)
        shares = _shares(loads[:, shared][:, days.seen], (load - load.mean(axis=0))[days.seen])
        if not shares.any():
            return None
        donors = [donor for donor, _ in usable]
        mixed = {variable: _mixed_weather(variable, donors, shares, own) for variable, own in weather.items()}
        return cls(usable[0][1], load.mean(axis=0) + np.tensordot(shares, loads, 1), mixed)

    def design(self, own: Design) -> Design:
        """With the knots, components and holidays of the longer history."""
        return replace(Design.fit(own.transform, self.weather, self.days), expiry_day=own.expiry_day)

    def coefficients(self, design: Design) -> np.ndarray:
        """(hour, feature of the base)"""
        features = design.matrix(self.weather, self.days)[0].transpose(1, 2, 0)
        normal = features @ features.swapaxes(1, 2) + _PENALTY * np.eye(design.layout.size)
        return np.linalg.solve(normal, features @ self.load.T[..., None])[..., 0].astype(np.float32)


def _shares(donors: Floats, own: Floats) -> Floats:
    """Non-negative least squares of departures from the mean day, (donor, hour) and (hour), drawn to equal shares."""
    from scipy.optimize import nnls

    count = len(donors)
    pull = np.sqrt(_EQUAL_SHARES_DAYS * DAY_HOURS * count * own.var())
    return nnls(np.vstack([donors.T, pull * np.eye(count)]), np.r_[own, np.full(count, pull / count)])[0]


def _mixed_weather(variable: str, donors: list[View], shares: Floats, own: Floats) -> Floats:
    """Where no donor has the variable it is constant, and no response to it is borrowed."""
    means = [donor.weather.mean(variable) if share else None for donor, share in zip(donors, shares, strict=True)]
    known = [place for place, mean in enumerate(means) if mean is not None]
    if not known:
        return np.full((1, donors[0].origin), own.mean())
    return np.average([means[place] for place in known], axis=0, weights=shares[known])[None]
