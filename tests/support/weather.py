"""Stations and weather forecasts with known faults, for a synthetic series."""

from dataclasses import replace

import numpy as np

from stlf_core.quality.cleaned import Cleaned
from stlf_core.series.weather import Vintages, Weather
from stlf_core.variables import TEMPERATURE
from tests.support.synthetic import wandering


def temperature_of(data):
    return data.weather.observed[TEMPERATURE].value[0]


def with_stations(data, **temperatures_c):
    observed = {TEMPERATURE: Cleaned.as_reported(np.array(list(temperatures_c.values())))}
    return replace(data, weather=Weather(tuple(temperatures_c), observed, observed_stands_in=True))


def with_forecasts(data, bias_c=0.0, error_c=0.0, reach_hours=200, spoil=lambda target, value: value):
    """One station's temperature, forecast every 24 hours with a bias and a lasting error."""
    rng, truth = np.random.default_rng(7), temperature_of(data)
    issues = np.arange(0, len(truth) - reach_hours, 24)
    issued, target = np.repeat(issues, reach_hours), (issues[:, None] + np.arange(reach_hours)).ravel()
    value = spoil(target, truth[target] + bias_c + wandering(rng, len(target), 0.95, error_c))
    order = np.lexsort((issued, target))
    vintages = Vintages(np.zeros(len(order), int), target[order], issued[order].astype(float), value[order])
    observed = {TEMPERATURE: data.weather.observed[TEMPERATURE]}
    return replace(data, weather=Weather(data.weather.stations, observed, {TEMPERATURE: vintages}))
