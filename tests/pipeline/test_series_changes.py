"""Renames, merges and removals, against workspaces that never had the mistake."""

import re
import shutil

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from stlf_core.errors import SettingsError
from stlf_core.pipeline import series_changes
from stlf_core.pipeline.overrides import add_override, hours_between
from stlf_core.pipeline.series_changes import change_series, finish_interrupted_change, list_series
from stlf_core.pipeline.undo import undo_batch
from stlf_core.settings.series_changes import SeriesChange
from stlf_core.store import series_changes as store
from stlf_core.store.states import read_states
from stlf_core.store.tables import stored_tables
from stlf_core.store.working import read_connection
from stlf_core.workspace import Workspace
from tests.support.workspaces import (
    QUICK_MODELS,
    day,
    ingest,
    make_workspace,
    rows,
    run_steps,
    table,
    tidy_frames,
    weather_forecasts,
    with_settings,
)

pytestmark = pytest.mark.system

LOAD, WEATHER = tidy_frames(days=24, series=("north", "south"))
SETTINGS = QUICK_MODELS + '[series.north]\npeak_limit_mw = 9e9\n[totals]\nboth = ["north", "south"]\n'
ODD = 'it\'s "N"; --'
NAME_NO_SERIES = {"migrations.name", "series_changes.is_station", "submissions.name", "submitted_hours.name"}
VIEWS = (
    "load_hourly",
    "weather_hourly",
    "weather_forecasts",
    "readings",
    "forecasts",
    "latest_forecast",
    "accuracy",
    "overrides",
)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("original"), SETTINGS)
    ingest(workspace, "load", LOAD)
    ingest(workspace, "weather", WEATHER)
    ingest(workspace, "weather-forecast", weather_forecasts(WEATHER[WEATHER["timestamp"] > day(21)], days_ahead=2))
    add_override(workspace, "exclude", "north", hours_between(workspace.clock, "2021-01-10", None), "Storm")
    run_steps(workspace, "daily", day(22))
    return workspace


@pytest.fixture
def grid(original, tmp_path):
    return Workspace(shutil.copytree(original.folder, tmp_path / "grid", symlinks=True))


def views(workspace, *names):
    return {name: rows(workspace, f"FROM {name} ORDER BY ALL") for name in names or VIEWS}


def places_naming(workspace, name):
    """Every text column of the store, whatever it is called."""
    with read_connection(workspace) as db:
        columns = db.execute(
            "SELECT table_name, column_name FROM duckdb_columns() WHERE schema_name = 'store' AND data_type = 'VARCHAR'"
        ).fetchall()
        return {t for t, c in columns if db.execute(f'FROM store.{t} WHERE "{c}" = ? LIMIT 1', [name]).fetchall()}


def test_a_rename_leaves_the_old_name_nowhere_and_the_forecast_as_it_was(original, grid):
    for is_station in False, True:
        change_series(grid, SeriesChange("rename", is_station, "north", ODD))
    assert places_naming(grid, "north") == {"series_changes"}
    assert set(read_states(grid, ["north", ODD], ["weekly_fourier"])) == {(ODD, "weekly_fourier")}
    assert [row[:3] + row[5:] for row in list_series(Workspace(grid.folder))[1]] == [
        ("both", True, True, f"{ODD}, south", f"{ODD}, south"),
        (ODD, False, True, ODD, ""),
        ("south", False, True, "south", ""),
    ]

    unchanged = Workspace(shutil.copytree(original.folder, grid.folder.with_name("unchanged"), symlinks=True))
    query = "SELECT forecast_mw FROM latest_forecast WHERE series IN (?, 'both') ORDER BY series = 'both', target_time"
    for workspace in Workspace(grid.folder), unchanged:
        run_steps(workspace, "hourly", day(22, 5))
    assert_frame_equal(table(grid, query, ODD), table(unchanged, query, "north"))


@pytest.mark.parametrize(
    "change",
    [
        SeriesChange("rename", False, "both", "system"),
        SeriesChange("merge", False, "north", "south"),
        SeriesChange("remove", False, "north"),
        SeriesChange("remove", True, "north"),
    ],
    ids=str,
)
def test_undo_brings_back_every_view_and_the_settings(original, grid, change):
    batch_id = change_series(grid, change)
    if change.is_station:
        assert {row["station"] for view in views(grid, *VIEWS[1:3]).values() for row in view} == {"south"}
    else:
        named = {row.get("series") for name, view in views(grid).items() for row in view}
        assert (change.old_name in named, "south" in named) == (False, True)
    undo_batch(grid, batch_id)
    assert views(grid) == views(original)
    assert grid.read_settings_text() == original.read_settings_text()


def test_a_merge_is_as_if_the_files_had_the_right_name(tmp_path):
    north, weather = LOAD[LOAD["series"] == "north"], WEATHER[WEATHER["station"] == "north"][:72]
    found = []
    for late_name in "north", "North":
        workspace = make_workspace(tmp_path / f"{len(found)}")
        ingest(workspace, "load", north[:300])
        ingest(workspace, "load", north[280:].assign(series=late_name, load_mw=lambda f: f["load_mw"] + 1))
        for name, error_c in ("north", 0), (late_name, 1):
            ingest(workspace, "weather-forecast", weather_forecasts(weather.assign(station=name), error_c, 2))
        add_override(workspace, "exclude", late_name, hours_between(workspace.clock, "2021-01-20", None), "Storm")
        plans = []
        for is_station in (False, True) if late_name == "North" else ():
            change_series(workspace, SeriesChange("merge", is_station, "North", "north"), plans.append)
        with read_connection(workspace) as db:
            vintages = db.execute("FROM store.weather_forecasts ORDER BY ALL").fetchall()
        found.append((views(workspace, "load_hourly", "series"), vintages))
    assert found[0] == found[1]
    assert "2021-01-15 16:00 to 2021-01-16 11:00" in plans[0].warnings[0]


