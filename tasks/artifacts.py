"""Leaves a run's forecast and its quality summary in the Prefect UI."""

from typing import Any

from prefect.artifacts import create_table_artifact

from stlf_core.pipeline.runs import Run
from stlf_core.store import summaries
from stlf_core.store.working import read_connection
from tasks.steps import step

_MOST_SERIES = 25


@step
def artifacts(run: Run) -> None:
    clock = run.workspace.clock
    with read_connection(run.workspace) as db:
        peaks = summaries.coming_peaks(db, run.origin, _MOST_SERIES)
        quality = summaries.quality_summary(db, run.run_id, run.origin)
    origin = clock.label(run.origin_hour)
    create_table_artifact(_plain(peaks), "stlf-forecast", f"Each day's highest forecast hour, from {origin}")
    create_table_artifact(_plain(quality), "stlf-quality", f"This run's events, and flags in the day before {origin}")


def _plain(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{key: round(v, 2) if isinstance(v, float) else v for key, v in row.items()} for row in rows]
