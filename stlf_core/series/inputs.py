"""A series' inputs or outside forecasts, and the part of them that was known at an origin."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias
from zlib import crc32

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.series.levels import Levels
from stlf_core.series.weather import LEAD_DAYS, Vintages
from stlf_core.variables import ALL_SERIES

IN_ADVANCE_HOUR = -5_000_000  # the issue time of values that state none: centuries before any that is accepted

Inputs: TypeAlias = Mapping[str, Vintages]  # by variable, such as "input:plan"


@dataclass(frozen=True)
class InputRows:
    """The values of one variable, each for one hour or more. Of two for the same hour, the later row holds."""

    start: Ints  # as an hour number
    hours: Ints
    issued: Floats  # as a fractional hour number, in rising order
    value: Floats

    def by_hour(self, first_hour: int, stop_hour: int) -> Vintages:
        """With times that count from `first_hour`."""
        first, stop = (hour.clip(first_hour, stop_hour) - first_hour for hour in (self.start, self.start + self.hours))
        row = np.repeat(np.arange(len(first)), stop - first)
        target = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
        order = np.argsort(target, kind="stable")
        row = row[order]
        return Vintages(np.zeros(len(row), np.int64), target[order], self.issued[row] - first_hour, self.value[row])


def inputs_of(
    series: str, rows: Mapping[str, Mapping[str, InputRows]], prefix: str, first_hour: int, stop_hour: int
) -> Inputs:
    """`rows` is keyed by series and then by variable. A series' own input replaces one of that name for all series."""
    own = {**rows.get(ALL_SERIES, {}), **rows.get(series, {})}
    return {name: own[name].by_hour(first_hour, stop_hour) for name in sorted(own) if name.startswith(prefix)}


def known_in_advance(inputs: Inputs) -> tuple[str, ...]:
    """Those with any value that states no issue time."""
    return tuple(name for name, own in inputs.items() if (own.issued <= IN_ADVANCE_HOUR / 2).any())


def at_original_level(forecasts: Vintages, levels: Levels) -> Vintages:
    """Outside forecasts as the models see load: without its level changes."""
    scale, add_mw = (values.take(forecasts.target, mode="clip") for values in (levels.scale, levels.add_mw))
    return replace(forecasts, value=(forecasts.value - add_mw) / np.where(scale > 0, scale, np.nan))


def name_ids(names: Iterable[str]) -> Ints:
    """Checksums of names, as model state holds only numbers."""
    return np.array([crc32(name.encode()) for name in names], np.int64)


class KnownInputs:
    """The values for a view's hours that had been issued by its origin. Arrays are NaN where there is none."""

    def __init__(self, inputs: Inputs, start: int, origin: int) -> None:
        self.__inputs, self.__start, self.__origin = inputs, start, origin
        self.names = tuple(inputs)

    def newest(self, name: str, hours: int) -> tuple[Floats, Ints]:
        """The newest value for each of the view's first hours, and its lead in whole days."""
        vintages = self.__inputs[name]
        low, high = np.searchsorted(vintages.target, (self.__start, self.__start + hours))
        rows = low + np.flatnonzero(vintages.issued[low:high] <= self.__origin)
        value, lead_day = np.full(hours, np.nan), np.zeros(hours, np.int64)
        hour = vintages.target[rows] - self.__start
        value[hour], lead_day[hour] = vintages.value[rows], vintages.lead_day[rows]
        return value, lead_day

    def past_forecasts(self, name: str) -> Floats:
        """(lead day, past hour): the newest value issued that many whole days before each hour began."""
        return self.__inputs[name].by_lead_day(1, self.__start, self.__origin).reshape(LEAD_DAYS, -1)


NO_INPUTS = KnownInputs({}, 0, 0)
