import json
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from uuid import uuid4

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.alerts.evaluate import evaluate_alerts
from stlf_core.alerts.health import read_health
from stlf_core.clock import Clock
from stlf_core.errors import SettingsError
from stlf_core.pipeline import submissions
from stlf_core.pipeline.forecasting import forecast_all
from stlf_core.pipeline.overrides import add_override, withdraw_override
from stlf_core.pipeline.runs import complete, recorded_run
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.settings.alerts import TARGETS_VARIABLE
from stlf_core.settings.file import parse_settings
from stlf_core.settings.forecast import RetentionSettings
from stlf_core.settings.submissions import Gate, SubmissionSettings
from stlf_core.store.query import published
from stlf_core.store.retention import prune
from stlf_core.store.working import write_transaction
from stlf_core.workspace import Workspace
from tests.support.workspaces import ZONE, day, ingest, make_workspace, rows, table, tidy_frames, with_settings

START = date(2021, 2, 8)  # day 34 is 14 March, which has 23 hours
MODELS = '[forecast]\npublish = "weekly_fourier"\nmodels = []\n'
TOTAL = '[totals]\nall = ["north", "south"]\n'
GATE = '[submissions.bid]\ngate = "10:30"\n'
FILE = "outbox/bid_2021-03-14.csv"
LOAD = tidy_frames(days=36, series=("north", "south"), start=START)[0]
WHEN = "SELECT DISTINCT delivery_date, origin, frozen_at, is_late FROM submissions ORDER BY ALL"
EVERYTHING = "FROM submissions ORDER BY ALL"


def at(number, hour, minute=0):
    return day(number, hour, START) + timedelta(minutes=minute)


def run(workspace, as_of=None, forecast=True, reissue=False):
    """The steps that submissions depend on. Gives the titles of the new alerts about them."""
    with recorded_run(workspace, "hourly", str(uuid4()), as_of, reissue) as started:
        if forecast:
            forecast_all(started)
        submissions.submit_in_run(started)
        notices = evaluate_alerts(workspace, expects_runs=False, run=started)
        complete(started)
    return about_submissions(notices)


def about_submissions(notices):
    return [notice.title.partition("] ")[2] for notice in notices if "submission" in notice.kind]


def adjust(workspace, first, **amount):
    hour = workspace.clock.hour_of(first)
    return add_override(workspace, "adjust", "north", range(hour, hour + 3), "Match", **amount)


def outbox(workspace):
    return sorted(path.name for path in workspace.folder.glob("outbox/[!.]*"))


@pytest.fixture(autouse=True)
def no_real_targets(monkeypatch):
    monkeypatch.delenv(TARGETS_VARIABLE, raising=False)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("submissions") / "grid", MODELS + TOTAL + GATE)
    ingest(workspace, "load", LOAD)
    adjust(workspace, at(34, 17), add_pct=10)
    run(workspace, at(33, 9, 5))
    return workspace.folder


@pytest.fixture
def workspace(template, tmp_path):
    """With an adjustment, and a forecast from 09:00 on the day before clocks go forward."""
    return Workspace.open(shutil.copytree(template, tmp_path / "grid"))


