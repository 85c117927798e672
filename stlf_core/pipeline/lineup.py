"""Which series are forecast, from which stations, and by which models."""

from collections.abc import Iterable

from stlf_core.errors import suggest
from stlf_core.models.base import Model
from stlf_core.models.registry import build_model
from stlf_core.quality.events import QualityEvent
from stlf_core.series.station_choice import stations_of
from stlf_core.settings.file import Settings
from stlf_core.store.spans import Spans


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
