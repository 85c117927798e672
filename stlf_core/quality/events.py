"""A finding about the data or a run, as the `quality_events` view shows it."""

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
