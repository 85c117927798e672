"""Faults of the published forecast."""

from collections.abc import Iterable
from datetime import timedelta

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.incidents import Causes, Finding
from stlf_core.series.weather import stations_of
from stlf_core.settings.alerts import AlertKind
from stlf_core.store import monitoring

# Weather forecasts are often shorter than a week, so a fallback further ahead than this is routine.
_FALLBACK_AHEAD = timedelta(days=1)
_FALLBACK_LINGERS = timedelta(days=1)  # a model needs about a day of good load to be itself again
_RECENT_DAYS, _USUAL_DAYS = 7, 56
_PEAK_MARGIN = 0.01  # of the limit: a forecast that hovers about it is one incident


def fallbacks(look: AlertContext) -> Iterable[Finding]:
    settings = look.workspace.settings
    findings = []
    for series, given in monitoring.fallback_reasons(look.db, look.origin, look.origin + _FALLBACK_AHEAD):
        reasons = [reason for reason in given if not reason.endswith("is a fallback")]  # a total's member tells that
        if reasons and settings.of_series(series).enabled:
            by_reason = [_causes(look, series, reason) for reason in reasons]
            causes = sum(by_reason, ()) if all(by_reason) else ()
            findings.append(Finding(series, look.origin, f"{'; '.join(reasons)}.", causes, _FALLBACK_LINGERS))
    return findings


def drifts(look: AlertContext) -> Iterable[Finding]:
    """Medians of daily errors: neither a holiday nor a storm moves the recent one, nor a bad week the usual one."""
    settings, limit = look.workspace.settings, look.settings.drift_ratio
    today = look.now.astimezone(look.workspace.clock.zone).date()
    recent_from = today - timedelta(days=_RECENT_DAYS)
    errors = monitoring.typical_errors(
        look.db, settings.forecast.publish, recent_from - timedelta(days=_USUAL_DAYS), recent_from, today
    )
    drifting, since = look.ledger.faulty("accuracy_drift"), look.origin - timedelta(days=_RECENT_DAYS)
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


def peaks_over_limit(look: AlertContext) -> Iterable[Finding]:
    all_series, over = look.workspace.settings.series, look.ledger.faulty("peak_limit")
    limits = {name: s.peak_limit_mw for name, s in all_series.items() if s.enabled and s.peak_limit_mw is not None}
    return [
        Finding(
            series,
            look.origin,
            f"{peak_mw:,.6g} MW is forecast for {look.local(at)}; the limit is {limits[series]:,.6g} MW.",
        )
        for series, peak_mw, at in monitoring.coming_peaks(look.db, list(limits), look.origin)
        if peak_mw > limits[series] - _PEAK_MARGIN * abs(limits[series]) * (series in over)
    ]


def _causes(look: AlertContext, series: str, reason: str) -> Causes:
    """Only a fallback whose reason speaks of load or of weather can be put down to those."""
    settings = look.workspace.settings
    if "weather" in reason:
        available = {fresh.name for fresh in look.freshness if fresh.kind != "load"}
        stations = stations_of(series, available, settings.of_series(series).stations)
        return tuple(("stale_weather", station) for station in stations)
    kinds: tuple[AlertKind, ...] = ("stale_load", "bad_readings") if "load" in reason else ()
    return tuple((kind, name) for kind in kinds for name in settings.members_of(series))
