"""Turns series into jobs, reading each one's state and only as much history as its models need."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from math import ceil
from typing import Self

from stlf_core.errors import InputError, suggest
from stlf_core.models import runner
from stlf_core.models.base import Model, NoState
from stlf_core.models.registry import build_model, entry_of
from stlf_core.models.runner import OVERDUE_HOURS, Origin
from stlf_core.pipeline.jobs import ForecastJob
from stlf_core.pipeline.runs import Run
from stlf_core.pipeline.state_validity import StateValidator, fingerprint
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.events import QualityEvent, Severity
from stlf_core.series.levels import LevelChange, is_superseded
from stlf_core.series.stations import stations_of
from stlf_core.settings.file import Settings
from stlf_core.store.connection import Database
from stlf_core.store.level_changes import read_level_changes
from stlf_core.store.overrides import recently_transferred
from stlf_core.store.series import Period, SeriesRequest, donor_requests, read_series
from stlf_core.store.spans import Spans, read_spans
from stlf_core.store.states import StoredState, read_states
from stlf_core.store.working import read_connection
from stlf_core.variables import CLOUD, RADIATION


def build_models(settings: Settings, names: Iterable[str]) -> dict[str, Model]:
    return {name: build_model(name, settings.options_of(name)) for name in names}


def stations_by_series(settings: Settings, spans: Spans) -> dict[str, tuple[str, ...]]:
    """Every series that is stored and not switched off."""
    available = set(spans.stations)
    return {
        name: stations_of(name, available, settings.of_series(name).stations)
        for name in spans.series
        if settings.of_series(name).enabled
    }


def unknown_names(settings: Settings, spans: Spans) -> list[QualityEvent]:
    """Names in the settings that match nothing stored. They may be typing errors, or data that is yet to come."""
    messages = []
    for name, series in settings.series.items():
        if name not in spans.series:
            messages.append(
                (name, f"stlf.toml has [series.{name}], but no such load is stored. {suggest(name, spans.series)}")
            )
        for station in sorted(set(series.stations or ()) - set(spans.stations)):
            hint = suggest(station, spans.stations)
            messages.append((name, f"stlf.toml gives {name!r} the station {station!r}, which has no weather. {hint}"))
    return [QualityEvent("warning", "settings", message.strip(), name) for name, message in messages]


def unusable_location(settings: Settings, spans: Spans) -> list[QualityEvent]:
    is_located = settings.location or any(series.location for series in settings.series.values())
    if not is_located or any(variable in (RADIATION, CLOUD) for variable, _ in spans.hours):
        return []
    message = f"solar_mw is zero, as it needs weather with {RADIATION} or {CLOUD}. Ingest one, or add a weather feed."
    return [QualityEvent("info", "settings", message)]


SERIES_IN_A_BATCH = 10
_SERIES_SAMPLED = 3
_SERIES_READ_AT_ONCE = 100
_SERIES_READ_TO_REFIT = 20  # their states are whole, and three times as large
# Refits for revised history are spread over a week, once there are more than a few.
_FEWEST_DAILY_REFITS, _DAYS_TO_REFIT_ALL = 10, 7


class Planner:
    def __init__(self, run: Run, only_model: str | None = None) -> None:
        self.run, self.workspace, settings = run, run.workspace, run.workspace.settings
        forecast = settings.forecast
        names = [m for m in forecast.all_models if run.flow == "daily" or entry_of(m).cadence == "hourly"]
        self.models = build_models(settings, [only_model] if only_model else names)
        self.origin = Origin(run.origin_hour, forecast.horizon_hours, run.is_daily)
        self.series_at_once = _SERIES_READ_TO_REFIT if run.is_daily else _SERIES_READ_AT_ONCE
        self.judge = StateValidator(self.workspace.clock, run.origin_hour)
        with read_connection(self.workspace) as db:
            spans = read_spans(db, self.workspace.clock)
            self.transferred = recently_transferred(db)
        if not spans.series:
            raise InputError("There is no load to forecast. Run `stlf ingest load FILE`, or drop a file in the inbox.")
        stations = settings.stations_by_series(spans.series, spans.stations)
        self.stations = {name: own for name, own in stations.items() if spans.series[name].first_hour < run.origin_hour}
        if not self.stations:
            first = self.workspace.clock.label(min(span.first_hour for span in spans.series.values()))
            raise InputError(f"No series that is switched on has load before the origin. Load starts at {first}.")
        self.donors = donor_requests(spans, settings.calendar, self.stations, run.origin_hour)
        self.judge.events += unknown_names(settings, spans) + unusable_location(settings, spans)
        turns = ceil(len(self.stations) / max(_FEWEST_DAILY_REFITS, ceil(len(self.stations) / _DAYS_TO_REFIT_ALL)))
        day = self.workspace.clock.local(self.origin.hour).toordinal()
        self.may_refit = set(list(self.stations)[day % turns :: turns] if run.is_daily else ())

    def only(self, series: Sequence[str]) -> Self:
        """A planner of some of the series, with events of its own, to send to a worker."""
        planner = copy(self)
        planner.stations = {name: self.stations[name] for name in series}
        planner.donors = {name: self.donors[name] for name in series if name in self.donors}
        planner.may_refit = self.may_refit.intersection(series)
        planner.judge = StateValidator(self.workspace.clock, self.origin.hour)
        return planner

    def must_fit(self) -> bool:
        """Whether a sample of the series all lack a valid state, as after an upgrade or a change of settings."""
        sample = list(self.stations)[:_SERIES_SAMPLED]
        states = read_states(self.workspace, sample, list(self.models), for_learning=False)
        valid = {key for key, state in states.items() if state.fingerprint == self._fingerprint(*key)}
        return any(all((name, model) not in valid for name in sample) for model in self.models)

    def note(self, severity: Severity, check_name: str, message: str) -> None:
        self.judge.events.append(QualityEvent(severity, check_name, message, None, self.run.origin, self.run.origin))

    def batches(self, series: Sequence[str]) -> Iterator[list[ForecastJob]]:
        """The database is open only while some series are read, and not while they are forecast."""
        for start in range(0, len(series) if self.models else 0, self.series_at_once):
            with read_connection(self.workspace) as db:
                batches = self.batches_from(db, series[start : start + self.series_at_once])
            yield from batches

    def batches_from(self, db: Database, series: Sequence[str]) -> list[list[ForecastJob]]:
        jobs, size = self._jobs(db, series) if self.models else [], SERIES_IN_A_BATCH * max(1, len(self.models))
        return [jobs[first : first + size] for first in range(0, len(jobs), size)]

    def _jobs(self, db: Database, series: Sequence[str]) -> list[ForecastJob]:
        states, workspace = self._read_states(series), self.workspace
        names = sorted({*series, *(station for name in series for station in self.stations[name])})
        spans = read_spans(db, workspace.clock, names)
        self.judge.look_at(db, names)
        origins = range(self.origin.hour, self.origin.hour + 1)
        since_hours = dict.fromkeys(series, self.origin.hour - runner.LONGEST_SILENCE_HOURS)
        levels = read_level_changes(db, workspace.clock, workspace.settings.calendar, since_hours, origins)
        starts = {
            (s, m): self._start(db, s, m, states.get((s, m)), levels.get(s, [])) for s in series for m in self.models
        }
        wanted = [self._request(s, {m: self._since_hour(m, starts[s, m][0]) for m in self.models}) for s in series]
        period = Period(origins, self.origin.hour + self.origin.horizon_hours)
        all_data = read_series(db, workspace.clock, workspace.settings.calendar, spans, wanted, period)
        published = workspace.settings.forecast.publish
        return [
            ForecastJob(data, self.origin, model, name == published, *starts[data.name, name])
            for data in all_data
            for name, model in self.models.items()
        ]

    def _fingerprint(self, series: str, model: str) -> str:
        return fingerprint(self.models[model], self.stations[series], self.workspace.settings.location_of(series))

    def _read_states(self, series: Sequence[str]) -> dict[tuple[str, str], StoredState]:
        states = read_states(self.workspace, series, list(self.models), for_learning=self.origin.is_daily)
        if not self.origin.is_daily and any(map(self._lacks_what_it_needs, states.values())):
            return read_states(self.workspace, series, list(self.models))
        return states

    def _lacks_what_it_needs(self, stored: StoredState) -> bool:
        model = self.models[stored.model]
        return bool(model.learning_only) and self._may_learn(model, stored.until_hour)

    def _may_learn(self, model: Model, until_hour: int) -> bool:
        is_overdue = self.origin.hour - SETTLE_HOURS - until_hour > OVERDUE_HOURS
        return self.origin.is_daily or model.learns_hourly or is_overdue

    def _start(
        self, db: Database, series: str, name: str, stored: StoredState | None, level_changes: Sequence[LevelChange]
    ) -> tuple[runner.FittedState | None, StoredState]:
        """The state to resume from, and the label for the next one."""
        model, stations = self.models[name], self.stations[series]
        wanted = self._fingerprint(series, name)
        label = StoredState(series, name, wanted, 0, self.judge.seen_change, model.learns_hourly, b"")
        fitted = self.judge.usable(model, stored, wanted)
        if fitted and is_superseded(fitted.until_hour, level_changes, self.origin.hour):
            return None, label
        used_stations = stations if model.uses_weather else ()
        if fitted and stored and self.judge.is_outdated(db, stored, used_stations, model.uses_inputs):
            # State that is at the wrong level cannot wait for its turn.
            is_urgent = model.learns_hourly or model.state_type is NoState or series in self.transferred
            if is_urgent or series in self.may_refit:
                return None, label
            return fitted, replace(label, change_id=stored.change_id)
        return fitted, label

    def _request(self, series: str, since_hours: dict[str, int]) -> SeriesRequest:
        """`since_hours` is by model. Donors are read only for a fit from scratch."""
        borrows = any(
            model.uses_donors and since_hours[name] <= runner.first_hour_needed(model, None, self.origin.hour)
            for name, model in self.models.items()
        )
        location, donors = self.workspace.settings.location_of(series), self.donors.get(series, ()) if borrows else ()
        return SeriesRequest(series, min(since_hours.values()), self.stations[series], location, donors)

    def _since_hour(self, name: str, fitted: runner.FittedState | None) -> int:
        model = self.models[name]
        since_hour = runner.first_hour_needed(model, fitted, self.origin.hour)
        if fitted and self._may_learn(model, fitted.until_hour) and not runner.resumable(model, fitted):
            return min(since_hour, runner.first_hour_needed(model, None, self.origin.hour))
        return since_hour
