"""`stlf similar-days`, against the input files."""

import json

import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.errors import StlfError
from tests.support.control_room import TOWN


def invoke(control_room, *arguments):
    command = ["-w", str(control_room.workspace.folder), "similar-days", *arguments, "--format", "json"]
    return CliRunner().invoke(app, command, catch_exceptions=False)


def test_it_lists_days_like_tomorrow_with_what_they_had(control_room):
    printed = invoke(control_room, TOWN, "--count", "3")
    assert "Sunday 2021-11-07" in printed.stderr
    rows = json.loads(printed.stdout)
    assert [row["weekday"] for row in rows] == ["Sun"] * 3
    for row in rows:
        assert row["actual_peak_mw"] == pytest.approx(control_room.load_mw[TOWN].loc[row["date"]].max())
        assert row["lowest_c"] == pytest.approx(control_room.temperature_c[TOWN].loc[row["date"]].min(), abs=1e-3)
        assert row["peak_mw"] == pytest.approx(row["actual_peak_mw"], rel=0.05)


def test_weather_that_was_observed_after_the_newest_run_is_not_used(control_room):
    assert "by kind of day and season alone" in invoke(control_room, TOWN, "--date", "2021-11-12").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Solar"], "Did you mean 'solar'"),
        (["solar", "--date", "7/11/21"], "Write it like"),
        (["solar", "--date", "2021-10-02"], "no whole day"),
        (["solar", "--date", "0001-01-01"], "no whole day"),
        (["solar", "--date", "9999-12-31"], "more than a year"),
    ],
)
def test_a_mistake_is_refused(control_room, arguments, message):
    with pytest.raises(StlfError, match=message):
        invoke(control_room, *arguments)
