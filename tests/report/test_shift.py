"""The figures that the shift's page carries, against the input files and the raw forecasts."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pandas as pd
import pytest

from stlf_core.clock import Clock
from stlf_core.errors import SettingsError
from stlf_core.report import page
from stlf_core.report.page_data import describe_days
from stlf_core.report.shift import write_report
from tests.report.pages import by_hour, read_page
from tests.support.control_room import (
    ADJUSTED_HOUR,
    ADJUSTMENT_MW,
    HOLIDAY,
    NOW,
    REASON,
    SOLAR,
    SPIKE_HOUR,
    TOTAL,
    TOWN,
    at,
)
from tests.support.workspaces import STLF, ZONE, make_workspace

HOUR = pd.Timedelta(hours=1)


@pytest.fixture(scope="module")
def path(control_room, tmp_path_factory):
    return write_report(control_room.workspace, tmp_path_factory.mktemp("page") / "page.html")


@pytest.fixture(scope="module")
def data(path):
    return read_page(path)[0]


@pytest.fixture(scope="module")
def details(path):
    return read_page(path)[1]


def place_of(moment, data):
    return (moment - pd.Timestamp(data["days"][0]["date"], tz=ZONE)) // HOUR


def assert_shows(curve, expected, data):
    shown = by_hour(curve, data, ZONE)
    assert shown.index.tolist() == expected.index.tolist()
    assert shown.tolist() == pytest.approx(expected.tolist(), abs=0.51)


def test_today_is_the_day_of_the_newest_run(data, path):
    assert data["days"][data["today"]]["date"] == "2021-11-06"
    assert data["now"] == place_of(NOW, data)
    assert data["live"] is None
    assert "This is a replay" in path.read_text(encoding="utf-8")


def test_load_stops_at_the_origin_though_later_load_is_stored(control_room, data, details):
    assert_shows(details[SOLAR]["load_mw"], control_room.load_mw[SOLAR].loc["2021-10-09":"2021-11-06 06:00"], data)


def test_the_forecast_is_the_newest_with_its_adjustment(control_room, data, details):
    newest = pd.concat([control_room.vintage(SOLAR, at("06")).iloc[:7], control_room.vintage(SOLAR, NOW)])
    for column in ("forecast_mw", "q05", "q90"):
        assert_shows(details[SOLAR][column], newest[column] + ADJUSTMENT_MW * (newest.index == ADJUSTED_HOUR), data)
    place = place_of(ADJUSTED_HOUR, data)
    assert details[TOTAL]["adjustments"] == [{"first": place, "last": place, "reason": REASON}]
    marked = [place for run in details[SOLAR]["fallbacks"] for place in range(run["first"], run["last"] + 1)]
    assert marked == [place_of(time, data) for time in newest.dropna(subset="fallback_reason").index] != []


def test_past_hours_have_what_the_daily_run_said(control_room, data, details):
    assert_shows(details[SOLAR]["earlier_mw"], control_room.day_ahead(SOLAR, until=NOW)["forecast_mw"], data)


def test_a_days_figures_join_its_load_so_far_to_the_forecast(control_room, data, details):
    hours = pd.concat([control_room.load_mw[TOWN][: NOW - HOUR], control_room.vintage(TOWN, NOW)["forecast_mw"]])
    days = {day["date"]: day for day in details[TOWN]["days"]}
    for day, length in (("2021-11-05", 24), ("2021-11-06", 24), ("2021-11-07", 25)):
        shown, own = days[day], hours.loc[day]
        assert (shown["hours"], shown["place"]) == (length, place_of(own.idxmax(), data))
        assert [shown["mw"], shown["min_mw"], shown["energy_mwh"]] == pytest.approx(
            [own.max(), own.min(), own.sum()], 1e-5
        )
        assert shown["is_actual"] == (own.idxmax() < NOW)


def test_temperature_is_observed_and_then_the_forecast_that_the_run_had(control_room, data, details):
    for series, true_c in (
        (SOLAR, control_room.temperature_c[SOLAR]),
        (TOTAL, control_room.temperature_c.mean(axis=1)),
    ):
        shown = by_hour(details[series]["temperature_c"], data, ZONE)
        assert shown.index[-1] == at("09 23:00")
        assert shown.tolist() == pytest.approx((true_c[shown.index] + (shown.index >= NOW)).tolist(), abs=0.051)


@pytest.mark.parametrize("model", ["blend", "last_week"])
def test_errors_are_those_of_the_daily_runs_before_today(control_room, details, model):
    scored = control_room.day_ahead(TOWN, model, until=at("06"))
    error_pct = 100 * scored["error_mw"].abs() / scored["load_mw"]

    def shown(table, key):
        return {row[key]: row["mape"] for row in details[TOWN][table] if row["model"] == model}

    assert shown("errors", "hours") == pytest.approx({47: error_pct.mean()}, 1e-4)
    assert shown("by_hour", "hour") == pytest.approx(error_pct.groupby(scored.index.hour).mean().to_dict(), 1e-3)
    by_day = {"weekday": error_pct.loc["2021-11-04"].mean(), "holiday": error_pct.loc["2021-11-05"].mean()}
    assert shown("by_day_type", "day_type") == pytest.approx(by_day, 1e-4)
    assert list(shown("by_lead", "lead")) == ["1", "2-24", "25-48"]
    assert shown("by_lead", "lead")["2-24"] == pytest.approx(error_pct[scored["lead_hours"] > 1].mean(), 1e-4)


def test_negative_load_has_no_percentage_error(details):
    assert [row["mape"] for row in details[SOLAR]["errors"]] == [None, None]


def test_a_repaired_reading_keeps_what_was_reported(control_room, data, details):
    reported_mw = pytest.approx(control_room.load_mw[TOWN][SPIKE_HOUR], 1e-5)
    assert details[TOWN]["flagged"] == [
        {"place": place_of(SPIKE_HOUR, data), "flag": "spike", "reported_mw": reported_mw}
    ]


def test_the_list_is_worst_first(data):
    assert data["series"][0]["name"] == SOLAR
    assert data["series"][0]["concerns"][0] == ["critical", "Above its limit"]
    errors = [series["error"]["mape"] for series in data["series"][1:]]
    assert errors == sorted(errors, reverse=True)


def test_users_text_is_never_markup(path, data):
    html = path.read_text(encoding="utf-8")
    assert not any(text in html for text in ("<img", "<b>town", HOLIDAY, REASON))
    assert HOLIDAY in [day["occasion"] for day in data["days"]]


def test_charts_that_do_not_fit_are_left_out_but_totals_and_the_worst_stay(control_room, path, tmp_path, monkeypatch):
    limit = path.stat().st_size - 100
    monkeypatch.setattr(page, "_LARGEST_PAGE_BYTES", limit)
    smaller = write_report(control_room.workspace, tmp_path / "smaller.html")
    data, details = read_page(smaller)
    assert smaller.stat().st_size <= limit
    assert (list(details), len(data["series"])) == ([TOTAL, SOLAR], 3)


@pytest.mark.parametrize(
    ("timezone", "day", "hours", "around_the_change"),
    [
        ("Europe/Berlin", date(2024, 3, 31), 23, ["01:00", "03:00", "04:00"]),
        ("Europe/Berlin", date(2024, 10, 27), 25, ["01:00", "02:00 CEST", "02:00 CET"]),
        ("America/Santiago", date(2024, 9, 8), 23, ["02:00", "03:00", "04:00"]),  # it has no midnight
    ],
)
def test_a_day_when_the_clocks_change_names_its_hours(timezone, day, hours, around_the_change):
    changed, following = describe_days(Clock(timezone), day, date.fromordinal(day.toordinal() + 1))
    assert (changed["hours"], changed["clock"][1:4], following["first"]) == (hours, around_the_change, hours)


def test_the_command_writes_a_page_even_for_an_empty_workspace(tmp_path):
    workspace = make_workspace(tmp_path / "new")
    done = subprocess.run([*STLF, "-w", workspace.folder, "report"], capture_output=True, text=True, check=True)
    assert str(workspace.report_file) in done.stdout
    assert "No flow has run yet" in workspace.report_file.read_text(encoding="utf-8")


def test_a_command_and_a_flow_can_refresh_the_page_at_once(tmp_path, monkeypatch):
    workspace = make_workspace(tmp_path / "new")
    monkeypatch.setattr("os.fsync", lambda _: time.sleep(0.5))  # a slow disk, so that the writes overlap
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(write_report, [workspace] * 2)) == [workspace.report_file] * 2
    assert read_page(workspace.report_file)[0]["series"] == []


def test_a_page_cannot_take_the_place_of_the_settings(control_room):
    with pytest.raises(SettingsError, match=r"End it in \.html"):
        write_report(control_room.workspace, control_room.workspace.settings_file)
