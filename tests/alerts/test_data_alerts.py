import pandas as pd
import pytest

from stlf_core.alerts.health import read_health
from stlf_core.errors import SettingsError
from stlf_core.fallback_reasons import MISSING_LOAD, NO_WEATHER_FORECAST, Reason
from stlf_core.pipeline.overrides import add_override
from stlf_core.pipeline.undo import undo_batch
from stlf_core.store.query import published
from stlf_core.store.working import write_transaction
from tests.support.services import Answer, Services
from tests.support.workspaces import QUICK_MODELS, day, ingest, rows, weather_forecasts, with_settings


def between(frame, first, stop):
    return frame[(frame["timestamp"] >= first) & (frame["timestamp"] < stop)].copy()


def test_stale_load_gives_one_alert_and_one_recovery(workspace, frames, run, webhook):
    assert run(workspace, day(40, 3)) == []
    assert run(workspace, day(40, 4)) == ["Critical: Load is stale (north, south)"]
    assert run(workspace, day(40, 9)) == []
    [alert] = rows(workspace, "FROM alerts")
    assert (alert["status"], alert["subjects"], alert["since"]) == ("open", ["north", "south"], day(40))
    body = webhook.received[0]["message"]
    for part in ("Load is stale", "north: readings end at 2021-02-13 00:00 EST", "What to do", str(workspace.folder)):
        assert part in body

    ingest(workspace, "load", between(frames[0], day(40, 9), day(40, 10)))  # the gap stays, and is no new incident
    assert run(workspace, day(40, 10)) == ["Resolved: Load is stale (north, south)"]
    assert [payload["type"] for payload in webhook.received] == ["failure", "success"]


def test_series_that_are_off_totals_and_muted_kinds_raise_nothing(workspace, run):
    off = f'{QUICK_MODELS}[series.south]\nenabled = false\n[totals]\nall = ["north", "south"]\n'
    assert run(with_settings(workspace, off), day(41)) == ["Critical: Load is stale (north)"]
    assert run(with_settings(workspace, '[alerts]\nmute = ["stale_load"]'), day(42)) == []
    assert rows(workspace, "SELECT status FROM alerts") == [{"status": "resolved"}]


@pytest.mark.parametrize(
    ("settings", "hint"), [('mute = ["stale_lod"]', "Did you mean 'stale_load'"), ('urls = "x"', "STLF_ALERT_URLS")]
)
def test_wrong_settings_are_refused_with_a_hint(workspace, settings, hint):
    with pytest.raises(SettingsError, match=hint):
        _ = with_settings(workspace, f"[alerts]\n{settings}").settings


def test_a_dead_feed_is_one_incident_with_the_staleness_that_it_causes(workspace, frames, run):
    with Services() as services:
        feed = f'[feeds.meter]\ntype = "url"\nurl = "{services.url}/load.csv"\nkind = "load"\nretries = 0\n'
        workspace = with_settings(workspace, QUICK_MODELS + feed)
        services.outage = Answer(503)
        assert run(workspace, day(40, 1)) == []
        assert run(workspace, day(40, 2)) == ["Critical: A feed is down (meter)"]
        assert run(workspace, day(40, 8)) == []
        assert "As a result: load is stale (north, south)" in rows(workspace, "FROM alerts")[0]["message"]
        services.outage = None
        services.files["/load.csv"] = between(frames[0], day(40), day(40, 9)).to_csv(index=False)
        assert run(workspace, day(40, 9)) == ["Resolved: A feed is down (meter)"]


def test_stale_observations_and_forecasts_of_stations_in_use(workspace, frames, run):
    weather = frames[1].replace({"station": {"south": "north", "north": "unused"}})
    workspace = with_settings(workspace, '[alerts]\nstale_load_hours = 99\n[series.south]\nstations = ["north"]')
    ingest(workspace, "weather", between(weather, day(38), day(40)))
    assert run(workspace, day(40, 6)) == []
    assert run(workspace, day(40, 7)) == ["Warning: Weather is stale (north)"]

    ingest(workspace, "weather", between(weather, day(40), day(43)))
    forecasts = weather_forecasts(between(weather, day(40), day(44)))
    ingest(workspace, "weather-forecast", forecasts[forecasts["issued_at"].isin([day(40), day(42)])])
    assert run(workspace, day(41, 6)) == ["Resolved: Weather is stale (north)"]
    assert run(workspace, day(41, 23)) == ["Warning: Weather is stale (north)"]  # it does not see the issue of day 42
    assert "issued at 2021-02-13 00:00 EST" in rows(workspace, "FROM alerts WHERE status = 'open'")[0]["message"]


