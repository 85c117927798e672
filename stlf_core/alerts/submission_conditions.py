"""Alert conditions on submissions: what is wrong ahead of a gate, and a file that was not whole and on time."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.forecast_conditions import unplanned_fallbacks
from stlf_core.alerts.freshness import Freshness
from stlf_core.alerts.incidents import Finding
from stlf_core.alerts.messages import listed, local
from stlf_core.models.registry import entry_of
from stlf_core.settings.submissions import Gate
from stlf_core.store import monitoring
from stlf_core.store import submissions as store
from stlf_core.store.connection import Database
from stlf_core.workspace import Workspace

# The age from which a forecast is stale, as two hourly runs or one daily run should have followed it.
_STALE_HOURLY, _STALE_DAILY = timedelta(hours=2, minutes=30), timedelta(hours=25)


def at_risk(context: AlertContext) -> Iterable[Finding]:
    """Checked in the hours before a gate, and from the writing of its file if that is sooner."""
    findings, workspace, now = [], context.workspace, context.now
    for name, settings in workspace.settings.submissions.items():
        gate = Gate.first_from(now, name, settings, workspace.clock)
        is_near = gate.closes_at - now <= timedelta(hours=context.settings.gate_warning_hours)
        if (is_near or store.find_submission(context.db, gate)) and (
            found := list(risks(context.db, workspace, gate, now, context.freshness))
        ):
            findings.append(Finding(name, now, f"the gate is at {context.local(gate.closes_at)}. {' '.join(found)}"))
    return findings


def risks(db: Database, workspace: Workspace, gate: Gate, now: datetime, freshness: list[Freshness]) -> Iterator[str]:
    """A sentence for each thing that is wrong with what the gate would get now."""
    settings, (start, stop) = workspace.settings, gate.period
    expected, horizon = store.expected_series(db, settings, gate, now), timedelta(hours=settings.forecast.horizon_hours)
    newest = store.newest_origins(db, now)
    origins = {
        name: newest[name]
        for name in expected
        if name in newest and newest[name] + horizon >= stop and settings.of_series(name).enabled
    }
    if (missing := [name for name in expected if name not in origins]) or not expected:
        yield f"There is no forecast of {gate.delivery_date} for {listed(missing) or 'any series'}."
    runs_hourly = any("hourly" in monitoring.newest_as_of(db, is_replay) for is_replay in (False, True))
    is_hourly = runs_hourly and entry_of(settings.forecast.publish).cadence == "hourly"
    if stale := [name for name in origins if now - origins[name] > (_STALE_HOURLY if is_hourly else _STALE_DAILY)]:
        oldest = min(origins[name] for name in stale)
        yield f"The forecast is stale for {listed(stale)}: it dates from {local(workspace.clock, oldest)}."
    silent = {fresh.name for fresh in freshness if fresh.kind == "load" and fresh.is_stale}
    if behind := [name for name in origins if silent.intersection(settings.members_of(name))]:
        yield f"The forecast rests on stale load for {listed(behind)}."
    fallbacks = unplanned_fallbacks(db, settings, freshness, start, stop)
    if texts := {name: texts for name, _, texts in fallbacks if name in origins}:
        reasons = sorted({text for of_series in texts.values() for text in of_series})
        yield f"The forecast is a fallback for {listed(sorted(texts))}: {listed(reasons)}."
    if error := store.write_error(db, gate.name):
        yield error


def missed(context: AlertContext) -> Iterable[Finding]:
    """A file that is missing is at fault until it is written. One that is late or lacks series is reported once."""
    findings = []
    for gate in last_gates(context.db, context.workspace, context.now):
        due = f"{gate.file} was due at {context.local(gate.closes_at)}"
        if not (submission := store.find_submission(context.db, gate)):
            cause = store.write_error(context.db, gate.name) or ""
            findings.append(Finding(gate.name, gate.closes_at, f"{due}, and is not written. {cause}".strip()))
            continue
        faults = [f"was written at {context.local(submission.frozen_at)}"] if submission.is_late else []
        faults += [f"has no forecast for {listed(submission.left_out)}"] if submission.left_out else []
        is_told = any(m.since == gate.closes_at for m in context.tracker.history("missed_submission", gate.name))
        if faults and not is_told:
            findings.append(Finding(gate.name, gate.closes_at, f"{due}, and {' and '.join(faults)}."))
    return findings


def last_gates(db: Database, workspace: Workspace, now: datetime) -> Iterator[Gate]:
    """Each submission's newest gate before now, unless the submission was set up after it."""
    for name, settings in workspace.settings.submissions.items():
        gate = Gate.first_from(now, name, settings, workspace.clock).shifted(-1)
        if (since := store.expected_since(db, name)) and since <= gate.closes_at:
            yield gate
