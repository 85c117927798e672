"""Inputs on their way from a file to the store, and out again."""

import json
import os

import numpy as np
import pandas as pd
import pytest

from stlf_core.errors import InputError
from stlf_core.pipeline.feeds import pull_feeds
from stlf_core.pipeline.inbox import ingest_inbox
from stlf_core.pipeline.ingest import ingest_file
from stlf_core.pipeline.runs import recorded_run
from stlf_core.pipeline.undo import undo_batch
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.readers.reader import read_bytes
from stlf_core.series.inputs import KnownInputs, inputs_of
from stlf_core.settings.sources import ReadOptions
from stlf_core.store.inputs import read_inputs
from stlf_core.store.working import read_connection
from stlf_core.variables import INPUT
from tests.support.workspaces import ZONE, make_workspace, rows


def read(text, **options):
    return read_bytes(text.encode(), "in.csv", "input", ReadOptions(**options), ZONE)


def add(workspace, text, **options):
    (path := workspace.folder / "in.csv").write_text(text)
    return ingest_file(workspace, path, "input", ReadOptions(**options))


def known(workspace, name, first, hours, origin=None, series="town"):
    """What a model would be shown, from the local time `first` on."""
    clock = workspace.clock
    start, at = (clock.hour_of(clock.parse(time)) for time in (first, origin or first))
    with read_connection(workspace) as db:
        stored = read_inputs(db, clock, [series], range(start, start + hours), range(at, at + 1))
    inputs = KnownInputs(inputs_of(series, stored, INPUT, start, start + hours), 0, at - start)
    return inputs.newest(INPUT + name, hours)[0] if inputs.names else None


