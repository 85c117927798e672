"""The figures that a backtest's page carries, against errors that were put there."""

import pandas as pd
import pytest

from stlf_core.report import comparison
from stlf_core.report.comparison import write_backtest_report
from tests.report.pages import by_hour, known_backtest, read_page

BACKTEST = known_backtest("2021-10-25", 20, {"city": 1000, "solar": 0})


@pytest.fixture
def written(tmp_path):
    def write(backtest):
        write_backtest_report(backtest, tmp_path / "page.html")
        return read_page(tmp_path / "page.html")

    return write


def test_models_are_ranked_and_the_worst_day_is_found(written):
    data, details = written(BACKTEST)
    ranking = [(row["model"], row["mape"]) for row in details["city"]["errors"]]
    assert ranking == [("blend", pytest.approx(1 + 4 * 24 / 481, 1e-4)), ("last_week", pytest.approx(10))]
    worst = details["city"]["worst_days"][0]
    assert (data["days"][worst["day"]]["date"], worst["mape"]) == ("2021-10-27", pytest.approx(5))
    assert {series["name"]: series["measure"] for series in data["series"]} == {"city": "mape", "solar": "mae"}
    weeks = {row["period"]: row["mape"] for row in details["city"]["by_period"] if row["model"] == "blend"}
    assert weeks == pytest.approx({"2021-10-25": 1 + 4 * 24 / 169, "2021-11-01": 1, "2021-11-08": 1}, 1e-4)


@pytest.mark.parametrize("key", ["lead", "hour", "day_type"])
def test_breakdowns_agree_with_the_terminals(written, key):
    _, details = written(BACKTEST)
    measures = ["mae", "mape", *(["coverage_80", "coverage_90"] if key == "lead" else [])]
    for series, expected in BACKTEST.errors(key).groupby("series"):
        expected = expected.set_index(["model", key])[measures]
        shown = pd.DataFrame(details[series][f"by_{key}"]).set_index(["model", key])
        assert len(shown) == len(expected)
        assert shown.loc[expected.index, measures].to_numpy(float) == pytest.approx(
            expected.to_numpy(), 1e-5, nan_ok=True
        )


def test_hours_keep_their_places_across_a_change_of_the_clocks(written):
    data, details = written(BACKTEST)
    expected = BACKTEST.forecasts.query("series == 'city' and model == 'last_week'").set_index("target_time")
    shown = by_hour(details["city"]["forecasts"]["last_week"], data, "Europe/London")
    assert shown.to_dict() == pytest.approx(expected["forecast_mw"].to_dict(), abs=0.51)
    assert not details["city"]["is_cut"]


def test_too_many_hours_are_cut_to_those_around_the_worst_day(written, monkeypatch):
    monkeypatch.setattr(comparison, "_HOURLY_VALUES", 100)
    data, details = written(BACKTEST)
    shown = by_hour(details["city"]["actual_mw"], data, "Europe/London")
    assert (len(shown), len(shown.loc["2021-10-27"]), details["city"]["is_cut"]) == (168, 24, True)
