"""Checks and stores an operator's instruction, and refreshes the views."""

import math
from datetime import date, timedelta

from stlf_core.clock import Clock
from stlf_core.errors import SettingsError, suggest
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.series.levels import NEVER
from stlf_core.store import overrides
from stlf_core.store.overrides import FOR_GOOD, Action, Override, Transfer
from stlf_core.store.spans import Spans, read_spans
from stlf_core.store.working import write_transaction
from stlf_core.variables import LOAD, TEMPERATURE
from stlf_core.workspace import Workspace


def hours_between(clock: Clock, first: str, last: str | None) -> range:
    """From the hour that holds `first` to the one that holds `last`. A date stands for its whole day."""
    last = last or first
    try:
        stop_hour = clock.hour_at(date.fromisoformat(last) + timedelta(days=1))
    except ValueError:
        stop_hour = clock.hour_of(clock.parse(last)) + 1
    if not (hours := range(clock.hour_of(clock.parse(first)), stop_hour)):
        raise SettingsError(f"The period ends ({last}) before it starts ({first}). Swap --from and --to.")
    return hours


def nearest_hour(clock: Clock, time: str) -> int:
    """The hour whose start is nearest to a time."""
    return clock.hour_of(clock.parse(time) + timedelta(minutes=30))


def add_override(
    workspace: Workspace,
    action: Action,
    name: str,
    hours: range,
    reason: str,
    *,
    variable: str = LOAD,
    add_mw: float = 0,
    add_pct: float = 0,
) -> int:
    """Returns the number by which it can be withdrawn."""
    _check_reason(reason)
    if not (math.isfinite(add_mw) and math.isfinite(add_pct) and add_pct >= -100):
        raise SettingsError("An adjustment must be a finite number of MW, or a percentage of -100 or more.")
    clock = workspace.clock
    with write_transaction(workspace) as db:
        _check_subject(read_spans(db, clock), action, variable, name, hours, clock)
        period = clock.start_of(hours[0]), clock.start_of(hours[-1])
        override_id = overrides.add_override(db, Override(action, variable, name, *period, add_mw, add_pct, reason))
    refresh_views(workspace)
    return override_id


def add_transfer(workspace: Workspace, transfer: Transfer, reason: str) -> int:
    """Returns the number by which it can be withdrawn."""
    _check_reason(reason)
    clock, hours = workspace.clock, range(transfer.start_hour, transfer.stop_hour)
    if transfer.giver == transfer.receiver:
        raise SettingsError(f"FROM and TO are both {transfer.giver!r}. Name the series that takes the load as TO.")
    if not (0 < transfer.share <= 1 or 0 < transfer.mw < math.inf):
        raise SettingsError("Give a percentage from 0 up to 100, or MW above 0. To move load back, swap the names.")
    if not hours:
        raise SettingsError("The transfer ends before its first hour is over. Give an --until that is later than --at.")
    period = clock.start_of(hours[0]), FOR_GOOD if hours.stop == NEVER else clock.start_of(hours[-1])
    with write_transaction(workspace) as db:
        spans = read_spans(db, clock)
        for name in (transfer.giver, transfer.receiver):
            _check_subject(spans, "transfer", LOAD, name, hours, clock)
        if transfer in overrides.read_transfers(db, clock):
            raise SettingsError("That transfer is declared already. See `stlf query 'FROM overrides'`.")
        rows = [
            Override("transfer", LOAD, name, *period, sign * transfer.mw, sign * round(100 * transfer.share, 9), reason)
            for name, sign in ((transfer.giver, -1), (transfer.receiver, 1))
        ]
        override_id = overrides.add_override(db, *rows)
    refresh_views(workspace)
    return override_id


def withdraw_override(workspace: Workspace, override_id: int) -> None:
    with write_transaction(workspace) as db:
        if not overrides.withdraw_override(db, override_id):
            raise SettingsError(f"No override numbered {override_id} is in force. See `stlf query 'FROM overrides'`.")
    refresh_views(workspace)


def _check_reason(reason: str) -> None:
    if not reason.strip():
        raise SettingsError("The reason is empty. Say why, for whoever reads it later.")


def _check_subject(spans: Spans, action: Action, variable: str, name: str, hours: range, clock: Clock) -> None:
    known = {stored: span for (stored_variable, stored), span in spans.hours.items() if stored_variable == variable}
    if name not in known:
        raise SettingsError(
            f"No {'station' if variable == TEMPERATURE else 'series'} is named {name!r}. {suggest(name, known)}"
        )
    span = known[name]
    if action != "adjust" and span.interval_s is None:
        raise SettingsError(f"{name!r} is a total, and has no readings of its own. Name one of its members.")
    if hours.stop <= span.first_hour or (action == "accept" and hours.start >= span.stop_hour):
        stored = f"{clock.label(span.first_hour)} to {clock.label(span.stop_hour - 1)}"
        raise SettingsError(f"{name!r} has no readings in that period. Its readings run from {stored}.")
