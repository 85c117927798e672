"""Converts a column's running totals and uneven samples to mean load over equal intervals."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stlf_core.advice import Advice
from stlf_core.arrays import Bools, Ints
from stlf_core.clock import HOUR_S, Clock
from stlf_core.readers.cells import words
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.roles import Roles
from stlf_core.readers.registers import Evidence, RegisterLoad, difference, weigh_evidence
from stlf_core.readers.table import quote
from stlf_core.readers.timing.intervals import rows_by_series
from stlf_core.readers.timing.samples import DEFAULT_HOLD_S, Spacing, energy_periods, held_periods, last_at_each_moment
from stlf_core.readers.timing.slots import Periods
from stlf_core.readers.timing.stamps import rough_utc_s
from stlf_core.readers.timing.timeline import NO_TIME, Timeline
from stlf_core.readers.values import Values
from stlf_core.variables import LOAD

_READINGS_WEIGHED = 5000  # of each series
_MOST_LINES_LISTED = 3


def find_registers(roles: Roles, main: list[Values], codes: np.ndarray, context: ParseContext) -> list[Bools | None]:
    """For each column, the rows that are running totals. None where there are none."""
    told = context.profile.cumulative if context.options.cumulative is None else context.options.cumulative
    if told is None and context.profile.is_a_publishers:
        told = False
    if told and not any(np.any(values.is_energy) for values in main):
        raise context.refusal(
            f"{quote(main[0].column.header)} is in {main[0].unit}, which is power, and a running total is energy.",
            Advice("unit", ["kWh", "MWh", "Wh"], "if it is a running total", are_examples=True),
            Advice("cumulative", [False], "if it is not"),
        )
    if told is None and context.options.unit and not np.any(main[0].is_energy):
        _warn_of_register_read_as_power(roles, main[0], codes, context)
    if told is False or not any(np.any(values.is_energy) for values in main):
        return [None] * len(main)
    evidence = [_weigh_series(roles, values, codes) for values in main]
    if not told and not any(Evidence.PLAIN in by_code.values() for by_code in evidence):
        for values, by_code in zip(main, evidence, strict=True):
            if Evidence.DOUBTFUL in by_code.values():
                raise context.refusal(
                    f"{quote(values.column.header)} may be a meter's running total, or the energy of each interval.",
                    Advice("cumulative", [True, False]),
                )
        return [None] * len(main)
    # Beside a plain register, one that stands still or has few readings is a register too.
    others = [Evidence.INTERVALS] if told else [Evidence.INTERVALS, Evidence.AGAINST]
    chosen = [[code for code, found in by_code.items() if found not in others] for by_code in evidence]
    if any(evidence) and not any(chosen):
        raise context.refusal(
            f"{quote(main[0].column.header)} falls as often as it rises, so it is not a running total.",
            Advice("cumulative", [False]),
        )
    return [np.isin(codes, own) & values.is_energy if own else None for values, own in zip(main, chosen, strict=True)]


def _warn_of_register_read_as_power(roles: Roles, values: Values, codes: Ints, context: ParseContext) -> None:
    if Evidence.PLAIN in _weigh_series(roles, replace(values, is_energy=True), codes).values():
        context.warn(
            f"{quote(values.column.header)} rises as a meter's running total does, and was read as power in "
            f"{values.unit}. If it is a running total, ingest it again with a unit of energy, such as kWh."
        )


def _weigh_series(roles: Roles, values: Values, codes: Ints) -> dict[int, Evidence]:
    is_named = words.REGISTER.are_in(values.column.header)
    usable = np.flatnonzero(values.is_energy & np.isfinite(values.numbers) & ~roles.local_times.unread)
    evidence = {}
    for all_rows in rows_by_series(codes, usable):
        rows = all_rows[:_READINGS_WEIGHED]
        moments_s, first = np.unique(rough_utc_s(roles.local_times.stamps[rows]), return_index=True)
        found = weigh_evidence(moments_s, values.numbers[rows[first]], is_named_register=is_named)
        evidence[int(codes[rows[0]])] = found
    return evidence


@dataclass
class LoadRows:
    """Replaces the rows of a column's registers and uneven series. The others pass unchanged."""

    frame: pd.DataFrame  # one row for each of the table's
    values: Values
    is_total: Bools | None
    timeline: Timeline
    context: ParseContext

    def __post_init__(self) -> None:
        self._moments_s = self.timeline.moments_s(self.frame["start"].array.asi8)
        self._load, self._lines = self.frame[LOAD].to_numpy(), self.frame["line"].to_numpy()
        # Rows with a problem stay as they are, for validation to report.
        self._usable = (
            self.frame["problem"].isna().to_numpy() & (self._moments_s != NO_TIME) & ~self.timeline.nonexistent
        )
        self._replaced = self.timeline.nonexistent.copy()
        self._phase_s = Clock(self.context.workspace_timezone).phase_s
        self._new_rows: list[pd.DataFrame] = []
        self._end_rows: list[int] = []

    def convert(self) -> tuple[list[pd.DataFrame], pd.DataFrame]:
        """The rows of a Batch, in parts, and rows whose load is each register's first or last total."""
        if self.is_total is not None:
            for rows in rows_by_series(self.timeline.codes, np.flatnonzero(self._usable & self.is_total)):
                self._replace(rows, self._from_register(rows[np.isfinite(self._load[rows])]))
        for all_rows, spacing in self.timeline.uneven:
            rows = all_rows[self._usable[all_rows] & ~self._replaced[all_rows]]
            if len(rows) and (periods := self._from_samples(rows, spacing)):
                self._replace(rows, periods)
        ends = self.frame.iloc[self._end_rows].assign(
            start=pd.to_datetime(self._moments_s[self._end_rows], unit="s", utc=True)
        )
        return [self.frame[~self._replaced], *self._new_rows], ends

    def _replace(self, rows: Ints, periods: Periods) -> None:
        self._replaced[rows] = True
        slots = periods.in_slots(self._phase_s)
        labels = self.frame[["name", "problem"]].iloc[np.full(len(slots), rows[0])].reset_index(drop=True)
        self._new_rows.append(pd.concat([labels, slots], axis=1)[self.frame.columns])

    def _from_register(self, rows: Ints) -> Periods:
        rows = rows[last_at_each_moment(self._moments_s[rows])]
        found = difference(self._moments_s[rows], self._load[rows], self._lines[rows])
        self._end_rows += list(dict.fromkeys([*rows[:1], *rows[-1:]]))
        origin = "as told" if self.context.options.cumulative else "as the file shows"
        self.context.how_read["values"] = f"running totals ({origin}); load is the rise between readings"
        self._report(found, name=self.frame["name"].iloc[rows[0]] if len(rows) else "")
        return found.periods

    def _report(self, found: RegisterLoad, name: str) -> None:
        if len(found.rollovers):
            self.context.how_read["rollover"] = _listed_lines(found.rollovers)
        if len(found.breaks):
            self.context.warn(
                f"the running total of {quote(name)} restarts or jumps at {_listed_lines(found.breaks)}, as after a "
                "reset or a change of meter. The load since the reading before is unknown, and was left missing."
            )
        if len(found.misreadings):
            self.context.warn(
                f"the running total of {quote(name)} leaves its track and returns at "
                f"{_listed_lines(found.misreadings)}. Those readings were left out."
            )
        if found.runs_backwards:
            self.context.warn(f"the running total of {quote(name)} often falls, which was read as negative net load.")

    def _from_samples(self, rows: Ints, spacing: Spacing) -> Periods | None:
        """None for energy that only lacks some intervals."""
        moments_s, load, lines = self._moments_s[rows], self._load[rows], self._lines[rows]
        interval_s, is_ending = self.timeline.interval_s[rows], self.timeline.is_ending
        hold_min = self.context.options.hold_minutes
        hold_s = hold_min * 60 if hold_min else DEFAULT_HOLD_S
        if not np.broadcast_to(self.values.is_energy, len(self._load))[rows].any():
            self.context.how_read["samples"] = f"uneven, averaged over time; each holds for up to {hold_s // 60} min"
            usual_s = interval_s if spacing is Spacing.BURSTS else None
            return held_periods(moments_s, load, lines, usual_s, hold_s, is_ending=is_ending)
        if spacing is Spacing.BURSTS or not interval_s.all() or not (moments_s % interval_s).any():
            return None
        if self.timeline.is_convention_assumed:
            raise self.context.refusal(
                f"{quote(self.values.column.header)} is energy at uneven times, and may have been used before each "
                "stamp or after it.",
                Advice("stamps", ["ending", "beginning"]),
            )
        self.context.how_read["samples"] = "uneven; each energy is spread over the time between two stamps"
        return energy_periods(moments_s, load * interval_s / HOUR_S, lines, hold_s, is_ending=is_ending)


def _listed_lines(lines: Ints) -> str:
    more = f" and {len(lines) - _MOST_LINES_LISTED:,} more" if len(lines) > _MOST_LINES_LISTED else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_MOST_LINES_LISTED]))}{more}"
