"""The records of data quality: events, and the results of expectations."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Severity = Literal["info", "warning", "critical"]


@dataclass(frozen=True)
class QualityEvent:
    severity: Severity
    check_name: str
    message: str  # what is wrong, where, and what to do
    series: str | None = None  # or a station
    first_hour: datetime | None = None
    last_hour: datetime | None = None
    source: str | None = None  # the file, feed or model concerned


@dataclass(frozen=True)
class ExpectationResult:
    """What one expectation made of a batch, as the `validation_results` view shows it."""

    suite: str
    expectation: str
    column_name: str | None
    success: bool
    unexpected_count: int | None
    observed_value: str | None
    severity: Severity
    check_name: str
    arguments: str  # JSON
    error: str | None