def test_the_last_run_before_the_gate_writes_what_was_previewed_and_nothing_changes_it_afterwards(workspace):
    assert outbox(workspace) == []
    assert run(workspace, at(33, 10, 5)) == []
    sent, path = table(workspace, EVERYTHING), workspace.folder / FILE
    preview = CliRunner().invoke(app, ["-w", str(workspace.folder), "submissions", "preview", "--format", "csv"])
    assert preview.stdout == path.read_text(), preview.exception
    latest = table(workspace, "FROM latest_forecast WHERE local_time::DATE = '2021-03-14' ORDER BY series, target_time")
    assert len(latest) == 3 * 23
    assert (latest["adjustment_mw"] > 0).sum() == 2 * 3
    for frame in sent, pd.read_csv(path):
        np.testing.assert_allclose(frame["forecast_mw"], latest["forecast_mw"], rtol=1e-12)
    assert rows(workspace, WHEN) == [
        {"delivery_date": date(2021, 3, 14), "origin": at(33, 10), "frozen_at": at(33, 10, 5), "is_late": False}
    ]

    path.unlink()  # as a program that sends it would
    withdraw_override(workspace, 1)
    assert run(workspace, at(33, 11, 5), forecast=False) == []
    run(workspace, at(33, 10, 5), reissue=True)
    assert outbox(workspace) == []
    with write_transaction(workspace) as db:
        prune(db, RetentionSettings(hourly_forecast_days=10), at(60, 0))
    run(workspace, at(33, 12), forecast=False)
    pd.testing.assert_frame_equal(table(workspace, EVERYTHING), sent)

    actual = LOAD[(LOAD["series"] == "north") & (LOAD["timestamp"].dt.date == date(2021, 3, 14))]["load_mw"].to_numpy()
    north = latest[latest["series"] == "north"]
    error, model_error = (np.abs(north[column] - actual) for column in ("forecast_mw", "model_forecast_mw"))
    (score,) = rows(workspace, "FROM submission_accuracy WHERE series = 'north'")
    assert (score["hours_scored"], score["hours_adjusted"]) == (23, 3)
    assert (score["mape"], score["model_mae"], score["adjustment_gain_mw"]) == pytest.approx(
        (100 * (error / actual).mean(), model_error.mean(), (model_error - error).sum() / 3)
    )
    day_ahead = table(workspace, "FROM day_ahead WHERE submission = 'bid' ORDER BY series, target_time")
    for column in "forecast_mw", "adjustment_mw", "lead_hours":
        np.testing.assert_allclose(day_ahead[column], latest[column], atol=1e-9)


def test_a_late_run_catches_up_with_the_forecast_that_stood_at_each_gate(workspace):
    with published(workspace) as db:
        assert f"{FILE} was due" in " ".join(read_health(db, workspace, at(33, 11)).problems)
    missed = "A submission missed its gate (bid)"
    assert run(workspace, at(34, 13)) == [f"Critical: {missed}"]
    assert rows(workspace, WHEN) == [
        {"delivery_date": date(2021, 3, delivered), "origin": at(33, 9), "frozen_at": at(34, 13), "is_late": True}
        for delivered in (14, 15)
    ]
    assert run(workspace, at(34, 14), forecast=False) == [f"Resolved: {missed}"]


@pytest.mark.system
def test_formats_intervals_units_and_one_bad_folder_among_them(workspace):
    gates = {
        "blocked": 'folder = "stlf.toml/out"',
        "energy": 'format = "xlsx"\nunit = "kWh"\nseries = ["north"]',
        "halves": 'format = "json"\ninterval_minutes = 30\nseries = ["north", "nroth"]',
        "hours": 'interval_minutes = 60\ndays = 2\nunit = "GW"\nseries = ["all"]',
    }
    sections = "".join(f'[submissions.{name}]\ngate = "10:30"\n{keys}\n' for name, keys in gates.items())
    workspace = with_settings(workspace, f"{MODELS}interval_minutes = 15\n{TOTAL}{sections}")
    refresh_views(workspace)
    assert run(workspace, at(33, 10)) == ["Critical: A submission is at risk (blocked, halves)"]
    message = rows(workspace, "FROM alerts WHERE kind = 'submission_at_risk'")[0]["message"]
    assert "blocked_2021-03-14.csv cannot be written" in message
    assert "no forecast of 2021-03-14 for nroth" in message

    query = "FROM latest_interval_forecast WHERE series = ? AND local_time::DATE BETWEEN '2021-03-14' AND ? ORDER BY 2"
    north_mw = table(workspace, query, "north", "2021-03-14")["forecast_mw"].to_numpy()
    total_mw = table(workspace, query, "all", "2021-03-15")["forecast_mw"].to_numpy()
    energy, halves, hours = (workspace.folder / "outbox" / name for name in outbox(workspace))
    assert (len(north_mw), len(total_mw)) == (92, 188)
    assert north_mw[0] != north_mw[1]
    np.testing.assert_allclose(pd.read_excel(energy)["forecast_kwh"], north_mw * 250)
    in_json = pd.DataFrame(json.loads(halves.read_text()))
    np.testing.assert_allclose(in_json["forecast_mw"], north_mw.reshape(-1, 2).mean(axis=1))
    assert list(in_json["target_time"][3:5]) == ["2021-03-14T01:30:00-05:00", "2021-03-14T03:00:00-04:00"]
    np.testing.assert_allclose(pd.read_csv(hours)["forecast_gw"], total_mw.reshape(-1, 4).mean(axis=1) / 1000)
    assert "Critical: A submission missed its gate (blocked, halves)" in run(workspace, at(33, 11), forecast=False)