def test_a_run_of_bad_readings_is_told_once_and_old_faults_never(workspace, frames, run):
    load = between(frames[0], day(30), day(44)).set_index(["series", "timestamp"])
    for first, stop in [(day(30, 2), day(30, 9)), (day(40, 2), day(40, 7)), (day(42, 2), day(42, 7))]:
        load.loc[[("north", hour) for hour in pd.date_range(first, stop, freq="h")], "load_mw"] *= 1000
    ingest(workspace, "load", load.reset_index())
    opened, resolved = "Warning: Readings are bad (north)", "Resolved: Readings are bad (north)"
    assert [run(workspace, day(40, hour)) for hour in (4, 5, 10, 11, 12)] == [[], [opened], [], [resolved], []]
    assert [run(workspace, day(42, hour)) for hour in (20, 21)] == [[opened, resolved], []]
    assert [alert["since"] for alert in rows(workspace, "FROM alerts ORDER BY alert_id")] == [day(40, 2), day(42, 2)]


def test_a_quarantined_file_alerts_until_a_good_one_follows(workspace, frames, run):
    good = between(frames[0], day(40), day(41))
    ingest(workspace, "load", good.assign(load_mw="#REF!"), "broken.csv")
    assert run(workspace, day(40)) == ["Critical: Data was quarantined (broken.csv)"]
    assert run(workspace, day(40, 1)) == []
    ingest(workspace, "load", good, "mended.csv")
    assert run(workspace, day(40, 2)) == ["Resolved: Data was quarantined (broken.csv)"]


def test_failed_rows_alert_only_if_they_are_recent_and_lapse_after_a_day(workspace, frames, run):
    def with_a_contradiction(load):
        return pd.concat([load.iloc[:1].assign(load_mw=1.0), load])

    ingest(workspace, "load", with_a_contradiction(between(frames[0], day(3), day(43))), "history.csv")
    assert run(workspace, day(40)) == []
    ingest(workspace, "load", with_a_contradiction(between(frames[0], day(40), day(44))), "today.csv")
    assert run(workspace, day(40, 1)) == ["Warning: Rows failed validation (today.csv)"]
    assert run(workspace, day(41, 1)) == ["Resolved: Rows failed validation (today.csv)"]


def test_a_real_fallback_forecast_alerts(workspace, frames, run):
    ingest(workspace, "load", between(frames[0], day(39), day(40)).iloc[:24].assign(series="new"))
    workspace = with_settings(workspace, f'{QUICK_MODELS}[totals]\nall = ["north", "new"]')
    assert run(workspace, day(40), forecast=True) == ["Warning: The forecast is a fallback (new)"]
    assert "too little history" in rows(workspace, "FROM alerts")[0]["message"]


def publish_rows(workspace, first, forecast_mw=100.0, reason=None):
    with write_transaction(workspace) as db:
        db.execute("DELETE FROM store.published")
        db.execute(
            "INSERT INTO store.published (series, target_time, forecast_mw, fallback_reason, fallback_codes) "
            "SELECT 'north', ?::TIMESTAMPTZ + to_hours(lead), ?, ?, ? FROM range(48) AS leads(lead)",
            [first, forecast_mw, reason, reason and int(reason.codes)],
        )


@pytest.mark.parametrize(("reason", "is_news"), [(MISSING_LOAD, False), (Reason("an expert failed"), True)])
def test_stale_load_explains_only_a_fallback_for_want_of_load(workspace, run, reason, is_news):
    publish_rows(workspace, day(41), reason=reason)
    assert run(workspace, day(41))[1:] == ["Warning: The forecast is a fallback (north)"] * is_news


def test_no_weather_forecast_is_a_fault_only_where_there_has_been_one(workspace, frames, run):
    weather = between(frames[1], day(39), day(41))
    ingest(workspace, "weather", weather)
    publish_rows(workspace, day(40), reason=NO_WEATHER_FORECAST)
    assert run(workspace, day(40)) == []
    ingest(workspace, "weather-forecast", between(weather, day(39), day(40)).assign(issued_at=day(39)))
    assert run(workspace, day(40)) == ["Warning: The forecast is a fallback (north)"]


def test_a_run_that_has_never_had_a_weather_forecast_raises_nothing(workspace, frames, run):
    workspace = with_settings(workspace, '[forecast]\npublish = "blend"\nmodels = []')
    ingest(workspace, "weather", between(frames[1], day(0), day(40)))
    assert run(workspace, day(40), "daily", forecast=True) == []
    assert rows(workspace, "SELECT DISTINCT fallback_reason FROM latest_forecast") == [
        {"fallback_reason": NO_WEATHER_FORECAST}
    ]


