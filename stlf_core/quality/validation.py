"""Decides which rows of a batch are stored, or that the batch is broken, and says why."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from stlf_core.clock import Clock
from stlf_core.feeds.batch import Batch
from stlf_core.quality.events import QualityEvent
from stlf_core.quality.row_checks import RowChecks
from stlf_core.quality.suites import Check, Suites
from stlf_core.variables import LOAD, TEMPERATURE

# A batch is broken when its bad rows exceed both of these.
_TOLERATED_BAD_ROWS = 2
_TOLERATED_BAD_SHARE = 0.2

_MOST_LISTED = 3
_OWN_COLUMNS = {"load": ["interval_s", LOAD], "weather": [], "weather-forecast": ["issued_at"]}
_WITHOUT_A_TIME = ("unreadable_rows", "missing_names", "missing_issue_times", "far_stamps")


@dataclass(frozen=True)
class Validation:
    rows: pd.DataFrame  # to store: none if the batch is quarantined
    dropped_rows: int
    events: list[QualityEvent]
    quarantine_reason: str | None = None


def validate(batch: Batch, clock: Clock) -> Validation:
    """Check a batch's schema, stamps, duplicates, ranges and completeness."""
    suites = Suites()
    if fault := _schema_fault(batch, suites):
        return _quarantined(batch, f"{batch.source}: {fault}", [])

    checked = RowChecks(batch, clock)
    failures = suites.failures(checked.checks)
    events = [_event(batch, clock, check) for check in failures]
    spoiling = {check.offending.sum(): event for check, event in zip(failures, events, strict=True) if check.spoils}
    bad_rows = np.logical_or.reduce([check.offending for check in failures if check.spoils]).sum()
    too_many = bad_rows > max(_TOLERATED_BAD_ROWS, _TOLERATED_BAD_SHARE * len(batch.rows))
    if spoiling and (too_many or not checked.kept.any()):
        return _quarantined(batch, spoiling[max(spoiling)].message, events)
    if not checked.kept.any():
        return _quarantined(batch, f"{batch.source}: no row has a usable value. Check the export and --column.", events)

    rows = batch.rows.assign(**{v: pd.Series(x, batch.rows.index, copy=False) for v, x in checked.values.items()})
    kept = checked.kept
    del checked, failures  # on a long batch they weigh as much as the copy that follows
    if not kept.all():
        rows = pd.DataFrame({column: rows[column].array[kept] for column in rows}, copy=False)  # needs no row index
    if all(event.severity == "info" for event in events):
        message = f"{batch.source}: {len(rows):,} rows passed validation."
        events.append(QualityEvent("info", "validation", message, source=batch.source))
    return Validation(rows.reset_index(drop=True), len(batch.rows) - len(rows), events)


def _schema_fault(batch: Batch, suites: Suites) -> str | None:
    rows = batch.rows
    if rows.empty:
        return "there are no rows. Check the export's period."
    required = ["name", "start", "line", *_OWN_COLUMNS[batch.kind]]
    if batch.kind != "load" and not batch.variables:
        required.append(TEMPERATURE)
    if missing := suites.missing_columns(rows, required):
        return f"there is no {' or '.join(missing)} column. Add it, or check that the file holds {batch.kind}."
    for column in batch.variables:
        if not pd.api.types.is_numeric_dtype(rows[column]):
            return f"{column} does not hold numbers. Check the export and --column."
    for column in {"start", "issued_at"}.intersection(required):
        if not isinstance(rows[column].dtype, pd.DatetimeTZDtype) and rows[column].notna().any():
            return f"{column} does not hold times in a known zone. Check the stamps and --timezone."
        if rows[column].isna().all() and column == "issued_at":
            return "no row has an issue time. Fill in the issued_at column, or give --issued-at."
    return None


def _quarantined(batch: Batch, reason: str, events: list[QualityEvent]) -> Validation:
    """The finding that broke the batch is told once, in the critical event."""
    cause = next((event for event in events if event.message == reason), None)
    event = QualityEvent("critical", "quarantine", f"Quarantined, nothing stored. {reason}", source=batch.source)
    if cause:
        event = replace(event, series=cause.series, first_hour=cause.first_hour, last_hour=cause.last_hour)
    others = [other for other in events if other is not cause]
    return Validation(batch.rows.iloc[:0], len(batch.rows), [event, *others], reason)


def _event(batch: Batch, clock: Clock, check: Check) -> QualityEvent:
    offending = check.offending
    count = int(offending.sum())
    names = [str(name) for name in batch.rows["name"][offending].dropna().unique()]
    places = [_place(batch.rows, position, check) for position in np.flatnonzero(offending)[:_MOST_LISTED]]
    where = "; ".join(places) + ("; ..." if count > _MOST_LISTED else "")
    if len(names) > 1:
        where += f" in {', '.join(names[:_MOST_LISTED])}" + (" and others" if len(names) > _MOST_LISTED else "")
    event = QualityEvent(
        check.severity,
        check.name,
        f"{batch.source}: {count:,} of {len(batch.rows):,} rows {check.cause} ({where}). {check.remedy}",
        series=names[0] if len(names) == 1 else None,
        source=batch.source,
    )
    if check.name in _WITHOUT_A_TIME:
        return event
    starts = batch.rows["start"][offending]
    first_hour, last_hour = (clock.start_of(clock.hour_of(stamp)) for stamp in (starts.min(), starts.max()))
    return replace(event, first_hour=first_hour, last_hour=last_hour)


def _place(rows: pd.DataFrame, position: int, check: Check) -> str:
    line = f"line {rows['line'].iloc[position]}"
    if "problem" in rows and pd.notna(problem := rows["problem"].iloc[position]):
        return f"{line}: {problem}"
    return f"{line}: {check.values[position]:g}" if check.values.dtype.kind == "f" else line
