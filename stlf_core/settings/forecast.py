"""The [forecast], [series.NAME], [retention], [storage] and [compute] sections."""

from typing import Literal

from pydantic import Field, field_validator

from stlf_core.clock import WEEK_HOURS
from stlf_core.errors import SettingsError
from stlf_core.models.registry import DEFAULT_MODEL, entry_of
from stlf_core.settings.location import Coordinates
from stlf_core.settings_section import Section

_MIN_RETENTION_DAYS = 10  # a vintage must last until the readings of its last hour have come and been scored


class ForecastSettings(Section):
    publish: str = DEFAULT_MODEL
    models: tuple[str, ...] = Field(("hybrid", "weekly_fourier", "last_week"), description="Run beside `publish`")
    horizon_hours: int = Field(WEEK_HOURS, ge=1, le=WEEK_HOURS)
    interval_minutes: Literal[15, 30, 60] = 60
    daily_issue_hour: int = Field(0, ge=0, le=23)

    @field_validator("publish", "models")
    @classmethod
    def _are_registered(cls, names: str | tuple[str, ...]) -> str | tuple[str, ...]:
        try:
            for name in (names,) if isinstance(names, str) else names:
                entry_of(name)
        except SettingsError as error:
            raise ValueError(str(error)) from None
        return names

    @property
    def all_models(self) -> list[str]:
        return list(dict.fromkeys((self.publish, *self.models)))


class SeriesSettings(Section):
    stations: tuple[str, ...] | None = None
    holidays: str | None = Field(None, description="Its holiday region, in place of the calendar's")
    location: Coordinates | None = Field(None, description="In place of the workspace's")
    enabled: bool = True
    peak_limit_mw: float | None = Field(None, description="Raise an alert when the forecast exceeds it")


class RetentionSettings(Section):
    hourly_forecast_days: int = Field(35, ge=_MIN_RETENTION_DAYS)
    daily_forecast_days: int | None = Field(None, ge=_MIN_RETENTION_DAYS)
    weather_forecast_days: int = Field(35, ge=1, description="After these, one vintage is kept for each day of lead")
    event_days: int = Field(400, ge=1)


class StorageSettings(Section):
    layout: Literal["file", "fleet"] = "file"


class ComputeSettings(Section):
    workers: int | None = Field(None, ge=1, description="Local processes; by default one for each core")
    dask_address: str | None = None
