"""The sun's position at a series' location, and the irradiance on solar panels there.

pvlib takes a second to import, so each function imports what it needs.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, HOUR_S

ORIENTATIONS = ("equator", "east", "west")  # a mixture of these stands for any fleet of roofs

_TILT_DEGREES = 30
_YEAR_DAYS = 365.2425
_LARGEST_LIT_ZENITH = 95  # at the middle of an hour in which the sun rises or sets
_HAURWITZ_WM2, _HAURWITZ_EXTINCTION = 1098, 0.059


@dataclass(frozen=True)
class Location:
    latitude: float
    longitude: float
    phase_s: int = 0  # as for the Clock that numbers the hours


@dataclass(frozen=True)
class Sun:
    """At the middle of some hours. Angles are in degrees."""

    zenith: Floats
    azimuth: Floats
    day_of_year: Floats
    is_northern: bool

    @classmethod
    def of(cls, location: Location, hours: Ints) -> Self:
        """By Spencer's (1971) series, which are good to half a degree and far quicker than an ephemeris."""
        from pvlib import solarposition

        utc_hours = hours + 0.5 + location.phase_s / HOUR_S
        day = utc_hours / DAY_HOURS % _YEAR_DAYS + 1
        solar_hours = utc_hours + location.longitude / 15 + solarposition.equation_of_time_spencer71(day) / 60
        angles = np.radians(location.latitude), np.radians(15 * (solar_hours % DAY_HOURS - 12))
        declination = solarposition.declination_spencer71(day)
        zenith = solarposition.solar_zenith_analytical(*angles, declination)
        azimuth = solarposition.solar_azimuth_analytical(*angles, declination, zenith)
        return cls(np.degrees(zenith), np.degrees(azimuth), day, location.latitude >= 0)

    @property
    def is_up(self) -> Bools:
        return self.zenith < _LARGEST_LIT_ZENITH

    @property
    def clear_sky_wm2(self) -> Floats:
        """Global horizontal irradiance by Haurwitz (1945). pvlib's version takes only a pandas Series."""
        height = np.cos(np.radians(self.zenith)).clip(min=1e-3)
        return _HAURWITZ_WM2 * height * np.exp(-_HAURWITZ_EXTINCTION / height)

    def on_panels_wm2(self, horizontal_wm2: Floats) -> Floats:
        """(..., orientation), from global horizontal irradiance split into beam and diffuse by Erbs et al. (1982)."""
        from pvlib import irradiance

        horizontal_wm2 = horizontal_wm2.clip(min=0) * self.is_up
        split = irradiance.erbs(horizontal_wm2, self.zenith, self.day_of_year)
        azimuths = {"equator": 180 if self.is_northern else 0, "east": 90, "west": 270}
        planes = (
            irradiance.get_total_irradiance(
                _TILT_DEGREES, azimuths[name], self.zenith, self.azimuth, split["dni"], horizontal_wm2, split["dhi"]
            )
            for name in ORIENTATIONS
        )
        return np.stack([plane["poa_global"] for plane in planes], axis=-1)
