"""The [alerts] section: when an alert is raised. Where it goes is a secret, and comes from the environment."""

from typing import Any, Literal, get_args

from pydantic import Field, field_validator, model_validator

from stlf_core.errors import suggest
from stlf_core.settings_section import Section

TARGETS_VARIABLE = "STLF_ALERT_URLS"

AlertKind = Literal[
    "workspace_failure",
    "failed_run",
    "missed_run",
    "failed_step",
    "quarantine",
    "failed_validation",
    "broken_suite",
    "postgres_down",
    "feed_down",
    "stale_load",
    "stale_weather",
    "bad_readings",
    "fallback",
    "accuracy_drift",
    "implausible_forecast",
    "peak_limit",
    "submission_at_risk",
    "missed_submission",
]

_YEAR_HOURS = 366 * 24


class AlertSettings(Section):
    stale_load_hours: int = Field(3, ge=0, le=_YEAR_HOURS, description="Whole hours by which load may lag")
    stale_weather_hours: int = Field(6, ge=0, le=_YEAR_HOURS, description="Whole hours by which observations may lag")
    stale_weather_forecast_hours: int = Field(
        30, ge=0, le=_YEAR_HOURS, description="Age that a station's newest weather forecast may reach"
    )
    bad_readings_hours: int = Field(3, ge=1, le=24, description="Flagged hours in a row that raise an alert")
    late_run_minutes: int = Field(30, ge=1, le=24 * 60, description="A run that starts no sooner has been missed")
    drift_ratio: float = Field(3, gt=1, description="Recent error, as a multiple of the usual, that raises an alert")
    gate_warning_hours: int = Field(3, ge=1, le=23, description="How long before its gate a submission is checked")
    mute: tuple[AlertKind, ...] = Field((), description="Kinds of alert that are not raised")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                hint = suggest(key, cls.model_fields)
                raise ValueError(f"unknown key {key!r}. {hint} Targets go in the variable {TARGETS_VARIABLE}.")
        return given

    @field_validator("mute", mode="before")
    @classmethod
    def _are_kinds(cls, kinds: Any) -> Any:
        for kind in kinds if isinstance(kinds, list | tuple) else ():
            if kind not in get_args(AlertKind):
                raise ValueError(f"unknown kind of alert {kind!r}. {suggest(str(kind), get_args(AlertKind))}")
        return kinds
