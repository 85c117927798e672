from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stlf_core.batch import Batch
from stlf_core.clock import Clock
from stlf_core.quality import expectations
from stlf_core.quality.suites import SUITES
from stlf_core.quality.validation import validate
from stlf_core.variables import Kind

CLOCK = Clock("Europe/Berlin")
START = pd.Timestamp("2024-03-01", tz="UTC")


def rows_of(count, name="town", step="h", **columns):
    start = pd.date_range(START, periods=count, freq=step)
    problem = pd.Series([None] * count, dtype="str")
    return pd.DataFrame({"name": name, "start": start, "line": np.arange(count) + 2, "problem": problem, **columns})


def load_rows(count=24, name="town"):
    return rows_of(count, name, interval_s=3600, load_mw=100.0 + np.arange(count))


def checked(rows, kind="load", clock=CLOCK):
    return validate(Batch(kind, "march.csv", rows.reset_index(drop=True)), clock)


def event_of(validation, check_name):
    (event,) = (event for event in validation.events if event.check_name == check_name)
    return event


def test_a_good_batch_passes_whole_with_one_info_event_and_negative_load_is_kept():
    rows = load_rows()
    rows.loc[5, "load_mw"] = -2.0
    validation = checked(rows)
    pd.testing.assert_frame_equal(validation.rows, rows)
    assert [(event.severity, event.source) for event in validation.events] == [("info", "march.csv")]
    assert (validation.dropped_rows, validation.quarantine_reason) == (0, None)


@pytest.mark.parametrize(
    ("column", "value", "check_name", "words"),
    [
        ("problem", "cannot read 'abc' as a number", "unreadable_rows", "line 6: cannot read 'abc'"),
        ("start", pd.NaT, "unreadable_rows", "line 6"),
        ("name", " ", "missing_names", "line 6"),
        ("start", pd.Timestamp("2204-03-01 04:00Z"), "far_stamps", "line 6"),
        ("start", pd.Timestamp("1900-01-01 00:00Z"), "far_stamps", "line 6"),
        ("start", pd.Timestamp("2014-03-01 04:00Z"), "far_stamps", "line 6"),
        ("load_mw", np.inf, "out_of_range", "line 6: inf"),
        ("load_mw", -1e30, "out_of_range", "line 6: -1e+30"),
        ("load_mw", np.nan, "missing_values", "line 6"),
    ],
)
def test_one_bad_row_in_ten_is_dropped_and_named(column, value, check_name, words):
    rows = load_rows(10)
    rows.loc[4, column] = value
    validation = checked(rows)
    assert validation.quarantine_reason is None
    assert validation.rows["line"].tolist() == [2, 3, 4, 5, 7, 8, 9, 10, 11]
    event = event_of(validation, check_name)
    assert event.severity == "warning"
    assert event.message.startswith("march.csv: 1 of 10 rows")
    assert words in event.message


def test_of_conflicting_rows_the_last_wins_and_both_real_hours_of_a_clock_change_stay():
    rows = load_rows(3).assign(load_mw=[50.0, 60.0, 70.0])
    rows["start"] = pd.to_datetime(["2024-10-27T02:00+02:00", *["2024-10-27T02:00+01:00"] * 2], utc=True)
    validation = checked(rows)
    assert validation.rows["load_mw"].tolist() == [50.0, 70.0]
    event = event_of(validation, "conflicting_duplicates")
    assert (event.series, event.first_hour, event.last_hour) == ("town", rows["start"][1], rows["start"][1])


def test_a_file_pasted_twice_is_stored_once_without_a_warning():
    validation = checked(pd.concat([load_rows(), load_rows()]))
    assert (len(validation.rows), validation.dropped_rows) == (24, 24)
    assert {event.severity for event in validation.events} == {"info"}


