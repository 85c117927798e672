"""The [submissions.NAME] sections, and the gates that they set."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import PurePath
from typing import Any, Literal

from pydantic import Field, field_validator

from stlf_core.clock import DAY_HOURS, Clock
from stlf_core.settings.forecast import ForecastSettings
from stlf_core.settings_section import Section

_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?")
_FILE_NAME = re.compile(r"\w[\w .-]{0,59}")
_SPARE_HOURS = 3  # for an origin before the gate's hour, and a day of 25 hours


class SubmissionSettings(Section):
    gate: time = Field(description="The local time by which the next day's file must be there")
    series: tuple[str, ...] | None = Field(None, min_length=1, description="By default every enabled series and total")
    days: int = Field(1, ge=1, le=6, strict=True, description="Local days in a file, from the day after the gate")
    interval_minutes: Literal[15, 30, 60] | None = Field(None, description="By default that of [forecast]")
    unit: Literal["kW", "MW", "GW", "kWh", "MWh", "GWh"] = "MW"
    format: Literal["csv", "xlsx", "json"] = "csv"
    folder: str = Field("outbox", min_length=1, description="Absolute, or relative to the workspace")

    @field_validator("gate", mode="before")
    @classmethod
    def _is_a_time_of_day(cls, given: Any) -> time:
        if not (match := _TIME_OF_DAY.fullmatch(str(given))):
            raise ValueError('write a local time of day from "00:00" to "23:59", such as "10:30".')
        return time(int(match[1]), int(match[2]))

    @field_validator("folder")
    @classmethod
    def _is_not_the_inbox(cls, folder: str) -> str:
        if PurePath(folder).parts[:1] == ("inbox",):
            raise ValueError("files in the inbox are ingested. Name another folder.")
        return folder

    def check(self, name: str, forecast: ForecastSettings) -> None:
        """Refuse a name that no file can have, and what the forecast cannot supply."""
        if not _FILE_NAME.fullmatch(name):
            raise ValueError(f"submissions: {name!r} names a file. Use up to 60 letters, digits, '_', '-' and '.'.")
        if (minutes := self.interval_minutes) and minutes < forecast.interval_minutes:
            raise ValueError(f"submissions.{name}: also set `interval_minutes = {minutes}` under [forecast].")
        needed_hours = DAY_HOURS * (self.days + 1) - self.gate.hour + _SPARE_HOURS
        if forecast.horizon_hours < needed_hours:
            raise ValueError(
                f"submissions.{name} needs forecasts of {needed_hours} hours. Raise forecast.horizon_hours, or submit "
                "fewer days."
            )


@dataclass(frozen=True)
class Gate:
    """One day's gate of a submission. It falls on the local day before `delivery_date`."""

    name: str
    settings: SubmissionSettings
    clock: Clock
    delivery_date: date

    @classmethod
    def first_from(cls, moment: datetime, name: str, settings: SubmissionSettings, clock: Clock) -> "Gate":
        """The first that closes at the moment or after it."""
        today = cls(name, settings, clock, moment.astimezone(clock.zone).date() + timedelta(days=1))
        return today if today.closes_at >= moment else today.shifted(1)

    def shifted(self, days: int) -> "Gate":
        return Gate(self.name, self.settings, self.clock, self.delivery_date + timedelta(days=days))

    @property
    def closes_at(self) -> datetime:
        """The first of a repeated wall-clock time, or an hour after a skipped one."""
        day = self.delivery_date - timedelta(days=1)
        return datetime.combine(day, self.settings.gate, self.clock.zone).astimezone(UTC)

    @property
    def period(self) -> tuple[datetime, datetime]:
        """The start and the end of the days that are delivered."""
        stop_date = self.delivery_date + timedelta(days=self.settings.days)
        return self._start_of(self.delivery_date), self._start_of(stop_date)

    @property
    def file(self) -> str:
        return PurePath(self.settings.folder, f"{self.name}_{self.delivery_date}.{self.settings.format}").as_posix()

    def _start_of(self, day: date) -> datetime:
        return self.clock.start_of(self.clock.hour_at(day))
