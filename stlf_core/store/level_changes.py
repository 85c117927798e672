"""The level changes of each series, from the transfers that operators declared."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from stlf_core.calendars.hours import build_hour_calendar
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import DAY_HOURS, WEEK_HOURS, Clock
from stlf_core.models.base import LONGEST_HORIZON_HOURS
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.series.levels import NEVER, LevelChange, received_share
from stlf_core.store.columns import Range
from stlf_core.store.connection import Database
from stlf_core.store.hours import read_hours
from stlf_core.store.overrides import Transfer, read_transfers
from stlf_core.variables import LOAD

# The two series are compared over this long before a transfer: two of each day off, and still the same season.
_COMPARED_HOURS = 2 * WEEK_HOURS


def read_level_changes(
    db: Database, clock: Clock, settings: CalendarSettings, since_hours: dict[str, int], origins: range
) -> dict[str, list[LevelChange]]:
    """The changes that are known at any of the origins. `since_hours` has the first hour wanted of each series."""
    transfers = read_transfers(db, clock)
    changes: dict[str, list[LevelChange]] = defaultdict(list)
    estimates: list[tuple[Transfer, range, range]] = []
    for transfer in transfers:
        hours = transfer.start_hour, transfer.stop_hour
        if since_hours.get(transfer.giver, NEVER) < transfer.stop_hour:
            changes[transfer.giver].append(LevelChange(*hours, 1 - transfer.share, -transfer.mw))
        if since_hours.get(transfer.receiver, NEVER) < transfer.stop_hour:
            if transfer.share and transfer.giver:
                estimates += [(transfer, *spans) for spans in _comparisons(transfer, transfers, origins)]
            elif transfer.mw:
                changes[transfer.receiver].append(LevelChange(*hours, add_mw=transfer.mw))

    ranges = [
        Range(LOAD, name, compared.start, compared.stop)
        for transfer, compared, _ in estimates
        for name in (transfer.giver, transfer.receiver)
    ]
    loads = read_hours(db, clock, ranges) if ranges else []
    for (transfer, compared, known), giver, receiver in zip(estimates, loads[::2], loads[1::2], strict=True):
        calendar = build_hour_calendar(settings, clock, compared.start, compared.stop)
        scale, add_mw = received_share(transfer.share, giver, receiver, calendar)
        change = LevelChange(transfer.start_hour, transfer.stop_hour, scale, add_mw, known.start, known.stop)
        changes[transfer.receiver].append(change)
    return dict(changes)


def _comparisons(transfer: Transfer, transfers: Sequence[Transfer], origins: range) -> Iterator[tuple[range, range]]:
    """The hours over which to compare a transfer's two series, and the origins for which that comparison holds.

    Forecasts reach a transfer days before it starts, so there is one for each of those days, from its own past.
    """
    known_until = NEVER
    for hours_ahead in range(0, LONGEST_HORIZON_HOURS + 1, DAY_HOURS):
        known = range(transfer.start_hour - hours_ahead, known_until)
        if known.start <= origins[-1] and known.stop > origins[0]:
            yield _hours_to_compare(known.start - SETTLE_HOURS, (transfer.giver, transfer.receiver), transfers), known
        known_until = known.start


def _hours_to_compare(stop_hour: int, names: Collection[str], transfers: Sequence[Transfer]) -> range:
    """They start after the last switching of either series, unless that leaves less than a day."""
    switched = [
        hour
        for other in transfers
        if other.giver in names or other.receiver in names
        for hour in (other.start_hour, other.stop_hour)
        if hour <= stop_hour - DAY_HOURS
    ]
    return range(max([stop_hour - _COMPARED_HOURS, *switched]), stop_hour)
