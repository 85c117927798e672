"""Each example query, against what pandas makes of the input files and the raw forecasts."""

import subprocess

import duckdb
import pandas as pd
import pytest

from stlf_core.store.sql_files import sql_folder
from tests.support.control_room import (
    ADJUSTED_HOUR,
    ADJUSTMENT_MW,
    DAILY_ORIGINS,
    HOLIDAY,
    NOW,
    SOLAR,
    SPIKE_HOUR,
    TOTAL,
    TOWN,
    at,
)
from tests.support.workspaces import STLF, make_workspace, rows, table

EXAMPLES = {path.stem: path.read_text(encoding="utf-8") for path in sorted((sql_folder() / "examples").glob("*.sql"))}


@pytest.fixture
def answer(control_room):
    return lambda name, series: table(control_room.workspace, EXAMPLES[name]).query("series == @series")


def wall(time):
    return time.tz_localize(None)


def test_every_example_has_a_test_of_its_own():
    assert {f"test_{name}" for name in EXAMPLES} <= set(globals())


@pytest.mark.parametrize("name", EXAMPLES)
def test_answers_do_not_depend_on_the_clients_zone(control_room, name):
    answers = []
    for zone in ("Pacific/Kiritimati", "America/Los_Angeles"):
        with duckdb.connect(control_room.workspace.published_database, read_only=True) as client:
            answers.append(client.execute(f"SET TimeZone = '{zone}'").execute(EXAMPLES[name]).df())
    assert len(answers[0])
    pd.testing.assert_frame_equal(*answers)


def test_a_new_workspace_gives_no_rows_and_no_error(tmp_path):
    workspace = make_workspace(tmp_path / "new")
    assert [name for name, sql in EXAMPLES.items() if rows(workspace, sql)] == []


def test_an_example_can_be_piped_to_the_command(control_room):
    command = [*STLF, "-w", control_room.workspace.folder, "query", "-", "--format", "csv"]
    done = subprocess.run(command, input=EXAMPLES["repaired_readings"], capture_output=True, text=True, check=True)
    assert ",2021-11-04T15:00:00,spike," in done.stdout


def test_tomorrows_peak(control_room, answer):
    tomorrow = control_room.vintage(TOWN, NOW).loc["2021-11-07"]
    peak = tomorrow.loc[tomorrow["forecast_mw"].idxmax()]
    expected = [wall(peak.name), peak["forecast_mw"], peak["q10"], peak["q90"], 100 * peak["peak_chance"]]
    assert answer("tomorrows_peak", TOWN).to_numpy().tolist() == [[TOWN, *expected]]

    adjusted = answer("tomorrows_peak", SOLAR).iloc[0]
    assert adjusted["peak_hour"] == wall(ADJUSTED_HOUR)
    assert adjusted["peak_mw"] == control_room.vintage(SOLAR, NOW)["forecast_mw"][ADJUSTED_HOUR] + ADJUSTMENT_MW


def test_forecast_as_it_stood(control_room, answer):
    found, expected = answer("forecast_as_it_stood", SOLAR), control_room.vintage(SOLAR, at("05"))
    assert set(found["made_at"]) == {wall(at("05"))}
    assert found["forecast_mw"].tolist() == expected["forecast_mw"].tolist()
    assert found["load_mw"].tolist() == pytest.approx(control_room.load_mw[SOLAR][expected.index].tolist())


def test_change_between_runs(control_room, answer):
    newest, earlier = (control_room.vintage(TOWN, origin)["forecast_mw"] for origin in (NOW, at("06")))
    expected = newest - earlier.reindex(newest.index)
    assert answer("change_between_runs", TOWN)["change_mw"].tolist() == pytest.approx(expected.tolist(), nan_ok=True)


def standing_at_midnight(control_room, series):
    """After the last run, its forecast stands for all the days that it reaches."""
    later = control_room.vintage(series, NOW).loc["2021-11-07":]
    later = later.assign(error_mw=later["forecast_mw"] - control_room.load_mw[series])
    return pd.concat([control_room.day_ahead(series), later])["error_mw"]


