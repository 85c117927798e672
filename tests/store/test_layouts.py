"""The fleet layout, against the file layout. `pytest --layout fleet` runs the other tests in it too."""

import shutil
import sys

import duckdb
import pandas as pd
import pytest

import stlf
from stlf_core.errors import StoreError
from stlf_core.pipeline.series_changes import change_series, undo_series_change
from stlf_core.pipeline.undo import undo_batch
from stlf_core.settings.series_changes import SeriesChange
from stlf_core.store import layout
from stlf_core.store.backup import copy_workspace
from stlf_core.store.tables import GROWING_TABLES, delete_rows, insert_rows
from stlf_core.store.working import publish, read_connection, write_transaction
from stlf_core.workspace import Workspace
from tests.support.processes import copy_of
from tests.support.workspaces import (
    QUICK_MODELS,
    day,
    ingest,
    make_workspace,
    rows,
    run_steps,
    tidy_frames,
    weather_forecasts,
    with_settings,
)

pytestmark = pytest.mark.system

LOAD, WEATHER = tidy_frames(days=45, series=("north", "south"))
RETENTION = "[retention]\nhourly_forecast_days = 10\nweather_forecast_days = 10\n"
VIEWS = ["readings", "load_hourly", "weather_hourly", "weather_forecasts", "forecasts", "forecast_parts"]
VIEWS += ["model_parameters", "latest_forecast", "day_ahead", "accuracy"]
COUNT = "SELECT count(*) AS n FROM load_hourly"


def in_layout(workspace, name):
    workspace = with_settings(workspace, f'{QUICK_MODELS}{RETENTION}[storage]\nlayout = "{name}"\n')
    publish(workspace)
    return workspace


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layouts")
    workspace = in_layout(make_workspace(folder / "file"), "file")
    ingest(workspace, "load", LOAD[LOAD["timestamp"] < day(30)], "load.csv")
    issues = weather_forecasts(WEATHER[WEATHER["timestamp"].between(day(25), day(27))], days_ahead=2)
    later = issues.assign(issued_at=issues["issued_at"] + pd.Timedelta(hours=6), temperature_c=3.0)
    ingest(workspace, "weather-forecast", pd.concat([issues, later]), "weather.csv")
    run_steps(workspace, "daily", day(25))
    run_steps(workspace, "hourly", day(29, 5))
    return workspace, in_layout(copy_of(workspace, folder / "fleet"), "fleet")


@pytest.fixture
def fleet(originals, tmp_path):
    return copy_of(originals[1], tmp_path / "fleet")


def views(workspace):
    """Without the columns that hold the real time or a random id, and with sums rounded as their order may differ."""
    with stlf.connect(workspace.folder) as db:
        found = {view: db.sql(f"FROM {view}").df() for view in VIEWS}
    for view, frame in found.items():
        frame = frame.drop(columns=["run_id", "received_at", *["issued_at"] * (view == "forecasts")], errors="ignore")
        found[view] = sorted(
            frame.to_csv(index=False, float_format="%.9g" if view == "accuracy" else None).splitlines()
        )
    return found


def files(workspace):
    return {path.name: path.read_bytes() for path in workspace.parquet_files.glob("*")}


def test_converting_either_way_changes_no_view(originals, fleet):
    expected = views(originals[0])
    assert views(fleet) == expected
    assert rows(fleet, "FROM store.recent_readings UNION ALL BY NAME FROM store.recent_compact_forecasts") == []

    back = in_layout(fleet, "file")
    assert not (back.folder / "parquet").exists()
    assert views(back) == expected


def test_corrections_undo_and_expiry_give_the_same_views_and_change_no_file(originals, fleet, tmp_path):
    plain, before = copy_of(originals[0], tmp_path / "file"), files(fleet)
    revised = LOAD[LOAD["timestamp"].between(day(3), day(4))].assign(load_mw=lambda frame: frame["load_mw"] * 1.01)
    for workspace in (plain, fleet):
        batch_id = ingest(workspace, "load", revised, "revised.csv").batch_id
        run_steps(workspace, "hourly", day(29, 5), reissue=True)
        undo_series_change(workspace, change_series(workspace, SeriesChange("remove", False, "south", None)))
        change_series(workspace, SeriesChange("rename", False, "north", "it's [n]"))
        undo_batch(workspace, batch_id)
        run_steps(workspace, "daily", day(40))
        assert rows(workspace, "SELECT DISTINCT origin FROM forecasts ORDER BY 1") == [
            {"origin": day(25)},
            {"origin": day(40)},
        ]
    assert views(fleet) == views(plain)
    assert all(before[name] == content for name, content in files(fleet).items() if name in before)


