"""Which series and stations are stored, and over which hours."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from stlf_core.clock import HOUR_S, Clock
from stlf_core.store.connection import Database
from stlf_core.variables import LOAD


@dataclass(frozen=True)
class Span:
    first_hour: int
    stop_hour: int
    interval_s: int | None = None  # None for forecasts and for totals, which have no readings of their own


@dataclass(frozen=True)
class Spans:
    """Keyed by variable and name."""

    hours: dict[tuple[str, str], Span]
    weather_forecasts: dict[tuple[str, str], Span]

    @cached_property
    def series(self) -> dict[str, Span]:
        return {name: span for (variable, name), span in self.hours.items() if variable == LOAD}

    @cached_property
    def stations(self) -> list[str]:
        return sorted({name for variable, name in (*self.hours, *self.weather_forecasts) if variable != LOAD})


def read_spans(db: Database, clock: Clock, names: Collection[str] | None = None) -> Spans:
    """Of all series and stations, or of those named."""
    first, last = (f"floor((epoch({column}) - $1) / {HOUR_S})::BIGINT" for column in ("first_hour", "last_hour"))
    query = f"""
        SELECT is_forecast, variable, name, {first}, {last} + 1, interval_s FROM store.spans
        WHERE $2::VARCHAR[] IS NULL OR name IN (SELECT unnest($2::VARCHAR[])) ORDER BY ALL
    """
    spans, parameters = Spans({}, {}), [clock.phase_s, None if names is None else list(names)]
    for is_forecast, variable, name, first_hour, stop_hour, interval_s in db.execute(query, parameters).fetchall():
        table = spans.weather_forecasts if is_forecast else spans.hours
        table[variable, name] = Span(first_hour, stop_hour, interval_s)
    return spans
