"""A workspace whose series have inputs and holidays of their own."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import stlf
from stlf_core.errors import SettingsError
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.store import changes
from stlf_core.store.working import read_connection
from tests.support.workspaces import (
    QUICK_MODELS,
    ZONE,
    day,
    ingest,
    make_workspace,
    rows,
    run_steps,
    table,
    tidy_frames,
    with_settings,
)

REGIONS = '[series.north]\nholidays = "CA-ON"\n[totals]\ncanada = ["north"]\nall = ["north", "south"]\n'


@pytest.mark.system
def test_a_plan_that_reaches_the_inbox_after_the_first_fit_gives_one_forecast_everywhere(tmp_path):
    load, _ = tidy_frames(days=42)
    dates = load["timestamp"].dt.date
    plan = pd.DataFrame({"date": dates.unique(), "plant": np.random.default_rng(0).integers(2, size=42)})
    load["load_mw"] += 100 * dates.map(plan.set_index("date")["plant"])
    plan["plant"] = [*plan["plant"][:40], 1, np.nan]
    load = load[load["timestamp"] < day(40)]
    workspace = make_workspace(tmp_path, "[forecast]\nmodels = []\nhorizon_hours = 48\n")
    ingest(workspace, "load", load)
    run_steps(workspace, "daily", day(39))
    (workspace.inbox / "input").mkdir(exist_ok=True)
    plan.to_csv(workspace.inbox / "input" / "plan.csv", index=False)
    run_steps(workspace, "daily", day(40))

    query = """
        SELECT e.*, by_input_mw['plant'] AS plant_mw, fallback_reason
        FROM forecast_explanation AS e JOIN latest_forecast USING (series, target_time)
        WHERE target_time >= ? ORDER BY target_time
    """
    live = table(workspace, query, day(40))
    assert live["plant_mw"][:24].mean() == pytest.approx(100, abs=20)
    parts = live[["base_mw", "calendar_mw", "weather_mw", "recent_mw", "inputs_mw"]]
    np.testing.assert_allclose(parts.sum(axis=1), live["forecast_mw"])
    assert live["fallback_reason"].fillna("").str.contains("'plant'").tolist() == [False] * 24 + [True] * 24

    origins = RollingOrigins.between(workspace.clock, day(40).date(), day(40).date(), horizon_hours=48)
    backtest = run_backtest(workspace, BacktestRequest(origins))
    assert backtest.notes == ["The input 'plant' has no issue times, so its values count as known in advance."]
    with pytest.warns(UserWarning, match="have no input:plant"):
        frame = stlf.forecast(load, inputs=plan, timezone=ZONE, holidays="US", horizon_hours=48)
    for other in (backtest.forecasts, frame):
        np.testing.assert_allclose(other["forecast_mw"], live["forecast_mw"], rtol=1e-6)


@pytest.mark.system
def test_a_series_follows_its_own_holidays(tmp_path):
    """18 January 2021 was a holiday in the United States, and not in Ontario."""
    workspace = make_workspace(tmp_path)
    ingest(workspace, "load", tidy_frames(days=16, series=("north", "south"))[0])
    days = rows(workspace, "FROM calendar")
    with read_connection(workspace) as db:
        seen = changes.newest_change(db)

    workspace = with_settings(workspace, QUICK_MODELS + REGIONS)
    refresh_calendar(workspace)
    with read_connection(workspace) as db:
        assert list(changes.changes_after(db, seen)) == [("load_mw", "north")]
    refresh_views(workspace)
    assert rows(workspace, "FROM calendar") == days
    found = table(workspace, "FROM series_calendar WHERE date = '2021-01-18'").set_index("series")["is_holiday"]
    assert found.to_dict() == {"north": False, "canada": False, "south": True, "all": True}

    origins = RollingOrigins.between(workspace.clock, date(2021, 1, 18), date(2021, 1, 18))
    forecasts = run_backtest(workspace, BacktestRequest(origins, series=["north", "south"])).forecasts
    assert dict(zip(forecasts["series"], forecasts["day_type"], strict=True)) == {"north": "monday", "south": "holiday"}

    with pytest.raises(SettingsError, match=r"series\.north\.holidays: Unknown subdivision 'OM'"):
        refresh_calendar(with_settings(workspace, REGIONS.replace("CA-ON", "CA-OM")))


def test_a_model_is_shown_the_holidays_of_its_series():
    """With under three days of load, the forecast is the typical working day or day off."""
    stamps = pd.date_range("2021-01-15", periods=48, freq="h", tz=ZONE)
    one = pd.DataFrame({"timestamp": stamps, "load_mw": np.repeat([100, 90], 24) + np.sin(np.arange(48))})
    load = pd.concat([one.assign(series=name) for name in ("north", "south")])
    regions = {"north": "CA-ON", "south": "US"}
    forecast = stlf.forecast(load, timezone=ZONE, holidays=regions, origin="2021-01-18", horizon_hours=24)
    assert forecast.groupby("series")["forecast_mw"].mean().round().to_dict() == {"north": 100, "south": 90}
