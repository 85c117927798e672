"""What an alert says: what, where, since when, and what to do."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from stlf_core.clock import Clock
from stlf_core.quality.events import Severity
from stlf_core.settings.alerts import AlertKind
from stlf_core.store.alerts import Event, Incident, Member, Notice
from stlf_core.workspace import Workspace

_MOST_LISTED, _MOST_IN_A_TITLE, _LONGEST_LINE, _LONGEST_NAME = 8, 3, 500, 80
# Apprise does not escape a title for every service, so markup and mentions in one become look-alike characters.
_FULLWIDTH_OFFSET = 0xFEE0
_MARKUP = {ord(character): ord(character) + _FULLWIDTH_OFFSET for character in "<>[]@`"}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\ud800-\udfff]+")


@dataclass(frozen=True)
class AlertText:
    severity: Severity
    what: str
    remedy: str
    recovery: str


ALERT_TEXTS: dict[AlertKind, AlertText] = {
    "workspace_failure": AlertText(
        "critical", "The workspace cannot be used",
        "Mend the cause above. No forecast is published and no other alert is raised until then.",
        "A run has used the workspace again.",
    ),
    "failed_run": AlertText(
        "critical", "A run failed",
        "Mend the cause, then repeat the run with `stlf run`. If the process died, check memory and the system log.",
        "A later run completed.",
    ),
    "missed_run": AlertText(
        "critical", "A run was missed",
        "Check that `stlf serve` and its Prefect server are running, then catch up with `stlf run`.",
        "Runs have started again.",
    ),
    "failed_step": AlertText(
        "warning", "A run went on without a step",
        "The rest of the run was done. Mend the cause; `stlf -v run hourly` shows more.",
        "The step works again.",
    ),
    "quarantine": AlertText(
        "critical", "Data was quarantined",
        "Mend the file and ingest it again. Refused files are in quarantine/, each beside its reason.",
        "Later data was accepted, or a day has passed with no more refusals. See that what was refused is sent again.",
    ),
    "failed_validation": AlertText(
        "warning", "Rows failed validation",
        "The batch was stored, without any rows that are unusable. Correct the rows at the source, and ingest again.",
        "Later data passed, or a day has gone by with no more failures.",
    ),
    "broken_suite": AlertText(
        "warning", "An expectation suite is broken",
        "Data is stored without its broken checks. Correct the file, and try it with `stlf ingest --dry-run`.",
        "The suite has run without an error, or was removed.",
    ),
    "postgres_down": AlertText(
        "warning", "PostgreSQL is not being updated",
        "Forecasts are unaffected, but its tables are out of date. Mend the cause, and the next run catches up.",
        "PostgreSQL is up to date again.",
    ),
    "feed_down": AlertText(
        "critical", "A feed is down",
        "Check the service, the network and the key. The feed catches up by itself once it answers.",
        "The feed answers again.",
    ),
    "stale_load": AlertText(
        "critical", "Load is stale",
        "Check the feed or the export to the inbox. If load always comes this late, raise alerts.stale_load_hours; "
        "if a series is retired, give it `enabled = false`.",
        "Load is up to date again.",
    ),
    "stale_weather": AlertText(
        "warning", "Weather is stale",
        "Check the weather feed. If it always comes this late, raise alerts.stale_weather_hours or "
        "alerts.stale_weather_forecast_hours.",
        "Weather is up to date again.",
    ),
    "bad_readings": AlertText(
        "warning", "Readings are bad",
        "Check the meter; the models use replacements meanwhile. If the readings are right, use `stlf accept`.",
        "Readings are good again.",
    ),
    "fallback": AlertText(
        "warning", "The forecast is a fallback",
        "Allow for a larger error, and supply what is missing. latest_forecast.fallback_reason marks the hours.",
        "The coming day's forecast is the model's normal one again.",
    ),
    "accuracy_drift": AlertText(
        "warning", "Accuracy has drifted",
        "Look for a change in the load, its meter or its weather. Mark an outage with `stlf exclude`, and a known "
        "change ahead with `stlf adjust`.",
        "The error is near its norm again.",
    ),
    "implausible_forecast": AlertText(
        "critical", "The forecast is implausible",
        "Do not rely on it. If a wrong file came in, find it in `batches`, `stlf undo` it, and run again with "
        "--reissue. If the load is real, `stlf accept` a day of it, or declare the move with `stlf transfer`.",
        "Load and forecast are within the series' usual range again.",
    ),
    "peak_limit": AlertText(
        "critical", "The forecast is above its limit",
        "Tell the control room. daily_peaks has each day's peak, and latest_forecast its bands.",
        "No coming hour is forecast above the limit.",
    ),
    "submission_at_risk": AlertText(
        "critical", "A submission is at risk",
        "Before the gate, supply what is missing and run again with --reissue, or correct the forecast with "
        "`stlf adjust`. `stlf submissions preview` shows what would go.",
        "A sound forecast is at hand, or the gate has passed. `stlf submissions list` shows what went.",
    ),
    "missed_submission": AlertText(
        "critical", "A submission missed its gate",
        "Tell whoever expects the file. A run writes one that is missing, so see that a run starts before each gate.",
        "The file is written, or a later gate has passed. `stlf submissions list` shows what went.",
    ),
}  # fmt: skip


def notice_of(workspace: Workspace, incident: Incident, event: Event, replayed_at: datetime | None) -> Notice:
    clock, texts = workspace.clock, ALERT_TEXTS[incident.kind]
    title = title_of(incident)
    if event == "opened":
        title, text = f"{texts.severity.capitalize()}: {title}", description_of(clock, incident)
    else:
        period = f"From {local(clock, incident.since)} to {local(clock, incident.resolved_at or incident.since)}"
        title, text = f"Resolved: {title}", f"{texts.recovery}\n{period}: {_names(incident.own)}."
    if replayed_at:
        text += f"\nThis comes from a replay as of {local(clock, replayed_at)}, not from the present."
    title, body = addressed(workspace, title, text, incident.alert_id)
    return Notice(incident.alert_id, incident.kind, texts.severity, event, title, body)


def as_past(notice: Notice) -> Notice:
    """The notice that opened an incident, for a target that gets it only after the recovery."""
    return replace(notice, body=f"This is already resolved. When it was found:\n{notice.body}")


def addressed(workspace: Workspace, title: str, text: str, alert_id: int | None = None) -> tuple[str, str]:
    """A title and a body that say which workspace they come from."""
    name, title = (part.translate(_MARKUP) for part in (one_line(workspace.folder.name, _LONGEST_NAME), title))
    number = f", alert {alert_id}" if alert_id else ""
    return f"[stlf {name}] {title}", f"{text}\nWorkspace {one_line(str(workspace.folder))}{number}"


def title_of(incident: Incident) -> str:
    names = sorted({member.subject for member in incident.remaining or incident.own})
    return f"{ALERT_TEXTS[incident.kind].what} ({listed(names, _MOST_IN_A_TITLE)})"


def description_of(clock: Clock, incident: Incident) -> str:
    texts = ALERT_TEXTS[incident.kind]
    members = sorted(incident.remaining or incident.own, key=lambda member: (member.since, member.subject))
    lines = [f"{texts.what}. Since: {local(clock, incident.since)}."]
    lines += [one_line(f"- {member.subject}: {member.detail}") for member in members[:_MOST_LISTED]]
    if len(members) > _MOST_LISTED:
        lines.append(f"- and {len(members) - _MOST_LISTED} more; the alerts view lists them all.")
    for kind in dict.fromkeys(member.kind for member in incident.members if member.kind != incident.kind):
        affected = [member for member in incident.members if member.kind == kind]
        lines.append(f"As a result: {ALERT_TEXTS[kind].what.lower()} ({_names(affected)}).")
    return "\n".join([*lines, f"What to do: {texts.remedy}"])


def local(clock: Clock, moment: datetime) -> str:
    return f"{moment.astimezone(clock.zone):%Y-%m-%d %H:%M %Z}"


def listed(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(one_line(name, _LONGEST_NAME) for name in names[:most]) + rest


def one_line(text: str, longest: int = _LONGEST_LINE) -> str:
    """Outside text without control characters and of bounded length, so that it cannot forge a line of the message."""
    text = _UNPRINTABLE.sub(" ", text)
    return text if len(text) <= longest else f"{text[:longest]}..."


def _names(members: Sequence[Member]) -> str:
    return listed(sorted({member.subject for member in members}))
