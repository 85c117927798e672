"""Which series and stations are stored, and over which hours."""

from dataclasses import dataclass

from stlf_core.clock import Clock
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

    @property
    def series(self) -> dict[str, Span]:
        return {name: span for (variable, name), span in self.hours.items() if variable == LOAD}

    @property
    def stations(self) -> list[str]:
        return sorted({name for variable, name in (*self.hours, *self.weather_forecasts) if variable != LOAD})


def read_spans(db: Database, clock: Clock) -> Spans:
    spans = Spans({}, {})
    for is_forecast, variable, name, first, last, interval_s in db.execute("FROM store.spans ORDER BY ALL").fetchall():
        table = spans.weather_forecasts if is_forecast else spans.hours
        table[variable, name] = Span(clock.hour_of(first), clock.hour_of(last) + 1, interval_s)
    return spans
