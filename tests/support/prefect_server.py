"""One real Prefect server for a whole test session."""

import subprocess
import sys

import pytest

from deployments.environment import prefect_settings
from deployments.prefect_api import prefect_client
from deployments.prefect_server import send_queued_logs_and_events
from stlf_core.workspace import Workspace

# It ends when its input does, so it cannot outlive a killed pytest.
_SERVER = """
import pathlib, sys
from deployments.prefect_api import prefect_client
from deployments.prefect_server import own_server
from stlf_core.workspace import Workspace

workspace = Workspace(pathlib.Path(sys.argv[1]))
with prefect_client(workspace, verbose=False), own_server(workspace, scheduling=True) as api_url:
    print(api_url, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API's address. From here on, flows in this process and in its children use it."""
    workspace = Workspace(tmp_path_factory.mktemp("prefect-server"))
    command = [sys.executable, "-P", "-c", _SERVER, str(workspace.folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
        api_url = server.stdout.readline().strip()
        assert api_url, "the Prefect server did not start"
        with prefect_client(workspace, verbose=False), prefect_settings({"PREFECT_API_URL": api_url}):
            yield api_url
            send_queued_logs_and_events()
