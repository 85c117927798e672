import numpy as np
import pandas as pd
import pytest

from stlf_core.errors import SettingsError
from stlf_core.pipeline.overrides import add_override, hours_between, withdraw_override
from stlf_core.pipeline.upkeep import refresh_views
from tests.support.services import KEY, KEY_ENV, Answer, Services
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

LOAD, WEATHER = tidy_frames(days=50)
HOURS = "FROM store.hours ORDER BY ALL"


def everything(workspace):
    names = table(workspace, "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'store'")["table_name"]
    return {name: rows(workspace, f"FROM store.{name} ORDER BY ALL") for name in names}


def test_ingesting_a_file_twice_changes_nothing_even_after_a_revision(workspace):
    ingest(workspace, "load", LOAD[:48], "a.csv")
    ingest(workspace, "load", LOAD[5:6].assign(load_mw=900.0), "b.csv")
    before = everything(workspace)
    assert ingest(workspace, "load", LOAD[:48], "a.csv").status == "unchanged"
    assert everything(workspace) == before
    history = table(workspace, "SELECT value, source FROM readings WHERE start = ? ORDER BY revision", day(0, 5))
    assert history.to_numpy().tolist() == [[LOAD["load_mw"][5], "a.csv"], [900, "b.csv"]]
    assert rows(workspace, "SELECT reported_mw FROM load_hourly WHERE hour_start = ?", day(0, 5)) == [
        {"reported_mw": 900}
    ]


def test_an_hour_split_between_files_is_incomplete_until_the_rest_comes(workspace):
    stamps = pd.date_range(day(0), periods=12, freq="15min")
    quarters = pd.DataFrame({"timestamp": stamps, "series": "town", "load_mw": 100.0 + np.arange(12)})
    ingest(workspace, "load", quarters[:11])
    query = "SELECT reported_mw, flag FROM load_hourly ORDER BY hour_start"
    assert rows(workspace, query)[2] == {"reported_mw": 109, "flag": "incomplete"}
    ingest(workspace, "load", quarters[11:])
    assert rows(workspace, query) == [{"reported_mw": mw, "flag": None} for mw in (101.5, 105.5, 109.5)]


def test_hours_start_at_half_past_in_delhi(tmp_path):
    workspace = make_workspace(tmp_path, timezone="Asia/Kolkata")
    load, _ = tidy_frames(days=2, timezone="Asia/Kolkata")
    ingest(workspace, "load", load)
    found = table(workspace, "FROM load_hourly ORDER BY hour_start")
    assert found["hour_start"].tolist() == load["timestamp"].tolist()
    with pytest.raises(SettingsError, match="Set timezone back"):
        refresh_views(with_settings(workspace, QUICK_MODELS, "UTC"))


@pytest.mark.system
def test_cleaning_in_pieces_and_out_of_order_equals_cleaning_at_once(workspace, tmp_path):
    faulty = LOAD.drop(range(700, 710))
    faulty.loc[[900, 1099], "load_mw"] *= 2
    faulty.loc[1097:1103, "load_mw"] = faulty["load_mw"][1096]
    for piece in (faulty[300:1000], faulty[:300], faulty[1091:], faulty[1000:1089], faulty[1089:1091]):
        ingest(workspace, "load", piece)
    at_once = make_workspace(tmp_path / "at once")
    ingest(at_once, "load", faulty)
    pd.testing.assert_frame_equal(table(workspace, HOURS), table(at_once, HOURS))
    events = table(workspace, "FROM quality_events WHERE source = 'prefilter' ORDER BY first_hour")
    assert events["check_name"].tolist() == ["gap", "spike", "stuck"]
    assert events.loc[0, ["first_hour", "last_hour"]].tolist() == LOAD["timestamp"][[700, 709]].tolist()


