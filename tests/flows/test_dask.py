"""A real `dask scheduler` with two workers, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

from deployments.once import run_flow
from stlf_core.pipeline.executors import WorkersLost
from tasks.cluster import DaskCluster
from tests.support.processes import copy_of, in_layout
from tests.support.workspaces import (
    QUICK_MODELS,
    STLF,
    day,
    ingest,
    make_workspace,
    rows,
    run_steps,
    table,
    tidy_frames,
)

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.system

LOAD, _ = tidy_frames(days=40, series=[f"feeder {number}" for number in range(45)])
FORECASTS = "SELECT series, model, target_time, forecast_mw FROM forecasts ORDER BY ALL"
# Without these, Dask looks for its own address by connecting to a public one.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """Yields the address and the worker processes, whose folder holds no workspace."""
    (folder := tmp_path / "cluster").mkdir()
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", "scheduler.json"]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(scheduler_file=folder / "scheduler.json", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads((folder / "scheduler.json").read_text())["address"], workers


def workspace_with(folder, compute):
    workspace = make_workspace(folder, f"{QUICK_MODELS}[compute]\n{compute}\n")
    ingest(workspace, "load", LOAD)
    return workspace


def test_flows_and_backtests_on_the_cluster_equal_local_ones(tmp_path, cluster, prefect_server):
    address, _ = cluster
    found = []
    for name, compute in (("local", "workers = 1"), ("dask", f'dask_address = "{address}"')):
        workspace = workspace_with(tmp_path / name, compute)
        run_flow(workspace, "daily", day(35), verbose=False)
        run_flow(workspace, "hourly", day(35, 4), verbose=False)
        period = ["--start", "2021-02-08", "--end", "2021-02-10", "--output", workspace.folder / "out.csv"]
        subprocess.run([*STLF, "-w", workspace.folder, "backtest", *period], check=True, capture_output=True)
        assert not rows(workspace, "FROM quality_events WHERE check_name = 'workers_lost'")
        found.append((table(workspace, FORECASTS), (workspace.folder / "out.csv").read_text()))
    pd.testing.assert_frame_equal(found[0][0], found[1][0], check_exact=True)
    assert found[0][1] == found[1][1]
    with distributed.Client(address, set_as_default=False) as client:
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) == 5 + 5 + 45


@pytest.mark.parametrize("layout", ["file", "fleet"])
def test_a_worker_killed_in_mid_run_loses_nothing(tmp_path, cluster, layout):
    address, workers = cluster

    def with_a_death(work, jobs):
        for result in DaskCluster(address)(work, jobs):
            workers[0].kill()
            yield result

    local = workspace_with(tmp_path / "local", "workers = 1")
    remote = in_layout(copy_of(local, tmp_path / "dask"), layout)
    run_steps(local, "daily", day(35))
    run_steps(remote, "daily", day(35), with_a_death)
    assert not rows(remote, "FROM quality_events WHERE check_name = 'workers_lost'")
    pd.testing.assert_frame_equal(table(remote, FORECASTS), table(local, FORECASTS), check_exact=True)
    if layout == "fleet":  # a file from each partition, and none that the dead worker left
        listed = table(remote, "FROM store.parquet_files")
        assert (listed["table_name"] == "compact_forecasts").sum() == 5
        assert {path.name for path in remote.parquet_files.iterdir()} == set(listed["file_id"])


def test_a_cluster_with_no_workers_is_reported(cluster):
    address, workers = cluster
    for worker in workers:
        worker.kill()
        worker.wait()
    with pytest.raises(WorkersLost, match="no workers"):
        list(DaskCluster(address, patience_s=3)(abs, [-1]))
