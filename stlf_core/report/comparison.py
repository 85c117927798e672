"""The page that compares the models of a backtest."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from stlf_core.clock import DAY_HOURS, WEEK_HOURS, Clock
from stlf_core.evaluation.intervals import IntervalBacktest
from stlf_core.evaluation.metrics import BANDS, absolute_percentage_errors
from stlf_core.evaluation.results import WEATHER_NOTES, Backtest
from stlf_core.report.page import MOST_CHARTED_SERIES, write_page
from stlf_core.report.page_data import Record, by_series, curve, decimals_for, describe_days, format_time

_HOURLY_VALUES = 800_000  # in the whole page; about 3 MB
_MOST_PERIODS = 16
_WORST_DAYS = 5


def write_backtest_report(backtest: Backtest, path: Path) -> None:
    table = backtest.forecasts.astype({"series": "category", "model": "category"})  # far quicker to group
    origins, targets = table["origin"], table["target_time"]
    clock = Clock(str(targets.dt.tz))
    first, last = targets.min().date(), targets.max().date()
    days = describe_days(clock, first, last)
    intervals = backtest.intervals if isinstance(backtest, IntervalBacktest) else 1
    interval = (targets - clock.start_of(clock.hour_at(first))) // (pd.Timedelta(hours=1) / intervals)
    place = interval // intervals
    table = table.assign(
        interval=interval, place=place, day=np.searchsorted([day["first"] for day in days], place, "right") - 1
    )

    rankings, largest_mw = by_series(backtest.errors()), table["forecast_mw"].abs().groupby(table["series"]).max()
    summaries = sorted(
        (_summary(str(name), mw, rankings[str(name)]) for name, mw in largest_mw.items()), key=_worst_first
    )
    models = sorted(table["model"].unique())
    context = {
        "timezone": clock.timezone,
        "period": f"{format_time(origins.min(), clock)} to {format_time(origins.max(), clock)}",
        "origins": origins.nunique(),
        "horizon_hours": table["lead_hours"].max(),
        "weather": " ".join([WEATHER_NOTES[backtest.weather], *backtest.notes]),
        "problems": backtest.problems,
    }
    data = {"days": days, "models": models, "series": summaries}
    charted = summaries[:MOST_CHARTED_SERIES]
    hours_shown = max(WEEK_HOURS, _HOURLY_VALUES // (len(charted) * (len(models) + 3) * intervals))
    details = _details(table, charted, rankings, days, hours_shown, intervals)
    write_page(path, "comparison.html", ("comparison",), context, data, details)


def _summary(name: str, largest_mw: float, ranking: list[Record]) -> Record:
    """Also puts `ranking` in order, best first."""
    measure = "mae" if any(row["mape"] is None for row in ranking) else "mape"
    ranking.sort(key=lambda row: row[measure])
    leaders = [{key: row[key] for key in ("model", "mape", "mae", "peak_share_pct")} for row in ranking[:2]]
    return {"name": name, "decimals": decimals_for(largest_mw), "measure": measure, "leaders": leaders}


def _worst_first(summary: Record) -> tuple[float, str]:
    best = summary["leaders"][0] if summary["leaders"] else {}
    return -(best.get("mape") or best.get("peak_share_pct") or 0), summary["name"]


def _details(
    table: pd.DataFrame,
    summaries: Sequence[Record],
    rankings: dict[str, list[Record]],
    days: Sequence[Record],
    hours_shown: int,
    intervals: int,
) -> Iterator[Record]:
    scored = _with_errors(table.dropna(subset="actual_mw"), days)
    breakdowns = {
        f"by_{key}": by_series(_errors_by(scored, key, intervals)) for key in ("lead", "hour", "day_type", "period")
    }
    leaders = {s["name"]: s["leaders"][0]["model"] for s in summaries if s["leaders"]}
    daily = _errors_by(scored, "day", intervals).astype({"series": str, "model": str})
    daily = daily[daily["model"] == daily["series"].map(leaders)]
    worst_days = by_series(daily.sort_values("mae", ascending=False).groupby("series").head(_WORST_DAYS))
    rows_of = table.groupby("series").indices
    for summary in summaries:
        name = summary["name"]
        middle = days[worst_days[name][0]["day"]]["first"] + DAY_HOURS // 2 if worst_days[name] else 0
        rows = table.iloc[rows_of[name]]
        first = max(rows["place"].min(), min(middle - hours_shown // 2, rows["place"].max() + 1 - hours_shown))
        yield {
            "name": name,
            "errors": rankings[name],
            "is_cut": bool(np.ptp(rows["place"].to_numpy()) >= hours_shown),
            "worst_days": worst_days[name],
            **{key: breakdown[name] for key, breakdown in breakdowns.items()},
            **_curves(rows, range(first, first + hours_shown), summary["decimals"], leaders.get(name), intervals),
        }


def _with_errors(scored: pd.DataFrame, days: Sequence[Record]) -> pd.DataFrame:
    actual_mw, error_mw = scored["actual_mw"], (scored["forecast_mw"] - scored["actual_mw"]).abs()
    inside = {
        name: (100.0 * actual_mw.between(scored[low], scored[high])).where(scored[low].notna())
        for name, (low, high) in BANDS.items()
        if low in scored
    }
    period = pd.Categorical(_periods([day["date"] for day in days]))[scored["day"].to_numpy()]
    error_pct = absolute_percentage_errors(actual_mw, scored["forecast_mw"])
    return scored.assign(mae=error_mw, mape=error_pct, period=period, **inside)


def _periods(dates: Sequence[str]) -> list[str]:
    """Each date's day, week, month, quarter or year: the shortest of which there are few enough to chart."""
    choices = (pd.PeriodIndex(dates, freq="D").asfreq(frequency) for frequency in "DWMQ")
    years = pd.PeriodIndex(dates, freq="D").asfreq("Y")
    periods = next((periods for periods in choices if periods.nunique() <= _MOST_PERIODS), years)
    return [str(period).partition("/")[0] for period in periods]


def _errors_by(scored: pd.DataFrame, key: str, intervals: int) -> pd.DataFrame:
    """As `Backtest.errors`, but for all groups at once: hundreds of series make tens of thousands of them."""
    groups = scored.groupby([key, "series", "model"], observed=True)
    errors = groups[["mae", "mape", *(name for name in BANDS if name in scored and key == "lead")]].mean()
    errors["hours"] = groups.size() // intervals
    errors["mape"] = errors["mape"].where(groups["mape"].count() == groups.size())
    return errors.reset_index()


def _curves(rows: pd.DataFrame, window: range, decimals: int, leader: str | None, intervals: int) -> Record:
    """Each interval's newest forecast from every model, and the best model's band."""
    rows = rows[rows["place"].between(window.start, window.stop - 1)]
    rows = rows.sort_values("lead_hours").drop_duplicates(["model", "interval"])

    def column(chosen: pd.DataFrame, name: str) -> Record | None:
        values = np.full(len(window) * intervals, np.nan)
        values[chosen["interval"].to_numpy() - window.start * intervals] = chosen.get(name, np.nan)
        return curve(values, decimals, window.start, intervals)

    by_model = {str(model): own for model, own in rows.groupby("model")}
    return {
        "actual_mw": column(rows, "actual_mw"),
        "forecasts": {model: column(own, "forecast_mw") for model, own in by_model.items()},
        **{name: column(by_model[leader], name) if leader else None for name in BANDS["coverage_80"]},
    }
