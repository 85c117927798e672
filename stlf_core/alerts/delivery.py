"""Sends stored messages to each target that has not had them."""

import logging
import time
from collections.abc import Callable

from stlf_core.alerts.targets import Target, read_targets
from stlf_core.store.alerts import Notice, record_attempt, unsent_notices
from stlf_core.store.connection import lock
from stlf_core.store.working import read_connection, write_transaction
from stlf_core.workspace import Workspace

_LONGEST_FOR_A_TARGET_S = 30
_TRIES_BEFORE_SKIPPING = 3

_log = logging.getLogger(__name__)


def deliver(workspace: Workspace, up_to_date: Callable[[Notice], Notice | None]) -> bool:
    """Returns whether anything was tried. Senders take turns, and none holds the database while it sends.

    `up_to_date` gives what to send for a stored notice, or None to let it wait.
    """
    targets = read_targets()
    if not targets:
        return False
    with lock(workspace, "alerts"):
        with read_connection(workspace) as db:
            unsent = {target: unsent_notices(db, target.label) for target in targets}
        due = {
            target: [(current, attempts) for notice, attempts in notices if (current := up_to_date(notice))]
            for target, notices in unsent.items()
        }
        for target, notices in due.items():
            _send_in_order(workspace, target, notices)
    return any(due.values())


def send(target: Target, notice: Notice) -> str | None:
    tone = "success" if notice.event == "resolved" else "failure" if notice.severity == "critical" else "warning"
    if error := target.send(notice.title, notice.body, tone):
        _log.warning("An alert could not be sent to %s, and will be tried again. %s", target.label, error)
    return error


def _send_in_order(workspace: Workspace, target: Target, notices: list[tuple[Notice, int]]) -> None:
    """Stops at a failure, unless that message has failed so often that the target may be refusing it alone."""
    deadline, held_back = time.monotonic() + _LONGEST_FOR_A_TARGET_S, set()
    for notice, attempts in notices:
        if notice.alert_id in held_back:
            continue
        error = send(target, notice)
        with write_transaction(workspace) as db:
            record_attempt(db, notice, target.label, error)
        if error:
            held_back.add(notice.alert_id)
        if (error and attempts < _TRIES_BEFORE_SKIPPING) or time.monotonic() > deadline:
            return
