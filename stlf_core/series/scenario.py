"""Weather that a user supposes for the hours after an origin, to ask what the load would be."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.variables import DEW_POINT, TEMPERATURE

EVERY_STATION = ""
_WARMED = (TEMPERATURE, DEW_POINT)  # together, so that relative humidity stays about the same


@dataclass(frozen=True)
class Scenario:
    """It moves the weather that a model expects, after the model has corrected the forecast and filled its gaps.

    So three degrees are three degrees, at any lead and also where there is no weather forecast.
    """

    warming_c: float = 0.0
    supplied: Mapping[tuple[str, str], Floats] = field(default_factory=dict)  # by variable and station, from the origin

    def applied(
        self,
        variable: str,
        expected: Floats,
        forecast: Floats,
        by_station: Mapping[str, Floats],
        combine: Callable[[Floats], Floats],
    ) -> Floats:
        """`forecast` is `by_station` combined, and NaN where the model had none. Arrays start at the origin."""
        supplied = self._supplied(variable, list(by_station), len(expected))
        if np.isfinite(supplied).any():
            given = combine(np.where(np.isfinite(supplied), supplied, np.array(list(by_station.values()))))
            moved = np.where(np.isfinite(forecast), expected + (given - forecast), given)
            expected = np.where(np.isfinite(supplied).any(axis=0) & np.isfinite(given), moved, expected)
        return expected + self.warming_c if variable in _WARMED else expected

    def _supplied(self, variable: str, stations: Sequence[str], hours: int) -> Floats:
        """(station, hour), NaN where nothing is supplied."""
        table = np.full((len(stations), hours), np.nan)
        for row, station in enumerate(stations):
            values = self.supplied.get((variable, station), self.supplied.get((variable, EVERY_STATION)))
            if values is not None:
                table[row, : len(values)] = values[:hours]
        return table
