"""`stlf what-if`, against the published forecast and against load whose response to the temperature is known."""

import shutil
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.errors import StlfError
from stlf_core.pipeline.overrides import add_override, hours_between
from stlf_core.workspace import Workspace
from tests.support.control_room import NOW, SOLAR, TOTAL, TOWN, at
from tests.support.workspaces import day, ingest, make_workspace, run_steps, table, tidy_frames, weather_forecasts

pytestmark = pytest.mark.system

HEATING_MW_PER_C = 20


def invoke(workspace, *arguments):
    return CliRunner().invoke(app, ["-w", str(workspace.folder), *map(str, arguments)], catch_exceptions=False)


def what_if(workspace, *options):
    printed = invoke(workspace, "what-if", *options, "--format", "csv").stdout
    return pd.read_csv(StringIO(printed)).set_index(["series", "target_time"])


def coming_weather(control_room, warmer_c=0):
    """The weather forecast that the control room has."""
    coming = control_room.temperature_c.loc[NOW : at("09 23:00")] + 1 + warmer_c
    return coming.melt(value_name="temperature_c", ignore_index=False).reset_index()


@pytest.fixture(scope="module")
def heated(tmp_path_factory):
    """Each degree takes 20 MW off. The weather forecast is 2 °C too warm, and ends after three days."""
    load, weather = tidy_frames(64, ("town", "works"))
    rng = np.random.default_rng(0)
    weather["temperature_c"] = np.tile(rng.normal(0, 4, 64).repeat(24) + rng.normal(0, 1, 64 * 24), 2)
    load["load_mw"] = 1000 - HEATING_MW_PER_C * weather["temperature_c"] + rng.normal(0, 3, len(load))
    settings = '[forecast]\nmodels = []\n[totals]\nboth = ["town", "works"]\n'
    workspace = make_workspace(tmp_path_factory.mktemp("heated") / "grid", settings)
    ingest(workspace, "load", load)
    ingest(workspace, "weather", weather)
    ingest(workspace, "weather-forecast", weather_forecasts(weather[weather["timestamp"] >= day(40)], 2, 3))
    run_steps(workspace, "daily", day(56))
    return workspace


def test_no_change_gives_exactly_the_published_forecast_and_nothing_is_stored(control_room, tmp_path):
    workspace = control_room.workspace

    def files():
        found = (path for path in workspace.folder.rglob("*") if path.is_file() and path.suffix != ".lock")
        return {path: path.read_bytes() for path in found}

    before = files()
    coming_weather(control_room).to_csv(tmp_path / "same.csv", index=False)
    published = table(workspace, "FROM latest_forecast WHERE origin = ? ORDER BY series, target_time", NOW)
    unchanged = what_if(workspace, "--temperature", 0)
    assert unchanged["forecast_mw"].tolist() == unchanged["what_if_mw"].tolist() == published["forecast_mw"].tolist()
    assert what_if(workspace, "--weather", tmp_path / "same.csv")["change_mw"].abs().max() < 1e-3
    assert "Warning" not in invoke(workspace, "what-if", "--temperature", 5).stderr
    assert files() == before


@pytest.mark.parametrize("degrees", [-3, 3])
def test_the_change_is_the_true_response_with_and_without_a_weather_forecast(heated, degrees):
    change_mw = what_if(heated, "--temperature", degrees, "--series", "town")["change_mw"].to_numpy()
    assert change_mw.reshape(7, 24).mean(axis=1) == pytest.approx([-HEATING_MW_PER_C * degrees] * 7, rel=0.25)


def test_totals_follow_their_members_through_adjustments_and_transfers(heated, tmp_path):
    workspace = Workspace.open(shutil.copytree(heated.folder, tmp_path / "grid"))
    plain = what_if(workspace, "--temperature", -3)["change_mw"]
    hours = hours_between(workspace.clock, day(57).isoformat(), day(57, 23).isoformat())
    add_override(workspace, "adjust", "town", hours, "Strike", add_pct=-10)
    adjusted = what_if(workspace, "--temperature", -3)
    share = adjusted["change_mw"]["town"] / plain["town"]
    assert share.tolist() == pytest.approx([1] * 24 + [0.9] * 24 + [1] * 120)
    total = what_if(workspace, "--temperature", -3, "--series", "both").loc["both"]
    pd.testing.assert_frame_equal(total, adjusted.loc["town"] + adjusted.loc["works"], atol=0.2, rtol=0)

    invoke(workspace, "transfer", "works", "town", "--at", day(59).isoformat(), "--percent", 50, "--reason", "Outage")
    assert "have changed since" in invoke(workspace, "what-if", "--temperature", -3).stderr
    share = what_if(workspace, "--temperature", -3)["change_mw"]["works"] / plain["works"]
    assert share.tolist() == pytest.approx([1] * 72 + [0.5] * 96)


