"""From blend's state to a forecast, with its quantiles, parts, chance of the peak and fallback labels."""

from functools import cache

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.errors import StlfError
from stlf_core.estimators.gaussian import conditional_covariance
from stlf_core.models.base import SOLAR_PART, Forecast
from stlf_core.models.blend.aggregation import disagreement
from stlf_core.models.blend.days import DayGrid
from stlf_core.models.blend.error_scale import error_features
from stlf_core.models.blend.experts import EXPERTS, DayPredictor, given_seen_hours
from stlf_core.models.blend.lag_features import LAG_DAYS, roll_window, similar_day_weights
from stlf_core.models.blend.state import BlendState
from stlf_core.models.blend.weather_inputs import mean_absolute, scenario_errors
from stlf_core.models.runner import with_fallback_reason
from stlf_core.series.view import View

SHORT_HISTORY = "less than four weeks of history"
MISSING_LOAD = "recent load is missing"
ABSURD_WEATHER = "the weather forecast for this hour was implausible"
_SHORT_HISTORY_DAYS = 26  # four weeks, as learning runs two days behind
_MISSING_HOURS = 12  # half of the last day
_LISTED_STATIONS = 12  # bounds the parameters stored with each forecast
_PEAK_DRAWS = 1000  # gives chances to within about 1.5 points
_PEAK_TAIL_DEGREES = 6  # of Student's t, since some days are much harder than others

Cells = tuple[Ints, Ints]  # the day and hour on the grid of each of the view's targets


@np.errstate(over="ignore", invalid="ignore")  # a failed expert shows in its values, and is dropped
def predict_forecast(state: BlendState, view: View) -> Forecast:
    transform, calibration = state.design.transform, state.calibration
    days = DayGrid.of(view, state.next_day, int(view.calendar.day[-1]) + 1)
    targets = np.divmod(view.calendar.wall_hour[view.origin :] - DAY_HOURS * state.next_day, DAY_HOURS)
    # Notice counts from the last trusted reading, so a silent meter widens the bands.
    last_seen = view.calendar.wall_hour[view.origin - 1 - view.trusted[::-1].argmax()]
    notice_hours = DAY_HOURS * days.calendar.day - (last_seen + 1)

    # Each expert's forecast in each weather scenario
    scenarios = state.weather.scenarios(view)
    inputs = state.inputs.predict(view, days)
    solar_features, solar_mw = state.solar.predict(view, scenarios.values, days)
    features = state.design.matrix(scenarios.values, days, inputs.features, solar_features)
    fits, forecasts = _expert_forecasts(state, features, days, view)

    # Their mixture
    limits_mw = _limits_mw(state, view)
    low, high = transform.from_mw(np.array(limits_mw))
    awake = (np.abs(forecasts - (low + high) / 2) < high - low).all(axis=0)
    if not awake.any(axis=-1)[targets].all():
        raise StlfError("every expert of the blend failed")
    weights = state.aggregation.weights(notice_hours, awake)
    mixtures = np.vecdot(weights, np.where(awake, forecasts, 0))
    load = mixtures.mean(axis=0)  # where load is lowest in mild weather, uncertain weather raises it

    # Its error: the model's own, and the weather's
    mean_error = calibration.mean_errors(notice_hours)
    difficulty = error_features(fits[0], days.calendar, disagreement(forecasts[0], awake, mixtures[0]) / mean_error)
    model_error = mean_error * calibration.error_factors(notice_hours, difficulty)
    spread = state.weather_spread.factors(notice_hours, scenarios.from_climatology[days.index])
    weather_errors = scenario_errors(mixtures) * spread
    on_inputs = state.experts.base_coefficients[:, state.input_columns]
    unknown_error = np.hypot(mean_absolute(weather_errors), state.inputs.errors(inputs, on_inputs))
    expected_error = np.hypot(model_error, unknown_error)
    covariances = calibration.covariances(notice_hours) + np.einsum("sdi,sdj->dij", weather_errors, weather_errors)
    mw = transform.to_mw(load[targets]).clip(*limits_mw)
    parts_mw = _parts_mw(state, view, features[0], targets, mw)
    parameters = _parameters(state, view, weights[targets][:DAY_HOURS].mean(axis=0))
    if state.solar:
        parts_mw |= {"base": parts_mw["base"] + solar_mw[targets], SOLAR_PART: -solar_mw[targets]}
        parameters["solar_capacity_mw"] = state.solar.capacity_mw

    # Outside forecasts
    if state.outside:
        mixed = state.outside.mix(view, days, transform, load, notice_hours, unknown_error)
        for name, weight, shift in zip(mixed.names, mixed.weights.T, mixed.shifts.T, strict=True):
            load, before_mw = load + shift.T, mw
            mw = transform.to_mw(load[targets]).clip(*limits_mw)
            parts_mw[name], parameters[f"weight.{name}"] = mw - before_mw, float(weight.T[targets][:DAY_HOURS].mean())
        factor = mixed.expected_error(model_error, unknown_error) / expected_error
        expected_error, covariances = factor * expected_error, covariances * factor[..., None] * factor[:, None]

    quantiles = load[..., None] + expected_error[..., None] * calibration.standard_quantiles(notice_hours)
    forecast = Forecast(
        mw=mw,
        quantiles_mw=transform.to_mw(quantiles[targets]).clip(*limits_mw),
        parts_mw=parts_mw,
        parameters=parameters,
        peak_chance=_peak_chance(
            np.where(days.seen, transform.from_mw(days.load_mw), load), covariances, days, targets
        ),
    )
    forecast = with_fallback_reason(forecast, SHORT_HISTORY, state.experts.days < _SHORT_HISTORY_DAYS)
    forecast = with_fallback_reason(forecast, MISSING_LOAD, bool((~view.trusted[-DAY_HOURS:]).sum() >= _MISSING_HOURS))
    forecast = with_fallback_reason(forecast, ABSURD_WEATHER, scenarios.implausible[view.origin : view.stop])
    for reason, hours in state.inputs.fallbacks(view, inputs, targets):
        forecast = with_fallback_reason(forecast, reason, hours)
    for expert, is_awake in zip(EXPERTS, awake[targets].T, strict=True):
        forecast = with_fallback_reason(forecast, f"the {expert.name} expert failed", ~is_awake)
    return forecast


