"""Alert conditions on the incoming data: feeds that are down, stale data and bad readings."""

from collections.abc import Iterable
from datetime import timedelta

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.freshness import Freshness
from stlf_core.alerts.incidents import Causes, Finding
from stlf_core.settings.feeds import FeedSettings, FileFeed, OperatorFeed
from stlf_core.store.monitoring import failed_feeds, flagged_stretches
from stlf_core.variables import LOAD

_HOUR = timedelta(hours=1)
_GOOD_HOURS_TO_RECOVER = 3


def feeds_down(context: AlertContext) -> Iterable[Finding]:
    """A single failed pull raises nothing, as long as the data is still fresh."""
    feeds, stale = context.workspace.settings.feeds, [fresh for fresh in context.freshness if fresh.is_stale]
    return [
        Finding(name, failure.since, failure.message)
        for name, failure in failed_feeds(context.db, context.origin).items()
        if name in feeds
        and (
            failure.since < context.origin
            or any(not member.cleared_at for member in context.tracker.history("feed_down", name))
            or any(_may_supply(name, feeds[name], fresh) for fresh in stale)
        )
    ]


def stale_load(context: AlertContext) -> Iterable[Finding]:
    return [_stale(context, fresh) for fresh in context.freshness if fresh.is_stale and fresh.kind == "load"]


def stale_weather(context: AlertContext) -> Iterable[Finding]:
    """Where a station's observations and forecasts are both stale, the forecasts are named: they matter more."""
    return [_stale(context, fresh) for fresh in context.freshness if fresh.is_stale and fresh.kind != "load"]


def bad_readings(context: AlertContext) -> Iterable[Finding]:
    """Gaps are left to the alerts for stale data. A stretch that was over when it came in is reported once."""
    watched = {(fresh.kind, fresh.name): fresh for fresh in context.freshness}
    faulty = context.unchanged("bad_readings")
    # A meter that has gone silent has not recovered.
    findings = {
        f.name: faulty[f.name] for f in context.freshness if f.is_stale and f.kind == "load" and f.name in faulty
    }
    for stretch in flagged_stretches(context.db, context.recent, context.origin, context.settings.bad_readings_hours):
        fresh = watched.get(("load" if stretch.variable == LOAD else "weather", stretch.name))
        if fresh is None:
            continue
        is_over = fresh.newest - stretch.last_hour > _GOOD_HOURS_TO_RECOVER * _HOUR
        was_reported = any(
            member.since <= stretch.last_hour and stretch.first_hour < (member.quiet_since or context.now)
            for member in context.tracker.history("bad_readings", stretch.name)
        )
        if not is_over or not (was_reported or stretch.name in findings):
            period = f"from {context.local(stretch.first_hour)} to {context.local(stretch.last_hour + _HOUR)}"
            detail = f"{stretch.variable} was replaced ({', '.join(stretch.flags)}) {period}."
            findings[stretch.name] = Finding(stretch.name, stretch.first_hour, detail, is_over=is_over)
    return findings.values()


def _stale(context: AlertContext, fresh: Freshness) -> Finding:
    what = "the newest weather forecast was issued" if fresh.kind == "weather-forecast" else "readings end"
    feeds = context.workspace.settings.feeds
    causes: Causes = tuple(("feed_down", name) for name, feed in feeds.items() if _may_supply(name, feed, fresh))
    return Finding(fresh.name, fresh.newest, f"{what} at {context.local(fresh.newest)}.", causes)


def _may_supply(feed_name: str, feed: FeedSettings, fresh: Freshness) -> bool:
    """A service gives one series or station. Files may hold any, unless the settings say which."""
    if isinstance(feed, FileFeed):
        return feed.kind in (None, fresh.kind) and feed.name in (None, fresh.name)
    is_of_its_kind = feed.kind == fresh.kind if isinstance(feed, OperatorFeed) else fresh.kind != "load"
    return is_of_its_kind and fresh.name == (feed.name or feed_name)
