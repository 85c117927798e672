"""The workspace's health and its problems, for `stlf status` and the report."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from stlf_core.alerts.freshness import Freshness, read_freshness
from stlf_core.alerts.last_resort import failure_sent_at
from stlf_core.alerts.messages import ALERT_TEXTS, listed, local
from stlf_core.alerts.plausibility import implausible_since_last_run
from stlf_core.alerts.schedule import is_live, overdue_runs
from stlf_core.alerts.submission_conditions import last_gates
from stlf_core.settings.alerts import AlertKind
from stlf_core.store.alerts import failing_targets, unresolved_alerts
from stlf_core.store.connection import Database
from stlf_core.store.monitoring import last_runs
from stlf_core.store.runs import unpublished_run_at
from stlf_core.store.submissions import find_submission
from stlf_core.workspace import Workspace


@dataclass(frozen=True)
class Health:
    as_of: datetime
    is_replay: bool  # checked as of a replay, and not by the real clock
    problems: list[str]
    freshness: list[Freshness]
    runs: list[dict[str, Any]]  # the last of each flow, newest first, as the `runs` view has them
    alerts: list[dict[str, Any]]  # the unresolved, as the `alerts` view has them

    @property
    def is_healthy(self) -> bool:
        return not self.problems


def read_health(db: Database, workspace: Workspace, now: datetime | None = None) -> Health:
    """Without `now`, a live workspace is checked by the real clock, and a replayed one as of its last run."""
    clock, live = workspace.clock, is_live(db)
    runs, alerts = last_runs(db, with_replays=not live), unresolved_alerts(db)
    is_replay = bool(runs and runs[0]["is_replay"])
    as_of = (clock.aware(now) if now else runs[0]["as_of"] if is_replay else datetime.now(UTC)).astimezone(UTC)

    # Data comes in with each run, so it is not late while that run is not.
    late = timedelta(minutes=workspace.settings.alerts.late_run_minutes)
    checked_at = max([as_of - late, *(min(run["as_of"], as_of) for run in runs)])
    freshness = read_freshness(db, workspace, checked_at)

    found: list[tuple[AlertKind, str]] = [
        ("failed_run", f"The last {run['flow']} run {run['status']}. {run['message']}")
        for run in runs
        if run["status"] in ("failed", "crashed")
    ]
    found += [("failed_step", run["message"]) for run in runs[:1] if run["status"] == "completed" and run["message"]]
    if now or not is_replay:
        found += [
            ("missed_run", f"No {missed.flow} run has finished since one was due at {local(clock, missed.due)}.")
            for missed in overdue_runs(db, workspace, as_of, is_replay)
        ]
    found += [
        ("missed_submission", f"{gate.file} was due at {local(clock, gate.closes_at)}, and is not written.")
        for gate in last_gates(db, workspace, as_of)
        if not find_submission(db, gate)
    ]
    found += _stale(freshness)
    if runs and (implausible := implausible_since_last_run(db, workspace, as_of)):
        advice = "Find its file in `batches`, and `stlf undo` it if it is wrong."
        found.append(("implausible_forecast", f"New load is far outside its history ({listed(implausible)}). {advice}"))
    open_alerts = [alert for alert in alerts if alert["status"] == "open"]
    said = {*workspace.settings.alerts.mute, *(alert["kind"] for alert in open_alerts)}
    problems = [f"{alert['title']}, since {local(clock, alert['since'])}." for alert in open_alerts]
    problems += [problem for kind, problem in found if kind not in said]
    if (sent_at := failure_sent_at(workspace)) and not any(alert["kind"] == "workspace_failure" for alert in alerts):
        problems.append(f"The workspace could not be used at {local(clock, sent_at)}. Check the disk and the log.")
    if started_at := unpublished_run_at(workspace):
        problems.append(
            f"A run at {local(clock, started_at)} ended without publishing, so what is shown may be out of date. "
            "Check the disk and the log, and run again."
        )
    problems += [f"Alerts cannot be sent to {target}. {error}" for target, error in failing_targets(db)]
    if not runs:
        problems.append("No flow has run yet. Start with `stlf run daily`, or `stlf serve`.")
    return Health(as_of, is_replay, problems, freshness, runs, alerts)


def _stale(freshness: list[Freshness]) -> list[tuple[AlertKind, str]]:
    by_kind: dict[AlertKind, set[str]] = {}
    for fresh in freshness:
        if fresh.is_stale:
            by_kind.setdefault("stale_load" if fresh.kind == "load" else "stale_weather", set()).add(fresh.name)
    return [(kind, f"{ALERT_TEXTS[kind].what} ({listed(sorted(names))}).") for kind, names in by_kind.items()]
