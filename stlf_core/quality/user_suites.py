"""Reads and runs the suites that users keep in the workspace, in Great Expectations' own JSON.

A fault in a suite is never held against the data: it becomes a result with an error, and the rest of the suite runs.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

import pandas as pd
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
from great_expectations.expectations.metadata_types import FailureSeverity
from great_expectations.expectations.registry import list_registered_expectation_implementations

from stlf_core.errors import SettingsError, suggest
from stlf_core.quality.events import ExpectationResult, Severity
from stlf_core.quality.expectations import Outcome, Validator, arguments_of, tested_columns
from stlf_core.quality.suites import SUITES
from stlf_core.variables import Kind

_KEYS = ("type", "kwargs", "severity", "description", "meta", "notes", "id", "rendered_content")
_ARGUMENTS_OF_A_RUN = ("result_format", "catch_exceptions", "batch_id")  # stlf sets these
_LAYOUT = 'Write it as {"name": "...", "expectations": [{"type": "...", "kwargs": {...}, "severity": "warning"}]}.'


@dataclass
class UserSuite:
    file: str  # its path in the workspace
    name: str
    expectations: dict[int, Expectation] = field(default_factory=dict)  # by their number in the file
    parameters: dict[str, Any] = field(default_factory=dict)
    faults: list[ExpectationResult] = field(default_factory=list)

    def add_fault(self, cause: str, expectation_type: str = "") -> None:
        error = f"{self.file}: {cause}"
        self.faults.append(
            ExpectationResult(self.name, expectation_type, None, False, None, None, "warning", self.file, "{}", error)
        )


def read_suite(file: str, path: Path, kind: Kind) -> UserSuite | None:
    """`file` is expectations/KIND/NAME.json. A suite of another kind gives None, and one of no kind is a fault."""
    suite, folder = UserSuite(file, Path(file).stem), Path(file).parts[1]
    if folder in SUITES and folder != kind:
        return None
    try:
        if folder not in SUITES:
            folders = ", ".join(f"{Path(file).parts[0]}/{known}/" for known in SUITES)
            raise SettingsError(f"it is not in the folder of a kind of data. Move it to one of {folders}.")
        document = _read_document(path)
    except SettingsError as error:
        suite.add_fault(str(error))
        return suite
    suite.name, suite.parameters = document.get("name") or suite.name, document.get("suite_parameters") or {}
    for number, entry in enumerate(document["expectations"], 1):
        try:
            suite.expectations[number] = _expectation(entry, kind)
        except SettingsError as error:
            suite.add_fault(f"expectation {number} {error}", str(entry.get("type", "")))
    return suite


def run_suite(suite: UserSuite, frame: pd.DataFrame, validator: Validator) -> list[Outcome]:
    """An expectation on a variable that the batch lacks is left out, unless it asks that the column exist."""
    applicable = {
        number: expectation
        for number, expectation in suite.expectations.items()
        if expectation.expectation_type == "expect_column_to_exist" or set(_columns_of(expectation)) <= set(frame)
    }
    outcomes = _run_isolating_errors(suite, list(applicable.values()), frame, validator)
    for position, (number, outcome) in enumerate(zip(applicable, outcomes, strict=True)):
        if outcome.error:
            error = f"{suite.file}: expectation {number} cannot be evaluated ({outcome.error}). Correct its kwargs."
            outcomes[position] = replace(outcome, error=error)
    return outcomes


def _run_isolating_errors(
    suite: UserSuite, expectations: list[Expectation], frame: pd.DataFrame, validator: Validator
) -> list[Outcome]:
    """Some errors fail a whole run of Great Expectations, so after any error each expectation is run alone."""
    if not expectations:
        return []
    try:
        outcomes = validator.run(suite.name, expectations, frame, suite.parameters)
    except Exception as error:  # whatever a user's arguments make the library raise
        outcomes = [Outcome(expectation, False, error=_cause(error)) for expectation in expectations]
    if len(expectations) > 1 and any(outcome.error for outcome in outcomes):
        return [_run_isolating_errors(suite, [expectation], frame, validator)[0] for expectation in expectations]
    return outcomes


def _read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes(), parse_constant=_refuse_constant)
        json.dumps(document, ensure_ascii=False).encode()  # an escape such as \ud800 cannot be stored
    except OSError as error:
        raise SettingsError(f"it cannot be opened ({error.strerror}). Check the file's permissions.") from None
    except UnicodeError:
        raise SettingsError("it is not Unicode text. Save it as UTF-8.") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise SettingsError(f"{place} is not valid JSON ({error.msg}). Correct it there.") from None
    if isinstance(document, dict) and "expectation_suite_name" in document:
        raise SettingsError(f"it is in the format of Great Expectations 0.x, not 1.x. {_LAYOUT}")
    if not (
        isinstance(document, dict)
        and isinstance(document.get("name") or "", str)
        and isinstance(document.get("suite_parameters") or {}, dict)
        and isinstance(document.get("expectations"), list)
        and all(isinstance(entry, dict) for entry in document["expectations"])
    ):
        raise SettingsError(f"it is not an expectation suite. {_LAYOUT}")
    if not document["expectations"]:
        raise SettingsError("it has no expectations. Add one, or remove the file.")
    return document


def _refuse_constant(constant: str) -> None:
    raise SettingsError(f"{constant} is not valid JSON. For no bound, write null.")


def _expectation(entry: dict[str, Any], kind: Kind) -> Expectation:
    """Built one at a time, as a Great Expectations suite drops an invalid expectation without raising."""
    for key in sorted(entry.keys() - set(_KEYS)):
        raise SettingsError(f"has the unknown key {key!r}. Arguments go in kwargs. {suggest(key, _KEYS)}")
    expectation_type, arguments = entry.get("type"), entry.get("kwargs")
    if not (isinstance(expectation_type, str) and isinstance(arguments, dict)):
        raise SettingsError(f"lacks its type or its kwargs. {_LAYOUT}")
    if expectation_type not in (known := list_registered_expectation_implementations()):
        hint = suggest(expectation_type, known) or "Take one from Great Expectations' gallery."
        raise SettingsError(f"has the unknown type {expectation_type!r}. {hint}")
    severity = entry.get("severity") or "critical"
    if severity not in get_args(Severity):
        raise SettingsError(f"has the unknown severity {severity!r}. {suggest(str(severity), get_args(Severity))}")
    arguments = {name: value for name, value in arguments.items() if name not in _ARGUMENTS_OF_A_RUN}
    try:
        expectation = ExpectationConfiguration(
            expectation_type, arguments, description=entry.get("description"), severity=FailureSeverity(severity)
        ).to_domain_obj()
        columns = _columns_of(expectation)
    except Exception as error:  # whatever a user's arguments make the library raise
        raise SettingsError(f"is not valid ({_cause(error)}). Correct its kwargs.") from None
    for column in columns:
        if SUITES[kind].variables and column not in SUITES[kind].columns:
            raise SettingsError(
                f"names {column!r}, which is no column of {kind}. {suggest(column, SUITES[kind].columns)}"
            )
    return expectation


def _columns_of(expectation: Expectation) -> list[str]:
    condition = arguments_of(expectation).get("row_condition")
    return [*tested_columns(expectation), *_columns_of_condition(condition)]


def _columns_of_condition(condition: Any) -> Iterator[str]:
    if isinstance(condition, dict):
        if "column" in condition:
            yield condition["column"]["name"]
        for part in condition.get("conditions", ()):
            yield from _columns_of_condition(part)


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__
