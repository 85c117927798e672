"""Evaluates every alert condition, stores the incidents that changed, and sends their messages.

To add an alert: name it in `AlertKind`, write its condition, list that below, and give it a text in `messages.py`.
"""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from stlf_core.alerts import (
    data_conditions,
    forecast_conditions,
    last_resort,
    plausibility,
    run_conditions,
    submission_conditions,
)
from stlf_core.alerts.context import AlertContext, Run
from stlf_core.alerts.delivery import deliver
from stlf_core.alerts.incidents import MEMORY, Finding, IncidentTracker
from stlf_core.alerts.messages import ALERT_TEXTS, as_past, description_of, notice_of, title_of
from stlf_core.alerts.schedule import is_live
from stlf_core.alerts.targets import read_targets
from stlf_core.errors import SettingsError, StoreError
from stlf_core.settings.alerts import AlertKind
from stlf_core.store.alerts import Notice, next_alert_id, read_incidents, record_notice, record_targets, save_incident
from stlf_core.store.connection import is_locked
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.runs import mark_published, newest_start, record_crashes, unpublished_run_at
from stlf_core.store.working import publish, read_connection, write_transaction
from stlf_core.workspace import Workspace

Conditions = dict[AlertKind, Callable[[AlertContext], Iterable[Finding]]]

# Causes come before their consequences.
_ALWAYS: Conditions = {
    "workspace_failure": last_resort.workspace_failures,
    "failed_run": run_conditions.failed_runs,
    "missed_run": run_conditions.missed_runs,
    "quarantine": run_conditions.quarantined,
    "failed_validation": run_conditions.failed_validations,
    "broken_suite": run_conditions.broken_suites,
    "postgres_down": run_conditions.postgres_failures,
    "submission_at_risk": submission_conditions.at_risk,
    "missed_submission": submission_conditions.missed,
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
    "implausible_forecast": plausibility.implausible_levels,
    "peak_limit": forecast_conditions.peaks_over_limit,
}

_LAST_RUN_EVALUATED = "alerts_evaluated_at"
_FINDINGS_HOLD = timedelta(hours=2)  # for how long what a run found is taken to be true
_NEVER = datetime.min.replace(tzinfo=UTC)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Evaluation:
    workspace: Workspace
    tracker: IncidentTracker
    is_replay: bool
    has_recent_run: bool
    notices: list[Notice]
    has_changed: bool

    def up_to_date(self, notice: Notice) -> Notice | None:
        """A stored notice as it is true now, or None if that is not known until the next run."""
        if notice.event == "resolved" or notice.alert_id is None:
            return notice
        incident = next((i for i in self.tracker.incidents if i.alert_id == notice.alert_id), None)
        if incident is None or incident.resolved_at:
            return as_past(notice)
        if incident.kind in _AT_THE_END_OF_A_RUN and not self.has_recent_run:
            return None
        return notice_of(self.workspace, incident, "opened", self.tracker.now if self.is_replay else None)


def evaluate_alerts(
    workspace: Workspace, expects_runs: bool, *, run: Run | None = None, as_of: datetime | None = None
) -> list[Notice]:
    """Returns the new notices, and sends all that are unsent. If the workspace is unusable, that is the notice.

    `expects_runs` says that a schedule is being served. `run` is a run that is about to publish; without one, `as_of`
    is the time of a replay, and any change is published here. In a live workspace a replay changes no alert.
    """
    notices: list[Notice] = []
    try:
        if evaluation := _update_incidents(workspace, expects_runs, run, as_of):
            notices = evaluation.notices
            has_changed = deliver(workspace, evaluation.up_to_date) or evaluation.has_changed
            if not run:
                _publish_between_runs(workspace, has_changed)
    except (StoreError, SettingsError) as error:
        _log.error("%s", error)
        notices += last_resort.tell_directly(workspace, error)
    return notices


def _publish_between_runs(workspace: Workspace, has_changed: bool) -> None:
    """Publish changed alerts, and the outcome of a run that was recorded but ended before it published."""
    with suppress(StoreError):  # the runs will meet it too, and one alert is enough
        unpublished_at, is_recorded = unpublished_run_at(workspace), False
        if unpublished_at:
            with read_connection(workspace) as db:
                is_recorded = (newest_start(db) or _NEVER) >= unpublished_at
        if has_changed or is_recorded:
            publish(workspace)
        if is_recorded and unpublished_run_at(workspace) == unpublished_at:
            mark_published(workspace)


def _update_incidents(
    workspace: Workspace, expects_runs: bool, run: Run | None, as_of: datetime | None
) -> _Evaluation | None:
    clock, muted = workspace.clock, workspace.settings.alerts.mute
    is_replay = run.is_replay if run else as_of is not None
    with write_transaction(workspace) as db:
        if is_replay and is_live(db):
            return None
        now = (run.as_of if run else clock.aware(as_of) if as_of else datetime.now(UTC)).astimezone(UTC)
        if not (run or is_locked(workspace, "run")):
            record_crashes(db)
        record_targets(db, [target.label for target in read_targets()])
        tracker = IncidentTracker(read_incidents(db, now - MEMORY), next_alert_id(db), now)
        before = {incident.alert_id: deepcopy(incident) for incident in tracker.incidents if not incident.resolved_at}
        first_new = len(tracker.incidents)

        context = AlertContext(db, workspace, tracker, is_replay, expects_runs, run)
        for kind, condition in (_ALWAYS | _AT_THE_END_OF_A_RUN if run else _ALWAYS).items():
            if kind in muted:
                tracker.drop(kind)
            else:
                tracker.update(kind, condition(context))

        changed = [i for i in tracker.incidents[:first_new] if before.get(i.alert_id, i) != i]
        changed += tracker.incidents[first_new:]
        for incident in changed:
            severity = ALERT_TEXTS[incident.kind].severity
            save_incident(db, incident, severity, title_of(incident), description_of(clock, incident))
        notices = [
            notice_of(workspace, incident, event, now if is_replay else None)
            for incident, event in tracker.transitions
            if (incident.kind, event) != ("workspace_failure", "opened")  # that was sent directly
        ]
        for notice in notices:
            record_notice(db, notice)
        if run:
            set_metadata(db, _LAST_RUN_EVALUATED, now.isoformat())
        run_evaluated = get_metadata(db, _LAST_RUN_EVALUATED)
    has_recent_run = run_evaluated is not None and abs(now - datetime.fromisoformat(run_evaluated)) <= _FINDINGS_HOLD
    if run and not tracker.is_unresolved("workspace_failure"):
        last_resort.forget(workspace)
    return _Evaluation(workspace, tracker, is_replay, has_recent_run, notices, bool(changed))
