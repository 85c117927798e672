"""Solar generation behind the meter, estimated from how load falls when one day is sunnier than the day before.

A Kalman filter follows the capacity in each orientation, beside the other effects of sunshine on load: less lighting
and heating, and more cooling. The estimate is published as a part, and is also a feature of the regressions.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.kalman import kalman_update
from stlf_core.models.blend.days import YEAR_DAYS, DayGrid, Feature
from stlf_core.series.sun import ORIENTATIONS, Sun
from stlf_core.series.view import View
from stlf_core.variables import CLOUD, HUMIDITY, RADIATION, TEMPERATURE

PRIOR_SDS = {
    "generation": 12.0,
    "generation_in_hours_beside": 5.0,
    "generation_change": 5.0,
    "generation_day_mean": 5.0,
    "clear_sky": 5.0,
    "clear_sky*day_swing": 2.5,
    "clear_sky*temp_rise": 2.5,
    "clear_sky*humidity": 2.5,
    "clear_sky*clearness_squared": 2.5,
}

_RATED_WM2 = 1000  # the irradiance at which panels give their capacity
_OVERCAST_LOSS, _CLOUD_POWERS = 0.75, (1, 3.4)  # Kasten and Czeplak (1980) found 3.4; modelled cloud is nearer 1
_SKY_MODELS = 2  # two estimates of the irradiance, between which the filter chooses
_HOURS_AROUND = (-2, -1, 0, 1, 2)
_DIM_WM2, _CLEAREST = 100, 1.2  # bound the clearness: irradiance as a share of a clear sky's
_DAYLIGHT_SHARE = 0.12  # of the rated irradiance; more saves little lighting
_COLD_C, _MILD_C, _WARM_C, _HOT_C = 10, 14, 19, 25
_WARMED_HOURS = range(2, 10)  # sunshine so long before is still held in buildings
_OTHER_EFFECTS = 11

# The filter works in standard deviations of load.
_CAPACITY_SD, _OTHER_EFFECT_SD = 2.0, 0.25
_GROWTH_SD, _NEW_CAPACITY_SD, _OTHER_DRIFT_SD = 0.006, 0.006, 0.001  # a day; growth is a share of the capacity
_FIRST_ERROR, _SMALLEST_ERROR, _MEMORY_DAYS = 0.5, 1e-3, 20
_HUBER_ERRORS = 2.0
_NOISE_VARIANCE_RATIO = 6  # to the square of the mean error: a day's errors are so alike that its hours count as three
_LEAST_STANDARD_ERRORS = 3  # generation that is nearer to zero than this is not published
_SHARE_POWER = 4  # at twice that, 94% is published; with a square, a first winter's would be a quarter too low


@dataclass
class HiddenSolar:
    """In the methods, `weather` maps each variable in use to values by (scenario, hour of the view)."""

    mean: Floats  # the capacities, and then the other effects
    covariance: Floats
    usual_output: Floats  # the mean of a unit of each capacity over recent days
    unit_mw: float
    typical_error: float
    prior_sds: Floats  # of the features

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0), np.empty((0, 0)), np.empty(0), 1.0, _FIRST_ERROR, np.empty(0))

    @classmethod
    def start(cls, view: View, variables: list[str], unit_mw: float) -> Self:
        """It needs a location, and radiation or cloud."""
        if view.weather.location is None or not {RADIATION, CLOUD}.intersection(variables):
            return cls.none()
        panels = len(ORIENTATIONS) * _SKY_MODELS
        sds = np.repeat([_CAPACITY_SD, _OTHER_EFFECT_SD], [panels, _OTHER_EFFECTS])
        # The features that refine the generation are seasonal, so under a year of history would overfit them.
        prior_sds = np.array(list(PRIOR_SDS.values()))
        prior_sds[1:] *= np.sqrt(min(view.origin / DAY_HOURS / YEAR_DAYS, 1))
        return cls(np.zeros(len(sds)), np.diag(sds**2), np.zeros(panels), unit_mw, _FIRST_ERROR, prior_sds)

    def __bool__(self) -> bool:
        return bool(len(self.mean))

    def named(self) -> list[Feature]:
        """The features' names and priors, without values."""
        return [Feature(name, np.empty(0), sd) for name, sd in zip(PRIOR_SDS, self.prior_sds, strict=False)]

    @property
    def capacity_mw(self) -> float:
        return float(self.unit_mw * self._published_share() * self._capacities().sum())

    def learn(self, view: View, weather: dict[str, Floats], days: DayGrid) -> Floats | float:
        """Returns the days' features (scenario, day, hour, feature), each from the capacity known before it."""
        if not self:
            return 0.0
        days = DayGrid.of(view, int(days.calendar.day[0]) - 1, int(days.calendar.day[-1]) + 1)
        sky = _Sky(view, weather, days)
        rows = np.diff(np.concatenate([-sky.output[0], sky.other_effects()], axis=-1), axis=0)
        changes = np.diff(days.load_mw, axis=0) / self.unit_mw
        is_like = np.diff(days.calendar.is_day_off.astype(int)) == 0
        usable = days.seen[1:] & days.seen[:-1] & sky.sun.is_up[1:] & is_like[:, None]
        capacities = np.zeros((len(days), sky.output.shape[-1]))
        for day in range(len(rows)):
            capacities[day + 1] = self._capacities()
            self.usual_output += (sky.output[0, day + 1].mean(axis=0) - self.usual_output) / _MEMORY_DAYS
            self._learn_day(rows[day], changes[day], usable[day], capacities[day + 1])
        return sky.features(np.vecdot(sky.output, capacities[:, None]))[:, 1:] * self.prior_sds

    def predict(self, view: View, weather: dict[str, Floats], days: DayGrid) -> tuple[Floats | float, Floats]:
        """The features (scenario, day, hour, feature), and the first scenario's generation in MW (day, hour)."""
        if not self:
            return 0.0, np.empty(0)
        sky = _Sky(view, weather, days)
        generation = sky.output @ self._capacities()
        return sky.features(generation) * self.prior_sds, self.unit_mw * self._published_share() * generation[0]

    def _learn_day(self, rows: Floats, changes: Floats, usable: Bools, capacities: Floats) -> None:
        panels = len(capacities)
        self.covariance[:panels, :panels] += _GROWTH_SD**2 * np.outer(capacities, capacities)
        self.covariance[:panels, :panels] += (_NEW_CAPACITY_SD / panels) ** 2 * (1 + np.eye(panels))
        self.covariance[panels:, panels:] += _OTHER_DRIFT_SD**2 * np.eye(_OTHER_EFFECTS)
        if not usable.any():
            return
        rows, changes = rows[usable], changes[usable]
        errors, limit = np.abs(changes - rows @ self.mean), _HUBER_ERRORS * self.typical_error
        variances = _NOISE_VARIANCE_RATIO * self.typical_error**2 * np.maximum(errors / limit, 1)
        for row, change, variance in zip(rows, changes, variances, strict=True):
            kalman_update(self.mean, self.covariance, row, change, variance)
        error = float(errors.mean().clip(_SMALLEST_ERROR, 2 * limit))
        self.typical_error += (error - self.typical_error) / _MEMORY_DAYS

    def _capacities(self) -> Floats:
        """The likeliest with none negative."""
        from scipy.optimize import nnls

        mean = self.mean[:-_OTHER_EFFECTS]
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariance[: len(mean), : len(mean)]))
        return nnls(whitening, whitening @ mean)[0]

    def _published_share(self) -> float:
        """Zero if the generation may be noise, and rising smoothly to one as it becomes sure."""
        output, panels = self.usual_output, slice(-_OTHER_EFFECTS)
        energy = output @ self.mean[panels]
        least = _LEAST_STANDARD_ERRORS * np.sqrt(output @ self.covariance[panels, panels] @ output)
        return float(1 - (least / energy) ** _SHARE_POWER) if energy > least else 0.0