def test_a_provider_who_is_always_right_does_not_damp_the_change(heated, tmp_path):
    workspace = Workspace.open(shutil.copytree(heated.folder, tmp_path / "grid"))
    load = table(workspace, "SELECT hour_start AS timestamp, series, load_mw FROM load_hourly WHERE series = 'town'")
    (folder := workspace.inbox / "load-forecast" / "acme").mkdir(parents=True)
    load["issued_at"] = load["timestamp"].dt.normalize() - pd.Timedelta(days=3)
    load.rename(columns={"load_mw": "forecast_mw"}).to_csv(folder / "forecast.csv", index=False)
    run_steps(workspace, "daily", day(57))
    assert table(workspace, "FROM forecast_explanation")["outside_forecasts_mw"].abs().max() > 1
    change_mw = what_if(workspace, "--temperature", 3, "--series", "town")["change_mw"]
    assert change_mw[:48].mean() == pytest.approx(-3 * HEATING_MW_PER_C, rel=0.25)


def test_a_file_moves_only_its_own_station_from_its_own_hours(control_room, tmp_path):
    workspace, warmer = control_room.workspace, coming_weather(control_room, 4)
    warmer.query("station == @TOWN").to_csv(tmp_path / "town.csv", index=False)
    supplied, shifted = what_if(workspace, "--weather", tmp_path / "town.csv"), what_if(workspace, "--temperature", 4)
    assert not supplied["change_mw"][SOLAR].any()
    assert supplied["change_mw"][TOWN][:60].tolist() == pytest.approx(
        shifted["change_mw"][TOWN][:60].tolist(), abs=1e-3
    )
    assert supplied["change_mw"][TOTAL].tolist() == pytest.approx(supplied["change_mw"][TOWN].tolist(), abs=1e-6)


def test_a_file_without_a_station_or_a_forecast_gives_the_load_of_that_weather(heated, tmp_path):
    stamps = pd.date_range(day(60), day(62), freq="3h")
    pd.DataFrame({"timestamp": stamps, "temperature": 23.0}).to_csv(tmp_path / "cold.csv", index=False)  # -5 °C
    found = what_if(heated, "--weather", tmp_path / "cold.csv", "--unit", "F").loc["works"]
    assert not found["change_mw"][:72].any()
    assert found["what_if_mw"][120:144].mean() == pytest.approx(1000 + 5 * HEATING_MW_PER_C, abs=25)


@pytest.mark.parametrize(
    ("settings", "days", "warning"),
    [('publish = "last_week"', 10, "last_week takes no weather"), ("", 1, "is the typical day")],
)
def test_a_forecast_that_takes_no_weather_says_so(tmp_path, settings, days, warning):
    workspace = make_workspace(tmp_path / "grid", f"[forecast]\nmodels = []\n{settings}")
    with pytest.raises(StlfError, match="no forecast yet"):
        what_if(workspace)
    ingest(workspace, "load", tidy_frames(days)[0])
    run_steps(workspace, "daily", day(days))
    assert warning in invoke(workspace, "what-if", "--temperature", 3).stderr
    assert what_if(workspace, "--temperature", 3)["change_mw"].tolist() == [0] * 168


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2020-11-07 00:00,solar,5\n2020-11-07 01:00,solar,6", "no weather for the forecast's hours, 2021-11-06 07:00"),
        ("2021-11-08 00:00,solar,5\n2021-11-08 01:00,solar,88", "line 3: temperature_c is 88"),
        ("2021-11-08 00:00,solar,5\n2021-11-08 01:00,solar,6\n2021-11-08 02:00,solar,7x7", "line 4: cannot read"),
        ("2021-11-08 00:00,solar,5\n2021-11-08 00:00,solr,6", "no station named 'solr'"),
    ],
)
def test_a_wrong_file_is_refused(control_room, tmp_path, rows, message):
    (tmp_path / "wrong.csv").write_text(f"timestamp,station,temperature_c\n{rows}\n")
    with pytest.raises(StlfError, match=message):
        what_if(control_room.workspace, "--weather", tmp_path / "wrong.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--series", "Solar"), "Did you mean 'solar'"), (("--temperature", "nan"), "is a change")],
)
def test_a_wrong_option_is_refused(control_room, options, message):
    with pytest.raises(StlfError, match=message):
        what_if(control_room.workspace, *options)