def test_worst_days(control_room, answer):
    error_mw = standing_at_midnight(control_room, TOWN)
    expected = error_mw.abs().groupby(error_mw.index.date).mean().nlargest(5)
    found = answer("worst_days", TOWN)
    assert found["date"].dt.date.tolist() == expected.index.tolist()
    assert found["mae_mw"].tolist() == pytest.approx(expected.tolist())


def test_holiday_errors(control_room, answer):
    error_mw, found = standing_at_midnight(control_room, TOWN), answer("holiday_errors", TOWN).set_index("occasion")
    assert found["days"].to_dict() == {HOLIDAY: 1, "Veterans Day": 1, "Bridge days": 1, "Other days": 7}
    assert found["bias_mw"][HOLIDAY] == pytest.approx(error_mw.loc["2021-11-05"].mean())
    assert found["mae_mw"]["Bridge days"] == pytest.approx(error_mw.loc["2021-11-12"].abs().mean())
    assert pd.isna(answer("holiday_errors", SOLAR).set_index("occasion")["mape_pct"]["Other days"])


def test_model_ranking(control_room, answer):
    hours, load_mw = control_room.day_ahead(SOLAR).index, control_room.load_mw[SOLAR]
    expected = {
        "blend": control_room.day_ahead(SOLAR)["error_mw"].abs().mean(),
        "last_week": (load_mw.shift(168) - load_mw)[hours].abs().mean(),
    }
    found = answer("model_ranking", SOLAR)
    assert found["model"].tolist() == sorted(expected, key=expected.get)
    assert dict(zip(found["model"], found["mae_mw"], strict=True)) == pytest.approx(expected, rel=1e-4)
    assert found["hours_scored"].tolist() == [72, 72]  # blend's hourly run is left out


def test_repaired_readings(control_room, answer):
    (found,) = answer("repaired_readings", TOWN).itertuples()
    reported_mw = control_room.load_mw[TOWN][SPIKE_HOUR]
    assert (found.local_time, found.flag, found.reported_mw) == (wall(SPIKE_HOUR), "spike", pytest.approx(reported_mw))
    assert found.replacement_mw == pytest.approx(reported_mw / 3, rel=0.05)


def test_why_this_forecast(control_room, answer):
    expected = control_room.vintage(TOTAL, NOW)["forecast_mw"].iloc[:24].copy()
    expected[ADJUSTED_HOUR] += ADJUSTMENT_MW
    found = answer("why_this_forecast", TOTAL)
    parts = found[["base_mw", "calendar_mw", "weather_mw", "recent_mw", "adjustment_mw"]]
    assert parts.sum(axis=1).tolist() == pytest.approx(expected.tolist())
    assert (parts["calendar_mw"] < 0).all()  # the generator lowers weekends by a tenth


def test_experts_weights(control_room, answer):
    found = answer("experts_weights", TOWN)
    assert found[["newest_pct", "past_week_pct"]].sum().tolist() == pytest.approx([100, 100])
    stored = table(control_room.workspace, "FROM model_parameters WHERE series = ? AND model = 'blend'", TOWN)
    weights = 100 * stored[stored["parameter"] == f"weight.{found['expert'].iloc[0]}"].set_index("origin")["value"]
    assert found.iloc[0][["newest_pct", "past_week_pct"]].tolist() == pytest.approx([weights[NOW], weights.mean()])


def test_band_coverage(control_room, answer):
    second_days = pd.concat(control_room.vintage(SOLAR, origin).iloc[24:48] for origin in [*DAILY_ORIGINS, NOW])
    load_mw = control_room.load_mw[SOLAR][second_days.index]
    found = answer("band_coverage", SOLAR).set_index("lead_band")
    assert set(found["model"]) == {"blend"}
    assert found["coverage_80"]["25-48"] == pytest.approx(
        100 * load_mw.between(second_days["q10"], second_days["q90"]).mean()
    )