def test_a_stale_forecast_or_a_fallback_alerts_ahead_of_the_gate(workspace):
    def between_runs(as_of):
        return about_submissions(evaluate_alerts(workspace, expects_runs=False, as_of=as_of))

    workspace = with_settings(workspace, MODELS + TOTAL + GATE.replace("10:30", "15:00"))
    assert between_runs(at(33, 11, 50)) == []
    assert between_runs(at(33, 12, 10)) == ["Critical: A submission is at risk (bid)"]
    assert run(workspace, at(33, 12, 15)) == ["Resolved: A submission is at risk (bid)"]
    with write_transaction(workspace) as db:
        db.execute(
            "UPDATE store.published SET fallback_reason = 'it failed', fallback_codes = 1 WHERE series = 'south'"
        )
    assert between_runs(at(33, 12, 20)) == ["Critical: A submission is at risk (bid)"]
    assert "a fallback for south: it failed" in rows(workspace, "FROM alerts ORDER BY alert_id")[-1]["message"]


@pytest.mark.system
@pytest.mark.parametrize("is_renamed", [False, True])
def test_file_and_record_agree_after_a_death_on_either_side_of_the_rename(workspace, monkeypatch, is_renamed):
    def die(path, target, replace=Path.replace):
        if is_renamed or not str(target).endswith(FILE):
            replace(path, target)
        if str(target).endswith(FILE):
            raise KeyboardInterrupt

    run(workspace, at(33, 9, 45), forecast=False)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", die)
        with pytest.raises(KeyboardInterrupt):
            run(workspace, at(33, 10, 5))
    in_file = pd.read_csv(workspace.folder / FILE)
    assert run(workspace, at(33, 11, 5), forecast=False) == []
    (record,) = rows(workspace, WHEN)
    assert (record["origin"], record["is_late"]) == (at(33, 10 if is_renamed else 9), False)
    np.testing.assert_allclose(table(workspace, EVERYTHING)["forecast_mw"], in_file["forecast_mw"], rtol=1e-12)
    assert [path.name for path in (workspace.folder / "outbox").iterdir()] == [Path(FILE).name]