@pytest.mark.parametrize(
    ("rows", "kind", "words"),
    [
        (pd.concat([load_rows(), load_rows().assign(load_mw=7.0)]), "load", "give each its own name"),
        (load_rows().assign(problem=["cannot read 'x'", None] * 12), "load", "cannot read 'x'"),
        (load_rows().assign(start=pd.NaT, problem="cannot read 'noon'"), "load", "cannot read 'noon'"),
        (load_rows().assign(load_mw=np.nan), "load", "no row has a usable value"),
        (load_rows(1).assign(load_mw=np.inf), "load", "outside"),
        (load_rows().drop(columns="load_mw"), "load", "no load_mw column"),
        (load_rows().assign(load_mw="high"), "load", "does not hold numbers"),
        (load_rows(0), "load", "no rows"),
        (rows_of(24), "weather", "no temperature_c column"),
        (rows_of(240, temperature_c=np.linspace(25, 63, 240)), "weather", "--unit F"),
        (rows_of(24, temperature_c=285.0, wind_kmh=5.0), "weather", "temperature_c outside"),
        (rows_of(24, temperature_c=5.0, issued_at=pd.NaT), "weather-forecast", "issued_at column"),
    ],
)
def test_a_broken_batch_is_quarantined_whole_with_the_reason(rows, kind, words):
    validation = checked(rows, kind)
    assert validation.rows.empty
    assert validation.dropped_rows == len(rows)
    assert words in validation.quarantine_reason
    assert event_of(validation, "quarantine").severity == "critical"


def test_utc_hours_do_not_fit_a_delhi_workspace_but_half_hours_do():
    delhi = Clock("Asia/Kolkata")
    assert "runs across the hours of Asia/Kolkata" in checked(load_rows(), clock=delhi).quarantine_reason
    assert checked(rows_of(48, step="30min", interval_s=1800, load_mw=5.0), clock=delhi).dropped_rows == 0


def test_future_observations_blanks_and_missing_intervals_only_warn():
    rows = load_rows(48).drop(index=[10, 11])
    rows.loc[20:, "load_mw"] = np.nan
    rows["start"] += pd.Timestamp("2090-03-01", tz="UTC") - START
    validation = checked(rows)
    assert len(validation.rows) == 18
    assert {event.check_name for event in validation.events} == {"future_stamps", "missing_values", "missing_intervals"}


def test_scattered_corrections_are_not_taken_for_mistyped_years():
    rows = load_rows(8).assign(start=pd.date_range("2015-03-01", periods=8, freq="400D", tz="UTC"))
    assert checked(rows).dropped_rows == 0


def test_useless_optional_weather_is_blanked_and_the_temperature_kept():
    rows = rows_of(24, temperature_c=[999.0] + [5.0] * 23, humidity_pct=np.nan, wind_kmh=-99.0, cloud_pct=50.0)
    stored = checked(rows, "weather").rows
    assert stored[["temperature_c", "humidity_pct", "wind_kmh", "cloud_pct"]].count().tolist() == [23, 0, 0, 24]
    assert rows["wind_kmh"].eq(-99).all()


def test_one_station_in_fahrenheit_loses_its_plausible_readings_too():
    stations = [rows_of(24, f"s{number}", temperature_c=np.linspace(8, 19, 24)) for number in range(6)]
    stations[2]["temperature_c"] = stations[2]["temperature_c"] * 1.8 + 32
    validation = checked(pd.concat(stations), "weather")
    assert set(validation.rows["name"]) == {"s0", "s1", "s3", "s4", "s5"}
    assert event_of(validation, "fahrenheit").series == "s2"


def test_forecasts_of_one_hour_from_different_issues_are_not_duplicates():
    issues = [rows_of(24, temperature_c=float(n), issued_at=START - pd.Timedelta(hours=n)) for n in (6, 12)]
    issues[0].loc[3, "issued_at"] = pd.NaT
    validation = checked(pd.concat(issues), "weather-forecast")
    assert len(validation.rows) == 47
    assert "line 5" in event_of(validation, "missing_issue_times").message


@settings(max_examples=5)
@given(st.permutations(range(60)), st.lists(st.integers(0, 59), max_size=8))
def test_any_order_keeps_the_last_row_of_each_name_and_stamp(order, repeated):
    rows = pd.concat([load_rows(30, "a"), load_rows(30, "b")])
    rows = pd.concat([rows.iloc[order], rows.iloc[repeated].assign(load_mw=np.arange(len(repeated)) / 2)])
    expected = rows.drop_duplicates(["name", "start"], keep="last").reset_index(drop=True)
    pd.testing.assert_frame_equal(checked(rows).rows, expected)


