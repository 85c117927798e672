"""From what the blend has learned to a forecast, with its bands, parts and labels."""

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.errors import StlfError
from stlf_core.models.base import Forecast
from stlf_core.models.blend.days import Days
from stlf_core.models.blend.difficulty import signs_of_the_day
from stlf_core.models.blend.experts import EXPERTS, Stepper
from stlf_core.models.blend.hindcast import mean_absolute
from stlf_core.models.blend.lags import next_day
from stlf_core.models.blend.memory import Memory, corrected
from stlf_core.models.blend.outlook import scenario_errors
from stlf_core.models.blend.peaks import peak_chances
from stlf_core.models.driver import labelled
from stlf_core.series.view import View

SHORT_HISTORY = "less than four weeks of history"
MISSING_LOAD = "recent load is missing"
ABSURD_WEATHER = "the weather forecast for this hour was implausible"
_SHORT_HISTORY_DAYS = 26  # learning runs two days behind
_MISSING_HOURS = 12  # of the last day
_LISTED_STATIONS = 12


@np.errstate(over="ignore", invalid="ignore")  # a failed expert shows in its values, and is dropped
def project(memory: Memory, view: View) -> Forecast:
    days = Days.of(view, memory.next_day, int(view.calendar.day[-1]) + 1)
    scenarios = memory.outlook.ahead(view)
    terms = memory.design.terms(scenarios.weather, days)
    stepper = Stepper(memory.experts.coefficients)
    paths = _expert_paths(memory, stepper, terms, days, view)

    # Leads count from the last trusted reading, so a silent meter widens the bands.
    last_seen = view.calendar.wall_hour[view.origin - 1 - view.trusted[::-1].argmax()]
    notice_hours = DAY_HOURS * days.calendar.day - (last_seen + 1)
    cell = np.divmod(view.calendar.wall_hour[view.origin :] - DAY_HOURS * memory.next_day, DAY_HOURS)
    scale = memory.design.scale
    low_mw, high_mw = _limits_mw(memory, view)
    low, high = scale.from_mw(np.array([low_mw, high_mw]))
    awake = (np.abs(paths - (low + high) / 2) < high - low).all(axis=0)
    if not awake.any(axis=-1)[cell].all():
        raise StlfError("every expert of the blend failed")
    weights = memory.record.weights(notice_hours, awake)
    mixtures = np.vecdot(weights, np.where(awake, paths, 0))
    load = mixtures.mean(axis=0)  # where load is lowest in mild weather, doubt about the weather raises it

    day_signs = signs_of_the_day(np.vstack([memory.fits, stepper.fit(terms[0])]), days.calendar)
    own_error = memory.record.typical_errors(notice_hours, day_signs, paths[0], awake, mixtures[0])
    weather_errors = scenario_errors(mixtures) * memory.hindcast.factors(notice_hours, scenarios.guessed[days.index])
    typical_error = np.hypot(own_error, mean_absolute(weather_errors))
    quantiles = load[..., None] + typical_error[..., None] * memory.record.standard_quantiles(notice_hours)
    mw = scale.to_mw(load[cell]).clip(low_mw, high_mw)
    forecast = Forecast(
        mw=mw,
        quantiles_mw=scale.to_mw(quantiles[cell]).clip(low_mw, high_mw),
        parts_mw=_parts_mw(memory, stepper, terms, cell, mw),
        parameters=_parameters(memory, view, weights[cell][:DAY_HOURS].mean(axis=0)),
        peak_chance=_peak_chance(memory, days, load, weather_errors, notice_hours, cell),
    )
    return _with_labels(forecast, memory, view, awake[cell], scenarios.distrusted[view.origin : view.stop])


