"""The alert for a workspace in which nothing can be stored.

It goes straight to the targets. An empty file, which fits on a full disk, remembers that it has been sent.
"""

import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from stlf_core.alerts.context import AlertContext
from stlf_core.alerts.incidents import Finding
from stlf_core.alerts.messages import ALERT_TEXTS, addressed, one_line
from stlf_core.alerts.targets import read_targets
from stlf_core.errors import StlfError
from stlf_core.store.alerts import Notice
from stlf_core.workspace import Workspace

_REMINDER_S = 12 * 3600

_sent_at: dict[Path, float] = {}  # for a disk that will not take even an empty file


def tell_directly(workspace: Workspace, error: StlfError) -> list[Notice]:
    """Send the error to the targets, at most every 12 hours. It counts as sent when any target has taken it."""
    marker, texts = _marker(workspace), ALERT_TEXTS["workspace_failure"]
    sent_at = failure_sent_at(workspace)
    if time.time() - (sent_at.timestamp() if sent_at else _sent_at.get(marker, 0)) < _REMINDER_S:
        return []
    text = (
        f"{texts.what}. Found at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC.\n"
        f"- {one_line(str(error))}\nWhat to do: {texts.remedy}"
    )
    title, body = addressed(workspace, f"Critical: {texts.what}", text)
    notice = Notice(None, "workspace_failure", "critical", "opened", title, body)
    errors = [target.send(notice.title, notice.body, "failure") for target in read_targets()]
    if not errors or None in errors:
        try:
            marker.touch()
        except OSError:
            _sent_at[marker] = time.time()
    return [notice]


def failure_sent_at(workspace: Workspace) -> datetime | None:
    try:
        return datetime.fromtimestamp(_marker(workspace).stat().st_mtime, UTC)
    except OSError:
        return None


def workspace_failures(context: AlertContext) -> Iterable[Finding]:
    """Stores the failure as an incident once that is possible. Only a completed run resolves it."""
    if context.tracker.is_unresolved("workspace_failure"):
        return () if context.run else context.unchanged("workspace_failure").values()
    if sent_at := failure_sent_at(context.workspace):
        detail = "nothing could be stored. The cause went straight to the targets and the log."
        return [Finding("workspace", min(sent_at, context.now), detail, is_over=context.run is not None)]
    return ()


def forget(workspace: Workspace) -> None:
    _sent_at.pop(_marker(workspace), None)
    with suppress(OSError):
        _marker(workspace).unlink()


def _marker(workspace: Workspace) -> Path:
    return workspace.private / "failure-told"
