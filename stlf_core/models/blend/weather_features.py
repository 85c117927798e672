"""Weather features, reduced to their principal components to bound the state. To add one, add a line to `named`."""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import HOURS, DayGrid, Feature, annual_harmonics, interactions
from stlf_core.models.state_format import StoredAs
from stlf_core.variables import CLOUD, DEW_POINT, HUMIDITY, RADIATION, TEMPERATURE, WIND

_MOST_COMPONENTS = 52  # keeps a series' state under 1 MB
_MAIN, _STRONG, _MEDIUM, _WEAK = 2.8, 1.4, 0.9, 0.5  # prior standard deviations, by how much load usually responds
_SMOOTHING_HOURS = (2, 4, 16, 60, 240)  # time constants of exponential smoothing, from a room's to the ground's
_WINDOW_HOURS = 8 * DAY_HOURS  # smoothing stops here, so that it does not depend on where a view starts
_SMOOTHERS = (1 - 1 / np.array(_SMOOTHING_HOURS)) ** np.arange(_WINDOW_HOURS)[::-1, None]
_SMOOTHERS /= _SMOOTHERS.sum(axis=0)
_LONGEST_DAY_HOURS = DAY_HOURS + 2  # at the largest clock change
_DAY_SMOOTHERS = np.hstack(
    [np.pad(_SMOOTHERS, ((hour, _LONGEST_DAY_HOURS - 1 - hour), (0, 0))) for hour in range(_LONGEST_DAY_HOURS)]
)
# Knots, as quantiles of temperature. Hinges open away from the middle, so that the penalty flattens neither extreme.
_COLD_KNOTS, _HOT_KNOTS = (0.08, 0.25, 0.45), (0.62, 0.78, 0.92)
_HINGE_NAMES = [f"below_q{100 * q:02.0f}" for q in _COLD_KNOTS] + [f"above_q{100 * q:02.0f}" for q in _HOT_KNOTS]
_ROUGHNESS_HOURS = 5  # hourly changes summed: passing cloud shows as a jagged temperature
_CLIP_SDS = 5.0  # bounds the extrapolation to weather never seen
# A short or calm history must not make ordinary weather look extreme.
_LEAST_SD = {TEMPERATURE: 5.0, DEW_POINT: 3.0, HUMIDITY: 12.0, WIND: 6.0, CLOUD: 25.0, RADIATION: 100.0}


