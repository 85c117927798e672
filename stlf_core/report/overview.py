"""The shift report's list of series: their peaks and what needs attention, worst first."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from stlf_core.alerts.health import Health
from stlf_core.report.page_data import Record, by_series, decimals_for
from stlf_core.settings.file import Settings
from stlf_core.store.report import ReportQueries

_LEVELS = ("critical", "warning", "info")
_SHOWN_WITHOUT_ALERT = ("fallback", "peak_limit", "stale_load")  # kinds of alert; these show even when they are muted


def summarise_series(queries: ReportQueries, settings: Settings, names: Iterable[str], health: Health) -> list[Record]:
    days, errors = by_series(queries.days()), by_series(queries.day_ahead_errors())
    conditions = {name: rows[0] for name, rows in by_series(queries.conditions()).items()}
    alerted = defaultdict(list)
    for fresh in health.freshness:
        if fresh.kind == "load" and fresh.is_stale:
            alerted[fresh.name].append(("critical", f"No load for {fresh.age_hours} h"))
    for alert in health.alerts:
        for subject in alert["subjects"] or ():
            if alert["status"] == "open" and alert["kind"] not in _SHOWN_WITHOUT_ALERT:
                alerted[subject].append((alert["severity"], alert["kind"].replace("_", " ").capitalize()))
    newest_origin = max((c["origin"] for c in conditions.values() if c["origin"]), default=None)

    summaries = []
    for name in names:
        condition, limit_mw = conditions.get(name, {}), settings.of_series(name).peak_limit_mw
        model = condition.get("model") or settings.forecast.publish
        concerns = [*_concerns(condition, limit_mw, newest_origin), *alerted[name]]
        largest_mw = max((abs(day[key]) for day in days[name] for key in ("mw", "min_mw")), default=0)
        summaries.append(
            {
                "name": name,
                "model": model,
                "has_forecast": bool(condition.get("origin")),
                "members": len(settings.members_of(name)) if name in settings.totals else 0,
                "limit_mw": limit_mw,
                "decimals": decimals_for(largest_mw),
                "concerns": sorted(concerns, key=lambda concern: _LEVELS.index(concern[0])),
                "error": next((row for row in errors[name] if row["model"] == model), None),
                "days": days[name],
                "errors": errors[name],
            }
        )
    return sorted(summaries, key=_worst_first)


def _concerns(condition: Record, limit_mw: float | None, newest_origin: datetime | None) -> Iterable[tuple[str, str]]:
    if not condition.get("origin"):
        yield "critical", "No forecast"
    elif condition["origin"] != newest_origin:
        yield "critical", "Old forecast"
    if limit_mw is not None and condition.get("origin") and condition["highest_mw"] > limit_mw:
        yield "critical", "Above its limit"
    for level, key, text in (
        ("warning", "fallback_hours", "fallback"),
        ("warning", "flagged_hours", "repaired"),
        ("info", "adjusted_hours", "adjusted"),
    ):
        if hours := condition.get(key):
            yield level, f"{hours} h {text}"


def _worst_first(summary: Record) -> tuple[int, int, float, str]:
    """Errors are compared as a share of the load: MAPE, or where there is none, MAE over the peak."""
    levels, error = [level for level, _ in summary["concerns"]], summary["error"] or {}
    error_pct = error.get("mape") or error.get("peak_share_pct") or 0
    return -levels.count("critical"), -levels.count("warning"), -error_pct, summary["name"]
