import json
from pathlib import Path

import great_expectations as gx
import great_expectations.expectations as gxe
import numpy as np
import pytest

from stlf_core.batch import Batch
from stlf_core.quality.validation import validate
from tests.quality.test_validation import CLOCK, load_rows, rows_of

FILE = "expectations/load/own.json"


def entry(expectation_type="expect_column_values_to_be_between", severity="critical", **kwargs):
    return {"type": expectation_type, "kwargs": kwargs, "severity": severity}


def suite(*entries, **more):
    return json.dumps({"name": "own", "expectations": entries, **more})


@pytest.fixture
def checked(tmp_path):
    """By default on 24 rows of 100 to 123 MW."""

    def checked(text, rows=None, kind="load", file=FILE):
        path = tmp_path / Path(file).name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return validate(Batch(kind, "march.csv", load_rows() if rows is None else rows), CLOCK, {file: path})

    return checked


def own_results(validation):
    return [result for result in validation.results if not result.suite.startswith("stlf.")]


def test_a_suite_that_great_expectations_wrote_runs_with_its_severities(checked):
    expectations = [
        gxe.ExpectColumnValuesToBeBetween(column="load_mw", max_value=120, severity="warning"),
        gxe.ExpectColumnMeanToBeBetween(column="load_mw", max_value={"$PARAMETER": "limit"}, severity="info"),
        gxe.ExpectColumnValuesToBeBetween(column="load_mw", max_value=122, mostly=0.9),
        gxe.ExpectColumnValuesToBeIncreasing(column="load_mw", result_format="BOOLEAN_ONLY"),
        gxe.ExpectColumnValuesToBeBetween(column="timestamp", min_value="2024-01-01T00:00Z"),
    ]
    written = gx.ExpectationSuite("written", expectations, suite_parameters={"limit": 50}).to_json_dict()
    validation = checked(json.dumps(written).encode("utf-8-sig"))
    assert (len(validation.rows), validation.quarantine_reason) == (24, None)
    assert [(r.suite, r.success, r.unexpected_count, r.observed_value) for r in own_results(validation)] == [
        ("written", False, 3, None),
        ("written", False, None, "111.5"),
        ("written", True, 1, None),
        ("written", True, 0, None),
        ("written", True, 0, None),
    ]
    warning, info = validation.events
    assert (warning.severity, warning.check_name, warning.series, info.severity) == ("warning", FILE, "town", "info")
    assert "3 of 24 rows" in warning.message
    assert "line 23: 121; line 24: 122; line 25: 123" in warning.message


def test_no_severity_is_critical_as_in_great_expectations(checked):
    validation = checked(suite(entry(column="load_mw", max_value=122, severity=None)))
    assert validation.rows.empty
    assert "line 25: 123" in validation.quarantine_reason
    assert FILE in validation.quarantine_reason


def test_a_suite_sees_only_the_rows_that_would_be_stored(checked):
    rows = load_rows().assign(name=["ghost"] + ["town"] * 23).astype({"name": "category"})
    rows.loc[0, "load_mw"] = np.inf
    names = entry("expect_column_distinct_values_to_equal_set", column="series", value_set=["town"])
    validation = checked(suite(names, entry(column="load_mw", max_value=500)), rows)
    assert [result.success for result in own_results(validation)] == [True, True]


def test_a_variable_that_the_batch_lacks_is_skipped_unless_it_must_exist(checked):
    text = suite(entry(column="wind_kmh", max_value=5), entry("expect_column_to_exist", "warning", column="wind_kmh"))
    validation = checked(text, rows_of(24, temperature_c=5.0), "weather", "expectations/weather/own.json")
    assert [(r.expectation, r.success, r.error) for r in own_results(validation)] == [
        ("expect_column_to_exist", False, None)
    ]


def test_a_suite_of_another_kind_is_not_read(checked):
    assert own_results(checked("{", file="expectations/weather/own.json")) == []


@pytest.mark.parametrize(
    ("text", "file", "words"),
    [
        ('{"name": "own",\n "expectations": [],}', FILE, "line 2, column"),
        ('{"name": "Zürich"}'.encode("cp1252"), FILE, "Save it as UTF-8"),
        (json.dumps([entry(column="load_mw")]), FILE, "not an expectation suite"),
        ('{"expectation_suite_name": "old", "expectations": []}', FILE, "0.x"),
        (suite(), FILE, "no expectations"),
        (suite(entry(column="load_mw", max_value=np.inf)), FILE, "For no bound, write null"),
        (suite(entry(column="load_mw", max_value=1)), "expectations/own.json", "Move it to one of expectations/load/"),
    ],
)
def test_a_file_that_is_no_suite_is_named_and_the_data_stored(checked, text, file, words):
    validation = checked(text, file=file)
    (event,) = validation.events
    assert (len(validation.rows), event.check_name) == (24, "broken_suite")
    assert event.message.startswith(f"{file}: ")
    assert words in event.message


@pytest.mark.filterwarnings("ignore:.*deprecated as of GX Core")
def test_each_broken_expectation_is_named_and_the_sound_one_still_runs(checked):
    broken = {
        "Did you mean 'expect_column_values_to_be_between'": entry("expect_column_value_to_be_between"),
        "Did you mean 'load_mw'": entry(column="load", max_value=1),
        "Did you mean 'warning'": entry(severity="warn", column="load_mw", max_value=1),
        "Did you mean 'severity'": {**entry(column="load_mw", max_value=1), "severty": "info"},
        "maximum": entry(column="load_mw", min_value=1, maximum=2),
        "lacks its type": {"kwargs": {}},
        "cannot be evaluated": entry(column="series", max_value=1),
        "limit": entry(column="load_mw", max_value={"$PARAMETER": "limit"}),
        "feeder": entry(column="load_mw", max_value=1, row_condition="feeder == 1", condition_parser="pandas"),
    }
    validation = checked(suite(*broken.values(), entry(severity="warning", column="load_mw", max_value=122)))
    assert len(validation.rows) == 24
    *errors, finding = validation.events
    for number, (words, error) in enumerate(zip(broken, errors, strict=True), 1):
        assert error.message.startswith(f"{FILE}: expectation {number} ")
        assert words in error.message
    assert "1 of 24 rows" in finding.message
