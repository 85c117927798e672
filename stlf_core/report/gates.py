"""The shift report's line on each submission."""

from collections.abc import Iterator
from datetime import datetime

from stlf_core.report.page_data import Record
from stlf_core.settings.submissions import Gate
from stlf_core.store.connection import Database
from stlf_core.store.submissions import find_submission
from stlf_core.workspace import Workspace


def describe_gates(db: Database, workspace: Workspace, now: datetime) -> Iterator[Record]:
    """The coming gate, its file if that is written yet, and the file of the gate before."""
    for name, settings in workspace.settings.submissions.items():
        gate = Gate.first_from(now, name, settings, workspace.clock)
        yield {"gate": gate, "written": find_submission(db, gate), "last": find_submission(db, gate.shifted(-1))}
