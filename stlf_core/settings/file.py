"""stlf.toml as a whole: its sections, and reading it with errors that name the place."""

import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from stlf_core.calendars.settings import CalendarSettings
from stlf_core.errors import SettingsError, suggest
from stlf_core.models.registry import MODELS
from stlf_core.series.stations import stations_of
from stlf_core.settings.alerts import AlertSettings
from stlf_core.settings.feeds import FeedSettings
from stlf_core.settings.forecast import (
    ComputeSettings,
    ForecastSettings,
    RetentionSettings,
    SeriesSettings,
    StorageSettings,
)
from stlf_core.settings.location import Coordinates, with_located_feeds
from stlf_core.settings.sources import Source
from stlf_core.settings.submissions import SubmissionSettings
from stlf_core.settings_section import Section
from stlf_core.zones import find_zone

if TYPE_CHECKING:
    from stlf_core.batch import Batch


class Aliases(Section):
    """Names in files and feeds, each with the name to store its data under."""

    series: dict[str, str] = Field(default_factory=dict)
    stations: dict[str, str] = Field(default_factory=dict)

    def apply(self, batch: "Batch") -> "Batch":
        aliases = self.stations if batch.kind.startswith("weather") else self.series
        used = {name: aliases[name] for name in batch.rows["name"].unique() if name in aliases} if aliases else {}
        if not used:
            return batch
        names = batch.rows["name"].map(lambda name: used.get(name, name)).astype("category")
        note = ", ".join(f"{alias!r} is stored as {name!r}" for alias, name in used.items())
        return replace(batch, rows=batch.rows.assign(name=names), how_read=batch.how_read | {"aliases": note})


class Settings(Section):
    timezone: str
    location: Coordinates | None = None
    calendar: CalendarSettings = Field(default_factory=CalendarSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    models: dict[str, dict[str, Any]] = Field(default_factory=dict, description="Each model's options")
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    totals: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    sources: dict[str, Source] = Field(default_factory=dict)
    feeds: dict[str, FeedSettings] = Field(default_factory=dict)
    submissions: dict[str, SubmissionSettings] = Field(default_factory=dict)
    aliases: Aliases = Field(default_factory=Aliases)
    alerts: AlertSettings = Field(default_factory=AlertSettings)
    retention: RetentionSettings = Field(default_factory=RetentionSettings)
    storage: StorageSettings = Field(default_factory=StorageSettings)
    compute: ComputeSettings = Field(default_factory=ComputeSettings)

    @model_validator(mode="before")
    @classmethod
    def _locate_feeds(cls, given: Any) -> Any:
        return with_located_feeds(given) if isinstance(given, dict) else given

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            find_zone(name)
        except SettingsError as error:
            raise ValueError(str(error)) from None
        return name

    @field_validator("models")
    @classmethod
    def _name_models(cls, options: dict[str, Any]) -> dict[str, Any]:
        for name in options.keys() - MODELS.keys():
            raise ValueError(f"unknown model {name!r}. {suggest(name, MODELS)}")
        return options

    @model_validator(mode="after")
    def _totals_are_sums(self) -> Self:
        for total in self.totals:
            members = self.members_of(total)
            if not members or len(set(members)) < len(members):
                raise ValueError(f"totals.{total}: list at least one series, and none twice.")
        return self

    @model_validator(mode="after")
    def _submissions_can_be_met(self) -> Self:
        for name, submission in self.submissions.items():
            submission.check(name, self.forecast)
        return self

    @model_validator(mode="after")
    def _tell_the_calendar_of_regions(self) -> Self:
        """A total whose members share a region has that one, unless it is given another."""
        regions = {name: own.holidays for name, own in self.series.items() if own.holidays is not None}
        for total in self.totals.keys() - regions.keys() if regions else ():
            first, *others = (regions.get(member) for member in self.members_of(total))
            if first is not None and all(other == first for other in others):
                regions[total] = first
        object.__setattr__(self, "calendar", self.calendar.with_series_regions(regions))
        return self

    def members_of(self, total: str, within: tuple[str, ...] = ()) -> list[str]:
        """The plain series that a total adds up, through any totals among its members."""
        if total in within:
            raise ValueError(f"totals.{total} includes itself. Remove it from {within[-1]!r}.")
        if total not in self.totals:
            return [total]
        return [series for member in self.totals[total] for series in self.members_of(member, (*within, total))]

    @property
    def disabled_series(self) -> list[str]:
        return [name for name, series in self.series.items() if not series.enabled]

    def of_series(self, name: str) -> SeriesSettings:
        return self.series.get(name) or SeriesSettings()

    def location_of(self, series: str) -> tuple[float, float] | None:
        own = self.series.get(series)
        return (own and own.location) or self.location

    def stations_by_series(self, series: Iterable[str], stations: Iterable[str]) -> dict[str, tuple[str, ...]]:
        """The weather stations of each enabled series, given the series and stations that are stored."""
        stored = set(stations)
        return {
            name: stations_of(name, stored, self.of_series(name).stations)
            for name in series
            if self.of_series(name).enabled
        }

    def options_of(self, model: str) -> dict[str, Any]:
        return self.models.get(model.partition(":")[0], {})


def read_settings(path: Path) -> Settings:
    try:
        return parse_settings(path.read_bytes().decode("utf-8-sig"), str(path))
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None


def parse_settings(text: str, source: str) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{source} is not valid TOML: {error}. Correct that line.") from None
    except ValidationError as error:
        raise SettingsError("\n".join(f"{source}: {problem}" for problem in describe_problems(error))) from None


def describe_problems(error: ValidationError) -> list[str]:
    """One sentence for each problem. Values are left out, since a misplaced one may be a secret."""
    problems = []
    for problem in error.errors():
        place = ".".join(map(str, problem["loc"]))
        cause = "this key is missing. Add it." if problem["type"] == "missing" else problem["msg"]
        problems.append(": ".join(filter(None, (place, cause.removeprefix("Value error, ")))))
    return problems
