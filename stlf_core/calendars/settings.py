"""The [calendar] section."""

import datetime as dt
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from stlf_core.calendars.rules import WEEKDAYS, parse_rule
from stlf_core.errors import suggest
from stlf_core.settings_section import Section


class SpecialDays(Section):
    """One date, a range of dates, or a rule (within a range, if one is given)."""

    name: str = Field(min_length=1)
    kind: Literal["holiday", "event"] = "holiday"  # an event, such as a school holiday, is not a day off
    date: dt.date | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    rule: str | None = None

    @model_validator(mode="after")
    def _names_some_days(self) -> Self:
        if self.rule is not None:
            parse_rule(self.rule)
        if self.date and (self.start or self.end or self.rule):
            raise ValueError("give `date` alone, without `start`, `end` or `rule`.")
        if not (self.date or self.rule or (self.start and self.end)):
            raise ValueError("give `date`, or `start` and `end`, or `rule`.")
        if self.start and self.end and self.end < self.start:
            raise ValueError("`end` is before `start`. Swap them.")
        return self


class CalendarSettings(Section):
    holidays: str | None = None
    weekend: tuple[str, ...] | None = Field(None, max_length=3)
    split_sundays: bool = False
    add: tuple[SpecialDays, ...] = ()
    remove: tuple[dt.date | str, ...] = Field((), description="Dates, or names of public holidays")
    _series_regions: Mapping[str, str] = PrivateAttr(default_factory=dict)  # from the [series.NAME] sections

    def with_series_regions(self, regions: Mapping[str, str]) -> Self:
        """`regions` replaces `holidays` for some series. An empty one means no public holidays."""
        copy = self.model_copy()
        copy._series_regions = {name: region for name, region in regions.items() if region != (self.holidays or "")}
        return copy

    @property
    def series_regions(self) -> Mapping[str, str]:
        return self._series_regions

    def of(self, series: str) -> Self:
        """The calendar of one series. Names in `remove` that its region lacks are passed over."""
        region = self._series_regions.get(series)
        return self if region is None else self.model_copy(update={"holidays": region})

    @field_validator("weekend")
    @classmethod
    def _are_weekdays(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in names or ():
            if name.lower() not in WEEKDAYS:
                raise ValueError(f"{name!r} is not a day of the week. {suggest(name, WEEKDAYS)}")
        return names and tuple(name.lower() for name in names)

    @field_validator("remove")
    @classmethod
    def _read_quoted_dates(cls, items: tuple[dt.date | str, ...]) -> tuple[dt.date | str, ...]:
        def read(item: dt.date | str) -> dt.date | str:
            try:
                return dt.date.fromisoformat(str(item))
            except ValueError:
                return item

        return tuple(map(read, items))
