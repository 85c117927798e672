"""How to read a file: the options of `stlf ingest`, and the [sources.NAME] sections that save them."""

from typing import Literal

from pydantic import Field

from stlf_core.settings_section import Section
from stlf_core.variables import Kind

MOST_PRIORITY = 1_000_000


class ReadOptions(Section):
    name: str | None = Field(None, description="Names the series or station of a file with one, or picks one of many.")
    column: str | None = Field(None, description="The header of the load or temperature column.")
    timezone: str | None = Field(None, description="The zone of stamps that state none, such as Europe/Paris.")
    stamps: Literal["beginning", "ending"] | None = Field(None, description="Which end of its interval a stamp names.")
    unit: str | None = Field(None, description="The unit of the load or temperature, such as kW, MWh or F.")
    issued_at: str | None = Field(None, description="When a forecast was issued, if the file does not say.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="How to read a date like 01/02/03.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark in a number like 1,234.")
    encoding: str | None = Field(None, description="The text's code page, such as cp1252 or shift_jis.")
    sheet: str | None = Field(None, description="The sheet of a workbook, or the file in a zip, to read.")
    time_column: str | None = Field(None, description="The header of the stamps; join a date and an hour with '+'.")
    name_column: str | None = Field(None, description="The header of the column that names each row's series.")
    cumulative: bool | None = Field(None, description="Whether the load column is a meter's running total of energy.")
    hold_minutes: int | None = Field(
        None, ge=1, le=1440, description="Treats load as samples, each of which holds for at most this long."
    )
    provider: str | None = Field(None, description="Who made a load forecast. It becomes the model external:PROVIDER.")


class Source(ReadOptions):
    match: str | None = Field(None, description="Files whose name matches this glob are read with these options.")
    kind: Kind | None = None
    priority: int | None = Field(
        None, ge=-MOST_PRIORITY, le=MOST_PRIORITY, description="A higher one prevails; 0 by default."
    )