class _Sky:
    """Sunshine on a grid of days. Irradiance is a share of the rated."""

    def __init__(self, view: View, weather: dict[str, Floats], days: DayGrid) -> None:
        assert view.weather.location
        self.sun = Sun.of(view.weather.location, view.first_hour + days.index)
        self._weather = {variable: values[:, days.index] for variable, values in weather.items()}
        clear_wm2 = self.sun.clear_sky_wm2
        if RADIATION in weather:
            # Cloud reaches the panels earlier or later than the station, so other hours and stations tell of it too.
            given_wm2 = self._weather[RADIATION]
            area_wm2 = given_wm2 + _difference_of_all_stations(view, days, given_wm2[0])
            around = [sum(_shifted(one, hours) for hours in _HOURS_AROUND) for one in (area_wm2, clear_wm2)]
            horizontal_wm2 = [given_wm2, clear_wm2 * (around[0] / np.maximum(around[1], _DIM_WM2)).clip(max=_CLEAREST)]
        else:
            cloud = (self._weather[CLOUD] / 100).clip(0, 1)
            horizontal_wm2 = [clear_wm2 * (1 - _OVERCAST_LOSS * cloud**power) for power in _CLOUD_POWERS]
        self._light = horizontal_wm2[0].clip(min=0) * self.sun.is_up / _RATED_WM2
        # (scenario, day, hour, panel): of a unit of capacity
        self.output = np.concatenate([self.sun.on_panels_wm2(one) for one in horizontal_wm2], axis=-1) / _RATED_WM2

    def other_effects(self) -> Floats:
        """(day, hour, effect) in the first scenario: what else moves load between sunny and dull days."""
        light, now_c = self._light[0], self._weather[TEMPERATURE][0]
        day_c = np.broadcast_to(now_c.mean(axis=1, keepdims=True), now_c.shape)
        degrees = [
            *(own for c in (now_c, day_c) for own in (c, np.maximum(c - _WARM_C, 0), np.maximum(_COLD_C - c, 0))),
            np.maximum(now_c - _HOT_C, 0),
            light * np.maximum(_MILD_C - day_c, 0),
            light * np.maximum(day_c - _WARM_C, 0),
        ]
        earlier = np.mean([_shifted(light, -hours) for hours in _WARMED_HOURS], axis=0)
        return np.stack([*(np.array(degrees) / 10), 1 - np.exp(-light / _DAYLIGHT_SHARE), earlier], axis=-1)

    def features(self, generation: Floats) -> Floats:
        """The swing of temperature and the humidity show sunshine that the radiation or cloud has missed."""
        clear, now_c = self.sun.clear_sky_wm2 / _RATED_WM2, self._weather[TEMPERATURE]
        clearness = (self._light / clear.clip(min=_DIM_WM2 / _RATED_WM2)).clip(max=_CLEAREST)
        values = {
            "generation": -generation,
            "generation_in_hours_beside": 2 * generation - _shifted(generation, -1) - _shifted(generation, 1),
            "generation_change": _shifted(generation, 1) - _shifted(generation, -1),
            "generation_day_mean": generation.mean(axis=-1, keepdims=True),
            "clear_sky": clear,
            "clear_sky*day_swing": clear * np.ptp(now_c, axis=-1, keepdims=True) / 5,
            "clear_sky*temp_rise": clear * (now_c - now_c[..., :6].mean(axis=-1, keepdims=True)) / 5,
            "clear_sky*humidity": clear * self._weather.get(HUMIDITY, 0) / 20,
            "clear_sky*clearness_squared": 2 * self._light * clearness,
        }
        return np.stack([np.broadcast_to(values[name], generation.shape) for name in PRIOR_SDS], axis=-1)


def _difference_of_all_stations(view: View, days: DayGrid, selected_wm2: Floats) -> Floats | float:
    """Their mean radiation less that of the selected ones, which were chosen for their temperature."""
    if len(view.weather.stations) == 1:
        return 0.0
    by_station = view.weather.extended(DAY_HOURS).by_station(RADIATION)[:, days.index] - selected_wm2
    return np.nansum(by_station, axis=0) / np.isfinite(by_station).sum(axis=0).clip(min=1)


def _shifted(values: Floats, hours: int) -> Floats:
    """The values so many hours later in the same day, or at its edge."""
    return values[..., (np.arange(values.shape[-1]) + hours).clip(0, values.shape[-1] - 1)]