def with_one_fault_of_each_kind():
    rows = pd.concat([load_rows(20, name) for name in "abc"], ignore_index=True)
    rows.loc[3, "load_mw"], rows.loc[25, "load_mw"], rows.loc[26, "name"] = np.inf, np.nan, None
    rows.loc[44, "problem"], rows.loc[45, "start"] = "cannot read 'x'", pd.Timestamp("2204-03-01", tz="UTC")
    return pd.concat([rows, rows[:1].assign(load_mw=1.0)])


def test_results_count_the_unexpected_rows_of_the_real_columns():
    results = checked(with_one_fault_of_each_kind()).results
    assert {result.suite for result in results} == {"stlf.load"}
    assert [(r.check_name, r.expectation, r.column_name, r.unexpected_count) for r in results if not r.success] == [
        ("unreadable_rows", "expect_column_values_to_be_null", "problem", 1),
        ("missing_names", "expect_column_values_to_not_be_null", "series", 1),
        ("far_stamps", "expect_column_values_to_be_between", "timestamp", 1),
        ("future_stamps", "expect_column_values_to_be_between", "timestamp", 1),
        ("missing_values", "expect_column_values_to_not_be_null", "load_mw", 1),
        ("out_of_range", "expect_column_values_to_be_between", "load_mw", 1),
        ("conflicting_duplicates", "expect_compound_columns_to_be_unique", "series, timestamp", 2),
    ]


def test_with_great_expectations_passing_everything_no_faulty_row_is_found(monkeypatch):
    def pass_everything(self, suite_name, given, frame):
        return [expectations.Outcome(expectation, True) for expectation in given]

    monkeypatch.setattr(expectations.Validator, "run", pass_everything)
    rows = load_rows(10)
    rows.loc[3, "load_mw"], rows.loc[4, "problem"], rows.loc[5, "start"] = np.inf, "cannot read 'x'", START
    assert checked(rows).dropped_rows == 0


def test_a_batch_in_slices_gets_the_verdict_of_the_whole(monkeypatch):
    whole = checked(rows := with_one_fault_of_each_kind())
    monkeypatch.setattr(expectations, "_SLICE_ROWS", 25)
    sliced = checked(rows)
    pd.testing.assert_frame_equal(sliced.rows, whole.rows)
    assert sliced.events == whole.events
    assert [(r.success, r.unexpected_count) for r in sliced.results] == [
        (r.success, r.unexpected_count) for r in whole.results
    ]


def test_more_unexpected_rows_than_great_expectations_lists_by_default_are_all_dropped():
    rows = load_rows(5000)
    rows.loc[::10, "load_mw"] = np.inf
    validation = checked(pd.concat([rows, rows[1:500:2]]))
    assert (len(validation.rows), validation.dropped_rows) == (4500, 750)


def test_times_without_a_zone_are_refused():
    rows = load_rows().assign(start=lambda rows: rows["start"].dt.tz_localize(None))
    assert "does not hold times in a known zone" in checked(rows).quarantine_reason


def test_every_kind_of_data_has_a_suite():
    assert set(SUITES) == set(get_args(Kind))


def test_threads_each_get_the_verdict_on_their_own_batch():
    batches = [load_rows().assign(load_mw=np.inf if number % 2 else 1.0) for number in range(6)]
    with ThreadPoolExecutor(3) as pool:
        assert [v.quarantine_reason is None for v in pool.map(checked, batches)] == [True, False] * 3


@pytest.mark.parametrize(
    ("path", "kind"),
    [("contest/weather_forecast", "weather-forecast"), ("quebec/weather", "weather"), ("substations/load", "load")],
)
def test_real_files_are_not_quarantined(shared, path, kind):
    rows = pd.read_csv(shared / "data" / f"{path}.csv")
    rows = rows.rename(columns={"series": "name", "station": "name", "timestamp": "start"})
    for column in {"start", "issued_at"} & set(rows):
        rows[column] = pd.to_datetime(rows[column], utc=True)
    validation = checked(rows.assign(line=rows.index + 2, interval_s=3600), kind)
    assert validation.quarantine_reason is None
    assert len(validation.rows) > 0.95 * len(rows)
