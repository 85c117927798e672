"""What a known layout tells the general reader."""

import re
from dataclasses import dataclass, field
from typing import Literal

from stlf_core.readers.cells.dates import DateOrder
from stlf_core.readers.cells.numbers import DecimalMark
from stlf_core.readers.cells.words import fold
from stlf_core.readers.table import Column, Table

Convention = Literal["beginning", "ending"]


@dataclass(frozen=True)
class Profile:
    """Headers are regular expressions over lower-case letters and digits alone: 'Hour Ending' is `hourending`.

    Whatever a profile leaves out, the general reader works out. What the file or the user states wins over it.
    """

    name: str
    headers: str = ""  # a table that has each of these, separated by spaces, is in this layout
    title: str = ""  # a pattern that its preamble must have too
    time: str = ""
    names: str = ""
    values: dict[str, tuple[str, str]] = field(default_factory=dict)  # variable: its headers and its unit
    stamps: Convention | None = None
    interval_s: int = 0  # where the publisher has only one
    zone: str | None = None
    zone_is_fixed: bool = False  # the publisher has no other, so --timezone does not apply
    standard_time: bool = False  # the zone's winter offset holds all year
    metar: str = ""  # a column of airport reports, whose own UTC times show the zone
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    keep: tuple[str, str] | None = None  # only rows whose cell under this header matches this pattern
    forecast: str = ""  # the header of the publisher's own day-ahead forecast
    forecast_rows: tuple[str, str] | None = None  # as `keep`, for that forecast
    named_by_sheet: bool = False
    invents_hour_before_change: bool = False  # in spring, the made-up row is the one before the skipped hour
    hour_before: tuple[str, ...] = ()  # variables that are means of the hour before the stamp
    is_loose: bool = False  # many programs write these headers, so stamps begin only if the file shows nothing else
    cumulative: bool | None = None  # whether the values are running totals; None to judge by them
    value_suffix: str = ""  # marks that may follow a number

    @property
    def is_a_publishers(self) -> bool:
        """Whether one publisher writes this layout, so that its habits are known."""
        return bool(self.values) and not self.is_loose

    def fits(self, table: Table) -> bool:
        """A profile with no headers fits only the tables that a format's reader names it for."""
        if table.layout or not self.headers:
            return table.layout == self.name
        has_headers = all(columns_like(header, table) for header in self.headers.split())
        return has_headers and bool(re.search(self.title, table.title_text, re.IGNORECASE))


def columns_like(pattern: str, table: Table) -> list[Column]:
    if not pattern:
        return []
    fits = re.compile(pattern).fullmatch
    exact = [column for column in table.columns if fits(column.key.replace(" ", ""))]
    # A unit may have been added in brackets.
    bracketed = (column for column in table.columns if column.header.endswith(")"))
    return exact or [c for c in bracketed if fits(fold(c.header.rpartition("(")[0]).replace(" ", ""))]