@pytest.mark.system
def test_by_the_real_clock_an_adjustment_counts_until_the_gate(tmp_path, monkeypatch):
    clock, now = Clock("UTC"), datetime.now(UTC)
    closes_at = (now + timedelta(minutes=50)).replace(second=0, microsecond=0)
    settings = f'{MODELS}[submissions.bid]\ngate = "{closes_at:%H:%M}"\n'
    workspace = make_workspace(tmp_path / "live", settings, clock.timezone)
    load = tidy_frames(days=32, series=("north",), start=now.date() - timedelta(days=30), timezone=clock.timezone)[0]
    ingest(workspace, "load", load[load["timestamp"] < now - timedelta(hours=1)])
    run(workspace)
    noon = closes_at.replace(hour=12) + timedelta(days=1)
    name = f"bid_{noon.date()}.csv"
    before = pd.read_csv(workspace.folder / "outbox" / name)["forecast_mw"].sum()
    adjust(workspace, noon, add_mw=7)
    assert pd.read_csv(workspace.folder / "outbox" / name)["forecast_mw"].sum() == pytest.approx(before + 21)

    sent = table(workspace, EVERYTHING)
    run(workspace, closes_at + timedelta(days=1))  # a replay
    monkeypatch.setattr(submissions._Round, "now", closes_at + timedelta(seconds=1))
    adjust(workspace, noon, add_mw=100)
    assert submissions.submit_between_runs(workspace) == []
    pd.testing.assert_frame_equal(table(workspace, EVERYTHING), sent)

    monkeypatch.setattr(submissions._Round, "now", closes_at + timedelta(days=1, minutes=-9))  # runs have stopped
    (submission,) = submissions.submit_between_runs(workspace)
    assert not submission.is_late
    assert outbox(workspace)[-1] == f"bid_{noon.date() + timedelta(days=1)}.csv"


def test_a_rename_carries_the_record_and_a_removal_leaves_it(workspace):
    def series_command(*arguments):
        result = CliRunner().invoke(app, ["-w", str(workspace.folder), "series", *arguments], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return Workspace.open(workspace.folder).settings.submissions

    workspace = with_settings(workspace, f'{MODELS}{TOTAL}{GATE}series = ["north"]\n')
    run(workspace, at(33, 10), forecast=False)
    in_file = (workspace.folder / FILE).read_bytes()
    assert series_command("rename", "north", "nord")["bid"].series == ("nord",)
    assert series_command("remove", "nord") == {}
    assert rows(workspace, "SELECT series, submitted_as, count(*) AS hours FROM submissions GROUP BY ALL") == [
        {"series": "nord", "submitted_as": "north", "hours": 23}
    ]
    assert (workspace.folder / FILE).read_bytes() == in_file


@pytest.mark.parametrize(
    ("zone", "gate", "delivery_date", "closes_at", "hours"),
    [
        (ZONE, "10:00", date(2021, 11, 7), "2021-11-06T14:00Z", 25),
        (ZONE, "01:30", date(2021, 11, 8), "2021-11-07T05:30Z", 24),  # the first 01:30
        (ZONE, "02:30", date(2021, 3, 15), "2021-03-14T07:30Z", 24),  # skipped, so 03:30
        ("America/Santiago", "0:00", date(2021, 9, 5), "2021-09-04T04:00Z", 23),  # a day with no midnight
        ("Asia/Kolkata", "10:00", date(2021, 6, 2), "2021-06-01T04:30Z", 24),
    ],
)
def test_gates_at_changes_of_the_clock(zone, gate, delivery_date, closes_at, hours):
    moment, arguments = datetime.fromisoformat(closes_at), ("bid", SubmissionSettings(gate=gate), Clock(zone))
    found = Gate.first_from(moment, *arguments)
    assert (found.delivery_date, found.closes_at) == (delivery_date, moment)
    assert found.period[1] - found.period[0] == timedelta(hours=hours)
    assert Gate.first_from(moment + timedelta(seconds=1), *arguments) == found.shifted(1)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[submissions.bid]", "gate: this key is missing"),
        ("[submissions.bid]\ngate = 10", 'such as "10:30"'),
        ('[submissions.bid]\ngate = "10:00+01:00"', "local time of day"),
        ('[submissions."../bid"]\ngate = "10:00"', "names a file"),
        (f"{GATE}interval_minutes = 15", r"also set `interval_minutes = 15` under \[forecast\]"),
        (f'{GATE}folder = "inbox"', "are ingested"),
        (f"[forecast]\nhorizon_hours = 24\n{GATE}", "Raise forecast.horizon_hours"),
    ],
)
def test_settings_that_cannot_work_are_refused(text, advice):
    with pytest.raises(SettingsError, match=advice):
        parse_settings(f'timezone = "UTC"\n{text}', "stlf.toml")
