"""One meter's running total, arriving in several files."""

import pytest

from stlf_core.pipeline.ingest import ingest_file
from stlf_core.settings.sources import ReadOptions
from stlf_core.store.working import read_connection
from tests.readers.test_registers import USED_MW, meter, totals
from tests.support.workspaces import make_workspace


def ingest(workspace, values, start, **options):
    path = workspace.folder / "meter.csv"
    path.write_text(meter(values, start=start))
    return ingest_file(workspace, path, "load", ReadOptions(**options))


def stored_mw(workspace):
    with read_connection(workspace) as db:
        return [mw for (mw,) in db.execute("SELECT value FROM store.readings ORDER BY start").fetchall()]


def test_daily_files_in_any_order_lose_no_hour(tmp_path):
    workspace = make_workspace(tmp_path)
    rolling_over = totals(97_600) % 100_000  # between the first two files

    for day in (0, 2, 1):
        ingest(workspace, rolling_over[24 * day : 24 * day + 24], f"2024-01-{15 + day}", cumulative=True)

    assert stored_mw(workspace) == pytest.approx(USED_MW[:71])


def test_short_file_of_a_known_register_is_not_stored_as_load(tmp_path):
    workspace = make_workspace(tmp_path)
    ingest(workspace, totals()[:24], "2024-01-15")

    refused = ingest(workspace, totals()[24:26], "2024-01-16")
    ingest(workspace, totals()[24:25], "2024-01-16", cumulative=True)

    assert "--cumulative" in refused.record.quarantine_reason
    assert stored_mw(workspace) == pytest.approx(USED_MW[:24])