def test_the_inbox_stores_good_files_and_quarantines_broken_ones(workspace):
    odd_name = "x'); DROP TABLE store.hours; --"
    LOAD.assign(series=odd_name).to_csv(workspace.inbox / "load.csv", index=False)
    WEATHER.to_parquet(workspace.inbox / "weather.parquet")
    weather_forecasts(WEATHER[-240:]).to_csv(workspace.inbox / "forecast.csv", index=False)
    LOAD[:24].assign(load_mw="oops").to_csv(workspace.inbox / "broken.csv", index=False)
    broken = (workspace.inbox / "broken.csv").read_bytes()
    (workspace.inbox / "arriving.csv.part").write_text("timestamp,ser")
    run_steps(workspace, "daily", day(45))

    statuses = dict(table(workspace, "SELECT source, status FROM batches").to_numpy())
    assert statuses == dict.fromkeys(["load.csv", "weather.parquet", "forecast.csv"], "stored") | {
        "broken.csv": "quarantined"
    }
    assert [path.name for path in workspace.inbox.iterdir()] == ["arriving.csv.part"]
    assert len(list(workspace.archive.rglob("*.*"))) == 3
    assert (workspace.quarantine / "broken.csv").read_bytes() == broken
    assert "broken.csv" in (workspace.quarantine / "broken.csv.reason.txt").read_text()
    assert rows(workspace, "SELECT check_name FROM quality_events WHERE severity = 'critical'") == [
        {"check_name": "quarantine"}
    ]
    assert rows(workspace, "SELECT DISTINCT series FROM latest_forecast") == [{"series": odd_name}]


def test_a_saved_source_reads_matching_files_in_the_inbox(workspace):
    source = '[sources.meter]\nmatch = "meter_*.csv"\nkind = "load"\nname = "mill"\ncolumn = "P"\nunit = "kW"\n'
    workspace = with_settings(workspace, QUICK_MODELS + source)
    export = pd.DataFrame({"time": LOAD["timestamp"], "Q": 1.0, "P": 1000 * LOAD["load_mw"]})
    export.to_csv(workspace.inbox / "METER_01.CSV", index=False)
    run_steps(workspace, "daily", day(45))
    found = table(workspace, "FROM load_hourly WHERE series = 'mill' ORDER BY hour_start")
    np.testing.assert_allclose(found["load_mw"], LOAD["load_mw"])


@pytest.mark.system
def test_feeds_fill_the_store_and_one_that_is_down_does_not_stop_the_run(workspace, monkeypatch):
    monkeypatch.setenv(KEY_ENV, KEY)
    with Services() as services:
        feeds = {
            kind: services.settings(kind, name="town", backfill_days=20, retries=0) for kind in ("eia", "open-meteo")
        }
        text = "".join(f"[feeds.{n}]\n" + "".join(f"{k} = {v!r}\n" for k, v in f.items()) for n, f in feeds.items())
        workspace = with_settings(workspace, f'[forecast]\npublish = "hybrid_filter"\nmodels = []\n{text}')
        run_steps(workspace, "daily")
        services.outage = Answer(503)
        assert run_steps(workspace, "hourly").series == 1
    assert rows(workspace, "SELECT count(*) >= 20 * 24 - 1 AS filled FROM load_hourly") == [{"filled": True}]
    assert not rows(workspace, "FROM latest_forecast WHERE fallback_reason LIKE '%weather%'")
    down = table(workspace, "FROM quality_events WHERE check_name = 'feed_down'")
    assert sorted(down["source"]) == ["eia", "open-meteo"]
    assert KEY not in str(everything(workspace))


def test_the_calendar_follows_the_settings_and_reaches_past_the_data(workspace):
    ingest(workspace, "load", LOAD)
    query = "SELECT day_type, holiday_name FROM calendar WHERE date = '2021-02-03'"
    assert rows(workspace, query) == [{"day_type": "weekday", "holiday_name": None}]
    workspace = with_settings(workspace, 'add = [{name = "Fair", date = 2021-02-03}]\n')
    refresh_views(workspace)
    assert rows(workspace, query) == [{"day_type": "holiday", "holiday_name": "Fair"}]
    assert rows(workspace, "SELECT max(date) > today() + 7 AS reaches FROM calendar") == [{"reaches": True}]


def test_operators_exclude_accept_and_withdraw(workspace):
    spiked = LOAD.copy()
    spiked.loc[30 * 24 + 12, "load_mw"] *= 2
    ingest(workspace, "load", spiked)

    def flags():
        return dict(table(workspace, "SELECT flag, count(*) FROM load_hourly WHERE flag NOTNULL GROUP BY 1").to_numpy())

    assert flags() == {"spike": 1}
    accepted = add_override(
        workspace, "accept", "town", hours_between(workspace.clock, "2021-02-03T12:00", None), "real"
    )
    add_override(workspace, "exclude", "town", hours_between(workspace.clock, "2021-02-10", "2021-02-11"), "outage")
    assert flags() == {"excluded": 48}
    withdraw_override(workspace, accepted)
    assert flags() == {"excluded": 48, "spike": 1}
    with pytest.raises(SettingsError, match="Did you mean 'town'"):
        add_override(workspace, "exclude", "twon", range(1), "typo")