def _expert_forecasts(state: BlendState, features: Floats, days: DayGrid, view: View) -> tuple[Floats, Floats]:
    """The base's fits (scenario, two weeks and then these days, hour), and forecasts (scenario, day, hour, expert).

    Wherever there is no reading, each expert takes its own forecast as the lag.
    """
    predictor, load = DayPredictor(state.experts.coefficients), state.design.transform.from_mw(days.load_mw)
    covariances, day_fits = state.experts.covariances(predictor), predictor.base_fit(features)
    if not np.isfinite(day_fits).all():
        raise StlfError("the base regression of the blend failed")
    fits = np.concatenate([np.tile(state.fits, (len(features), 1, 1)), day_fits], axis=1)
    residuals = np.tile(state.revised_residuals(view), (len(features), len(EXPERTS), 1, 1))
    forecasts = np.empty((*day_fits.shape, len(EXPERTS)))
    similar = similar_day_weights(DayGrid.of(view, state.next_day - LAG_DAYS, state.next_day + len(days)))
    for day, seen in enumerate(days.seen):
        predicted = predictor.residuals(features[:, day], fits[:, day : day + LAG_DAYS + 1], residuals, similar[day])
        if seen.any():
            predicted = given_seen_hours(predicted, covariances, load[day] - day_fits[:, day], seen)
        residuals = roll_window(residuals, predicted)
        forecasts[:, day] = day_fits[:, day, :, None] + predicted.swapaxes(1, 2)
    return fits, forecasts


def _limits_mw(state: BlendState, view: View) -> tuple[float, float]:
    """One range beyond the load ever seen. Load that has never been negative is not forecast to be."""
    seen_mw = np.concatenate([state.range_mw, view.load_mw[view.trusted]])
    low, high = seen_mw.min(), seen_mw.max()
    margin = max(high - low, state.design.transform.knee_mw)
    return max(low - margin, 0) if low >= 0 else low - margin, high + margin


