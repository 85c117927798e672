"""Runs a flow's steps, or only publishes, on copies of a workspace, and kills each run one point later than the last.

The points are just before and after each commit, and before each change to a file; of a series of like changes to
Parquet files, the first two. Run as a script: it forks, so that the libraries load once.
"""

import os
import shutil
import signal
import sys
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path

from stlf_core.store import connection

FILE_CHANGES = {"os.rename", "os.remove", "os.link", "os.chmod", "shutil.copyfile"}
points_left = None
recent_changes = []


def reach_point():
    global points_left
    if points_left == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    if points_left:
        points_left -= 1


@contextmanager
def mortal_transaction(db, transaction=connection.transaction):
    with transaction(db):
        yield
        reach_point()
    reach_point()


def on_audit_event(event, arguments):
    if event in FILE_CHANGES and points_left is not None and os.path.lexists(arguments[0]):
        change = event, "parquet" in Path(arguments[0]).parts
        if recent_changes[-2:] != [(event, True)] * 2 or not change[1]:
            reach_point()
        recent_changes.append(change)


def main(original, copies, flow, as_of=None):
    global points_left
    connection.transaction = mortal_transaction
    sys.addaudithook(on_audit_event)
    from stlf_core.store.working import publish
    from stlf_core.workspace import Workspace
    from tests.support.workspaces import run_steps

    def copy(name):
        return Workspace.open(shutil.copytree(original, Path(copies) / name))

    def act_on(workspace):
        return publish(workspace) if flow == "publish" else run_steps(workspace, flow, datetime.fromisoformat(as_of))

    act_on(copy("undisturbed"))
    for point in count():
        workspace = copy(f"killed-{point:03}")
        if (child := os.fork()) == 0:
            points_left = point
            act_on(workspace)
            os._exit(0)
        if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != -signal.SIGKILL:
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
