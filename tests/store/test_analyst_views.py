"""day_ahead, series and stlf.connect."""

from datetime import date

import duckdb
import pandas as pd
import pytest

import stlf
from stlf_core.pipeline.overrides import add_override, hours_between
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.store.working import write_transaction
from tests.support.workspaces import QUICK_MODELS, day, ingest, make_workspace, rows, run_steps, tidy_frames

START = date(2021, 2, 14)  # the clocks go forward on day 28
LOAD, _ = tidy_frames(days=30, series=("north", "south"), start=START)


def at(number, hour=0):
    return day(number, hour, START)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("grid"), QUICK_MODELS + '[totals]\nboth = ["north", "south"]')
    ingest(workspace, "load", LOAD)
    for flow, origin in ("daily", at(26)), ("daily", at(26, 10)), ("hourly", at(27, 23)), ("daily", at(28, 10)):
        run_steps(workspace, flow, origin)
    return workspace


def test_each_hour_has_the_last_daily_run_before_its_day(grid):
    query = "SELECT origin, count(*) AS hours FROM day_ahead WHERE series = 'north' GROUP BY local_time::DATE, origin"
    assert [tuple(row.values()) for row in rows(grid, f"{query} ORDER BY min(target_time) LIMIT 4")] == [
        (at(26), 24),
        (at(26, 10), 24),
        (at(26, 10), 23),
        (at(28, 10), 24),
    ]
    [hour] = rows(grid, "FROM day_ahead WHERE series = 'north' AND target_time = ?", at(28, 18))
    query = "FROM forecasts WHERE is_published AND series = 'north' AND origin = ? AND local_time = '2021-03-14 18:00'"
    [issued] = rows(grid, query, at(26, 10))
    actual_mw = LOAD.set_index(["series", "timestamp"]).loc[("north", at(28, 18)), "load_mw"]
    assert (hour["actual_mw"], hour["error_mw"]) == pytest.approx((actual_mw, issued["forecast_mw"] - actual_mw))
    [peak] = rows(grid, "FROM daily_peaks WHERE series = 'north' AND date = '2021-03-14'")
    query = "SELECT max(forecast_mw) AS mw FROM day_ahead WHERE series = 'north' AND local_time::DATE = '2021-03-14'"
    assert peak["day_ahead_peak_mw"] == rows(grid, query)[0]["mw"] != peak["forecast_peak_mw"]


def test_an_adjustment_made_after_a_live_day_began_does_not_count(grid):
    query = "SELECT series, adjustment_mw FROM day_ahead WHERE adjustment_mw != 0 ORDER BY series"
    add_override(grid, "adjust", "north", hours_between(grid.clock, "2021-03-15T09:00", None), "Test", add_mw=5)
    assert [tuple(row.values()) for row in rows(grid, query)] == [("both", 5), ("north", 5)]
    with write_transaction(grid) as db:
        db.execute("UPDATE store.runs SET is_replay = false")
    refresh_views(grid)
    assert rows(grid, query) == []


def test_every_view_with_a_target_time_has_its_local_time(grid):
    having = "SELECT table_name FROM duckdb_columns() WHERE schema_name = 'main' AND column_name = ?"
    assert len(rows(grid, having, "target_time")) > 5
    assert rows(grid, f"{having} EXCEPT {having}", "target_time", "local_time") == []


def test_the_series_view_tells_totals_from_their_members(grid):
    assert [tuple(row.values()) for row in rows(grid, "SELECT series, is_total, last_hour FROM series ORDER BY 1")] == [
        (name, name == "both", LOAD["timestamp"].max()) for name in ("both", "north", "south")
    ]


@pytest.mark.filterwarnings("ignore:pandas only supports SQLAlchemy")
@pytest.mark.system
def test_connect_sees_the_newest_data_while_older_connections_are_open(tmp_path):
    workspace, count = make_workspace(tmp_path), "SELECT count(*) AS hours, min(local_time) FROM load_hourly"
    ingest(workspace, "load", LOAD[:48])
    with stlf.connect(tmp_path) as old, duckdb.connect(workspace.published_database, read_only=True):
        ingest(workspace, "load", LOAD[48:72])
        with stlf.connect(str(tmp_path)) as new:
            assert (old.sql(count).fetchall()[0][0], new.sql(count).fetchall()[0][0]) == (48, 72)
            assert pd.read_sql(count, new)["hours"][0] == 72
            assert new.sql("SELECT hour(first_hour), hour(wall_clock(first_hour)) FROM series").fetchall() == [(0, 0)]
            with pytest.raises(duckdb.InvalidInputException, match="read-only"):
                new.execute("DELETE FROM store.readings")
    with pytest.raises(stlf.StlfError, match="not a workspace"):
        stlf.connect(tmp_path / "inbox")
