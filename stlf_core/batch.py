"""What every reader and feed returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from stlf_core.variables import EXTERNAL, INPUT, LOAD, WEATHER_VARIABLES, Kind


class RegisterReading(NamedTuple):
    """A meter's running total at one moment."""

    name: str
    moment_s: int  # since 1970 in UTC
    total_mwh: float
    peak_mw: float  # the series' highest load nearby, by which a rise is told from a change of meter


@dataclass(frozen=True)
class Batch:
    """The readings of one file or reply, at their own resolution, in stlf's units. The store averages them to hours.

    Columns of `rows`:
      name        the series or station (text or categorical)
      start       UTC: the start of the interval, or the moment of an instant reading; NaT if it was unreadable
      interval_s  load, its forecasts and inputs: the interval's length; 0 where the batch cannot show it (a lone row)
      issued_at   forecasts, and inputs that are not known in advance; UTC
      load_mw, any of WEATHER_VARIABLES, each input:NAME, or external:PROVIDER; NaN where the source had no value
      line        where the row stands in the source, from 1, for messages
      problem     what could not be read in the row, such as "cannot read 'abc' as a number"; otherwise missing
    """

    kind: Kind
    source: str  # a file's or feed's name, safe to store and show
    rows: pd.DataFrame
    how_read: dict[str, str] = field(default_factory=dict)  # layout, zone, stamps, unit and so on, for people
    warnings: tuple[str, ...] = ()
    register_ends: tuple[RegisterReading, ...] = ()  # the first and last of each register, which join it to other files

    @property
    def variables(self) -> list[str]:
        named = [column for column in self.rows.columns if column.startswith((INPUT, EXTERNAL))]
        return [column for column in (LOAD, *WEATHER_VARIABLES, *named) if column in self.rows]
