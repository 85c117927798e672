"""Decides whether a model resumes from its stored state, or learns again from history."""

import json
from dataclasses import dataclass, field
from hashlib import sha256

from stlf_core.clock import DAY_HOURS, Clock
from stlf_core.models.base import Model
from stlf_core.models.runner import FittedState
from stlf_core.models.state_format import DamagedState
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.events import QualityEvent, Severity
from stlf_core.store import changes
from stlf_core.store.connection import Database
from stlf_core.store.states import DAMAGED, StoredState
from stlf_core.variables import ALL_SERIES, EXTERNAL, INPUT, LOAD, WEATHER_VARIABLES

# Weather services revise their last week or so every day, by too little to be worth a refit. So do plans.
_WEATHER_REVISION_HOURS = 14 * DAY_HOURS


def fingerprint(model: Model, stations: tuple[str, ...], location: tuple[float, float] | None = None) -> str:
    basis: list[object] = [model.options_text(), model.state_version, stations if model.uses_weather else ()]
    basis += [location] if location and model.uses_weather else []
    return sha256(json.dumps(basis).encode()).hexdigest()[:16]


@dataclass
class StateValidator:
    """Judges the states of one run."""

    clock: Clock
    origin_hour: int
    events: list[QualityEvent] = field(default_factory=list)
    seen_change: int = 0  # the newest change that the cleaned hours reflect
    _forgotten_change: int = 0
    _names: list[str] = field(default_factory=list)
    _changes: dict[int, dict[tuple[str, str], int]] = field(default_factory=dict)

    def look_at(self, db: Database, names: list[str]) -> None:
        """Call it on each new connection, as an ingest may have come between, with the series and their stations."""
        self.seen_change, self._forgotten_change = changes.seen_by(db, "prefilter"), changes.forgotten_change(db)
        self._names = [*names, ALL_SERIES]
        self._changes.clear()

    def usable(self, model: Model, stored: StoredState | None, wanted_fingerprint: str) -> FittedState | None:
        if stored is None:
            return None
        if stored.fingerprint == DAMAGED:
            self._note(stored, "warning", "its stored state is damaged")
            return None
        if stored.until_hour > self.origin_hour - SETTLE_HOURS:
            return None  # a replay of an earlier time: the state knows its future
        if stored.fingerprint != wanted_fingerprint:
            self._note(stored, "info", "its version, settings or stations changed, or its last run failed")
            return None
        try:
            return FittedState(model.load_state(stored.arrays, stored.learning_arrays), stored.until_hour)
        except DamagedState as damage:
            self._note(stored, "warning", str(damage))
            return None

    def is_outdated(self, db: Database, stored: StoredState, stations: tuple[str, ...], uses_inputs: bool) -> bool:
        """Whether hours that it has learned from were revised, filled in or marked since."""
        if not self._forgotten_change <= stored.change_id <= self.seen_change:
            return True
        if stored.change_id not in self._changes:
            found = changes.changes_after(db, stored.change_id, self._names)
            self._changes[stored.change_id] = {key: self.clock.hour_of(first) for key, first in found.items()}
        changed, until = self._changes[stored.change_id], stored.until_hour
        weather = [(variable, s) for variable in (*WEATHER_VARIABLES, changes.WEATHER_FORECAST) for s in stations]
        own = (stored.series, ALL_SERIES) if uses_inputs else ()
        inputs = [key for key in changed if key[1] in own and key[0].startswith((INPUT, EXTERNAL))]
        return changed.get((LOAD, stored.series), until) < until or any(
            changed.get(key, until) < until - _WEATHER_REVISION_HOURS for key in (*weather, *inputs)
        )

    def _note(self, stored: StoredState, severity: Severity, cause: str) -> None:
        origin = self.clock.start_of(self.origin_hour)
        message = f"{stored.model} was learned again from history, because {cause}. Nothing needs doing."
        self.events.append(
            QualityEvent(severity, "state_rebuilt", message, stored.series, origin, origin, stored.model)
        )
