"""Scoring, retention, and refreshing the views after a change of data."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.pipeline.cleaning import clean_changes
from stlf_core.pipeline.runs import Run
from stlf_core.pipeline.submissions import revise_open_submissions
from stlf_core.pipeline.what_if import warming_effects
from stlf_core.report.shift import write_report
from stlf_core.store.retention import prune
from stlf_core.store.scores import score_forecasts
from stlf_core.store.working import publish, write_transaction
from stlf_core.workspace import Workspace


def score(workspace: Workspace) -> None:
    with write_transaction(workspace) as db:
        score_forecasts(db)


def apply_retention(run: Run) -> None:
    """Ages count from the run's own time, but a replay of the future must not expire what is still young."""
    with write_transaction(run.workspace) as db:
        prune(db, run.workspace.settings.retention, min(run.origin, datetime.now(UTC)))


def report(workspace: Workspace, path: Path | None = None) -> Path:
    return write_report(workspace, path, partial(warming_effects, workspace))


def refresh_views(workspace: Workspace) -> None:
    """Clean, score, publish and report what has changed, without forecasting."""
    refresh_calendar(workspace)
    clean_changes(workspace)
    score(workspace)
    revise_open_submissions(workspace)
    publish(workspace)
    if workspace.report_file.exists():  # the first run writes it
        report(workspace)
