"""Compares a batch with what is stored, to warn of a wrong unit, time zone or name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import HOUR_S
from stlf_core.quality.events import QualityEvent
from stlf_core.variables import LOAD, TEMPERATURE

CHECKED_VARIABLES = (LOAD, TEMPERATURE)
LEAST_REVISED_VALUES = 6  # services routinely correct their last few provisional values

_LARGE_LOAD_CHANGE = 0.2  # of the old load; settlement corrects telemetry by a few percent
_LARGE_TEMPERATURE_CHANGE_C = 5.0
_SHIFTS_S = sorted(range(-24 * HOUR_S, 24 * HOUR_S + 1, HOUR_S // 4), key=abs)[1:]  # zones differ by quarter hours
_LEAST_SHIFTED_VALUES = 18  # most of a daily cycle, since fewer fit some shift by chance
_SHIFTED_ERROR_SHARE = 0.25  # of the difference, the most that a shift may leave unexplained
_NAME_SIMILARITY = 0.9  # passes Harbor for Harbour, but not north_west for north_east


@dataclass(frozen=True)
class Revision:
    """The stored values of one series or station in a batch's period, and the batch's."""

    variable: str
    name: str
    start_s: Ints  # sorted
    old: Floats
    new: Floats  # NaN where not revised


@dataclass
class Comparison:
    """How many of a batch's values are of each sort."""

    new: int = 0
    revised: int = 0
    unchanged: int = 0
    outranked: int = 0  # they differ from a value of higher priority, which stays in force
    to_store: int = 0  # all but those that repeat the stored value of their own priority
    revisions: list[Revision] = field(default_factory=list)


def revision_warnings(revisions: list[Revision], source: str, remedy: str) -> Iterator[QualityEvent]:
    """A warning for each revision that looks shifted in time, or else is large."""
    for revision in revisions:
        subject = f"{source} revises {revision.name!r}"
        if shift_s := _time_shift_s(revision):
            shift = f"{abs(shift_s) / HOUR_S:g} h {'later' if shift_s > 0 else 'earlier'}"
            message = (
                f"{subject} with values that look like the stored ones shifted {shift}. Check --timezone and --stamps."
            )
            yield QualityEvent("warning", "time_shift", f"{message} {remedy}", revision.name, source=source)
        elif size := _large_change(revision):
            message = f"{subject} by a large amount: {size}. Check --unit, --column and --name."
            yield QualityEvent("warning", "large_revision", f"{message} {remedy}", revision.name, source=source)


def name_warnings(names: Collection[str], stored: Collection[str], source: str, remedy: str) -> Iterator[QualityEvent]:
    """A warning for each new name that is close to a stored one which the batch lacks."""
    by_label: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    absent = {_letters(name): name for name in sorted(set(stored) - set(names))}
    for letters, name in absent.items():
        by_label[_labels(name)][letters] = name
    for name in sorted(set(names) - set(stored)):
        letters, siblings = _letters(name), by_label[_labels(name)]
        for close in [letters] if letters in absent else get_close_matches(letters, siblings, 1, _NAME_SIMILARITY):
            message = f"{source} brings the new name {name!r}, which is close to the stored {absent[close]!r}."
            yield QualityEvent("warning", "similar_name", f"{message} {remedy}", name, source=source)


def _time_shift_s(revision: Revision) -> int | None:
    """The delay at which the new values match the old. Medians allow for a zone that is wrong for part of the year."""
    is_revised = ~np.isnan(revision.new)
    start_s, new = revision.start_s[is_revised], revision.new[is_revised]
    best_shift_s, best_error = None, _SHIFTED_ERROR_SHARE * np.median(np.abs(new - revision.old[is_revised]))
    for shift_s in _SHIFTS_S:
        index = np.searchsorted(revision.start_s, start_s - shift_s).clip(max=len(revision.start_s) - 1)
        is_paired = revision.start_s[index] == start_s - shift_s
        if is_paired.sum() >= max(_LEAST_SHIFTED_VALUES, len(new) / 2):
            error = np.median(np.abs(new - revision.old[index])[is_paired])
            if error < best_error:
                best_shift_s, best_error = shift_s, error
    return best_shift_s


def _large_change(revision: Revision) -> str | None:
    is_revised = ~np.isnan(revision.new)
    old, new = revision.old[is_revised], revision.new[is_revised]
    is_load = revision.variable == LOAD
    limit = _LARGE_LOAD_CHANGE * np.abs(old).mean() if is_load else _LARGE_TEMPERATURE_CHANGE_C
    change, unit = np.abs(new - old).mean(), "MW" if is_load else "°C"
    if change <= limit:
        return None
    return f"values move by {change:,.5g} {unit} on average, and their mean from {old.mean():,.5g} to {new.mean():,.5g}"


def _letters(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def _labels(name: str) -> tuple[str, ...]:
    """What tells siblings apart, as in feeder_12, bus_a and zone_NH: numbers, and words of one or two letters."""
    words = re.findall(r"\d+|[^\W\d_]+", name.casefold())
    return tuple(str(int(word)) if word.isdecimal() else word for word in words if word.isdecimal() or len(word) <= 2)
