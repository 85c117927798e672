import os
import subprocess
import sys

import pytest

from stlf_core.errors import StoreError
from stlf_core.pipeline.setup import create_workspace
from tests.support.workspaces import tidy_frames

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems' file names are always Unicode")


def under_c_locale(folder, *arguments):
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0"}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def test_a_path_that_is_not_utf8_is_refused_before_anything_is_made(tmp_path):
    with pytest.raises(StoreError, match="not UTF-8"):
        create_workspace(tmp_path / os.fsdecode(b"r\xe9seau"), "UTC")
    assert not list(tmp_path.iterdir())


@pytest.mark.system
def test_accents_work_under_the_c_locale(tmp_path):
    def stlf(*arguments):
        return under_c_locale(tmp_path, "-m", "stlf_cli", "-w", "réseau", *arguments)

    tidy_frames(2)[0].query("series == 'town'").assign(series="Orléans").to_csv(tmp_path / "été.csv", index=False)
    stlf("init", "réseau", "--timezone", "Europe/Paris")
    stlf("ingest", "load", "été.csv")
    query = "SELECT DISTINCT name, source FROM readings WHERE name = 'Orléans'"
    assert stlf("query", query, "--format", "csv") == "name,source\nOrléans,été.csv\n"

    program = (
        "import sys; from stlf_core.workspace import Workspace; from stlf_core.store.working import publish;"
        "publish(Workspace.open(sys.argv[1]))"
    )
    under_c_locale(tmp_path, "-c", program, "réseau")