@pytest.mark.parametrize(
    ("stamps", "hours"),
    [
        ("2021-01-04 00:00|2021-01-04 01:00|2021-01-04 02:00|2021-01-04 07:00", [1, 1, 1, 1]),
        ("2021-03-12|2021-03-13|2021-03-14|2021-03-15|2021-03-18", [24, 24, 23, 24, 24]),
        ("2021-11-05|2021-11-06|2021-11-07", [24, 24, 25]),
        ("2020-12|2021-01|2021-02", [744, 744, 672]),
        ("2021-01-01|2021-02-01|2021-03-01", [744, 672, 743]),
        ("2021-01-04|2021-01-14|2021-01-17|2021-02-06", [240, 72, 480, 240]),
        ("2021-01-04 06:00|2021-01-04 22:00|2021-01-05 06:00|2021-01-05 22:00|2021-01-07 06:00", [16, 8, 16, 32, 16]),
    ],
)
def test_a_value_holds_for_its_hour_day_or_month_or_until_the_next_change(stamps, hours):
    batch = read("timestamp,plan\n" + "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps.split("|"))))
    assert (batch.rows["interval_s"] / 3600).tolist() == hours
    assert batch.rows["input:plan"].tolist() == list(range(len(hours)))


@pytest.mark.parametrize(("ends", "days"), [(("01-08", "01-10"), [5, 2]), (("01-09", "01-12"), [5, 3])])
def test_a_last_date_is_included_unless_the_next_period_starts_on_it(ends, days):
    batch = read(f"start,end,term\n2021-01-04,2021-{ends[0]},1\n2021-01-09,2021-{ends[1]},0\n")
    assert (batch.rows["interval_s"] / 86400).tolist() == days


def test_every_column_of_numbers_or_of_yes_and_no_is_an_input():
    batch = read("date;customers;In term;note;price\n13.01.2021;5200;yes;a;1,5\n14.01.2021;5201;No;b;-2,25\n")
    assert batch.variables == ["input:customers", "input:In term", "input:price"]
    assert batch.rows[batch.variables].to_numpy().tolist() == [[5200, 1, 1.5], [5201, 0, -2.25]]
    assert set(batch.rows["name"]) == {"*"}
    assert "known in advance" in batch.how_read["issued"]


def test_a_numbered_feeder_names_the_series_when_stamps_repeat():
    batch = read("date,feeder,customers\n2021-01-04,7,50\n2021-01-04,8,60\n2021-01-05,7,51\n2021-01-05,8,61\n")
    assert batch.variables == ["input:customers"]
    assert batch.rows["name"].tolist() == ["7", "8", "7", "8"]


def test_first_days_of_months_are_not_taken_for_days_of_january():
    text = "date,customers\n01/01/2021,1\n01/02/2021,2\n01/03/2021,3\n"
    with pytest.raises(InputError, match="--date-order"):
        read(text)
    assert read(text, date_order="dmy").rows["start"].dt.month.tolist() == [1, 2, 3]


def test_numbers_that_carry_a_unit_are_not_passed_over_silently():
    batch = read("date,plan,share,price\n2021-01-04,1,45%,€12\n2021-01-05,0,50%,€13\n")
    assert [warning.split("'")[1] for warning in batch.warnings] == ["share", "price"]


def test_a_file_without_numbers_is_refused():
    with pytest.raises(InputError, match=r"in\.csv: none of .* is plainly an input"):
        read("date,note\n2021-01-04,shut\n2021-01-05,open\n")


@pytest.mark.system
def test_an_origin_sees_the_newest_vintage_issued_by_then_and_undo_takes_it_back(tmp_path):
    workspace = make_workspace(tmp_path)
    plan = "timestamp,issued_at,plan\n2021-01-10 00:00,{0},{1}\n2021-01-10 01:00,{0},{1}\n"
    add(workspace, "timestamp,plan\n2021-01-10,1\n2021-01-11,1\n")
    add(workspace, plan.format("2021-01-08 09:00", 2))
    last = add(workspace, plan.format("2021-01-09 09:00", 3))

    def seen(origin):
        return known(workspace, "plan", "2021-01-10", 3, origin).tolist()

    assert [seen(f"2021-01-{time}") for time in ("08 08:00", "08 09:00", "09 09:00")] == [
        [1, 1, 1],
        [2, 2, 1],
        [3, 3, 1],
    ]
    undo_batch(workspace, last.batch_id)
    assert seen("2021-01-09 09:00") == [2, 2, 1]
    assert rows(workspace, "SELECT series, input, hours, value FROM inputs WHERE issued_at IS NULL LIMIT 1") == [
        {"series": None, "input": "plan", "hours": 24, "value": 1}
    ]


def test_a_lone_month_holds_for_a_month_and_a_series_own_input_replaces_the_shared_one(tmp_path):
    workspace = make_workspace(tmp_path)
    add(workspace, "month,customers\n2021-01,10\n2021-02,20\n")
    add(workspace, "month,customers\n2021-03,30\n")
    add(workspace, "month,customers\n2021-02,7\n2021-03,8\n", name="mill")
    days = pd.Series(known(workspace, "customers", "2021-01-01", 24 * 95)[12::24]).value_counts(dropna=False)
    assert days.sort_index().tolist() == [31, 28, 31, 5]
    own = known(workspace, "customers", "2021-01-31 23:00", 2, series="mill")
    np.testing.assert_array_equal(own, [np.nan, 7])


@pytest.mark.system
def test_a_user_suite_names_an_input_by_its_header(tmp_path):
    workspace = make_workspace(tmp_path)
    expectation = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "plan", "max_value": 1}}
    (folder := tmp_path / "expectations" / "input").mkdir(parents=True)
    (folder / "plan.json").write_text(json.dumps({"expectations": [expectation]}))
    found = add(workspace, "date,plan\n2021-01-04,1\n2021-01-05,400\n")
    assert found.status == "quarantined"
    assert "line 3: 400" in found.record.quarantine_reason
    refresh_views(workspace)
    suites = rows(workspace, "SELECT DISTINCT suite FROM validation_results ORDER BY 1")
    assert [row["suite"] for row in suites] == ["plan", "stlf.input"]


@pytest.mark.system
def test_a_feed_brings_an_input_and_the_inbox_then_knows_it_from_load(tmp_path):
    workspace = make_workspace(tmp_path, '[feeds.mill]\ntype = "folder"\npath = "plans"\nkind = "input"\n')
    (tmp_path / "plans").mkdir()
    for folder, header, hour in (("plans", "plan_mw", 1), ("inbox", "plan_mw", 2), ("inbox", "load_mw", 3)):
        (path := tmp_path / folder / f"{hour}.csv").write_text(f"timestamp,{header}\n2021-01-04 0{hour}:00,5\n")
        os.utime(path, (hour, hour))
    with recorded_run(workspace, "hourly", "run", None) as run:
        found = [*pull_feeds(run), *ingest_inbox(run)]
    assert [(one.record.kind, one.status) for one in found] == [("input", "stored")] * 2 + [("load", "stored")]
