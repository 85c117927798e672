"""Faults of the runs themselves, and of the batches that came in."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.incidents import Causes, Finding
from stlf_core.alerts.schedule import expect_runs, overdue_runs, scheduled_since
from stlf_core.settings.alerts import AlertKind
from stlf_core.store import monitoring
from stlf_core.store.metadata import get_metadata, set_metadata

_SEEN_RUN = "alerts_seen_run"
_LONGEST_RUN = timedelta(hours=3)  # enough for a fleet's first fit
_REFUSAL_LASTS = timedelta(days=1)
_WORKSPACE: Causes = (("workspace_failure", "workspace"),)
_STOPPED: Causes = (*_WORKSPACE, ("missed_run", "hourly"), ("missed_run", "daily"))
_WORKSPACE_LINGERS = timedelta(minutes=1)


def failed_runs(look: AlertContext) -> Iterable[Finding]:
    """A failure is told even if a later run has completed since."""
    findings = look.unchanged("failed_run", _WORKSPACE)
    runs = monitoring.ended_runs(look.db, _seen(look, _SEEN_RUN), with_replays=look.is_replay)
    for run in runs:
        set_metadata(look.db, _SEEN_RUN, run.started_at.isoformat())
        earlier = findings.get(run.flow)
        if run.status != "completed":
            detail = f"the run of {look.local(run.as_of)} {run.status}. {run.message}"
            since = earlier.since if earlier else run.as_of
            findings[run.flow] = Finding(run.flow, since, detail, _WORKSPACE, _WORKSPACE_LINGERS)
        elif earlier:
            findings[run.flow] = replace(earlier, is_over=True)
    if look.run and (earlier := findings.get(look.run.flow)):
        findings[look.run.flow] = replace(earlier, is_over=True)
    return findings.values()


def missed_runs(look: AlertContext) -> Iterable[Finding]:
    """While a machine is down nothing watches, so the first run afterwards looks back at the hours that had none."""
    run, missed = look.run, look.unchanged("missed_run", _WORKSPACE)
    if look.expects_runs:
        expect_runs(look.db, look.now)
    running = None if run else monitoring.running_since(look.db)
    if not scheduled_since(look.db) or (running and look.now - running < _LONGEST_RUN):
        return missed.values()  # the others are waiting for their turn
    cause = f" A run has been going since {look.local(running)}, and may be stuck." if running else ""
    return [
        Finding(
            late.flow,
            late.due,
            f"the run due at {look.local(late.due)} did not start.{cause}",
            _STOPPED,
            _WORKSPACE_LINGERS,
            is_over=run is not None and run.flow == late.flow,
        )
        for late in overdue_runs(look.db, look.workspace, look.now, look.is_replay, run.run_id if run else None)
        if look.expects_runs or late.flow in missed or late.due < look.origin
    ]


def failed_steps(look: AlertContext) -> Iterable[Finding]:
    published = look.workspace.settings.forecast.publish  # its failure is a fallback
    steps = monitoring.failed_steps(look.db, look.origin)
    return [Finding(step, since, message) for step, since, message in steps if step != published]


def quarantined(look: AlertContext) -> Iterable[Finding]:
    return _refusals(look, "quarantine")


def failed_validations(look: AlertContext) -> Iterable[Finding]:
    return _refusals(look, "failed_validation")


def broken_suites(look: AlertContext) -> Iterable[Finding]:
    """A suite is broken until it runs on a batch without an error, or its file is removed."""
    known = look.unchanged("broken_suite")
    return [
        Finding(file, known[file].since if file in known else look.now, error.removeprefix(f"{file}: "))
        for file, error in monitoring.broken_suites(look.db, list(look.workspace.suite_files()))
    ]


def _refusals(look: AlertContext, kind: AlertKind) -> Iterable[Finding]:
    """A refusal is an event. It counts as a fault until good data follows it, or for a day."""
    fact = f"alerts_seen_{kind}"
    seen = _seen(look, fact)
    findings = {
        source: finding
        for source, finding in look.unchanged(kind).items()
        if abs(look.now - finding.since) < _REFUSAL_LASTS and not monitoring.accepted_since(look.db, source, seen)
    }
    for source, message in monitoring.refusals_since(look.db, seen, kind == "quarantine", look.recent):
        findings[source] = Finding(source, look.now, message)
    set_metadata(look.db, fact, monitoring.real_time(look.db).isoformat())
    return findings.values()


def _seen(look: AlertContext, fact: str) -> datetime:
    """The real time up to which records have been judged. A first look goes back one day."""
    seen = get_metadata(look.db, fact)
    return datetime.fromisoformat(seen) if seen else monitoring.real_time(look.db) - timedelta(days=1)
