"""Everything that blend has learned, and how it learns another day."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.calendars.hours import HourCalendar
from stlf_core.estimators.mlpoly import over_experts
from stlf_core.models.blend.aggregation import Aggregation, disagreement
from stlf_core.models.blend.calibration import Calibration
from stlf_core.models.blend.days import HOURS, WEEK_DAYS, DayGrid, first_unsettled_day
from stlf_core.models.blend.design import Design, LoadTransform
from stlf_core.models.blend.error_scale import error_features
from stlf_core.models.blend.experts import EXPERTS, MAIN, Day, DayPredictor, Experts, given_seen_hours
from stlf_core.models.blend.fleet_prior import StandIn
from stlf_core.models.blend.input_features import InputFeatures
from stlf_core.models.blend.lag_features import LAG_DAYS, similar_day_weights
from stlf_core.models.blend.outside_forecasts import OutsideForecasts
from stlf_core.models.blend.rolling_origins import IS_AHEAD, RollingOrigins
from stlf_core.models.blend.solar import HiddenSolar
from stlf_core.models.blend.weather_inputs import WeatherInputs
from stlf_core.models.blend.weather_spread import WeatherSpread
from stlf_core.models.state_format import StoredAs, StoredIfUsed
from stlf_core.series.view import View

_WEIGHT_WITHOUT_WEATHER = 0.02  # of a reading whose temperature is from climatology, lest it flatten the response
_SPREAD_TRIAL_DAYS = 3  # between trials of the weather's spread, each of which costs a week's forecast
# The first fit saves time on old history. Beyond these ages in days, it:
_DAILY_REFIT_DAYS = 42  # solves the regressions weekly, once it has as many days behind it
_SPREAD_HISTORY_DAYS = 180  # makes no trials of the weather's spread
_ROLLING_ORIGIN_DAYS = 300  # runs no rolling origins, and follows no drift


@dataclass
class BlendState:
    design: Design
    weather: Annotated[WeatherInputs, StoredAs("outlook.")]
    experts: Experts
    rolling_origins: Annotated[RollingOrigins, StoredAs("replay.")]
    aggregation: Annotated[Aggregation, StoredAs("record.")]
    calibration: Annotated[Calibration, StoredAs("record.")]
    weather_spread: Annotated[WeatherSpread, StoredAs("hindcast.")]
    next_day: int  # the first that has not been learned
    fits: Floats  # (day, hour): the base's forecasts of the two weeks before it
    residuals: Floats  # likewise; where a reading is missing, the main expert's estimate
    range_mw: Floats  # the lowest and highest trusted load
    inputs: Annotated[InputFeatures, StoredIfUsed(InputFeatures.none)]
    outside: Annotated[OutsideForecasts, StoredIfUsed(OutsideForecasts.start)]
    solar: Annotated[HiddenSolar, StoredIfUsed(HiddenSolar.none)]

    @classmethod
    def start(cls, view: View) -> Self:
        """Settle the design from the whole history. No day is learned yet."""
        first_day, trusted_mw = int(view.calendar.day[view.trusted.argmax()]), view.load_mw[view.trusted]
        days = DayGrid.of(view, first_day, max(first_unsettled_day(view), first_day + 1))
        transform = LoadTransform.fit(trusted_mw)
        load = transform.from_mw(days.load_mw)
        weather = WeatherInputs.fit(view, days, load)
        design = Design.fit(transform, weather.past(view).values, days)
        stand_in = StandIn.of(view, days, load, weather.past(view).values) if view.donors else None
        design = stand_in.design(design) if stand_in else design
        inputs = InputFeatures.fit(view, days)
        if inputs:
            inputs.select(view, days, design.matrix(weather.past(view).values, days)[0], load)
            design.make_room_for_inputs(len(inputs.terms))
        solar = HiddenSolar.start(view, weather.variables, transform.mw_per_unit)
        design.make_room_for_solar(len(solar.named()))
        first_readings = load[days.seen.argmax(axis=0), HOURS]
        experts = Experts.start(design.layout, first_readings, stand_in.coefficients(design) if stand_in else None)
        fits = np.tile(first_readings, (LAG_DAYS, 1))
        return cls(
            design,
            weather,
            experts,
            RollingOrigins.start(experts.coefficients),
            Aggregation.start(len(EXPERTS)),
            Calibration.start(),
            WeatherSpread.start(),
            next_day=first_day,
            fits=fits,
            residuals=np.zeros_like(fits),
            range_mw=np.array([trusted_mw.min(), trusted_mw.max()]),
            inputs=inputs,
            outside=OutsideForecasts.start(),
            solar=solar,
        )

    def revised_residuals(self, view: View) -> Floats:
        """`residuals`, with any reading that has since been corrected or has come late."""
        days = DayGrid.of(view, self.next_day - LAG_DAYS, self.next_day)
        return np.where(days.seen, self.design.transform.from_mw(days.load_mw) - self.fits, self.residuals)

    def learn(self, view: View) -> None:
        """Learn each settled day from `next_day` on, in place."""
        days = DayGrid.of(view, self.next_day, first_unsettled_day(view))
        if not len(days):
            return
        weather, histories = self.weather.past(view), self.weather.forecast_histories(view.weather)
        present = self.weather.stations.presence(view.weather, days)
        solar = self.solar.learn(view, weather.values, days)
        features = self.design.matrix(weather.values, days, self.inputs.learn(view, days), solar)[0]
        load, outside = (
            self.design.transform.from_mw(days.load_mw),
            self.outside.past(view, days, self.design.transform),
        )
        weights = np.where(weather.has_temperature[days.index], 1, _WEIGHT_WITHOUT_WEATHER)
        self.residuals = self.revised_residuals(view)
        if not np.isfinite(self.experts.coefficients).all():
            self.experts.refit()
        similar = similar_day_weights(DayGrid.of(view, self.next_day - LAG_DAYS, self.next_day + len(days)))
        has_scenarios = bool(weather.values) and view.weather.is_forecast
        for day, seen in enumerate(days.seen):
            age_days, calendar = self._age_days, days.calendar[day : day + 1]
            scores = self._learn_day(features[day], load[day], seen, weights[day], similar[day], calendar)
            if scores and outside.size:
                self.outside.learn_day(outside[day], load[day], *scores)
            if min(age_days, self.experts.days) < _DAILY_REFIT_DAYS or age_days % WEEK_DAYS == 0:
                self.experts.refit(is_rough=age_days > _DAILY_REFIT_DAYS)
            if has_scenarios and age_days < _SPREAD_HISTORY_DAYS and self.next_day % _SPREAD_TRIAL_DAYS == 0:
                base = self.experts.base_coefficients
                self.weather_spread.learn_week(
                    view, self.next_day, self.weather, weather, self.design, self.solar, base
                )
            self.weather.learn_day(present[day], histories, int(days.index[day, 0]))
        extremes = np.concatenate([self.range_mw, days.load_mw[days.seen]])
        self.range_mw = np.array([extremes.min(), extremes.max()])

    @property
    def input_columns(self) -> slice:
        """Among the base regression's features."""
        return slice(self.design.layout.weather_start - len(self.inputs.terms), self.design.layout.weather_start)

    @property
    def _age_days(self) -> int:
        """How long before the first fit `next_day` lies; negative after it."""
        return self.design.calendar.fitted_day - self.next_day

    def _learn_day(
        self, features: Floats, load: Floats, seen: Bools, weights: Floats, similar: Floats, calendar: HourCalendar
    ) -> tuple[Floats, Bools] | None:
        """Score the forecasts of the day, and only then add it to the regressions. Returns as `_score`."""
        scores = None
        fits = np.concatenate([self.fits, np.vecdot(self.experts.base_coefficients, features)[None]])
        residual, is_recent = load - fits[-1], self._age_days < _ROLLING_ORIGIN_DAYS
        if not seen.all():
            predictor = DayPredictor(self.experts.coefficients)
            past = np.broadcast_to(self.residuals, (1, len(EXPERTS), *self.residuals.shape))
            predicted = predictor.residuals(features[None], fits[None], past, similar)[0]
            residual = given_seen_hours(predicted, self.experts.covariances(predictor), residual, seen)[MAIN]
        is_special = bool(calendar.holiday_id[0] or calendar.is_event[0] or calendar.feast_day[0])
        day = Day(features, fits, np.concatenate([self.residuals, residual[None]]), similar, seen, weights, is_special)
        if is_recent and self.experts.days:
            forecasts = self.rolling_origins.advance(self.experts, day, self.next_day)
            scores = self._score(forecasts, load, seen, fits, calendar)
        self.experts.learn_day(day, follows_drift=is_recent)
        self.fits, self.residuals = fits[1:], day.residuals[1:]
        self.next_day += 1
        return scores

    def _score(
        self, forecasts: Floats, load: Floats, seen: Bools, fits: Floats, day: HourCalendar
    ) -> tuple[Floats, Bools]:
        """Learn the weights and the errors from a day's `forecasts` (origin, hour, expert), NaN where none was made.

        Returns their mixture, and which of its values were scored.
        """
        awake, mean_error = np.isfinite(forecasts), self.calibration.mean_error
        scored = seen & IS_AHEAD & (over_experts(awake) > 0)
        mixture = self.aggregation.learn_day(forecasts, awake, load, scored, mean_error)
        features = error_features(fits, day, disagreement(forecasts, awake, mixture) / mean_error)
        self.calibration.learn_day(load - mixture, scored, features)
        return mixture, scored