def _expert_paths(memory: Memory, stepper: Stepper, terms: Floats, days: Days, view: View) -> Floats:
    """(scenario, day, hour, expert). Each expert runs on from its own forecasts, wherever there is no reading."""
    scenarios = len(terms)
    load = memory.design.scale.from_mw(days.load_mw)
    covariances = memory.experts.covariances(stepper)
    day_fits = stepper.fit(terms)
    if not np.isfinite(day_fits).all():
        raise StlfError("the base regression of the blend failed")
    fits = np.concatenate([np.tile(memory.fits, (scenarios, 1, 1)), day_fits], axis=1)
    residuals = np.tile(memory.known_residuals(view), (scenarios, len(EXPERTS), 1, 1))
    paths = np.empty((*day_fits.shape, len(EXPERTS)))
    for day, seen in enumerate(days.seen):
        expected = stepper.residuals(terms[:, day], fits[:, day : day + len(memory.fits) + 1], residuals)
        if seen.any():
            expected = corrected(expected, covariances, load[day] - day_fits[:, day], seen)
        residuals = next_day(residuals, expected)
        paths[:, day] = day_fits[:, day, :, None] + expected.swapaxes(1, 2)
    return paths


def _limits_mw(memory: Memory, view: View) -> tuple[float, float]:
    """Beyond these a value is absurd. Load that has never been negative is not forecast to be."""
    seen_mw = np.concatenate([memory.range_mw, view.load_mw[view.trusted]])
    low, high = seen_mw.min(), seen_mw.max()
    margin = max(high - low, memory.design.scale.knee_mw)
    return max(low - margin, 0) if low >= 0 else low - margin, high + margin


def _parts_mw(
    memory: Memory, stepper: Stepper, terms: Floats, cell: tuple[Ints, Ints], mw: Floats
) -> dict[str, Floats]:
    """Calendar and weather are the base regression's effects, measured from an average day and average weather."""
    layout = memory.design.layout
    values, coefficients = terms[0][cell], stepper.base[cell[1]]
    means = memory.experts.term_means[cell[1]] * values[:, :1]
    effects = coefficients * (values - means)
    fit = np.vecdot(coefficients, values)
    before_weather = fit - effects[:, layout.weather_start :].sum(axis=1)
    before_calendar = fit - effects[:, layout.calendar_start :].sum(axis=1)
    base, with_calendar, with_weather = memory.design.scale.to_mw(np.array([before_calendar, before_weather, fit]))
    return {
        "base": base,
        "calendar": with_calendar - base,
        "weather": with_weather - with_calendar,
        "recent": mw - with_weather,
    }


def _parameters(memory: Memory, view: View, first_day_weights: Floats) -> dict[str, float]:
    outlook = memory.outlook
    found = {f"weight.{name}": weight for name, weight in zip(EXPERTS, first_day_weights, strict=True)}
    if outlook.variables:
        for station in np.argsort(-outlook.stations.weights, kind="stable")[:_LISTED_STATIONS]:
            found[f"station.{view.weather.stations[station]}"] = outlook.stations.weights[station].round(3)
    for place in np.flatnonzero(outlook.bias.days.any(axis=1)):
        found[f"bias.{outlook.variables[place]}"] = outlook.bias.mean_bias()[place] * outlook.climate.deviations[place]
    return {name: float(value) for name, value in found.items()}


def _peak_chance(
    memory: Memory, days: Days, load: Floats, weather_errors: Floats, notice_hours: Ints, cell: tuple[Ints, Ints]
) -> Floats:
    """Days are simulated whole, so a day that the horizon cuts short keeps some of its chance beyond the end."""
    covariances = memory.record.covariances(notice_hours) + np.einsum("sdi,sdj->dij", weather_errors, weather_errors)
    load = np.where(days.seen, memory.design.scale.from_mw(days.load_mw), load)
    chances = np.zeros(load.shape)
    for day in range(cell[0][0], len(days)):
        chances[day] = peak_chances(load[day], covariances[day], days.seen[day], days.exists[day])
    slot = DAY_HOURS * cell[0] + cell[1]
    return (chances * ~days.seen)[cell] / np.bincount(slot)[slot]  # the two hours of a repeated one share its chance


def _with_labels(forecast: Forecast, memory: Memory, view: View, awake: Bools, distrusted: Bools) -> Forecast:
    forecast = labelled(forecast, SHORT_HISTORY, memory.experts.days < _SHORT_HISTORY_DAYS)
    forecast = labelled(forecast, MISSING_LOAD, bool((~view.trusted[-DAY_HOURS:]).sum() >= _MISSING_HOURS))
    forecast = labelled(forecast, ABSURD_WEATHER, distrusted)
    for name, is_awake in zip(EXPERTS, awake.T, strict=True):
        forecast = labelled(forecast, f"the {name} expert failed", ~is_awake)
    return forecast