@dataclass
class WeatherFeatures:
    """In the methods, `weather` maps each variable in use to values with no gaps, by (scenario, hour of the view)."""

    centres: Floats  # by variable: mean and standard deviation
    deviations: Floats
    knots: Floats  # of standardised temperature
    components: Floats  # (named feature, component)
    component_means: Annotated[Floats, StoredAs("term_means")]

    @classmethod
    def fit(cls, weather: dict[str, Floats], days: DayGrid, trend_years: Floats) -> Self:
        past = {variable: values[0, days.index] for variable, values in _decorrelated(weather).items()}
        centres = np.array([values.mean() for values in past.values()])
        deviations = np.array([max(values.std(), _LEAST_SD[variable]) for variable, values in past.items()])
        self = cls(centres, deviations, np.empty(0), np.empty((0, 0)), np.empty(0))
        if not weather:
            return self
        self.knots = (np.quantile(past[TEMPERATURE], _COLD_KNOTS + _HOT_KNOTS) - centres[0]) / deviations[0]
        table = _stacked(self.named(weather, days, trend_years))[:, 0]
        centred = (table - table.mean(axis=1, keepdims=True)).reshape(len(table), -1)
        components = np.linalg.eigh(centred @ centred.T)[1][:, -_MOST_COMPONENTS:].copy()
        return replace(self, components=components, component_means=table.mean(axis=(1, 2)) @ components)

    def reduced(self, weather: dict[str, Floats], days: DayGrid, trend_years: Floats) -> Floats:
        """(scenario, day, hour, component)"""
        if not weather:
            return np.empty((1, len(days), DAY_HOURS, 0))
        table = _stacked(self.named(weather, days, trend_years))
        return np.tensordot(table, self.components, (0, 0)) - self.component_means

    def named(self, weather: dict[str, Floats], days: DayGrid, trend_years: Floats) -> list[Feature]:
        """Values broadcast to (scenario, day, hour). Each variable is in standard deviations from its mean."""
        moments = zip(_decorrelated(weather).items(), self.centres, self.deviations, strict=True)
        others = {variable: _OnGrid((values - centre) / sd, days) for (variable, values), centre, sd in moments}
        temperature = others.pop(TEMPERATURE)
        at, smooth, whole_day = temperature.shifted, temperature.smooth, temperature.whole_day
        now, mean = at(0), whole_day.mean(axis=-1, keepdims=True)
        highest, lowest = whole_day.max(axis=-1, keepdims=True), whole_day.min(axis=-1, keepdims=True)
        fast = {"temp": now, "temp_smooth_4h": smooth[4], "temp_smooth_16h": smooth[16]}
        slow = {"temp_smooth_60h": smooth[60], "temp_day_max": highest, "temp_day_mean": mean}
        earlier = {"temp_yesterday": at(-DAY_HOURS), "temp_last_midnight": at(-1 - HOURS)}
        sides = {"hot": self._hot(smooth[4]), "cold": self._cold(smooth[4])}
        swing = {"day_swing": highest - lowest}  # stands in for sunshine, as do the changes from hour to hour
        roughness = np.sum([np.abs(at(-back) - at(-back - 1)) for back in range(_ROUGHNESS_HOURS)], axis=0)
        day_off = {"day_off": days.calendar.is_day_off[:, None]}
        annual, half_yearly = (
            {name: wave[:, None] for name, wave in annual_harmonics(days.calendar, cycles).items()} for cycles in (1, 2)
        )
        return [
            *(Feature(name, values, _MAIN) for name, values in fast.items()),
            Feature("temp_smooth_60h", smooth[60], _STRONG),
            Feature("temp_smooth_240h", smooth[240], _STRONG),
            Feature("temp_day_max", highest, _STRONG),
            Feature("temp_day_min", lowest, _STRONG),
            Feature("temp_day_mean", mean, _STRONG),
            *(Feature(f"temp_change_to_{hours:+}h", at(hours) - now, _STRONG) for hours in (-1, 1, 2, 4, 6)),
            *(hinge for name, values in fast.items() for hinge in self._hinges(name, values)),
            *(hinge for name, values in slow.items() for hinge in self._hinges(name, values)[1:]),
            *(
                Feature(name + side, values, _STRONG)
                for name, own in earlier.items()
                for side, values in {"": own, "_hot": self._hot(own), "_cold": self._cold(own)}.items()
            ),
            Feature("temp_day_mean_hot_squared", self._hot(mean) ** 2, _MEDIUM),
            Feature("temp_roughness", roughness, _MEDIUM),
            Feature("temp_roughness*hot", roughness * sides["hot"], _MEDIUM),
            Feature("temp_distance_from_smooth_16h", np.abs(now - smooth[16]), _MEDIUM),
            Feature("3*temp_rise_from_-1h_to_+2h", np.maximum(3 * (at(2) - at(-1)), 0), _MEDIUM),
            *interactions(_MEDIUM, sides, day_off | swing | {"temp_smooth_60h": smooth[60]} | annual),
            *interactions(_MEDIUM, {"temp": now}, annual | half_yearly),
            *interactions(_MEDIUM, swing | {"temp_smooth_16h": smooth[16]}, annual),
            *interactions(_WEAK, sides, {"trend_years": trend_years[:, None]}),
            *(
                Feature(f"{variable}_smooth_{hours}h{side}", other.smooth[hours] * factor, _WEAK)
                for variable, other in others.items()
                for hours in (2, 16)
                for side, factor in {"": 1, "*hot": sides["hot"], "*cold": sides["cold"]}.items()
            ),
        ]

    def _hinges(self, name: str, values: Floats) -> list[Feature]:
        beyond = values - self.knots[:, None, None, None]
        beyond[: len(_COLD_KNOTS)] *= -1
        hinges = zip(_HINGE_NAMES, np.maximum(beyond, 0), strict=True)
        return [Feature(f"{name}_{knot}", hinge, _STRONG) for knot, hinge in hinges]

    def _hot(self, values: Floats) -> Floats:
        """How far above the mildest hot knot."""
        return np.maximum(values - self.knots[len(_COLD_KNOTS)], 0)

    def _cold(self, values: Floats) -> Floats:
        """How far below the mildest cold knot."""
        return np.maximum(self.knots[len(_COLD_KNOTS) - 1] - values, 0)


class _OnGrid:
    """One standardised variable, read by (scenario, day, hour)."""

    def __init__(self, values: Floats, days: DayGrid) -> None:
        self._values = values = values.clip(-_CLIP_SDS, _CLIP_SDS)
        self._index, self._day_end = days.index, days.index[:, :1] + DAY_HOURS - 1
        self.whole_day = values[:, days.index[:, :1] + HOURS]  # unlike `index`, the same wherever the view ends
        padded = np.concatenate([values[:, :1].repeat(_WINDOW_HOURS - 1, axis=1), values], axis=1)
        # One window for each day, which reaches every hour that its `index` can hold.
        windows = padded.take(days.index[:, :1] + np.arange(len(_DAY_SMOOTHERS)), axis=1, mode="clip")
        smooths = (windows @ _DAY_SMOOTHERS).reshape(len(values), -1, len(_SMOOTHING_HOURS))
        smooths = smooths[:, days.index - days.index[:, :1] + _LONGEST_DAY_HOURS * np.arange(len(days))[:, None]]
        self.smooth = dict(zip(_SMOOTHING_HOURS, np.moveaxis(smooths, -1, 0), strict=True))

    def shifted(self, hours: int | np.ndarray) -> Floats:
        """Later hours stop at the day's end, so that a day can be learned as soon as it is over."""
        return self._values.take(np.minimum(self._index + hours, self._day_end), axis=1, mode="clip")


def _stacked(features: list[Feature]) -> Floats:
    """(feature, scenario, day, hour), each multiplied by its prior standard deviation."""
    table = np.empty((len(features), *features[0].values.shape))
    for row, feature in zip(table, features, strict=True):
        np.multiply(feature.values, feature.prior_sd, out=row)
    return table


def _decorrelated(weather: dict[str, Floats]) -> dict[str, Floats]:
    """The dew point mostly follows the temperature, so it enters as its difference from it."""
    return {**weather, DEW_POINT: weather[DEW_POINT] - weather[TEMPERATURE]} if DEW_POINT in weather else weather
