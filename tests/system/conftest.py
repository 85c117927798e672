import os
import socket
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.processes import copy_of, in_layout, without_prefect
from tests.support.workspaces import ZONE, day, ingest, make_workspace, run_steps, tidy_frames


@pytest.fixture(scope="session")
def load():
    return tidy_frames(46, series=("town", "port"))[0]


@pytest.fixture(scope="session")
def _established(tmp_path_factory, load):
    workspace = make_workspace(tmp_path_factory.mktemp("established") / "grid")
    ingest(workspace, "load", load[load["timestamp"] < day(40)], "first.csv")
    run_steps(workspace, "daily", day(40))
    return workspace


@pytest.fixture
def established(_established, tmp_path):
    """Forty days of load, and a daily run from their end."""
    return copy_of(_established, tmp_path / "grid")


@pytest.fixture(params=["file", "fleet"])
def in_each_layout(established, request):
    """Puts `established` in each storage layout in turn."""
    return in_layout(established, request.param)


@pytest.fixture
def drop(load):
    """Puts the load between two times in the inbox, as a file that has finished arriving."""

    def drop(workspace, since, until):
        path = workspace.inbox / f"load-{since:%m%d%H}.csv"
        load[(load["timestamp"] >= since) & (load["timestamp"] < until)].to_csv(path, index=False)
        os.utime(path, (until.timestamp(), until.timestamp()))
        return path

    return drop


@pytest.fixture(scope="session")
def make_live():
    """Makes a workspace whose load reaches the present."""

    def make_live(folder, timezone=ZONE):
        now = datetime.now(ZoneInfo(timezone))
        load, _ = tidy_frames(31, start=now.date() - timedelta(days=30), timezone=timezone)
        workspace = make_workspace(folder, timezone=timezone)
        ingest(workspace, "load", load[load["timestamp"] <= now - timedelta(hours=1)])
        return workspace

    return make_live


@pytest.fixture
def closed_port():
    """A loopback port that is ours, and refuses every connection."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


@pytest.fixture
def awkward_surroundings(tmp_path, closed_port):
    """A current folder with the user's own modules of the same names as ours, and a proxy that is down."""
    folder = tmp_path / "elsewhere"
    for name in ("flows/__init__.py", "deployments/__init__.py", "tasks.py"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("raise SystemExit('the wrong module was imported')")
    proxies = dict.fromkeys(("http_proxy", "HTTP_PROXY", "https_proxy"), f"http://127.0.0.1:{closed_port}")
    return {"cwd": folder, "env": without_prefect(**proxies, no_proxy="", NO_PROXY="", HOME=str(folder))}
