"""The donors of a new series: older series of the fleet, whose response to weather and calendar it borrows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from stlf_core.clock import DAY_HOURS

NEW_HOURS = 365 * DAY_HOURS  # until then, a series has not seen every season and holiday
DONOR_HISTORY_HOURS = 400 * DAY_HOURS  # the most that is borrowed
_LEAST_HEAD_START_HOURS = 90 * DAY_HOURS
_MOST_DONORS = 12  # bounds the hours that are read


@dataclass(frozen=True)
class Member:
    """A series of the fleet."""

    first_hour: int
    stop_hour: int
    holidays: Hashable
    stations: tuple[str, ...]


def choose_donors(fleet: Mapping[str, Member], origin_hour: int) -> dict[str, tuple[str, ...]]:
    """For each series that is new at the origin: the oldest with its holidays, those with its stations first.

    The choice rests on what was known when the series began, so that flows and backtests make the same one.
    """
    by_age, donors = sorted(fleet, key=lambda name: (fleet[name].first_hour, name)), {}
    chosen: dict[Hashable, tuple[str, ...]] = {}
    for name, new in fleet.items():
        latest_start = new.first_hour - _LEAST_HEAD_START_HOURS
        if origin_hour - new.first_hour >= NEW_HOURS or fleet[by_age[0]].first_hour > latest_start:
            continue
        if (key := (new.first_hour, new.holidays, new.stations)) not in chosen:
            older = [other for other in by_age if _can_lend(fleet[other], new)]
            chosen[key] = tuple(sorted(older, key=lambda other: fleet[other].stations != new.stations)[:_MOST_DONORS])
        if chosen[key]:
            donors[name] = chosen[key]
    return donors


def _can_lend(old: Member, new: Member) -> bool:
    has_head_start = old.first_hour + _LEAST_HEAD_START_HOURS <= new.first_hour < old.stop_hour
    return has_head_start and old.holidays == new.holidays
