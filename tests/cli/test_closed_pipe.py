"""A command whose output is piped to something like `head`."""

import os
import subprocess

import pytest

from tests.support.workspaces import STLF, make_workspace, rows, tidy_frames


@pytest.mark.system
def test_an_ingest_finishes_when_its_reader_has_gone(tmp_path):
    workspace, (load, _) = make_workspace(tmp_path / "grid"), tidy_frames(days=4)
    files = [tmp_path / "first.csv", tmp_path / "second.csv"]
    load[:48].to_csv(files[0], index=False)
    load[48:].to_csv(files[1], index=False)
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as closed:
        command, unbuffered = [*STLF, "-w", workspace.folder, "ingest", "load", *files], {"PYTHONUNBUFFERED": "1"}
        subprocess.run(command, stdout=closed, stderr=closed, env=os.environ | unbuffered, check=True)
    assert rows(workspace, "SELECT count(*) AS hours FROM load_hourly") == [{"hours": len(load)}]
