from datetime import datetime, timedelta

import pandas as pd
import pytest

from deployments.once import run_flow
from stlf_core.errors import InputError
from stlf_core.store.connection import lock
from tests.support.processes import without_prefect
from tests.support.workspaces import QUICK_MODELS, day, rows, run_steps, with_settings
from tests.system.test_serve import serving

pytestmark = pytest.mark.system


def test_serve_meets_a_gate_while_its_runs_are_stuck(make_live, tmp_path):
    workspace = make_live(tmp_path / "grid")
    run_steps(workspace, "hourly")
    gate = datetime.now(workspace.clock.zone) + timedelta(minutes=9)
    workspace = with_settings(workspace, f'{QUICK_MODELS}[submissions.bid]\ngate = "{gate:%H:%M}"')
    file = f"outbox/bid_{gate.date() + timedelta(days=1)}.csv"
    with lock(workspace, "run"), serving(workspace, "--port", 0, env=without_prefect()) as served:
        served.wait_for(lambda: f"Wrote {file}." in served.output)
    sent = rows(workspace, "FROM submissions WHERE NOT is_late ORDER BY target_time")
    assert list(pd.read_csv(workspace.folder / file)["forecast_mw"]) == pytest.approx([r["forecast_mw"] for r in sent])


def test_a_run_that_fails_still_writes_the_earlier_forecast(established, prefect_server, monkeypatch):
    def fail(*_):
        raise InputError("No forecast today.")

    workspace = with_settings(established, f'{QUICK_MODELS}[submissions.bid]\ngate = "10:30"')
    monkeypatch.setattr("tasks.steps.forecast_all", fail)
    with pytest.raises(InputError):
        run_flow(workspace, "hourly", day(40, 10), verbose=False)
    assert rows(workspace, "SELECT DISTINCT origin, is_late FROM submissions") == [
        {"origin": day(40), "is_late": False}
    ]
