import csv
import io
import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from stlf_cli.main import app, main
from stlf_core.models.registry import variant_names
from tests.support.workspaces import day, ingest, make_workspace, run_steps, tidy_frames

LOAD, _ = tidy_frames(days=30, series=("=town",))
PERIOD = ("--start", "2021-01-25", "--end", "2021-01-27")


@pytest.fixture
def stlf(monkeypatch, capsys):
    """Runs the command in this process, and gives its exit status, output and errors."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["stlf", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return call


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    workspace = make_workspace(tmp_path_factory.mktemp("grid"))
    ingest(workspace, "load", LOAD)
    run_steps(workspace, "daily", day(28))
    return workspace.folder


def test_a_new_user_gets_from_a_file_to_a_query(stlf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"Time": LOAD["timestamp"].dt.tz_localize(None), "Q": 1.0, "P": 1000 * LOAD["load_mw"]}).to_csv(
        "m.csv", index=False
    )
    assert stlf("init", "w", "--timezone", "America/New_York", "--holidays", "US")[0] == 0
    options = ("--column", "P", "--unit", "kW", "--name", "mill")

    status, out, _ = stlf("-w", "w", "ingest", "load", "m.csv", *options, "--dry-run")
    assert status == 0
    assert all(word in out for word in ("dry run", "America/New_York", "kW", "2021-01-04 00:00 EST", "720 kept"))
    assert stlf("-w", "w", "query", "SELECT count(*) AS n FROM readings", "--format", "csv")[1] == "n\n0\n"

    assert "720 new values" in stlf("-w", "w", "ingest", "load", "m.csv", *options, "--save-source", "mill")[1]
    assert "nothing changed" in stlf("-w", "w", "ingest", "load", "m.csv", "--source", "mill")[1]
    out = stlf(
        "-w", "w", "query", "SELECT series, hour_start, load_mw FROM load_hourly ORDER BY 2 LIMIT 1", "--format", "json"
    )[1]
    expected = {
        "series": "mill",
        "hour_start": "2021-01-04T00:00:00-05:00",
        "load_mw": pytest.approx(LOAD["load_mw"][0]),
    }
    assert json.loads(out) == [expected]


def test_backtest_writes_the_agreed_columns_and_breaks_errors_down(stlf, grid, tmp_path):
    status, out, err = stlf("-w", grid, "backtest", *PERIOD, "--model", "last_week", "--output", tmp_path / "out.csv")
    assert status == 0
    assert all(title in out for title in ("By hour", "By day type", "By lead", "No weather was used"))
    assert "3 of 3" in err
    found = pd.read_csv(tmp_path / "out.csv")
    assert list(found) == ["series", "model", "origin", "target_time", "forecast_mw"]
    assert found["target_time"][0] == "2021-01-25T00:00:00-05:00"
    assert found["forecast_mw"].tolist() == LOAD["load_mw"][14 * 24 : 17 * 24].tolist()


def test_names_stay_text_in_the_terminal_and_in_exports(stlf, grid, tmp_path):
    assert stlf("-w", grid, "query", "SELECT chr(27) || '[31m' AS x")[1] == "x\n\\x1b[31m\n"
    assert stlf("-w", grid, "export", tmp_path / "out.csv")[0] == 0
    exported = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert (len(exported), exported[0]["series"]) == (168, "'=town")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("backtest", *PERIOD, "--model", "blnd"), 1, "Did you mean 'blend'"),
        (("backtest", *PERIOD, "--series", "town"), 1, "Did you mean"),
        (("backtest", "--start", "2021-01-05", "--end", "2021-01-06", "--model", "hybrid"), 1, "too little history"),
        (("backtest", "--start", "2019-01-05", "--end", "2019-01-06"), 1, "Choose dates between 2021-01-04"),
        (("backtest", "--start", "1/2/21", "--end", "2021-01-06"), 2, "like 2024-03-01"),
        (("ingest", "load", "absent.csv"), 1, "Cannot open absent.csv"),
        (("ingest", "lode", "a.csv"), 2, "weather-forecast"),
        (("query", "SELECT lod_mw FROM load_hourly"), 1, "load_mw"),
        (("query", "DELETE FROM store.hours"), 1, "read-only"),
        (("run", "daily", "--as-of", "noon"), 1, "Write it like"),
        (("adjust", "x", "--from", "2021-02-02", "--reason", "y"), 2, "either --mw or --percent"),
        (("withdraw", "7"), 1, "No override numbered 7"),
        (("init", "new", "--timezone", "America/NewYork"), 1, "America/New_York"),
    ],
)
def test_a_mistake_gets_a_remedy_and_no_traceback(stlf, grid, tmp_path, monkeypatch, arguments, status, message):
    monkeypatch.chdir(tmp_path)
    found, out, err = stlf("-w", grid, *arguments)
    assert (found, out) == (status, "")
    assert message in err
    assert not list(tmp_path.iterdir())


def test_a_folder_that_is_no_workspace_is_refused(stlf, tmp_path):
    status, _, err = stlf("-w", tmp_path, "query", "SELECT 1")
    assert (status, "stlf init" in err) == (1, True)


def test_the_demo_does_not_replace_a_folder_that_it_did_not_make(stlf, grid):
    status, _, err = stlf("demo", grid)
    assert (status, "not empty" in err) == (1, True)


def test_models_lists_every_variant(stlf):
    assert set(variant_names()) <= set(stlf("models")[1].split())


@pytest.mark.parametrize("command", [info.callback.__name__.replace("_", "-") for info in app.registered_commands])
def test_every_commands_help_has_an_example(stlf, command):
    assert re.search(rf"(?m)^  .*stlf .*{command}\b", stlf(command, "--help")[1])


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (("--help",), {"duckdb", "numpy", "pydantic"}),
        (("query", "FROM accuracy"), {"numpy", "pandas", "prefect"}),
        (("backtest", *PERIOD, "--model", "last_week"), {"prefect", "great_expectations"}),
    ],
)
def test_commands_import_only_what_they_need(grid, arguments, unwanted):
    command = [sys.executable, "-P", "-X", "importtime", "-m", "stlf_cli", "-w", grid, *arguments]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted
