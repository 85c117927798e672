"""What a run loads. Each of these libraries would add tenths of a second to every run."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.workspaces import day, ingest, make_workspace, tidy_frames

AUTOMATIONS = "prefect.server.events.services.actions"  # loaded by the whole server alone
NEVER_NEEDED = {
    *("altair", "apprise", "distributed", "joblib", "lightgbm", "matplotlib", "openpyxl", "plotly.graph_objs"),
    *("psycopg", "pvlib", "scipy.optimize", "scipy.stats", "sklearn", "stlf_core.feeds"),
    AUTOMATIONS,
}
FOR_FILES = {"great_expectations", "stlf_core.readers"}
_RUN = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from stlf_cli.main import main
main()
"""


def modules_of(workspace, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    command = [sys.executable, "-P", "-c", _RUN, "-w", workspace.folder, *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.system
def test_a_run_loads_only_what_it_needs_and_is_still_recorded(tmp_path):
    workspace, (load, weather) = make_workspace(tmp_path / "grid", ""), tidy_frames(10)
    ingest(workspace, "load", load)
    weather.to_csv(workspace.inbox / "weather.csv", index=False)
    with_a_file = modules_of(workspace, "run", "hourly", "--as-of", day(9, 1).isoformat())
    assert with_a_file & (NEVER_NEEDED | FOR_FILES) == FOR_FILES
    assert not modules_of(workspace, "run", "hourly", "--as-of", day(9, 2).isoformat()) & (NEVER_NEEDED | FOR_FILES)
    for command in (["what-if", "--temperature", "3"], ["similar-days", "town"]):
        assert not modules_of(workspace, *command) & (NEVER_NEEDED | FOR_FILES | {"prefect"})

    home = workspace.private / "prefect"
    with closing(sqlite3.connect(home / "prefect.db")) as db:
        assert db.execute("SELECT state_name FROM flow_run").fetchall() == [("Completed",)] * 2
        for table in ("log", "artifact", "task_run WHERE name LIKE 'publish%' AND state_name = 'Completed'"):
            assert db.execute(f"SELECT count(DISTINCT flow_run_id) FROM {table}").fetchall() == [(2,)]

    os.utime(home / "last-upkeep", (0, 0))
    upkeep = modules_of(workspace, "run", "hourly", "--as-of", day(9, 3).isoformat())
    assert AUTOMATIONS in upkeep
