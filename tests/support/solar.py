"""Sunshine and the output of solar panels, from other models than those that stlf uses."""

import numpy as np
import pandas as pd
from pvlib import irradiance, solarposition

from stlf_core.variables import CLOUD, RADIATION
from tests.support.synthetic import wandering

NEW_YORK = 40.8, -73.9


def sunshine(first_hour, hours):
    """The sky's variables, and the output of 1 MW of panels that face south-south-west."""
    middles = pd.to_datetime(3600 * (first_hour + np.arange(hours)) + 1800, unit="s", utc=True)
    sun = solarposition.get_solarposition(middles, *NEW_YORK, method="ephemeris")
    cloud = (0.5 + wandering(np.random.default_rng(7), hours, 0.95, 0.4)).clip(0, 1)
    ghi = 1050 * np.cos(np.radians(sun["zenith"])).clip(lower=0) ** 1.15 * (1 - 0.75 * cloud**2)
    split = irradiance.boland(ghi, sun["zenith"], middles)
    panels = irradiance.get_total_irradiance(22, 200, sun["zenith"], sun["azimuth"], split["dni"], ghi, split["dhi"])
    return {RADIATION: ghi.to_numpy(), CLOUD: 100 * cloud}, panels["poa_global"].fillna(0).to_numpy() / 1000
