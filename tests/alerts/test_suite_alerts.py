"""Users' own suites in a workspace, from the file to the views and the alerts."""

import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from stlf_core.pipeline.inbox import ingest_inbox
from stlf_core.pipeline.ingest import ingest_file
from stlf_core.settings.sources import ReadOptions
from stlf_core.store.retention import prune
from stlf_core.store.working import write_transaction
from tests.support.workspaces import QUICK_MODELS, day, ingest, rows, with_settings

ROOT = Path(__file__).parents[2]


@pytest.fixture
def suite_file(workspace):
    """The manual's example, saved where the manual says."""
    manual = (ROOT / "docs/data-quality.md").read_text(encoding="utf-8")
    place, text = re.search(r"as `(\S+)`:\n\n```json\n(.*?)```", manual, re.DOTALL).groups()
    path = workspace.folder / place
    path.parent.mkdir(parents=True)
    path.write_text(text)
    return path


def load_of(first, **load_mw):
    stamps = pd.date_range(first, periods=3, freq="h")
    return pd.concat(pd.DataFrame({"timestamp": stamps, "series": s, "load_mw": mw}) for s, mw in load_mw.items())


def test_the_manuals_warning_stores_and_alerts_even_for_old_hours(workspace, suite_file, run):
    assert ingest(workspace, "load", load_of(day(3), north=[440, 460, 445], south=900), "old.csv").status == "stored"
    query = "SELECT column_name, success, unexpected_count FROM validation_results WHERE suite = 'limits' ORDER BY ALL"
    assert [tuple(row.values()) for row in rows(workspace, query)] == [("load_mw", False, 1), ("series", True, 0)]
    assert run(workspace, day(40)) == ["Warning: Rows failed validation (old.csv)"]
    assert "North is within its transformer's rating" in rows(workspace, "FROM alerts")[0]["message"]


def test_the_manuals_critical_quarantines_and_the_file_survives_being_moved_back(workspace, suite_file, run):
    assert ingest(workspace, "load", load_of(day(40), east=5), "east.csv").status == "quarantined"
    assert run(workspace, day(40)) == ["Critical: Data was quarantined (east.csv)"]
    assert rows(workspace, "SELECT unexpected_count FROM validation_results WHERE NOT success") == [
        {"unexpected_count": 3}
    ]
    copy = workspace.quarantine / "east.csv"
    copy.rename(workspace.inbox / "east.csv")
    run(workspace, day(40, 1), during=ingest_inbox)
    suite_file.unlink()
    assert ingest_file(workspace, copy, "load", ReadOptions()).new_values == 3


@pytest.mark.system
def test_a_feeds_quarantined_rows_are_kept_as_a_file_that_can_be_ingested(workspace, suite_file, run):
    workspace = with_settings(workspace, f'{QUICK_MODELS}[feeds.scada]\ntype = "folder"\npath = "drop"\nkind = "load"')
    (workspace.folder / "drop").mkdir()
    load_of(day(40), east=[5, 6, 7]).to_csv(workspace.folder / "drop/east.csv", index=False)
    (title,) = run(workspace, day(40, 3))
    assert title.startswith("Critical: Data was quarantined")
    suite_file.unlink()
    (copy,) = workspace.quarantine.glob("*.csv")
    found = ingest_file(workspace, copy, "load", ReadOptions())
    assert (found.names, found.span, found.new_values) == (("east",), (day(40), day(40, 2)), 3)


@pytest.mark.system
def test_a_broken_suite_alerts_once_until_it_runs_again_and_the_forecast_goes_on(workspace, frames, suite_file, run):
    text, load = suite_file.read_text(), frames[0]
    suite_file.write_text(text[:-5])
    assert ingest(workspace, "load", load[load["timestamp"] == day(40)]).new_values == 2
    assert run(workspace, day(40, 1), forecast=True) == [
        "Warning: An expectation suite is broken (expectations/load/limits.json)"
    ]
    assert "expectations/load/limits.json: line" in rows(workspace, "FROM alerts")[0]["message"]
    assert rows(workspace, "FROM latest_forecast")
    assert run(workspace, day(40, 2)) == []
    suite_file.write_text(text)
    ingest(workspace, "load", load_of(day(40, 1), north=100, south=100))
    assert run(workspace, day(40, 3)) == ["Resolved: An expectation suite is broken (expectations/load/limits.json)"]


def test_results_are_kept_as_long_as_events(workspace):
    retention, counts = workspace.settings.retention, []
    with write_transaction(workspace) as db:
        for days in (retention.event_days - 1, retention.event_days + 1):
            prune(db, retention, datetime.now(UTC) + timedelta(days=days))
            counts.append(len(db.execute("FROM validation_results").fetchall()))
    assert counts[0] > counts[1] == 0


@pytest.mark.system
def test_a_run_with_nothing_to_ingest_does_not_import_great_expectations(workspace, suite_file):
    script = """
import sys
import flows.hourly
from stlf_core.alerts.evaluate import evaluate_alerts
from tests.support.workspaces import Workspace, day, run_steps
run_steps(workspace := Workspace.open(sys.argv[1]), "hourly", day(40))
evaluate_alerts(workspace, False, as_of=day(40))
sys.exit("great_expectations" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script, workspace.folder], cwd=ROOT, check=False).returncode == 0
