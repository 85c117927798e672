"""A series' load, calendar and weather, and the view of them that holds only what was known at a forecast origin."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.hours import HourCalendar
from stlf_core.quality.cleaned import SETTLE_HOURS, Cleaned, Flag
from stlf_core.series.donors import DONOR_HISTORY_HOURS, NEW_HOURS
from stlf_core.series.input_switches import hours_near_switches, with_jumps_given_back
from stlf_core.series.inputs import NO_INPUTS, Inputs, KnownInputs, at_original_level
from stlf_core.series.levels import LevelChange, Levels
from stlf_core.series.weather import KnownWeather, Weather


@dataclass(frozen=True)
class View:
    """All that a model may know. Arrays share one index, whose 0 is the hour numbered `first_hour`.

    0 ........ learned ........ settled .... origin ........ stop
    | in the state |  new and final |  may change |   to forecast  |
    """

    first_hour: int
    load_mw: Floats  # up to the origin; cleaned, so always finite
    trusted: Bools  # False where `load_mw` is imputed: use it as a lag, but never learn from it
    calendar: HourCalendar  # up to `stop`
    weather: KnownWeather  # up to `stop`
    learned: int
    settled: int
    inputs: KnownInputs = NO_INPUTS
    outside_forecasts: KnownInputs = NO_INPUTS
    donors: tuple["View", ...] = ()  # at a new series' first fit. They share a first hour, and this origin

    @property
    def origin(self) -> int:
        return len(self.load_mw)

    @property
    def stop(self) -> int:
        return len(self.calendar)

    @property
    def horizon_hours(self) -> int:
        return self.stop - self.origin

    @property
    def targets(self) -> Ints:
        return np.arange(self.origin, self.stop)


@dataclass(frozen=True)
class SeriesData:
    """Index 0 is the hour numbered `first_hour`. Load reaches the last origin, and the rest the last target."""

    name: str
    first_hour: int
    load: Cleaned
    calendar: HourCalendar
    weather: Weather = field(default_factory=Weather)
    level_changes: tuple[LevelChange, ...] = ()
    interval_mw: Floats | None = None  # (hour, quarter or half hour), as reported; models do not see it
    inputs: Inputs = field(default_factory=dict)
    outside_forecasts: Inputs = field(default_factory=dict)
    donors: tuple["SeriesData", ...] = ()  # see donors.py

    def at_original_level(self, origin_hour: int) -> tuple["SeriesData", Levels | None]:
        """The series without the level changes that are known at an origin, and those levels, if there are any."""
        known = tuple(change for change in self.level_changes if change.is_known_at(origin_hour))
        if not (known or self.inputs):
            return self, None
        if known not in self._restated:
            self._restated.clear()  # origins only move on
            self._restated[known] = self._without(known)
        return self._restated[known]

    def _without(self, changes: tuple[LevelChange, ...]) -> tuple["SeriesData", Levels | None]:
        """A jump that a switch of an input explains is neither a bad reading nor a level change."""
        load = self.load
        if self.inputs:
            is_explained = hours_near_switches(self.inputs, len(self.calendar))
            load, explained = with_jumps_given_back(load, is_explained), self.first_hour + np.flatnonzero(is_explained)
            changes = tuple(change for change in changes if change.is_declared or change.start_hour not in explained)
        if not changes:
            return replace(self, load=load, level_changes=()), None
        levels = Levels.of(changes, self.first_hour, self.calendar)
        outside = {name: at_original_level(own, levels) for name, own in self.outside_forecasts.items()}
        return replace(self, load=levels.removed_from(load), level_changes=(), outside_forecasts=outside), levels

    def reported_until(self, origin_hour: int) -> int:
        """The end of the newest reading before an origin, or `first_hour` if there is none."""
        newest = int(np.searchsorted(self._reported, origin_hour - self.first_hour))
        return self.first_hour + (int(self._reported[newest - 1]) + 1 if newest else 0)

    def settled_hour(self, origin_hour: int) -> int:
        """Where stored learning stops: later hours may yet be flagged, or their readings may yet arrive."""
        return max(self.first_hour, self.reported_until(origin_hour) - SETTLE_HOURS)

    def view(self, since_hour: int, origin_hour: int, horizon_hours: int, learned_hour: int | None = None) -> View:
        since_hour = max(since_hour, self.first_hour)
        start, origin = since_hour - self.first_hour, origin_hour - self.first_hour
        load_mw, flag = self.load.as_known(start, origin)
        return View(
            first_hour=since_hour,
            load_mw=load_mw,
            trusted=flag == Flag.NONE,
            calendar=self.calendar[start : origin + horizon_hours],
            weather=KnownWeather(self.weather, start, origin, origin + horizon_hours),
            learned=0 if learned_hour is None else learned_hour - since_hour,
            settled=max(0, self.settled_hour(origin_hour) - since_hour),
            inputs=KnownInputs(self.inputs, start, origin),
            outside_forecasts=KnownInputs(self.outside_forecasts, start, origin),
        )

    def donor_views(self, origin_hour: int) -> tuple[View, ...]:
        """The donors' past, for as long as this series is new."""
        if not self.donors or origin_hour - self.first_hour >= NEW_HOURS:
            return ()
        since_hour = max(origin_hour - DONOR_HISTORY_HOURS, *(donor.first_hour for donor in self.donors))
        return tuple(donor.at_original_level(origin_hour)[0].view(since_hour, origin_hour, 0) for donor in self.donors)

    @cached_property
    def _restated(self) -> dict[tuple[LevelChange, ...], tuple["SeriesData", Levels | None]]:
        return {}

    @cached_property
    def _reported(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.load.reported))
