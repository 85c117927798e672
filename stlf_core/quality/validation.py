"""Decides from the suites' results which rows of a batch are stored, or that it is quarantined, and says why."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stlf_core.advice import Advice
from stlf_core.batch import Batch
from stlf_core.clock import Clock
from stlf_core.errors import InputError
from stlf_core.quality.events import ExpectationResult, QualityEvent
from stlf_core.quality.row_checks import Check, Failure, Rows
from stlf_core.variables import PHYSICAL_RANGE, TEMPERATURE, header_of

if TYPE_CHECKING:
    from stlf_core.quality.expectations import Outcome, Validator
    from stlf_core.quality.suites import Suite

# A batch is broken when its bad rows exceed both of these.
_TOLERATED_BAD_ROWS = 2
_TOLERATED_BAD_SHARE = 0.2

_MOST_LISTED = 3
# The unit, zero and scale of temperatures that are often taken for °C.
_OTHER_TEMPERATURE_UNITS = (("F", 32.0, 5 / 9), ("K", 273.15, 1.0), ("0.1 C", 0.0, 0.1))
_SHARE_IN_RANGE = 0.98


@dataclass(frozen=True)
class Validation:
    rows: pd.DataFrame  # to store: none if the batch is quarantined
    dropped_rows: int
    events: list[QualityEvent]
    results: list[ExpectationResult]
    refusal: InputError | None = None  # why the batch is quarantined

    @property
    def quarantine_reason(self) -> str | None:
        return str(self.refusal) if self.refusal else None


@dataclass
class _Findings:
    events: list[QualityEvent] = field(default_factory=list)
    results: list[ExpectationResult] = field(default_factory=list)
    fatal: QualityEvent | None = None  # the finding for which the batch is quarantined


def validate(batch: Batch, clock: Clock, user_suites: Mapping[str, Path] | None = None) -> Validation:
    """Run the built-in suite of the batch's kind, and then the user's suites on the rows that it lets through."""
    from stlf_core.quality.expectations import Validator
    from stlf_core.quality.suites import SUITES

    suite, validator, findings = SUITES[batch.kind], Validator(), _Findings()
    rows = batch.rows
    _check_schema(batch, suite, validator, findings)
    if not findings.fatal:
        rows = _check_rows(batch, clock, suite, validator, findings)
    if not findings.fatal and user_suites:
        _check_user_suites(replace(batch, rows=rows), clock, suite, user_suites, validator, findings)

    if cause := findings.fatal:
        refusal = InputError(cause.message, _unit_advice(batch, cause))
        message = f"Quarantined, nothing stored. {refusal}"
        events = [replace(cause, severity="critical", check_name="quarantine", message=message)]
        events += [event for event in findings.events if event is not cause]
        return Validation(batch.rows.iloc[:0], len(batch.rows), events, findings.results, refusal)
    if all(event.severity == "info" for event in findings.events):
        message = f"{batch.source}: {len(rows):,} rows passed validation."
        findings.events.append(QualityEvent("info", "validation", message, source=batch.source))
    return Validation(rows, len(batch.rows) - len(rows), findings.events, findings.results)


def _unit_advice(batch: Batch, cause: QualityEvent) -> Advice:
    """The units in which impossible temperatures, read as °C, would be possible."""
    is_celsius = batch.how_read.get("unit", "°C").split(", ")[0] == "°C"
    if cause.check_name not in ("fahrenheit", "out_of_range") or TEMPERATURE not in batch.rows or not is_celsius:
        return Advice("unit", [])
    written = batch.rows[TEMPERATURE].dropna()
    fitting = [
        unit
        for unit, zero, scale in _OTHER_TEMPERATURE_UNITS
        if ((written - zero) * scale).between(*PHYSICAL_RANGE[TEMPERATURE]).mean() >= _SHARE_IN_RANGE
    ]
    return Advice("unit", fitting, "if that is their unit")


def _check_schema(batch: Batch, suite: Suite, validator: Validator, findings: _Findings) -> None:
    from stlf_core.quality.suites import HAS_ROWS

    # Great Expectations hashes every frame that it is given, so each part gets no more than it needs.
    frame = suite.frame(batch)
    for tests, part in (([HAS_ROWS], frame.iloc[:, :0]), (suite.schema(batch.variables), frame.head(1))):
        outcomes = validator.run(suite.name, [expectation for expectation, _ in tests], part)
        findings.results += [outcome.as_result(suite.name, "quarantine") for outcome in outcomes]
        for outcome, (_, reason) in zip(outcomes, tests, strict=True):
            if not outcome.success:
                findings.fatal = _fatal(batch, reason)
                return


def _check_rows(batch: Batch, clock: Clock, suite: Suite, validator: Validator, findings: _Findings) -> pd.DataFrame:
    """Returns the rows to store."""
    frame, checks = suite.frame(batch), suite.row_checks(batch, clock)
    expectations = [expectation for check in checks for expectation in check.expectations]
    outcomes = iter(validator.run_in_slices(suite.name, expectations, frame, suite.name_column))
    rows, failures = Rows(frame, suite.name_column, batch.variables), list[Failure]()
    for check in checks:
        failing = check.code(rows) if check.code else np.zeros(len(frame), dtype=bool)
        for _, outcome in zip(check.expectations, outcomes, strict=False):
            if outcome.error:
                raise RuntimeError(f"Great Expectations could not evaluate {check.name}: {outcome.error}")
            findings.results.append(outcome.as_result(suite.name, check.name))
            failing[outcome.unexpected_rows] = True
        failures += rows.apply(check, failing)

    events = [_event(batch, clock, failure) for failure in failures]
    findings.events += events
    kept, values = rows.with_a_value(batch.variables), rows.values
    bad = [(f.positions, event) for f, event in zip(failures, events, strict=True) if f.check.counts_as_bad]
    if bad:
        bad_rows = rows.marked(np.concatenate([positions for positions, _ in bad])).sum()
        if bad_rows > max(_TOLERATED_BAD_ROWS, _TOLERATED_BAD_SHARE * len(frame)) or not kept.any():
            findings.fatal = max(bad, key=lambda pair: len(pair[0]))[1]
    elif not kept.any():
        findings.fatal = _fatal(batch, "no row has a usable value. Check the export.")
    del rows, failures, bad  # on a long batch they weigh as much as the copy that follows

    stored = batch.rows.assign(**{v: pd.Series(x, batch.rows.index, copy=False) for v, x in values.items()})
    if not kept.all():
        stored = pd.DataFrame({column: stored[column].array[kept] for column in stored}, copy=False)  # needs no index
    return stored.reset_index(drop=True)


def _check_user_suites(
    batch: Batch, clock: Clock, suite: Suite, files: Mapping[str, Path], validator: Validator, findings: _Findings
) -> None:
    from stlf_core.quality.user_suites import read_suite, run_suite

    user_suites = [found for file, path in files.items() if (found := read_suite(file, path, batch.kind))]
    if not user_suites:
        return
    # As text, since expectations on distinct values would count a category that no row has.
    frame = suite.frame(batch).drop(columns="problem").astype({suite.name_column: "str"})
    frame = frame.rename(columns={v: header_of(v) for v in batch.variables if header_of(v) not in frame})
    for user_suite in user_suites:
        outcomes = run_suite(user_suite, frame, validator)
        results = [outcome.as_result(user_suite.name, user_suite.file) for outcome in outcomes]
        findings.results += [*user_suite.faults, *results]
        for result in (*user_suite.faults, *results):
            if result.error:
                message = f"{result.error} Until then, data is stored without this check."
                findings.events.append(QualityEvent("warning", "broken_suite", message, source=batch.source))
        for outcome, result in zip(outcomes, results, strict=True):
            if not (result.success or result.error):
                findings.events.append(_user_event(batch, clock, outcome, result))
                if result.severity == "critical" and not findings.fatal:
                    findings.fatal = findings.events[-1]


def _fatal(batch: Batch, reason: str) -> QualityEvent:
    return QualityEvent("critical", "quarantine", f"{batch.source}: {reason}", source=batch.source)


def _user_event(batch: Batch, clock: Clock, outcome: Outcome, result: ExpectationResult) -> QualityEvent:
    description = outcome.expectation.description
    what = f'"{description}"' if description else f"{result.expectation} {result.arguments}"
    remedy = f"Correct the data, or the expectation in {result.check_name}."
    if len(outcome.unexpected_rows):
        variables = [variable for variable in batch.variables if header_of(variable) == result.column_name]
        check = Check(result.check_name, f"fail {what}", remedy, variables=variables, severity=result.severity)
        return _event(batch, clock, Failure(check, outcome.unexpected_rows))
    observed = f" (observed: {result.observed_value})" if result.observed_value else ""
    message = f"{batch.source}: the batch fails {what}{observed}. {remedy}"
    return QualityEvent(result.severity, result.check_name, message, source=batch.source)


def _event(batch: Batch, clock: Clock, failure: Failure) -> QualityEvent:
    check, positions = failure.check, failure.positions
    names = [str(name) for name in batch.rows["name"].iloc[positions].dropna().unique()]
    places = [_place(batch.rows, position, check) for position in positions[:_MOST_LISTED]]
    where = "; ".join(places) + ("; ..." if len(positions) > _MOST_LISTED else "")
    if len(names) > 1:
        where += f" in {', '.join(names[:_MOST_LISTED])}" + (" and others" if len(names) > _MOST_LISTED else "")
    event = QualityEvent(
        check.severity,
        check.name,
        f"{batch.source}: {len(positions):,} of {len(batch.rows):,} rows {check.cause} ({where}). {check.remedy}",
        series=names[0] if len(names) == 1 else None,
        source=batch.source,
    )
    if not check.names_hours:
        return event
    starts = batch.rows["start"].iloc[positions]
    first_hour, last_hour = (clock.start_of(clock.hour_of(stamp)) for stamp in (starts.min(), starts.max()))
    return replace(event, first_hour=first_hour, last_hour=last_hour)


def _place(rows: pd.DataFrame, position: int, check: Check) -> str:
    line = f"line {rows['line'].iloc[position]}"
    if "problem" in rows and pd.notna(problem := rows["problem"].iloc[position]):
        return f"{line}: {problem}"
    return f"{line}: {rows[check.variables[0]].iloc[position]:g}" if len(check.variables) == 1 else line
