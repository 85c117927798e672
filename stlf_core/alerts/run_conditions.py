"""Alert conditions on the runs, and on the batches that they ingested."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.incidents import Causes, Finding
from stlf_core.alerts.schedule import expect_runs, overdue_runs, scheduled_since
from stlf_core.settings.alerts import AlertKind
from stlf_core.store import monitoring
from stlf_core.store.metadata import POSTGRES_FAILURE, get_metadata, set_metadata

_SEEN_RUN = "alerts_seen_run"
_POSTGRES = "PostgreSQL"
_LONGEST_RUN = timedelta(hours=3)  # enough for a fleet's first fit
_REFUSAL_LASTS = timedelta(days=1)
_WORKSPACE: Causes = (("workspace_failure", "workspace"),)
_STOPPED: Causes = (*_WORKSPACE, ("missed_run", "hourly"), ("missed_run", "daily"))
_WORKSPACE_LINGERS = timedelta(minutes=1)


def failed_runs(context: AlertContext) -> Iterable[Finding]:
    """A failure is reported even if a later run has completed since."""
    findings = context.unchanged("failed_run", _WORKSPACE)
    runs = monitoring.ended_runs(context.db, _seen(context, _SEEN_RUN), with_replays=context.is_replay)
    for run in runs:
        set_metadata(context.db, _SEEN_RUN, run.started_at.isoformat())
        earlier = findings.get(run.flow)
        if run.status != "completed":
            detail = f"the run of {context.local(run.as_of)} {run.status}. {run.message}"
            since = earlier.since if earlier else run.as_of
            findings[run.flow] = Finding(run.flow, since, detail, _WORKSPACE, _WORKSPACE_LINGERS)
        elif earlier:
            findings[run.flow] = replace(earlier, is_over=True)
    if context.run and (earlier := findings.get(context.run.flow)):
        findings[context.run.flow] = replace(earlier, is_over=True)
    return findings.values()


def missed_runs(context: AlertContext) -> Iterable[Finding]:
    """Nothing is evaluated while a machine is down, so the first run afterwards reports the runs that were missed."""
    run, missed = context.run, context.unchanged("missed_run", _WORKSPACE)
    if context.expects_runs:
        expect_runs(context.db, context.now)
    running = None if run else monitoring.running_since(context.db)
    if not scheduled_since(context.db) or (running and context.now - running < _LONGEST_RUN):
        return missed.values()  # the others are waiting for their turn
    cause = f" A run has been going since {context.local(running)}, and may be stuck." if running else ""
    return [
        Finding(
            late.flow,
            late.due,
            f"the run due at {context.local(late.due)} did not start.{cause}",
            _STOPPED,
            _WORKSPACE_LINGERS,
            is_over=run is not None and run.flow == late.flow,
        )
        for late in overdue_runs(
            context.db, context.workspace, context.now, context.is_replay, run.run_id if run else None
        )
        if context.expects_runs or late.flow in missed or late.due < context.origin
    ]


def failed_steps(context: AlertContext) -> Iterable[Finding]:
    published = context.workspace.settings.forecast.publish  # its failure is a fallback
    steps = monitoring.failed_steps(context.db, context.origin)
    return [Finding(step, since, message) for step, since, message in steps if step != published]


def quarantined(context: AlertContext) -> Iterable[Finding]:
    return _refusals(context, "quarantine", partial(monitoring.quarantines_since, context.db))


def failed_validations(context: AlertContext) -> Iterable[Finding]:
    return _refusals(
        context, "failed_validation", partial(monitoring.failed_checks_since, context.db, recent=context.recent)
    )


def broken_suites(context: AlertContext) -> Iterable[Finding]:
    """A suite is broken until it runs on a batch without an error, or its file is removed."""
    known = context.unchanged("broken_suite")
    return [
        Finding(file, known[file].since if file in known else context.now, error.removeprefix(f"{file}: "))
        for file, error in monitoring.broken_suites(context.db, list(context.workspace.suite_files()))
    ]


def postgres_failures(context: AlertContext) -> Iterable[Finding]:
    known, failure = context.unchanged("postgres_down").get(_POSTGRES), get_metadata(context.db, POSTGRES_FAILURE)
    return [Finding(_POSTGRES, known.since if known else context.now, failure)] if failure else []


def _refusals(
    context: AlertContext, kind: AlertKind, refused_since: Callable[[datetime], list[tuple[str, str]]]
) -> Iterable[Finding]:
    """Refused data counts as a fault until good data follows it, or for a day."""
    key = f"alerts_seen_{kind}"
    seen = _seen(context, key)
    findings = {
        source: finding
        for source, finding in context.unchanged(kind).items()
        if abs(context.now - finding.since) < _REFUSAL_LASTS and not monitoring.accepted_since(context.db, source, seen)
    }
    for source, message in refused_since(seen):
        findings[source] = Finding(source, context.now, message)
    set_metadata(context.db, key, monitoring.real_time(context.db).isoformat())
    return findings.values()


def _seen(context: AlertContext, key: str) -> datetime:
    """The real time up to which records have been evaluated; at first, a day ago."""
    seen = get_metadata(context.db, key)
    return datetime.fromisoformat(seen) if seen else monitoring.real_time(context.db) - timedelta(days=1)