def test_a_repeat_under_one_name_revises_the_other_once_they_are_merged(grid):
    hours = LOAD[:48]
    ingest(grid, "load", hours.assign(series="North", load_mw=hours["load_mw"] + 7))
    repeat = ingest(grid, "load", hours[:24])
    change_series(grid, SeriesChange("merge", False, "North", "north"))
    query = "SELECT reported_mw FROM load_hourly WHERE series = 'north' ORDER BY hour_start LIMIT 48"
    assert list((table(grid, query)["reported_mw"] - hours["load_mw"]).round()) == [0] * 24 + [7] * 24
    undo_batch(grid, repeat.batch_id)
    assert list((table(grid, query)["reported_mw"] - hours["load_mw"]).round()) == [7] * 48


def test_every_column_that_may_name_a_series_is_covered(original):
    """A new one needs a name that store/series_changes.py looks for, or a place in NAME_NO_SERIES."""
    with read_connection(original) as db:
        covered = {f"{place.table}.{place.column}" for place in store._name_columns(db, is_station=False)}
        suspects = {
            f"{table}.{column}"
            for table, columns in stored_tables(db).items()
            for column in columns
            if re.search(r"series|station|member|subject|^total$|^names?$", column)
        }
    assert suspects - covered <= NAME_NO_SERIES


def test_a_batch_undone_while_its_series_was_removed_stays_undone(original, grid):
    ingest(grid, "load", LOAD[:48].assign(load_mw=1.0))
    removal = change_series(grid, SeriesChange("remove", False, "north"))
    undo_batch(grid, removal - 1)
    undo_batch(grid, removal)
    assert views(grid, "load_hourly", "readings") == views(original, "load_hourly", "readings")


def test_later_files_follow_an_alias(grid):
    change_series(grid, SeriesChange("rename", False, "north", "harbour"), add_alias=True)
    ingest(Workspace(grid.folder), "load", pd.DataFrame({"timestamp": [day(24)], "series": "north", "load_mw": 7.0}))
    assert rows(grid, "SELECT series FROM load_hourly WHERE reported_mw = 7") == [{"series": "harbour"}]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("rename", False, "nort", "x"), "No series is named 'nort'.*north"),
        (("remove", True, "both"), "leave out --station"),
        (("rename", False, "north", "south"), "stlf series merge"),
        (("rename", False, "north", "both"), "exists"),
        (("rename", False, "north", " x"), "spaces"),
        (("rename", False, "north", "*"), "all series"),
        (("merge", False, "north", "both"), "is a total"),
        (("merge", False, "north", "north"), "two different"),
    ],
)
def test_a_refusal_changes_nothing(original, change, message):
    with pytest.raises(SettingsError, match=message):
        change_series(original, SeriesChange(*change))
    assert "series_changes" not in places_naming(original, change[2])


def test_an_undo_is_refused_while_its_names_are_taken(grid):
    first = change_series(grid, SeriesChange("rename", False, "north", "n2"))
    second = change_series(grid, SeriesChange("rename", False, "n2", "n3"))
    with pytest.raises(SettingsError, match=f"stlf undo {second}"):
        undo_batch(grid, first)
    change_series(grid, SeriesChange("rename", False, "south", "n2"))
    with pytest.raises(SettingsError, match="Another series is named 'n2'"):
        undo_batch(grid, second)


@pytest.mark.parametrize(("dies_in", "name"), [("write_journal", "north"), ("rename_states", "n2"), ("_finish", "n2")])
def test_a_change_cut_short_is_whole_or_absent(grid, monkeypatch, dies_in, name):
    module = series_changes if dies_in == "_finish" else store
    real = getattr(module, dies_in)

    def die(*arguments):
        if dies_in == "write_journal":
            real(*arguments)  # the journal is there, and the transaction is not committed
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(module, dies_in, die)
        change_series(grid, SeriesChange("rename", False, "north", "n2"))
    grid.write_settings(grid.read_settings_text() + "[compute]\nworkers = 1\n")
    finish_interrupted_change(grid)
    assert (grid.settings.totals["both"], grid.settings.compute.workers) == ((name, "south"), 1)
    assert {row["series"] for row in rows(grid, "FROM latest_forecast")} == {name, "south", "both"}
    assert set(read_states(grid, ["north", "n2"], ["weekly_fourier"])) == {(name, "weekly_fourier")}
    assert not grid.series_journal.exists()


def test_a_disabled_series_keeps_its_past_forecast_and_loses_its_coming_hours(grid):
    query = "SELECT max(target_time) AS last FROM latest_forecast WHERE series = 'north'"
    run_steps(with_settings(grid, QUICK_MODELS + "[series.north]\nenabled = false"), "hourly", day(22, 5))
    assert rows(grid, query) == [{"last": day(22, 4)}]
    assert rows(grid, "SELECT series FROM series WHERE NOT enabled") == [{"series": "north"}]
    run_steps(with_settings(grid, QUICK_MODELS), "hourly", day(22, 6))
    assert rows(grid, query) == [{"last": day(29, 5)}]
