"""A location, from the settings to the views."""

import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import stlf
from stlf_cli.main import app
from stlf_core.errors import SettingsError
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.settings.file import parse_settings
from stlf_core.variables import RADIATION
from stlf_core.workspace import Workspace
from tests.support.solar import NEW_YORK, sunshine
from tests.support.workspaces import ZONE, day, ingest, make_workspace, run_steps, table, tidy_frames, weather_forecasts


def settings_of(text):
    return parse_settings(f'timezone = "UTC"\n{text}', "stlf.toml")


def test_feeds_take_the_location_of_their_series_or_else_the_workspaces():
    feeds = settings_of("""
        location = [50, -4]
        series.north.location = [57, -2]
        feeds.north.type = "open-meteo"
        feeds.history = { type = "open-meteo-archive", name = "north" }
        feeds.town.type = "open-meteo"
        feeds.airport = { type = "open-meteo", latitude = 1, longitude = 2 }
    """).feeds

    assert [(feed.latitude, feed.longitude) for feed in feeds.values()] == [(57, -2), (57, -2), (50, -4), (1, 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("location = [151.2, -33.9]", "location: .* Latitude comes first"),
        ("location = [nan, 0]", "out of range"),
        ('series.a.location = "London"', "series.a.location: Cannot read"),
        ("location = 50", "Cannot read"),
        ('feeds.a.type = "open-meteo"', "feeds.a: give it a latitude"),
        ('location = [1, 2]\nfeeds.a = { type = "open-meteo", latitude = 3 }', "longitude: this key is missing"),
    ],
)
def test_mistakes_are_refused(text, message):
    with pytest.raises(SettingsError, match=message):
        settings_of(text)


def test_init_stores_a_location_and_warns_of_a_lost_sign(tmp_path):
    result = CliRunner().invoke(app, ["init", str(tmp_path), "--timezone", ZONE, "--location", "40.8,73.9"])

    assert Workspace.open(tmp_path).settings.location == (40.8, 73.9)
    assert "west is negative" in " ".join(result.output.split())


@pytest.mark.system
def test_pvlib_is_not_imported_without_a_location():
    script = "import sys, stlf_core.models.blend, stlf_core.pipeline.forecasting; sys.exit('pvlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.system
def test_flows_backtests_and_python_give_the_same_solar(tmp_path):
    settings = '[forecast]\nmodels = []\nhorizon_hours = 24\n[totals]\nall = ["north", "south"]\n'
    workspace = make_workspace(tmp_path, f"{settings}[series.north]\nlocation = {list(NEW_YORK)}\n")
    (load, weather), now = tidy_frames(62, ("north", "south")), day(60)
    sky, output = sunshine(workspace.clock.hour_of(day(0)), len(load) // 2)
    load["load_mw"] -= np.append(300 * output, 0 * output)
    weather[RADIATION] = np.tile(sky[RADIATION], 2)
    frames = load[load["timestamp"] < now], weather[weather["timestamp"] < now]
    frames += (weather_forecasts(weather[weather["timestamp"] >= now], days_ahead=2),)
    for kind, frame in zip(("load", "weather", "weather-forecast"), frames, strict=True):
        ingest(workspace, kind, frame)

    run_steps(workspace, "daily", now)

    solar_mw = table(workspace, "FROM latest_forecast").pivot(index="target_time", columns="series", values="solar_mw")
    assert solar_mw["north"].sum() == pytest.approx(300 * output[60 * 24 : 61 * 24].sum(), rel=0.25)
    assert not solar_mw["south"].any()
    np.testing.assert_allclose(solar_mw["all"], solar_mw["north"], atol=0.2)
    parts = table(workspace, "FROM forecast_explanation")
    summed_mw = parts[["base_mw", "calendar_mw", "weather_mw", "recent_mw", "solar_effect_mw"]].sum(axis=1)
    np.testing.assert_allclose(summed_mw, parts["forecast_mw"])
    origins = RollingOrigins.between(workspace.clock, now.date(), now.date())
    replayed = run_backtest(workspace, BacktestRequest(origins)).issued_forecasts()
    np.testing.assert_allclose(replayed.pivot(index="target_time", columns="series")["solar_mw"], solar_mw, atol=0.2)
    in_python = stlf.forecast(*frames, timezone=ZONE, holidays="US", location={"north": NEW_YORK}, horizon_hours=24)
    np.testing.assert_allclose(in_python["solar_mw"], solar_mw[["north", "south"]].T.to_numpy().ravel(), atol=0.2)
