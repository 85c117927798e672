import numpy as np
import pandas as pd
import pytest

from stlf_core.evaluation.metrics import measure, measure_quantiles
from stlf_core.models.base import QUANTILES, Forecast
from stlf_core.models.weekly_fourier import WeeklyFourier
from stlf_core.pipeline.executors import LocalCores, WorkersLost
from stlf_core.pipeline.overrides import add_override, hours_between
from stlf_core.store.query import published
from stlf_core.store.states import read_states
from stlf_core.store.summaries import coming_peaks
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

LOAD, WEATHER = tidy_frames(days=70, series=("north", "south"))
NORTH = LOAD[LOAD["series"] == "north"]
BLEND = '[forecast]\nmodels = ["last_week"]\n'


def forecast_mw(workspace, origin):
    return table(workspace, "FROM forecasts WHERE origin = ? ORDER BY series, model, target_time", origin)[
        "forecast_mw"
    ]


@pytest.fixture(scope="module")
def control_room(tmp_path_factory):
    """Two series and their total, forecast by blend on two days and in one hour."""
    workspace = make_workspace(tmp_path_factory.mktemp("grid"), BLEND + '[totals]\nall = ["north", "south"]\n')
    ingest(workspace, "load", LOAD[LOAD["timestamp"] < day(62)])
    ingest(workspace, "weather", WEATHER[WEATHER["timestamp"] < day(62)])
    ingest(workspace, "weather-forecast", weather_forecasts(WEATHER[WEATHER["timestamp"] >= day(58)]))
    for flow, as_of in (("daily", day(60)), ("daily", day(61)), ("hourly", day(61, 9))):
        run_steps(workspace, flow, as_of)
    hours = hours_between(workspace.clock, "2021-03-08", None)
    add_override(workspace, "adjust", "north", hours, "shutdown", add_pct=-10)
    add_override(workspace, "adjust", "south", hours, "festival", add_mw=25)
    return workspace


def test_latest_forecast_is_the_newest_vintage_of_the_published_model(control_room):
    newest = """
        SELECT series, target_time, arg_max(forecast_mw, origin) AS model_forecast_mw, max(origin) AS origin
        FROM forecasts WHERE model = 'blend' GROUP BY ALL ORDER BY ALL
    """
    latest = "SELECT series, target_time, model_forecast_mw, origin FROM latest_forecast ORDER BY ALL"
    assert rows(control_room, latest) == rows(control_room, newest)
    assert len(rows(control_room, latest)) == 3 * (24 + 9 + 168)
    assert not rows(control_room, "FROM latest_forecast WHERE fallback_reason NOTNULL")


def test_totals_add_up_in_load_forecasts_and_adjustments(control_room):
    for query in (
        "SELECT series, hour_start AS key, load_mw AS mw FROM load_hourly",
        "SELECT series, concat(model, origin, target_time) AS key, forecast_mw AS mw FROM forecasts",
        "SELECT series, target_time AS key, forecast_mw AS mw FROM latest_forecast",
    ):
        wide = table(control_room, query).pivot(index="key", columns="series", values="mw")
        np.testing.assert_allclose(wide["all"], wide["north"] + wide["south"], equal_nan=False)
    assert not rows(control_room, "FROM latest_forecast WHERE NOT q10 <= forecast_mw OR NOT forecast_mw <= q90")


def test_an_adjustment_stands_beside_the_models_own_forecast(control_room):
    north = table(control_room, "FROM latest_forecast WHERE series = 'north' AND adjustment_reason = 'shutdown'")
    assert set(north["local_time"].dt.day) == {8}
    assert len(north) == 24
    np.testing.assert_allclose(north["forecast_mw"], 0.9 * north["model_forecast_mw"])


def test_the_explanation_adds_up_and_names_the_experts(control_room):
    parts = table(control_room, "FROM forecast_explanation")
    columns = ["base_mw", "calendar_mw", "weather_mw", "recent_mw", "adjustment_mw"]
    np.testing.assert_allclose(parts[columns].sum(axis=1), parts["forecast_mw"])
    assert (parts[columns].abs().max() > 1).all()
    weights = "SELECT sum(value) AS total FROM model_parameters WHERE parameter LIKE 'weight.%' GROUP BY series, origin"
    np.testing.assert_allclose(table(control_room, weights)["total"], [1] * 6)


