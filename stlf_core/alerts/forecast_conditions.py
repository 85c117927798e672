"""Alert conditions on the published forecast."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.freshness import Freshness
from stlf_core.alerts.incidents import Causes, Finding
from stlf_core.fallback_reasons import Code
from stlf_core.series.stations import stations_of
from stlf_core.settings.alerts import AlertKind
from stlf_core.settings.file import Settings
from stlf_core.store import monitoring
from stlf_core.store.connection import Database

# Weather forecasts are often shorter than a week, so a fallback further ahead than this is routine.
_FALLBACK_AHEAD = timedelta(days=1)
_FALLBACK_LINGERS = timedelta(days=1)  # a model needs about a day of good load to recover
_RECENT_DAYS, _USUAL_DAYS = 7, 56
_PEAK_MARGIN = 0.01  # of the limit: a forecast that hovers about it is one incident


def fallbacks(context: AlertContext) -> Iterable[Finding]:
    origin = context.origin
    found = unplanned_fallbacks(
        context.db, context.workspace.settings, context.freshness, origin, origin + _FALLBACK_AHEAD
    )
    return [
        Finding(series, origin, f"{'; '.join(texts)}.", _causes_of_fallback(context, series, codes), _FALLBACK_LINGERS)
        for series, codes, texts in found
        if codes != Code.MEMBER  # the member has its own finding
    ]


def unplanned_fallbacks(
    db: Database, settings: Settings, freshness: list[Freshness], first: datetime, stop: datetime
) -> Iterator[tuple[str, Code, list[str]]]:
    """The enabled series with published fallbacks in a period, but for those that do without weather forecasts."""
    stations = {fresh.name for fresh in freshness if fresh.kind != "load"}
    with_forecasts = {fresh.name for fresh in freshness if fresh.kind == "weather-forecast"}
    found = {}
    for series, codes, texts in monitoring.fallbacks(db, first, stop):
        if not with_forecasts.intersection(stations_of(series, stations, settings.of_series(series).stations)):
            codes &= ~Code.NO_WEATHER_FORECAST
        if codes and settings.of_series(series).enabled:
            found[series] = codes, texts
    for series, (codes, texts) in found.items():
        if codes != Code.MEMBER or found.keys() & settings.members_of(series):
            yield series, codes, texts


def drifts(context: AlertContext) -> Iterable[Finding]:
    """Compares medians of daily errors, so that one holiday, storm or bad week moves neither."""
    settings, limit = context.workspace.settings, context.settings.drift_ratio
    today = context.now.astimezone(context.workspace.clock.zone).date()
    recent_from = today - timedelta(days=_RECENT_DAYS)
    errors = monitoring.typical_errors(
        context.db, settings.forecast.publish, recent_from - timedelta(days=_USUAL_DAYS), recent_from, today
    )
    drifting, since = context.tracker.faulty("accuracy_drift"), context.origin - timedelta(days=_RECENT_DAYS)
    return [
        Finding(
            series,
            since,
            f"the typical error up to a day ahead was {recent_mw:,.4g} MW in the last {_RECENT_DAYS} days, "
            f"{recent_mw / usual_mw:.1f} times the {usual_mw:,.4g} MW of the weeks before.",
            (("fallback", series), ("stale_load", series)),
            timedelta(days=_RECENT_DAYS),
        )
        for series, recent_mw, usual_mw in errors
        if settings.of_series(series).enabled
        and recent_mw / usual_mw > ((1 + limit) / 2 if series in drifting else limit)
    ]


def peaks_over_limit(context: AlertContext) -> Iterable[Finding]:
    all_series, over = context.workspace.settings.series, context.tracker.faulty("peak_limit")
    limits = {name: s.peak_limit_mw for name, s in all_series.items() if s.enabled and s.peak_limit_mw is not None}
    return [
        Finding(
            series,
            context.origin,
            f"{peak_mw:,.6g} MW is forecast for {context.local(at)}; the limit is {limits[series]:,.6g} MW.",
        )
        for series, peak_mw, at in monitoring.coming_peaks(context.db, list(limits), context.origin)
        if peak_mw > limits[series] - _PEAK_MARGIN * abs(limits[series]) * (series in over)
    ]


def _causes_of_fallback(context: AlertContext, series: str, codes: Code) -> Causes:
    """The alerts that would explain it. None does if it has a reason other than load or weather."""
    if Code.OTHER in codes:
        return ()
    causes: list[tuple[AlertKind, str]] = []
    if codes & (Code.NO_WEATHER_FORECAST | Code.BAD_WEATHER_FORECAST):
        causes += [("stale_weather", station) for station in _stations(context, series)]
    if Code.MISSING_LOAD in codes:
        for name in context.workspace.settings.members_of(series):
            causes += [("stale_load", name), ("bad_readings", name)]
    return tuple(causes)


def _stations(context: AlertContext, series: str) -> tuple[str, ...]:
    return stations_of(series, context.stations, context.workspace.settings.of_series(series).stations)
