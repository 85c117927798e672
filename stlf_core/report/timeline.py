"""A page's time axis. It counts hours, and carries their local names, so the browser's own zone plays no part."""

from datetime import date, datetime, timedelta

from stlf_core.clock import DAY_HOURS, Clock
from stlf_core.report.values import Record


def describe_days(clock: Clock, first: date, last: date) -> list[Record]:
    """A day on which the clocks change lists its hours, with the zone's name on those that repeat."""
    days, first_hour = [], clock.hour_at(first)
    for day in (first + timedelta(days=number) for number in range((last - first).days + 1)):
        hours = range(clock.hour_at(day), clock.hour_at(day + timedelta(days=1)))
        record: Record = {"date": day.isoformat(), "first": hours.start - first_hour, "hours": len(hours)}
        if len(hours) != DAY_HOURS:
            times = [clock.local(hour) for hour in hours]
            shown = [time.hour for time in times]
            record["clock"] = [f"{t:%H:%M %Z}" if shown.count(t.hour) > 1 else f"{t:%H:%M}" for t in times]
        days.append(record)
    return days


def spoken(moment: datetime, clock: Clock) -> str:
    local = moment.astimezone(clock.zone)
    return f"{local:%a} {local.day} {local:%b %Y, %H:%M %Z}"