def _parts_mw(state: BlendState, view: View, features: Floats, targets: Cells, mw: Floats) -> dict[str, Floats]:
    """Calendar and weather are the base regression's effects, measured from an average day and average weather."""
    layout, hour, values = state.design.layout, targets[1], features[targets]
    coefficients = state.experts.base_coefficients[hour]
    effects = coefficients * (values - state.experts.feature_means[hour] * values[:, :1])
    of_inputs = (coefficients * values)[:, state.input_columns]
    effects[:, state.input_columns], fit = 0, np.vecdot(coefficients, values) - of_inputs.sum(axis=1)
    effects[:, layout.size - len(state.solar.prior_sds) :] = 0  # they stay in the base, from which solar is taken
    steps = [fit - effects[:, start:].sum(axis=1) for start in (layout.calendar_start, layout.weather_start)]
    base, with_calendar, with_weather = state.design.transform.to_mw(np.array([*steps, fit]))
    calendar, weather = with_calendar - base, with_weather - with_calendar
    by_input, before_mw = {}, with_weather
    for place, name in enumerate(state.inputs.names(view)):
        fit = fit + of_inputs[:, state.inputs.owners == place].sum(axis=1)
        by_input[name] = state.design.transform.to_mw(fit) - before_mw
        before_mw = before_mw + by_input[name]
    return {"base": base, "calendar": calendar, "weather": weather, "recent": mw - before_mw} | by_input


def _parameters(state: BlendState, view: View, first_day_weights: Floats) -> dict[str, float]:
    inputs = state.weather
    found = {f"weight.{expert.name}": weight for expert, weight in zip(EXPERTS, first_day_weights, strict=True)}
    if state.experts.fleet_prior.size:
        found["borrows_from_fleet"] = 1
    if inputs.variables:
        for station in np.argsort(-inputs.stations.weights, kind="stable")[:_LISTED_STATIONS]:
            found[f"station.{view.weather.stations[station]}"] = inputs.stations.weights[station].round(3)
    for row in np.flatnonzero(inputs.bias.days.any(axis=1)):
        found[f"bias.{inputs.variables[row]}"] = inputs.bias.mean_bias()[row] * inputs.climatology.deviations[row]
    return {name: float(value) for name, value in found.items()}


@cache
def _peak_draws() -> np.ndarray:
    """(hour, draw), of unit variance and in opposite pairs. They are fixed, so that forecasts are repeatable."""
    rng, pairs = np.random.default_rng(0), _PEAK_DRAWS // 2
    draws = rng.standard_normal((pairs, DAY_HOURS)) / np.sqrt(rng.chisquare(_PEAK_TAIL_DEGREES, (pairs, 1)))
    return (np.concatenate([draws, -draws]) / draws.std()).T.astype(np.float32, order="C")


def _peak_chance(load: Floats, covariances: Floats, days: DayGrid, targets: Cells) -> Floats:
    """The chance that each target is its day's peak, by simulation. `load` is the reading or else the forecast.

    Days are simulated whole, so a day that the horizon cuts short keeps some of its chance beyond the end.
    """
    chances = np.zeros(load.shape)
    below_peak = np.where(days.exists, load - load.max(axis=1, keepdims=True), -np.inf).astype(np.float32)
    for day in range(targets[0][0], len(days)):
        if (seen := days.seen[day]).any():
            factor, unseen = np.zeros((DAY_HOURS, DAY_HOURS)), np.ix_(~seen, ~seen)
            factor[unseen] = np.linalg.cholesky(conditional_covariance(covariances[day], seen)[unseen])
        else:
            factor = np.linalg.cholesky(covariances[day])
        simulated = factor.astype(np.float32) @ _peak_draws()
        simulated += below_peak[day, :, None]
        peaks = np.bitwise_count(np.packbits(simulated == simulated.max(axis=0), axis=1)).sum(axis=1)
        chances[day] = peaks / max(peaks.sum(), _PEAK_DRAWS)  # readings may tie
    cell = DAY_HOURS * targets[0] + targets[1]
    return (chances * ~days.seen)[targets] / np.bincount(cell)[cell]  # an hour that the clock repeats shares its chance
