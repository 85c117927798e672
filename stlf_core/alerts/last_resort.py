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
from stlf_core.alerts.messages import WORDINGS, Notice, addressed, one_line
from stlf_core.alerts.targets import read_targets
from stlf_core.errors import StlfError
from stlf_core.workspace import Workspace

_REMINDER_S = 12 * 3600

_told_at: dict[Path, float] = {}  # for a disk that will not take even an empty file


def tell_directly(workspace: Workspace, error: StlfError) -> list[Notice]:
    """Once, and again every 12 hours. It counts as told when any target has taken it."""
    marker, wording = _marker(workspace), WORDINGS["workspace_failure"]
    told_at = told_directly_at(workspace)
    if time.time() - (told_at.timestamp() if told_at else _told_at.get(marker, 0)) < _REMINDER_S:
        return []
    text = (
        f"{wording.what}. Found at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC.\n"
        f"- {one_line(str(error))}\nWhat to do: {wording.remedy}"
    )
    notice = Notice(None, "workspace_failure", "opened", *addressed(workspace, f"Critical: {wording.what}", text))
    errors = [target.send(notice.title, notice.body, "failure") for target in read_targets()]
    if not errors or None in errors:
        try:
            marker.touch()
        except OSError:
            _told_at[marker] = time.time()
    return [notice]


def told_directly_at(workspace: Workspace) -> datetime | None:
    try:
        return datetime.fromtimestamp(_marker(workspace).stat().st_mtime, UTC)
    except OSError:
        return None


def workspace_failures(look: AlertContext) -> Iterable[Finding]:
    """Puts the failure on record once that is possible. Only a run shows that it is over."""
    if look.ledger.is_unresolved("workspace_failure"):
        return () if look.run else look.unchanged("workspace_failure").values()
    if told_at := told_directly_at(look.workspace):
        detail = "nothing could be stored. The cause went straight to the targets and the log."
        return [Finding("workspace", min(told_at, look.now), detail, is_over=look.run is not None)]
    return ()


def forget(workspace: Workspace) -> None:
    _told_at.pop(_marker(workspace), None)
    with suppress(OSError):
        _marker(workspace).unlink()


def _marker(workspace: Workspace) -> Path:
    return workspace.private / "failure-told"
