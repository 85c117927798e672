"""Faults of the feeds and of the readings."""

from collections.abc import Iterable
from datetime import timedelta

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.freshness import Freshness
from stlf_core.alerts.incidents import Causes, Finding
from stlf_core.settings.feeds import EiaFeed, EntsoeFeed, FeedSettings, FileFeed
from stlf_core.store.monitoring import failed_feeds, flagged_stretches
from stlf_core.variables import LOAD

_HOUR = timedelta(hours=1)
_GOOD_HOURS_TO_RECOVER = 3


def feeds_down(look: AlertContext) -> Iterable[Finding]:
    """One failed pull is let pass, as long as the data is still fresh."""
    feeds, stale = look.workspace.settings.feeds, [fresh for fresh in look.freshness if fresh.is_stale]
    return [
        Finding(name, failure.since, failure.message)
        for name, failure in failed_feeds(look.db, look.origin).items()
        if name in feeds
        and (
            failure.since < look.origin
            or any(not member.cleared_at for member in look.ledger.history("feed_down", name))
            or any(_may_supply(name, feeds[name], fresh) for fresh in stale)
        )
    ]


def stale_load(look: AlertContext) -> Iterable[Finding]:
    return [_stale(look, fresh) for fresh in look.freshness if fresh.is_stale and fresh.kind == "load"]


def stale_weather(look: AlertContext) -> Iterable[Finding]:
    """Where a station's observations and forecasts are both stale, the forecasts are named: they matter more."""
    return [_stale(look, fresh) for fresh in look.freshness if fresh.is_stale and fresh.kind != "load"]


def bad_readings(look: AlertContext) -> Iterable[Finding]:
    """Gaps are left to the alerts for stale data. A stretch that came in late, and is already over, is told once."""
    watched = {(fresh.kind, fresh.name): fresh for fresh in look.freshness}
    faulty = look.unchanged("bad_readings")
    # Silence is no recovery.
    findings = {f.name: faulty[f.name] for f in look.freshness if f.is_stale and f.kind == "load" and f.name in faulty}
    for stretch in flagged_stretches(look.db, look.recent, look.origin, look.settings.bad_readings_hours):
        fresh = watched.get(("load" if stretch.variable == LOAD else "weather", stretch.name))
        if fresh is None:
            continue
        is_over = fresh.newest - stretch.last_hour > _GOOD_HOURS_TO_RECOVER * _HOUR
        was_told = any(
            member.since <= stretch.last_hour and stretch.first_hour < (member.quiet_since or look.now)
            for member in look.ledger.history("bad_readings", stretch.name)
        )
        if not is_over or not (was_told or stretch.name in findings):
            detail = (
                f"{stretch.variable} was replaced ({', '.join(stretch.flags)}) from {look.local(stretch.first_hour)} "
                f"to {look.local(stretch.last_hour + _HOUR)}."
            )
            findings[stretch.name] = Finding(stretch.name, stretch.first_hour, detail, is_over=is_over)
    return findings.values()


def _stale(look: AlertContext, fresh: Freshness) -> Finding:
    what = "the newest weather forecast was issued" if fresh.kind == "weather-forecast" else "readings end"
    feeds = look.workspace.settings.feeds
    causes: Causes = tuple(("feed_down", name) for name, feed in feeds.items() if _may_supply(name, feed, fresh))
    return Finding(fresh.name, fresh.newest, f"{what} at {look.local(fresh.newest)}.", causes)


def _may_supply(feed_name: str, feed: FeedSettings, fresh: Freshness) -> bool:
    """A service gives one series or station. Files may hold any, unless the settings say which."""
    if isinstance(feed, FileFeed):
        return feed.kind in (None, fresh.kind) and feed.name in (None, fresh.name)
    return isinstance(feed, EiaFeed | EntsoeFeed) == (fresh.kind == "load") and fresh.name == (feed.name or feed_name)