def test_daily_peaks_agree_with_pandas(control_room):
    latest = table(control_room, "FROM latest_forecast WHERE series = 'north' AND local_time::DATE = '2021-03-09'")
    (peak,) = rows(control_room, "FROM daily_peaks WHERE series = 'north' AND date = '2021-03-09'")
    assert peak["forecast_peak_hour"] == latest["target_time"][latest["forecast_mw"].idxmax()]
    assert peak["forecast_energy_mwh"] == pytest.approx(latest["forecast_mw"].sum())
    assert latest["peak_chance"].sum() == pytest.approx(1)
    (past,) = rows(control_room, "FROM daily_peaks WHERE series = 'north' AND date = '2021-01-04'")
    assert (past["actual_peak_mw"], past["forecast_peak_mw"]) == (NORTH["load_mw"][:24].max(), None)


def test_a_runs_summary_puts_totals_first_and_leaves_out_a_day_cut_short(control_room):
    with published(control_room) as db:
        peaks = coming_peaks(db, day(61, 9), 2)
    assert [peak["series"] for peak in peaks] == ["all"] * 7 + ["north"] * 7
    assert (peaks[0]["day"], peaks[-1]["day"]) == (f"{day(61):%a %Y-%m-%d}", f"{day(67):%a %Y-%m-%d}")


def test_accuracy_agrees_with_the_backtests_measures(control_room):
    scored = table(
        control_room,
        "FROM forecasts f JOIN load_hourly l ON l.series = f.series AND hour_start = target_time "
        "WHERE model = 'blend' AND f.series = 'north' AND lead_hours BETWEEN 2 AND 24",
    )
    expected = measure(scored["load_mw"], scored["forecast_mw"]) | {"hours_scored": 23 + 23 + 14}
    expected |= measure_quantiles(scored["load_mw"], scored[list(QUANTILES)])
    (found,) = rows(control_room, "FROM accuracy WHERE model = 'blend' AND series = 'north' AND lead_band = '2-24'")
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_the_hourly_flow_corrects_blend_without_refitting(control_room):
    (state,) = read_states(control_room, ["north"], ["blend"]).values()
    assert control_room.clock.start_of(state.until_hour) == day(60, 18)
    assert rows(control_room, "SELECT DISTINCT model FROM forecasts WHERE origin = ?", day(61, 9)) == [
        {"model": "blend"}
    ]


@pytest.mark.system
def test_after_a_missed_daily_run_the_hourly_flow_teaches_blend_from_its_whole_state(tmp_path):
    workspace = make_workspace(tmp_path, '[forecast]\nmodels = ["blend"]\n')
    ingest(workspace, "load", tidy_frames(days=12)[0])
    run_steps(workspace, "daily", day(8))
    run_steps(workspace, "hourly", day(10, 9))
    (state,) = read_states(workspace, ["town"], ["blend"]).values()
    assert workspace.clock.start_of(state.until_hour) == day(10, 3)
    assert not rows(workspace, "FROM quality_events WHERE check_name IN ('model_failed', 'state_rebuilt')")


def test_every_view_and_column_has_a_comment(control_room):
    query = "SELECT comment FROM {} WHERE NOT internal AND schema_name = 'main'"
    comments = [
        row["comment"]
        for source in ("duckdb_views()", "duckdb_columns()")
        for row in rows(control_room, query.format(source))
    ]
    assert len(comments) > 100
    assert all(comments)


def test_a_rerun_rewrites_nothing_and_a_replay_does_not_displace_a_newer_forecast(workspace):
    ingest(workspace, "load", NORTH)
    run_steps(workspace, "daily", day(50))
    issued = forecast_mw(workspace, day(50))
    ingest(workspace, "load", NORTH[49 * 24 : 50 * 24].assign(load_mw=lambda frame: frame["load_mw"] * 1.03))
    assert run_steps(workspace, "daily", day(50)).issued == 0
    run_steps(workspace, "daily", day(48))
    assert forecast_mw(workspace, day(50)).equals(issued)
    origins = table(workspace, "SELECT origin, count(*) AS hours FROM latest_forecast GROUP BY ALL ORDER BY ALL")
    assert origins["hours"].tolist() == [48, 168]


def test_the_filter_resumes_and_reads_only_recent_hours(workspace, monkeypatch):
    ingest(workspace, "load", NORTH)
    run_steps(workspace, "daily", day(60))
    seen, learn = [], WeeklyFourier.learn
    monkeypatch.setattr(WeeklyFourier, "learn", lambda *args: seen.append(args[2]) or learn(*args))
    run_steps(workspace, "hourly", day(60, 2))
    assert [(view.settled - view.learned, view.learned) for view in seen] == [(2, WeeklyFourier.lookback_hours)]


