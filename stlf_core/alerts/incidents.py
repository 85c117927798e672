"""Turns findings into incidents, so that one fault gives one alert and one recovery."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from stlf_core.settings.alerts import AlertKind
from stlf_core.store.alerts import Event, Incident, Member

Causes = tuple[tuple[AlertKind, str], ...]  # faults, by kind and subject

# Resolved incidents are read back this far, which covers every `lingers`.
MEMORY = timedelta(days=8)
# A fault that comes back this soon after its recovery must then stay away as long to recover again.
_RELAPSE = timedelta(hours=12)
# An incident takes in further subjects while they keep coming this close together.
_SPREADING = timedelta(hours=3)
_NEVER_SPREADS = ("peak_limit",)  # each series over its limit needs an action of its own


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with one series, station, feed, file or flow."""

    subject: str
    since: datetime
    detail: str
    causes: Causes = ()  # any of which would explain it
    lingers: timedelta = timedelta(0)  # how long it may outlast its cause
    is_over: bool = False  # it came and went between two evaluations


class IncidentTracker:
    """The open and the recent incidents, as one evaluation opens, updates and resolves them."""

    def __init__(self, incidents: Iterable[Incident], next_id: int, now: datetime) -> None:
        self.incidents, self.now, self._next_id = list(incidents), now, next_id
        self.transitions: list[tuple[Incident, Event]] = []
        self._history: dict[tuple[AlertKind, str], list[tuple[Incident, Member]]] = {}
        for incident in self.incidents:
            for member in incident.members:
                self._history.setdefault((member.kind, member.subject), []).append((incident, member))

    def history(self, kind: AlertKind, subject: str) -> list[Member]:
        return [member for _, member in self._history.get((kind, subject), ())]

    def faulty(self, kind: AlertKind) -> dict[str, Member]:
        """The subjects that were at fault at the previous evaluation."""
        return {member.subject: member for _, member in self._uncleared(kind) if not member.quiet_since}

    def is_unresolved(self, kind: AlertKind) -> bool:
        return any(self._uncleared(kind))

    def update(self, kind: AlertKind, findings: Iterable[Finding]) -> None:
        """`findings` is all that is now wrong of this kind. Causes must be updated before their consequences."""
        found = {finding.subject: finding for finding in findings}
        newcomers = dict(found)
        for incident, member in self._uncleared(kind):
            finding = found.get(member.subject)
            if incident.kind != kind and not (finding and self._explanation(finding)):
                member.cleared_at = self.now
            elif finding:
                member.detail, member.quiet_since = finding.detail, None
                del newcomers[member.subject]
        self._admit(kind, list(newcomers.values()))
        for _, member in self._uncleared(kind):
            if member.subject not in found or found[member.subject].is_over:
                member.quiet_since = member.quiet_since or self.now
                if not (member.is_relapse and self._is_within(member.quiet_since, _RELAPSE)):
                    member.cleared_at = self.now
        self._resolve(kind)

    def drop(self, kind: AlertKind) -> None:
        """Close a muted kind's incidents without a message, as nothing has recovered."""
        count = len(self.transitions)
        for _, member in self._uncleared(kind):
            member.cleared_at = self.now
        self._resolve(kind)
        del self.transitions[count:]

    def _admit(self, kind: AlertKind, findings: list[Finding]) -> None:
        unexplained = []
        for finding in findings:
            if cause := self._explanation(finding):
                self._join(cause, kind, finding)
            elif not self._is_aftermath(finding):
                unexplained.append(finding)
        if unexplained:
            incident = self._spreading(kind, len(unexplained)) or self._open(kind)
            for finding in unexplained:
                self._join(incident, kind, finding)

    def _explanation(self, finding: Finding) -> Incident | None:
        for cause in finding.causes:
            for incident, member in self._history.get(cause, ()):
                if not (member.cleared_at or member.quiet_since):
                    return incident
        return None

    def _is_aftermath(self, finding: Finding) -> bool:
        ends = (member.quiet_since or member.cleared_at for cause in finding.causes for member in self.history(*cause))
        return any(self._is_within(end, finding.lingers) for end in ends)

    def _spreading(self, kind: AlertKind, newcomers: int) -> Incident | None:
        """The incident that new subjects may join: one that grew lately, and is at least as large as they are."""
        for incident in reversed(self.incidents):
            if incident.kind == kind and kind not in _NEVER_SPREADS and newcomers <= len(incident.remaining):
                newest = max(member.joined_at for member in incident.own)
                if self._is_within(newest, _SPREADING):
                    return incident
        return None

    def _open(self, kind: AlertKind) -> Incident:
        incident = Incident(self._next_id, kind, self.now)
        self._next_id += 1
        self.incidents.append(incident)
        self.transitions.append((incident, "opened"))
        return incident

    def _join(self, incident: Incident, kind: AlertKind, finding: Finding) -> None:
        history = self._history.setdefault((kind, finding.subject), [])
        is_relapse = incident.kind == kind and any(
            earlier.kind == kind and self._is_within(member.cleared_at, _RELAPSE) for earlier, member in history
        )
        member = Member(kind, finding.subject, finding.since, finding.detail, is_relapse, self.now)
        incident.members.append(member)
        history.append((incident, member))

    def _resolve(self, kind: AlertKind) -> None:
        for incident in self.incidents:
            if incident.kind == kind and not incident.resolved_at and not incident.remaining:
                incident.resolved_at = self.now
                self.transitions.append((incident, "resolved"))
                for member in incident.members:
                    member.cleared_at = member.cleared_at or self.now

    def _uncleared(self, kind: AlertKind) -> Iterator[tuple[Incident, Member]]:
        for incident in self.incidents:
            yield from ((incident, m) for m in incident.members if m.kind == kind and not m.cleared_at)

    def _is_within(self, moment: datetime | None, period: timedelta) -> bool:
        """Whether the moment lies in the period before now. A replay's now may be earlier than the moment."""
        return moment is not None and timedelta(0) <= self.now - moment < period
