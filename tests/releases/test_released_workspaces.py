"""A workspace written by any release opens, whole, and runs. `write_workspace.py` made the archives."""

import tarfile
from collections import Counter
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from stlf_core.store.working import publish
from stlf_core.workspace import Workspace
from tests.releases.write_workspace import LAST_DAY
from tests.support.processes import set_layout
from tests.support.workspaces import day, ingest, rows, run_steps, table, tidy_frames

NOISE_MAE_MW = 8  # of the synthetic load: the least error that a day-ahead forecast can expect
ARCHIVES = sorted(Path(__file__).parent.glob("format-*.tar.xz"))


@pytest.fixture(params=["file", pytest.param("fleet", marks=pytest.mark.system)])
def layout(request):
    return request.param


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name.partition(".")[0])
def workspace(request, tmp_path, layout):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    return set_layout(Workspace.open(tmp_path / "grid"), layout)


def view_columns(db):
    query = """
        SELECT table_name, list((column_name, data_type) ORDER BY column_index)
        FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal GROUP BY table_name
    """
    return dict(db.execute(query).fetchall())


def view_rows(db, view, columns):
    """A day's energy is a sum, whose last digit depends on the order of the rows."""
    values = (f'round("{name}", 6)' if name.endswith("_mwh") else f'"{name}"' for name, _ in columns)
    selected = ", ".join(f"{value}::VARCHAR" for value in values)
    return Counter(db.execute(f"SELECT {selected} FROM {view}").fetchall())


def test_every_view_keeps_its_columns_and_rows(workspace):
    with duckdb.connect(workspace.published_database, read_only=True) as db:
        columns = view_columns(db)
        released = {view: view_rows(db, view, columns[view]) for view in columns}
    assert all(released[view] for view in ("readings", "forecasts", "accuracy", "overrides", "alerts"))

    publish(workspace)
    with duckdb.connect(workspace.published_database, read_only=True) as db:
        assert {
            view: found[: len(columns[view])] for view, found in view_columns(db).items() if view in columns
        } == columns
        for view in columns:
            assert view_rows(db, view, columns[view]) == released[view], view


@pytest.mark.system
def test_the_next_run_resumes_each_model_and_fits_a_changed_one_afresh(workspace):
    for kind in ("load", "weather"):
        ingest(workspace, kind, pd.read_csv(workspace.folder.parent / "next" / f"{kind}.csv"))
    run_steps(workspace, "hourly", day(LAST_DAY, 1))

    lost = "SELECT check_name, source FROM quality_events WHERE check_name IN ('state_rebuilt', 'model_failed')"
    assert rows(workspace, lost) == [{"check_name": "state_rebuilt", "source": "blend"}]
    keys = ["model", "lead_hours"]
    released = pd.read_csv(workspace.folder.parent / "next.csv").set_index(keys)["forecast_mw"].sort_index()
    found = table(workspace, "FROM forecasts WHERE origin = ?", day(LAST_DAY, 1)).set_index(keys).sort_index()
    unchanged = found["forecast_mw"].drop("blend").to_dict()
    assert unchanged == pytest.approx(released.drop("blend").to_dict(), rel=1e-6)

    blend = found.loc["blend"]
    assert blend["fallback_reason"].isna().all()
    assert (blend["q10"] < blend["q90"]).all()
    load = tidy_frames(LAST_DAY + 4)[0]
    actual_mw = load.loc[load["timestamp"] >= day(LAST_DAY, 1), "load_mw"].to_numpy()[: len(blend)]
    assert (blend["forecast_mw"] - actual_mw).abs().mean() < 1.6 * NOISE_MAE_MW  # as in test_blend.py