@pytest.mark.parametrize(
    ("days_of_load", "as_of", "reason"), [(2, day(2), "too little history"), (30, day(400), "370 days old")]
)
def test_short_or_old_load_gets_a_labelled_fallback(workspace, days_of_load, as_of, reason):
    ingest(workspace, "load", NORTH[: 24 * days_of_load])
    run_steps(workspace, "daily", as_of)
    latest = table(workspace, "FROM latest_forecast")
    assert len(latest) == 168
    assert latest["fallback_reason"].str.contains(reason).all()
    assert latest["forecast_mw"].between(NORTH["load_mw"].min(), NORTH["load_mw"].max()).all()
    assert (np.diff(latest[list(QUANTILES)], axis=1) > 0).all()
    assert len(rows(workspace, "FROM quality_events WHERE check_name = 'fallback'")) == 1


@pytest.mark.parametrize("fault", [lambda mw: 1 / 0, lambda mw: mw * np.nan, lambda mw: mw * 50])
def test_a_model_that_breaks_on_one_series_falls_back_there_alone(workspace, monkeypatch, fault):
    ingest(workspace, "load", pd.concat([NORTH, NORTH.assign(series="small", load_mw=NORTH["load_mw"] / 10)]))
    predict = WeeklyFourier.predict

    def breaking(model, state, view):
        forecast = predict(model, state, view)
        return Forecast(fault(forecast.mw)) if view.load_mw.mean() < 500 else forecast

    monkeypatch.setattr(WeeklyFourier, "predict", breaking)
    run_steps(workspace, "daily", day(50))
    query = "SELECT series, count(fallback_reason), max(forecast_mw) < 2000 FROM latest_forecast GROUP BY 1 ORDER BY 1"
    assert table(workspace, query).to_numpy().tolist() == [["north", 0, True], ["small", 168, True]]
    assert rows(workspace, "SELECT series FROM quality_events WHERE check_name = 'model_failed'") == [
        {"series": "small"}
    ]


@pytest.mark.system
def test_a_live_run_uses_only_weather_forecasts_issued_by_its_origin(workspace, tmp_path):
    settings, weather = '[forecast]\npublish = "vanilla"\nmodels = []\n', WEATHER[WEATHER["station"] == "north"]
    known = weather[weather["timestamp"].between(day(60), day(61, 11))].assign(issued_at=day(60))
    later = weather[weather["timestamp"] >= day(60)].assign(temperature_c=35.0, issued_at=day(60) + pd.Timedelta("1s"))
    blind, tempted = with_settings(workspace, settings), make_workspace(tmp_path / "tempted", settings)
    for one, load, observed, forecasts in (
        (blind, NORTH[: 60 * 24], weather[: 60 * 24], known),
        (tempted, NORTH, weather, pd.concat([known, later])),
    ):
        for kind, frame in (("load", load), ("weather", observed), ("weather-forecast", forecasts)):
            ingest(one, kind, frame)
        run_steps(one, "daily", day(60))
    assert forecast_mw(tempted, day(60)).equals(forecast_mw(blind, day(60)))
    (event,) = rows(blind, "FROM quality_events WHERE check_name = 'fallback'")
    assert (event["first_hour"], event["last_hour"]) == (day(61, 12), day(66, 23))


@pytest.mark.system
def test_retention_drops_old_hourly_vintages_and_keeps_their_scores(workspace):
    workspace = with_settings(
        workspace, QUICK_MODELS + "[retention]\nhourly_forecast_days = 10\nweather_forecast_days = 5\n"
    )
    ingest(workspace, "load", NORTH[24:])
    hour = WEATHER[40 * 24 : 40 * 24 + 1]
    ingest(workspace, "weather-forecast", pd.concat([hour.assign(issued_at=day(38, h)) for h in (0, 6, 12, 18)]))
    for flow, as_of in (("daily", day(40)), ("hourly", day(40, 5)), ("daily", day(51))):
        run_steps(workspace, flow, as_of)
    assert table(workspace, "SELECT DISTINCT origin FROM forecasts ORDER BY 1")["origin"].tolist() == [day(40), day(51)]
    assert table(workspace, "FROM weather_forecasts ORDER BY issued_at")["issued_at"].tolist() == [day(38), day(38, 18)]
    ingest(workspace, "load", NORTH[:24])  # older history makes every date due for scoring again
    query = "SELECT sum(hours_scored) AS hours FROM accuracy WHERE model = 'weekly_fourier'"
    assert rows(workspace, query) == [{"hours": 3 * 168}]


@pytest.mark.system
def test_worker_processes_give_the_same_forecast_and_their_loss_is_survived(workspace):
    def lost(work, jobs):
        raise WorkersLost("They are gone.")

    ingest(workspace, "load", LOAD)
    run_steps(workspace, "daily", day(50), LocalCores(2))
    other = make_workspace(workspace.folder / "other")
    ingest(other, "load", LOAD)
    run_steps(other, "daily", day(50), lost)
    assert forecast_mw(other, day(50)).equals(forecast_mw(workspace, day(50)))
    assert len(rows(other, "FROM quality_events WHERE check_name = 'workers_lost'")) == 1
