"""The load of totals: series that the settings declare as sums of others."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from stlf_core.errors import suggest
from stlf_core.quality.cleaned import SETTLE_HOURS, Cleaned
from stlf_core.quality.events import QualityEvent
from stlf_core.store.changes import log_change
from stlf_core.store.columns import Range
from stlf_core.store.connection import Database
from stlf_core.store.events import record_events
from stlf_core.store.hours import Tail, delete_hours, read_hours, replace_tails
from stlf_core.store.spans import read_spans
from stlf_core.store.totals import replace_totals
from stlf_core.variables import LOAD
from stlf_core.workspace import Workspace


def add_up_load(db: Database, workspace: Workspace, changed_hours: Mapping[str, int]) -> None:
    """`changed_hours` holds each series' earliest change. A total with readings of its own keeps them."""
    clock, settings = workspace.clock, workspace.settings
    totals = {total: settings.members_of(total) for total in settings.totals}
    redefined = replace_totals(db, totals)
    spans = read_spans(db, clock).series
    for total in redefined:
        if total in spans and spans[total].interval_s is None:
            delete_hours(db, LOAD, total)
            del spans[total]

    for total, members in totals.items():
        if missing := [member for member in members if member not in spans]:
            message = f"The total {total!r} cannot be formed: no load is stored for {missing[0]!r}. "
            remedy = suggest(missing[0], spans) or "Ingest it, or mend [totals] in stlf.toml."
            record_events(db, [QualityEvent("warning", "total", message + remedy, total)])
            continue
        since = [changed_hours[member] - SETTLE_HOURS for member in members if member in changed_hours]
        if total in spans and (spans[total].interval_s is not None or not since):
            continue
        first_hour = max(spans[member].first_hour for member in members)
        stop_hour = min(spans[member].stop_hour for member in members)
        if total in spans:
            first_hour = max(first_hour, min(*since, spans[total].stop_hour - SETTLE_HOURS))
        if first_hour < stop_hour:
            parts = read_hours(db, clock, [Range(LOAD, member, first_hour, stop_hour) for member in members])
            replace_tails(db, clock, [Tail(LOAD, total, first_hour, reduce(_added, parts), None)])
            log_change(db, LOAD, total, clock.start_of(min(first_hour + SETTLE_HOURS, stop_hour - 1)))


def _added(one: Cleaned, other: Cleaned) -> Cleaned:
    return Cleaned(
        one.reported + other.reported,
        one.value + other.value,
        np.maximum(one.flag, other.flag),
        one.first_value + other.first_value,
        np.maximum(one.first_flag, other.first_flag),
        np.maximum(one.delay_hours, other.delay_hours),
    )