def test_other_programs_read_each_row_once_even_while_a_reader_holds_old_files(fleet):
    with stlf.connect(fleet.folder) as reader:
        expected = reader.sql("FROM forecasts ORDER BY ALL").fetchall()
        run_steps(fleet, "hourly", day(29, 5), reissue=True)
        assert reader.sql("FROM forecasts ORDER BY ALL").fetchall() == expected
        found = pd.read_parquet(fleet.folder / "parquet" / "compact_forecasts")
        assert len(found) == len(expected)
        assert len(files(fleet)) > len(rows(fleet, "FROM store.parquet_files"))
    if sys.platform == "linux":  # elsewhere they stay for a day
        publish(fleet)
        assert len(files(fleet)) == len(rows(fleet, "FROM store.parquet_files"))


def test_small_files_are_merged(fleet, monkeypatch):
    monkeypatch.setattr(layout, "_FILES_TO_MERGE", 3)
    for hour in range(9):
        with write_transaction(fleet) as db:
            query = "SELECT * REPLACE (? AS start) FROM store.readings LIMIT 1"
            insert_rows(db, "readings", query, [day(100, hour)])
            layout.move_to_parquet(db)
    publish(fleet)
    (merged,) = (fleet.folder / "parquet" / "readings" / "month=2021-04").iterdir()
    assert sorted(pd.read_parquet(merged)["start"]) == [day(100, hour) for hour in range(9)]


def test_a_transaction_that_fails_leaves_the_rows_and_in_the_end_no_file(fleet):
    before, expected = files(fleet), rows(fleet, COUNT)
    with pytest.raises(ZeroDivisionError), write_transaction(fleet) as db:  # noqa: PT012
        delete_rows(db, "hours", "name = 'north'")
        assert len(files(fleet)) > len(before)
        raise ZeroDivisionError
    publish(fleet)
    assert (files(fleet), rows(fleet, COUNT)) == (before, expected)


def test_a_moved_folder_and_a_backup_stand_alone(fleet, tmp_path, monkeypatch):
    expected = [(rows(fleet, COUNT)[0]["n"],)]
    backup = copy_workspace(fleet, tmp_path / "it's [a] b*ckup")
    moved = Workspace(shutil.move(fleet.folder, tmp_path / "moved é"))
    for workspace in (moved, backup):
        monkeypatch.chdir(workspace.folder)
        for path in (workspace.published_database, "forecasts.duckdb"):
            with duckdb.connect(path, read_only=True) as db:
                assert db.sql(COUNT).fetchall() == expected
        with stlf.connect(workspace.folder) as db:
            assert db.cursor().sql(COUNT).fetchall() == expected
    shutil.rmtree(moved.folder)
    with duckdb.connect() as db:
        assert db.sql(f"ATTACH 'forecasts.duckdb' (READ_ONLY); USE forecasts; {COUNT}").fetchall() == expected


def test_a_missing_file_is_named(fleet):
    shutil.rmtree(fleet.folder / "parquet")
    with pytest.raises(StoreError, match=r"parquet.*restore"), read_connection(fleet) as db:
        db.execute(COUNT)


def test_the_room_of_moved_rows_is_given_back(originals, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "_LEAST_FREE_BYTES", 0)
    workspace = copy_of(originals[0], tmp_path / "grid")
    with write_transaction(workspace) as db:
        insert_rows(db, "readings", "SELECT r.* REPLACE (random() AS value) FROM store.readings AS r, range(1500)")
    size_bytes = workspace.working_database.stat().st_size
    workspace = in_layout(workspace, "fleet")
    assert workspace.published_database.stat().st_size < size_bytes / 3
    described = "SELECT view_name, comment FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal ORDER BY 1"
    assert rows(workspace, described) == rows(originals[0], described)
    assert rows(workspace, "FROM accuracy") != []


def test_every_growing_table_exists(originals):
    with read_connection(originals[1]) as db:
        for table, growing in GROWING_TABLES.items():
            assert db.execute(f"FROM store.recent_{table} ORDER BY {growing.time_column}, {growing.order} LIMIT 0")
