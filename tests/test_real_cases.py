"""The commands on real data, scored by the independent scorer."""

import json
import subprocess
import sys

import pytest

from tests.support.workspaces import STLF

pytestmark = pytest.mark.system


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize(("name", "last_week", "blend"), [("isone", 6.26, 1.14), ("victoria", 7.00, 1.92)])
def test_a_years_backtest_and_both_flows(shared, tmp_path, prefect_server, name, last_week, blend):
    case, folder = json.loads((shared / "data/cases.json").read_text())[name], shared / "data" / name
    stlf, output = [*STLF, "-w", tmp_path], tmp_path / "out.csv"
    run(*STLF, "init", tmp_path, "--timezone", case["timezone"], "--holidays", case["holidays"])
    for kind in ("load", "weather"):
        run(*stlf, "ingest", kind, folder / f"{kind}.csv")
    run(
        *stlf,
        "backtest",
        "--start",
        case["start"],
        "--end",
        case["end"],
        "--model",
        "last_week",
        "--model",
        "blend",
        "--output",
        output,
    )
    scores = {
        s["model"]: s
        for s in map(json.loads, run(sys.executable, shared / "score.py", name, output, "--json").splitlines())
    }
    assert [score["missing"] for score in scores.values()] == [0, 0]
    assert scores["last_week"]["mape"] == pytest.approx(last_week, abs=0.03)
    assert scores["blend"]["mape"] <= blend
    assert scores["blend"]["cover80"] == pytest.approx(80, abs=2)

    assert "Issued 4 forecasts" in run(*stlf, "run", "daily", "--as-of", case["end"])
    assert "Issued 2 forecasts" in run(*stlf, "run", "hourly", "--as-of", f"{case['end']}T05:00")
