"""The shift report's checks on a forecast: its response to the temperature, and the days most like tomorrow."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date

from stlf_core.arrays import Floats
from stlf_core.report import similar_days
from stlf_core.report.page_data import Record, curve
from stlf_core.store.query import published
from stlf_core.store.spans import read_spans
from stlf_core.workspace import Workspace

MOST_CHECKED_SERIES = 20  # each costs three forecasts and a read of three years
WARMING_C = (-3.0, 3.0)
_SIMILAR_DAYS = 5

# From series and warmings: an origin hour, and each series' change in load as (warming, hour) from it.
WhatIf = Callable[[Sequence[str], Sequence[float]], tuple[int, Mapping[str, Floats]]]

_log = logging.getLogger(__name__)


def weather_checks(
    workspace: Workspace,
    what_if: WhatIf | None,
    summaries: Sequence[Record],
    first_hour: int,
    origin_hour: int,
    tomorrow: date,
) -> dict[str, Record]:
    """More fields for the details of the first few series. The page's timeline starts at `first_hour`."""
    decimals = {s["name"]: s["decimals"] for s in summaries[:MOST_CHECKED_SERIES] if s["has_forecast"]}
    checks: dict[str, Record] = {name: {} for name in decimals}
    if not checks:
        return checks
    with _optional("what-if"):
        from_hour, changes_mw = what_if(list(checks), WARMING_C) if what_if else (0, {})
        for name, change_mw in changes_mw.items():
            if change_mw.any():
                checks[name]["what_if"] = [
                    {"warming_c": warming_c, "change_mw": curve(mw, decimals[name], from_hour - first_hour)}
                    for warming_c, mw in zip(WARMING_C, change_mw, strict=True)
                ]
    with _optional("similar days"), published(workspace) as db:
        spans, place = read_spans(db, workspace.clock), workspace.clock.hour_at(tomorrow) - first_hour
        stations = workspace.settings.stations_by_series(checks, spans.stations)
        found = similar_days.search(db, workspace, spans, stations, origin_hour, tomorrow, _SIMILAR_DAYS)
        for name, similar in found.items():
            checks[name]["similar"] = {
                "by_weather": similar.temperature_c is not None,
                "days": [
                    {
                        "date": day.date.isoformat(),
                        "occasion": similar_days.occasion_of(workspace, name, day.date),
                        "temperature_c": day.temperature_c and [round(value, 1) for value in day.temperature_c],
                        "actual_peak_mw": round(day.actual_peak_mw, decimals[name]),
                        "load_mw": curve(day.load_mw, decimals[name], place),
                    }
                    for day in similar.days
                ],
            }
    return checks


@contextmanager
def _optional(check: str) -> Iterator[None]:
    """The forecast must reach the page whatever becomes of its checks."""
    try:
        yield
    except Exception as error:
        _log.warning("The report goes without its %s: %s", check, error)
        _log.debug("The cause", exc_info=True)
