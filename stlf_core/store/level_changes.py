"""The level changes of each series, from the transfers that operators declared and the steps that were found."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from stlf_core.calendars.hours import build_hour_calendar
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import DAY_HOURS, WEEK_HOURS, Clock
from stlf_core.models.base import LONGEST_HORIZON_HOURS
from stlf_core.quality.cleaned import SETTLE_HOURS
from stlf_core.quality.events import QualityEvent
from stlf_core.quality.steps import Step, find_counterparts, paired
from stlf_core.series.levels import NEVER, LevelChange, changes_from_steps, received_share
from stlf_core.store.columns import Range
from stlf_core.store.connection import Database
from stlf_core.store.events import record_events
from stlf_core.store.hours import read_hours
from stlf_core.store.overrides import Transfer, read_transfers
from stlf_core.store.steps import read_steps, read_steps_since, replace_steps
from stlf_core.variables import LOAD

# The two series are compared over this long before a transfer: two of each day off, and still the same season.
_COMPARED_HOURS = 2 * WEEK_HOURS


def read_level_changes(
    db: Database, clock: Clock, settings: CalendarSettings, since_hours: dict[str, int], origins: range
) -> dict[str, list[LevelChange]]:
    """The changes that are known at any of the origins. `since_hours` has the first hour wanted of each series."""
    transfers = read_transfers(db, clock)
    steps = _undeclared_steps(read_steps(db, clock, since_hours), transfers)
    changes = defaultdict(list, {series: changes_from_steps(own) for series, own in steps.items()})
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
        calendar = build_hour_calendar(settings.of(transfer.receiver), clock, compared.start, compared.stop)
        scale, add_mw = received_share(transfer.share, giver, receiver, calendar)
        change = LevelChange(transfer.start_hour, transfer.stop_hour, scale, add_mw, known.start, known.stop)
        changes[transfer.receiver].append(change)
    return dict(changes)


def store_steps(db: Database, clock: Clock, found: Mapping[Range, Sequence[Step]]) -> None:
    """Replaces the steps of these hours, pairs them with other series', and reports those that forecasts follow."""
    if not found:
        return
    replace_steps(db, clock, found)
    # A step may pair with one an hour earlier, which in turn is compared with those an hour before it.
    first_hour = min(hours.first_hour for hours in found) - 1
    recent = read_steps_since(db, clock, first_hour - 1)
    if not recent:
        return
    counterparts = find_counterparts(recent)
    reopened = {
        Range(LOAD, series, first_hour, first_hour): [step for step in own if step.hour >= first_hour]
        for series, own in paired(recent).items()
    }
    replace_steps(db, clock, reopened)
    events = []
    for series, own in _undeclared_steps(read_steps(db, clock, recent), read_transfers(db, clock)).items():
        followed = {change.start_hour for change in changes_from_steps(own)}
        for step in own:
            if step.has_lasted and step.hour in followed and step.hour >= first_hour:
                message = _describe(series, step, counterparts.get((series, step.hour)), clock)
                start = clock.start_of(step.hour)
                events.append(QualityEvent("warning", "level_step", message, series, start, start))
    record_events(db, events)


def _describe(series: str, step: Step, counterpart: str | None, clock: Clock) -> str:
    moved = f"{'rose' if step.scale > 1 else 'fell'} by {abs(step.scale - 1):.0%} ({abs(step.change_mw):.4g} MW)"
    opposite = f" {counterpart!r} took the opposite step, so load was probably transferred." if counterpart else ""
    return (
        f"The load of {series!r} {moved} at {clock.label(step.hour)}, and has stayed there.{opposite} Forecasts follow "
        "the new level. For a transfer, `stlf transfer` is more exact. If the readings are wrong, use `stlf undo` or "
        "`stlf exclude`."
    )


def _undeclared_steps(steps: dict[str, list[Step]], transfers: Sequence[Transfer]) -> dict[str, list[Step]]:
    """Without those that a declared transfer explains, even if its time was given some hours out."""
    declared: dict[str, list[int]] = defaultdict(list)
    for transfer in transfers:
        for series in (transfer.giver, transfer.receiver):
            declared[series] += [transfer.start_hour, transfer.stop_hour]
    return {
        series: [step for step in own if all(abs(step.hour - hour) > DAY_HOURS for hour in declared[series])]
        for series, own in steps.items()
    }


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
