"""What is expected of a batch's rows: stamps, ranges, duplicates and completeness."""

import time
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, HOUR_S, Clock
from stlf_core.feeds.batch import Batch
from stlf_core.quality.suites import Check
from stlf_core.variables import LOAD, PHYSICAL_RANGE, TEMPERATURE

_DAY_S = DAY_HOURS * HOUR_S
_EARLIEST_S, _LATEST_S = (int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in (1905, 2100))
_ISOLATION_DAYS = 300
_MOST_ISOLATED_DAYS = 2
_MOST_ISOLATED_SHARE = 0.2
_OVERHANG_S = 300  # telemetry is stamped a little off the grid
# Wide enough that a large system's kW reach the prefilter, which can rescale them.
_LOAD_RANGE_MW = (-1e9, 1e9)
_FAHRENHEIT_ONLY = (60.0, 135.0)
_SCORCHING_C = 45.0

_MEND = "Correct them at the source and ingest again."


class RowChecks:
    """Runs through the checks in order. A row that one check discards is not held against it by a later one."""

    def __init__(self, batch: Batch, clock: Clock) -> None:
        self._batch, self._clock, self._rows = batch, clock, batch.rows
        names = pd.Categorical(self._rows["name"])
        self._name_code = names.codes
        self._start_s = _seconds(self._rows["start"])
        self.values: dict[str, Floats] = {v: self._rows[v].to_numpy(float, na_value=np.nan) for v in batch.variables}
        self.kept: Bools = np.ones(len(self._rows), dtype=bool)
        self.checks: list[Check] = []

        self._check_readable(names)
        self._check_stamps()
        order = self._order_by_name_and_time()
        self._check_completeness(order)
        self._check_ranges()
        self.kept &= np.logical_or.reduce([~np.isnan(values) for values in self.values.values()])
        self._check_duplicates(order[self.kept[order]])

    def _discard(self, name: str, offending: Bools, cause: str, remedy: str = _MEND) -> None:
        self.checks.append(Check.none_of(name, offending & self.kept, cause, remedy))
        self.kept &= ~offending

    def _note(self, name: str, offending: Bools, cause: str, remedy: str) -> None:
        self.checks.append(Check.none_of(name, offending & self.kept, cause, remedy, spoils=False))

    def _check_readable(self, names: pd.Categorical) -> None:
        unreadable = self._rows["start"].isna().to_numpy()
        if "problem" in self._rows:
            unreadable = unreadable | self._rows["problem"].notna().to_numpy()
        self._discard("unreadable_rows", unreadable, "have a stamp or value that cannot be read")
        is_blank = np.array([not str(name).strip() for name in names.categories] + [True])  # code -1 is no name
        self._discard("missing_names", is_blank[self._name_code], "name no series or station")
        if self._batch.kind == "weather-forecast":
            self._discard(
                "missing_issue_times",
                _out_of_era(_seconds(self._rows["issued_at"])),
                "have no believable issue time",
                "Fill in the issued_at column, or give --issued-at.",
            )

    def _check_stamps(self) -> None:
        far = _out_of_era(self._start_s)
        far |= _isolated(self._start_s, self.kept & ~far)
        self._discard("far_stamps", far, "are stamped in an absurd year, or a year or more from all the others")
        if self._batch.kind == "load":
            into_hour_s = ((self._start_s - self._clock.phase_s) % HOUR_S).astype(np.int16)
            self._discard(
                "straddled_hours",
                self._rows["interval_s"].to_numpy() > HOUR_S + _OVERHANG_S - into_hour_s,
                f"cover an interval that runs across the hours of {self._clock.timezone}",
                "Check --timezone and --stamps, export intervals that fit within local hours, "
                "or use a workspace in the zone of the file's hours.",
            )
        if self._batch.kind != "weather-forecast":
            has_value = np.logical_or.reduce([~np.isnan(values) for values in self.values.values()])
            self._note(
                "future_stamps",
                has_value & (self._start_s > time.time() + HOUR_S),
                "are observations stamped in the future",
                "Check --timezone and the source's clock, and that this is not a forecast.",
            )

    def _order_by_name_and_time(self) -> Ints:
        """Positions of the kept rows. Rows that tie stay in the source's order."""
        key = self._name_code.astype(np.int64)
        if self._batch.kind == "weather-forecast":
            key = pd.factorize(key << 33 | (_seconds(self._rows["issued_at"]) - _EARLIEST_S) % (1 << 33))[0]
        key <<= 33  # room for every second from the earliest to the latest
        key += self._start_s
        key[~self.kept] = np.iinfo(np.int64).max
        return np.argsort(key, kind="stable")[: self.kept.sum()].astype(np.int32)

    def _steps_s(self, order: Ints) -> Ints:
        """From each row to the next; -1 where the next is of another name or issue."""
        steps_s = np.diff(self._start_s[order])
        steps_s[np.diff(self._name_code[order]) != 0] = -1
        if self._batch.kind == "weather-forecast":
            steps_s[np.diff(_seconds(self._rows["issued_at"])[order]) != 0] = -1
        return steps_s

    def _marked(self, positions: Ints) -> Bools:
        marked = np.zeros(len(self._rows), dtype=bool)
        marked[positions] = True
        return marked

    def _check_completeness(self, order: Ints) -> None:
        remedy = "Ingest the readings when the source has them."
        for variable, values in self.values.items():
            self._note("missing_values", np.isnan(values), f"have no {variable}", remedy)
        if self._batch.kind == "weather-forecast":
            return  # forecasts thin out with lead
        steps_s = self._steps_s(order)
        if self._batch.kind == "load":
            interval_s = self._rows["interval_s"].to_numpy()[order[:-1]]
            skips = (steps_s // 2 >= interval_s) & (interval_s > 0)
        else:
            skips = steps_s >= 2 * HOUR_S
        self._note("missing_intervals", self._marked(order[1:][skips]), "come after missing intervals", remedy)

    def _check_ranges(self) -> None:
        if TEMPERATURE in self.values:
            in_fahrenheit = self._in_fahrenheit(self.values[TEMPERATURE])
            cause = "are of a station whose temperatures look like °F, not °C"
            self.checks.append(Check.none_of("fahrenheit", in_fahrenheit, cause, "Ingest again with --unit F."))
            self._blank(TEMPERATURE, in_fahrenheit)
        for variable in self.values:
            low, high = bounds = _LOAD_RANGE_MW if variable == LOAD else PHYSICAL_RANGE[variable]
            self._blank(variable, ~self.kept)
            check = Check(
                "out_of_range",
                self.values[variable],
                bounds,
                f"have {variable} outside {low:g} to {high:g}",
                "Check the unit (--unit) and the source's mark for a missing value.",
                spoils=variable in (LOAD, TEMPERATURE),
            )
            self.checks.append(check)
            self._blank(variable, check.offending)

    def _blank(self, variable: str, rows: Bools) -> None:
        if rows.any():
            self.values[variable] = np.where(rows, np.nan, self.values[variable])

    def _in_fahrenheit(self, temperature_c: Floats) -> Bools:
        """All rows of such a station, as its cooler readings would pass for °C."""
        low, high = _FAHRENHEIT_ONLY
        candidates = self.kept & (temperature_c <= high)

        def count_by_station(rows: Bools) -> Ints:
            return np.bincount(self._name_code[rows], minlength=int(self._name_code.max()) + 2)

        impossible = count_by_station(candidates & (temperature_c > low))
        scorching = count_by_station(candidates & (temperature_c > _SCORCHING_C))
        stations = (impossible >= 3) & (scorching > 0.25 * count_by_station(candidates))
        return candidates & stations[self._name_code]

    def _check_duplicates(self, order: Ints) -> None:
        repeats = self._steps_s(order) == 0
        earlier, later = order[:-1][repeats], order[1:][repeats]
        same = np.ones(len(earlier), dtype=bool)
        for values in self.values.values():
            same &= (values[earlier] == values[later]) | (np.isnan(values[earlier]) & np.isnan(values[later]))
        exact = self._marked(earlier[same])
        self.checks.append(
            Check.none_of(
                "exact_duplicates", exact, "are repeated exactly", "Each counts once.", severity="info", spoils=False
            )
        )
        self.kept &= ~exact
        self._discard(
            "conflicting_duplicates",
            self._marked(earlier[~same]),
            "are contradicted by a later row with the same name and stamp",
            "The last row wins. If the file holds several series, give each its own name; "
            "if the stamps repeat at a clock change, check --timezone.",
        )


def _seconds(stamps: pd.Series) -> Ints:
    """Since 1970. A missing stamp gives the smallest integer."""
    return stamps.array.as_unit("s").asi8


def _out_of_era(seconds: Ints) -> Bools:
    return (seconds < _EARLIEST_S) | (seconds >= _LATEST_S)


def _isolated(start_s: Ints, among: Bools) -> Bools:
    """Rows of a day or two that lie far from all others, as a mistyped year does, unless the batch is all like that."""
    day = np.where(among, (start_s - _EARLIEST_S) // _DAY_S, 0).astype(np.int32)
    rows_by_day = np.bincount(day[among], minlength=1)
    days = np.flatnonzero(rows_by_day)
    is_isolated = np.zeros(len(rows_by_day), dtype=bool)
    for cluster in np.split(days, np.flatnonzero(np.diff(days) > _ISOLATION_DAYS) + 1):
        is_isolated[cluster] = len(cluster) <= _MOST_ISOLATED_DAYS and (
            rows_by_day[cluster].sum() <= _MOST_ISOLATED_SHARE * rows_by_day.sum()
        )
    if rows_by_day[is_isolated].sum() > _MOST_ISOLATED_SHARE * rows_by_day.sum():
        is_isolated[:] = False
    return among & is_isolated[day]
