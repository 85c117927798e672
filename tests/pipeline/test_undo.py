"""Undoing batches, and priority. The truth is a workspace that never had the mistake."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.pipeline import ingest as ingesting
from stlf_core.pipeline import undo
from stlf_core.pipeline.undo import undo_batch
from stlf_core.report.shift import write_report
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
)

LOAD, WEATHER = tidy_frames(32)
SETTINGS = QUICK_MODELS + '[totals]\nsystem = ["town"]\n[sources.settlement]\nmatch = "settled*"\npriority = 1\n'


@pytest.fixture
def workspace(tmp_path):
    return make_workspace(tmp_path / "grid", SETTINGS)


def stlf(workspace, *arguments):
    done = CliRunner().invoke(app, ["-w", str(workspace.folder), *map(str, arguments)])
    return f"{done.output}{done.exception or ''}"


def saved(workspace, name, frame):
    frame.to_csv(workspace.folder / name, index=False)
    return workspace.folder / name


def reported(workspace):
    return table(workspace, "FROM load_hourly WHERE series = 'town' ORDER BY hour_start")["reported_mw"].tolist()


def test_undoing_a_file_in_the_wrong_zone_restores_hours_scores_and_forecast(tmp_path, workspace):
    never = make_workspace(tmp_path / "never", SETTINGS)
    known = LOAD[LOAD["timestamp"] < day(29)]
    for each in (workspace, never):
        ingest(each, "load", known[: -2 * 24])
        run_steps(each, "hourly", day(27))
        ingest(each, "load", known)
    wrong = ingest(workspace, "load", known.assign(timestamp=known["timestamp"] + pd.Timedelta(hours=5)))
    assert (wrong.comparison.new, wrong.comparison.revised) == (5, len(known) - 5)
    assert [e.message.count("shifted 5 h later") for e in wrong.events if e.check_name == "time_shift"] == [1]
    run_steps(workspace, "hourly", day(29, 5))

    undo_batch(workspace, wrong.batch_id)
    for each in (workspace, never):
        run_steps(each, "hourly", day(29, 8))
    for query in (
        "FROM load_hourly",
        "FROM accuracy",
        "SELECT * EXCLUDE run_id FROM latest_forecast WHERE origin = (SELECT max(origin) FROM forecasts)",
    ):
        pd.testing.assert_frame_equal(*(table(each, f"{query} ORDER BY ALL") for each in (workspace, never)))
    assert len(rows(workspace, "FROM undone_readings")) == len(known)


@pytest.mark.system
def test_what_a_later_file_repeated_stays(workspace):
    first, second = ingest(workspace, "load", LOAD[:6]), ingest(workspace, "load", LOAD.iloc[[2, 3, 5, 6]])
    assert (second.comparison.new, second.comparison.unchanged) == (1, 3)
    assert undo_batch(workspace, first.batch_id) == 3
    assert table(workspace, "FROM readings ORDER BY start")["value"].tolist() == LOAD["load_mw"][[2, 3, 5, 6]].tolist()
    undo_batch(workspace, second.batch_id)
    assert rows(workspace, "FROM load_hourly") == []


@pytest.mark.system
def test_undoing_a_weather_forecast_brings_back_the_one_it_superseded(workspace):
    earlier = weather_forecasts(WEATHER[12:18], days_ahead=1)
    ingest(workspace, "weather-forecast", earlier)
    stored = ["FROM store.weather_forecasts ORDER BY ALL", "FROM store.spans", "FROM weather_forecasts ORDER BY ALL"]
    before = [rows(workspace, query) for query in stored]
    later = weather_forecasts(WEATHER[12:20], error_c=9, days_ahead=1)
    undo_batch(workspace, ingest(workspace, "weather-forecast", later.assign(issued_at=day(0, 6))).batch_id)
    assert [rows(workspace, query) for query in stored] == before


def test_a_higher_priority_holds_until_it_is_undone(workspace):
    settled, scada = LOAD[:12], LOAD[:13].assign(load_mw=LOAD["load_mw"] + 1)
    assert "12 new values, 0 revised" in stlf(workspace, "ingest", "load", saved(workspace, "settled.csv", settled))
    assert "12 not used" in stlf(workspace, "ingest", "load", saved(workspace, "scada.csv", scada))
    assert reported(workspace) == [*settled["load_mw"], scada["load_mw"][12]]
    assert "Undid batch 1" in stlf(workspace, "undo", 1)
    assert reported(workspace) == scada["load_mw"].tolist()
    again = stlf(workspace, "ingest", "load", workspace.folder / "settled.csv")
    assert "0 new values, 12 revised" in again
    assert "stlf undo 3" in again


def test_a_dry_run_warns_and_a_wrong_number_stops_all(workspace):
    ingest(workspace, "load", LOAD[:24])
    fourfold = saved(workspace, "kw.csv", LOAD[:24].assign(load_mw=4 * LOAD["load_mw"]))
    assert "by a large amount" in stlf(workspace, "ingest", "load", fourfold, "--dry-run")
    assert "24 values" in stlf(workspace, "undo", 1, "--dry-run")
    assert "There is no batch 2" in stlf(workspace, "undo", 1, 2)
    assert reported(workspace) == LOAD["load_mw"][:24].tolist()


@pytest.mark.system
def test_an_undo_cut_short_is_finished_by_repeating_it(workspace, monkeypatch):
    ingest(workspace, "load", LOAD[:24])
    ingest(workspace, "load", LOAD[:48])
    page = write_report(workspace).read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(undo, "refresh_views", lambda _: None)
        undo_batch(workspace, 2)
    assert "already undone" in stlf(workspace, "undo", 2)
    assert reported(workspace) == LOAD["load_mw"][:24].tolist()
    assert workspace.report_file.read_bytes() != page


def test_a_very_large_refused_file_is_not_copied(workspace, monkeypatch):
    monkeypatch.setattr(ingesting, "_LARGEST_COPY_BYTES", 3)
    (workspace.folder / "dump.csv").write_text("no table here")
    assert "The reason is in" in stlf(workspace, "ingest", "load", workspace.folder / "dump.csv")
    assert [path.name for path in workspace.quarantine.iterdir()] == ["dump.csv.reason.txt"]
