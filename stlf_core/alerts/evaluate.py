"""Judges a workspace, stores what is news, and then sends it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import deepcopy
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from stlf_core.alerts import data_conditions, forecast_conditions, last_resort, run_conditions
from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.delivery import deliver
from stlf_core.alerts.incidents import MEMORY, Finding, Ledger
from stlf_core.alerts.messages import Notice, description_of, notice_of, title_of
from stlf_core.alerts.schedule import is_live
from stlf_core.alerts.targets import read_targets
from stlf_core.errors import SettingsError, StoreError
from stlf_core.settings.alerts import AlertKind
from stlf_core.store.alerts import next_alert_id, read_incidents, record_notice, record_targets, save_incident
from stlf_core.store.connection import is_locked
from stlf_core.store.query import published
from stlf_core.store.runs import count_finished, record_crashes
from stlf_core.store.working import publish, read_connection, write_transaction
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from stlf_core.pipeline.runs import Run

Conditions = dict[AlertKind, Callable[[AlertContext], Iterable[Finding]]]

# Causes come before their consequences.
_AT_EVERY_LOOK: Conditions = {
    "workspace_failure": last_resort.workspace_failures,
    "failed_run": run_conditions.failed_runs,
    "missed_run": run_conditions.missed_runs,
    "quarantine": run_conditions.quarantined,
    "failed_validation": run_conditions.failed_validations,
    "broken_suite": run_conditions.broken_suites,
}
# Between runs no data comes in, so these would only repeat that runs have stopped.
_AT_THE_END_OF_A_RUN: Conditions = {
    "failed_step": run_conditions.failed_steps,
    "feed_down": data_conditions.feeds_down,
    "stale_load": data_conditions.stale_load,
    "stale_weather": data_conditions.stale_weather,
    "bad_readings": data_conditions.bad_readings,
    "fallback": forecast_conditions.fallbacks,
    "accuracy_drift": forecast_conditions.drifts,
    "peak_limit": forecast_conditions.peaks_over_limit,
}

_log = logging.getLogger(__name__)


def evaluate_alerts(
    workspace: Workspace, expects_runs: bool, *, run: Run | None = None, as_of: datetime | None = None
) -> list[Notice]:
    """Returns the new notices, and sends all that are unsent. A workspace that cannot be used is itself a notice.

    `expects_runs` says that a schedule is being served. `run` is a run that is about to publish; without one, `as_of`
    is the time of a replay, and any change is published here. In a live workspace a replay judges nothing.
    """
    notices: list[Notice] = []
    try:
        notices, has_changed = _judge(workspace, expects_runs, run, as_of)
        has_changed |= deliver(workspace)
        if not run and (has_changed or _has_unpublished_run(workspace)):
            with suppress(StoreError):  # the runs will meet it too, and one alert is enough
                publish(workspace)
    except (StoreError, SettingsError) as error:
        _log.error("%s", error)
        notices += last_resort.tell_directly(workspace, error)
    return notices


def _has_unpublished_run(workspace: Workspace) -> bool:
    """A run records its end before it publishes, and may die between the two."""
    if is_locked(workspace, "run"):
        return False
    with read_connection(workspace) as db:
        finished = count_finished(db)
    with published(workspace) as db:
        return count_finished(db) < finished


def _judge(
    workspace: Workspace, expects_runs: bool, run: Run | None, as_of: datetime | None
) -> tuple[list[Notice], bool]:
    clock, muted = workspace.clock, workspace.settings.alerts.mute
    is_replay = run.is_replay if run else as_of is not None
    with write_transaction(workspace) as db:
        if is_replay and is_live(db):
            return [], False
        now = (run.as_of if run else clock.aware(as_of) if as_of else datetime.now(UTC)).astimezone(UTC)
        if not (run or is_locked(workspace, "run")):
            record_crashes(db)
        record_targets(db, [target.label for target in read_targets()])
        ledger = Ledger(read_incidents(db, now - MEMORY), next_alert_id(db), now)
        before = {incident.alert_id: deepcopy(incident) for incident in ledger.incidents if not incident.resolved_at}
        first_new = len(ledger.incidents)

        look = AlertContext(db, workspace, ledger, is_replay, expects_runs, run)
        for kind, condition in (_AT_EVERY_LOOK | _AT_THE_END_OF_A_RUN if run else _AT_EVERY_LOOK).items():
            if kind in muted:
                ledger.drop(kind)
            else:
                ledger.update(kind, condition(look))

        changed = [i for i in ledger.incidents[:first_new] if before.get(i.alert_id, i) != i]
        changed += ledger.incidents[first_new:]
        for incident in changed:
            save_incident(db, incident, title_of(incident), description_of(clock, incident))
        notices = [
            notice_of(workspace, incident, event)
            for incident, event in ledger.news
            if (incident.kind, event) != ("workspace_failure", "opened")  # that was told directly
        ]
        for notice in notices:
            record_notice(db, notice)
    if run and not ledger.is_unresolved("workspace_failure"):
        last_resort.forget(workspace)
    return notices, bool(changed)
