"""The data behind each series' charts in the shift report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import starmap

import numpy as np
import pandas as pd

from stlf_core.arrays import Floats
from stlf_core.report.page_data import Record, by_series, curve
from stlf_core.store.report import ReportQueries

_FORECAST_CURVES = ("forecast_mw", "q05", "q10", "q90", "q95", "adjustment_mw")
_ERRORS = ("model", "hours", "mae", "mape")


def describe_series(
    queries: ReportQueries, summaries: Sequence[Record], stations: Mapping[str, Sequence[str]], days: Sequence[Record]
) -> Iterator[Record]:
    """`days` is the page's timeline from today on. All is read at once, and each record is built when asked for."""
    names, hours = [summary["name"] for summary in summaries], days[-1]["first"] + days[-1]["hours"]
    load, forecast = queries.load(names), queries.forecast(names)
    load_mw = _grids(load, names, hours, "load_mw") | _grids(
        queries.earlier_forecast(names), names, hours, "earlier_mw"
    )
    ahead = _grids(forecast, names, hours, *_FORECAST_CURVES, "peak_chance")
    chance = ahead.pop("peak_chance")
    named = {
        "parts": _named_curves(queries.parts(names), "part", hours),
        "outside": _named_curves(queries.outside_forecasts(names), "model", hours),
    }
    temperatures = _temperatures(queries, {tuple(stations[name]) for name in names}, hours)
    by_interval = _by_interval(queries, summaries, hours)

    split = queries.errors_by_hour_and_day_type(names)
    tables = {
        "flagged": by_series(load.dropna(subset="flag").sort_values("place"), ("place", "flag", "reported_mw")),
        "fallbacks": _stretches(forecast, "fallback_reason"),
        "adjustments": _stretches(forecast, "adjustment_reason"),
        "hour_ahead": by_series(queries.hour_ahead_errors(names), _ERRORS),
        "by_lead": by_series(queries.errors_by_lead(names), ("lead", *_ERRORS, "coverage_80", "coverage_90")),
        "by_hour": by_series(split.dropna(subset="hour"), ("hour", *_ERRORS)),
        "by_day_type": by_series(split.dropna(subset="day_type"), ("day_type", *_ERRORS)),
    }

    def describe(row: int, summary: Record) -> Record:
        name, decimals = summary["name"], summary["decimals"]
        return {
            "name": name,
            **{key: curve(grid[row], decimals) for key, grid in (load_mw | ahead).items()},
            **{key: {n: curve(mw, decimals) for n, mw in found[name].items()} for key, found in named.items()},
            **{key: table[name] for key, table in tables.items()},
            **temperatures[tuple(stations[name])],
            "peak_chance": curve(chance[row], 3),
            **by_interval.get(name, {}),
            "days": summary["days"],
            "errors": summary["errors"],
        }

    return starmap(describe, enumerate(summaries))


def _by_interval(queries: ReportQueries, summaries: Sequence[Record], hours: int) -> dict[str, Record]:
    """The curves by the quarter or half hour, for each series that has such a forecast."""
    if (intervals := queries.intervals) == 1:
        return {}
    decimals, described = {summary["name"]: summary["decimals"] for summary in summaries}, {}
    for name, rows in queries.by_interval(list(decimals)).groupby("series"):
        grids = _grids(rows, [str(name)], hours * intervals, "load_mw", *_FORECAST_CURVES)
        curves = {key: curve(grid[0], decimals[name], intervals=intervals) for key, grid in grids.items()}
        if curves["forecast_mw"]:
            flagged = rows.dropna(subset="flag")
            marks = {
                "flagged": by_series(flagged.assign(place=flagged["place"] / intervals), ("place", "flag"))[str(name)],
                "is_interpolated": bool(rows["is_interpolated"].dropna().iloc[-1]),
            }
            described[str(name)] = {"by_interval": curves | marks}
    return described


def _grids(table: pd.DataFrame, names: Sequence[str], hours: int, *columns: str) -> dict[str, Floats]:
    """Each column as (name, hour). The table's first column holds the names."""
    cells = pd.Index(names).get_indexer(table.iloc[:, 0]), table["place"].to_numpy(int)
    grids = {column: np.full((len(names), hours), np.nan) for column in columns}
    for column, grid in grids.items():
        grid[cells] = table[column].to_numpy(float, na_value=np.nan)
    return grids


def _named_curves(table: pd.DataFrame, column: str, hours: int) -> defaultdict[str, dict[str, Floats]]:
    """By series and then by the name in `column`, the hourly values of `mw`, unless they are all zero."""
    curves = defaultdict[str, dict[str, Floats]](dict)
    for label, rows in table.groupby(column):
        series = rows.loc[rows["mw"] != 0, "series"].unique().tolist()
        for name, mw in zip(series, _grids(rows[rows["series"].isin(series)], series, hours, "mw")["mw"], strict=True):
            curves[name][str(label)] = mw
    return curves


def _temperatures(queries: ReportQueries, groups: set[tuple[str, ...]], hours: int) -> dict[tuple[str, ...], Record]:
    """The plain mean of each group of stations."""
    stations = sorted(set().union(*groups))
    grid = _grids(queries.temperature(stations), stations, hours, "temperature_c")["temperature_c"]
    by_station, described = dict(zip(stations, grid, strict=True)), {}
    for group in groups:
        known = [station for station in group if np.isfinite(by_station[station]).any()]
        mean_c = np.ma.masked_invalid([by_station[s] for s in known]).mean(axis=0).filled(np.nan) if known else None
        described[group] = {
            "temperature_c": None if mean_c is None else curve(mean_c, 1),
            "station": known[0] if len(known) == 1 else f"mean of {len(known)} stations",
        }
    return described


def _stretches(table: pd.DataFrame, column: str) -> defaultdict[str, list[Record]]:
    """Runs of hours that have the same reason."""
    rows = table.loc[table[column].notna(), ["series", "place", column]].sort_values(["series", "place"])
    stretches = defaultdict[str, list[Record]](list)
    for series, place, reason in rows.itertuples(index=False):
        found = stretches[series]
        if found and (found[-1]["last"], found[-1]["reason"]) == (place - 1, reason):
            found[-1]["last"] = place
        else:
            found.append({"first": place, "last": place, "reason": reason})
    return stretches