IMPLAUSIBLE = "The forecast is implausible (north)"


def scale_north(workspace, factor, since):
    with write_transaction(workspace) as db:
        db.execute("UPDATE store.hours SET value = value * ? WHERE name = 'north' AND hour_start >= ?", [factor, since])


@pytest.mark.parametrize(("factor", "is_implausible"), [(4, True), (0.25, True), (1.5, False)])
def test_load_far_outside_its_history_is_implausible_and_a_heat_wave_is_not(workspace, run, factor, is_implausible):
    workspace = with_settings(workspace, '[alerts]\nmute = ["stale_load"]')
    scale_north(workspace, factor, day(35))
    assert run(workspace, day(42)) == [f"Critical: {IMPLAUSIBLE}"] * is_implausible


def test_status_is_unhealthy_from_the_ingest_of_implausible_load_until_its_undo(workspace, frames, run):
    load = between(frames[0], day(28), day(42)).query("series == 'north'")
    ingest(workspace, "load", between(frames[0], day(40), day(42)))
    run(workspace, day(42))
    batch = ingest(workspace, "load", load.assign(load_mw=4 * load["load_mw"])).batch_id
    with published(workspace) as db:
        (problem,) = read_health(db, workspace).problems
    assert "far outside its history (north)" in problem
    undo_batch(workspace, batch)
    with published(workspace) as db:
        assert read_health(db, workspace).is_healthy


def test_an_implausible_forecast_ends_when_a_day_at_its_level_is_accepted(workspace, run):
    workspace = with_settings(workspace, '[alerts]\nmute = ["stale_load"]')
    (usual,) = rows(workspace, "SELECT avg(load_mw) AS mw FROM load_hourly WHERE series = 'north'")
    publish_rows(workspace, day(42), 4 * usual["mw"])
    assert run(workspace, day(42)) == [f"Critical: {IMPLAUSIBLE}"]
    assert f"forecast averages {4 * usual['mw']:,.5g} MW" in rows(workspace, "FROM alerts")[0]["message"]
    hour = workspace.clock.hour_of(day(39))
    add_override(workspace, "accept", "north", range(hour, hour + 24), "Real", variable="load_mw", add_mw=0, add_pct=0)
    scale_north(workspace, 4, day(39))
    assert run(workspace, day(42, 1)) == [f"Resolved: {IMPLAUSIBLE}"]


def test_a_peak_over_its_limit_counts_adjustments_and_does_not_flap(workspace, run):
    workspace = with_settings(workspace, "[series.north]\npeak_limit_mw = 1000\n[alerts]\nstale_load_hours = 99")
    publish_rows(workspace, day(40), 995.0)
    assert run(workspace, day(40)) == []
    hour = workspace.clock.hour_of(day(40, 5))
    add_override(
        workspace, "adjust", "north", range(hour, hour + 1), "A match", variable="load_mw", add_mw=10, add_pct=0
    )
    assert run(workspace, day(40, 1)) == ["Critical: The forecast is above its limit (north)"]
    assert "1,005 MW is forecast for 2021-02-13 05:00 EST" in rows(workspace, "FROM alerts")[0]["message"]
    assert run(workspace, day(40, 6)) == []
    publish_rows(workspace, day(40), 980.0)
    assert run(workspace, day(40, 7)) == ["Resolved: The forecast is above its limit (north)"]


def test_drift_is_free_of_scale_and_ignores_a_few_bad_days(workspace, run):
    workspace = with_settings(workspace, '[alerts]\nmute = ["stale_load"]')
    errors = {
        "feeder": [0.02] * 33 + [0.08] * 7 + [0.02] * 4,
        "nation": [900] * 33 + [3600] * 7 + [900] * 4,
        "storm": [10] * 37 + [500] * 3 + [10] * 4,
        "young": [None] * 28 + [10] * 5 + [99] * 11,
    }
    scores = [(name, day(n).date(), 23 * mae, mae) for name in errors for n, mae in enumerate(errors[name]) if mae]
    with write_transaction(workspace) as db:
        db.execute(
            "INSERT INTO store.scores SELECT unnest(?), 'blend', true, 2, 24, unnest(?), 23, 0, unnest(?), "
            "0, 23, 0, 0, unnest(?), 0, 0, 0, 0, NULL, NULL",
            list(map(list, zip(*scores, strict=True))),
        )
    assert run(workspace, day(36)) == []
    assert run(workspace, day(40)) == ["Warning: Accuracy has drifted (feeder, nation)"]
    assert run(workspace, day(44)) == ["Resolved: Accuracy has drifted (feeder, nation)"]
