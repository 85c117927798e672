"""Numbers and tables in the short form in which a page carries them."""

from collections import defaultdict
from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from stlf_core.arrays import Floats

Record = dict[str, Any]

_SIGNIFICANT_DIGITS = 6


def decimals_for(largest_mw: float) -> int:
    """About four digits, for a feeder as for a whole system."""
    return int(np.clip(3 - np.floor(np.log10(largest_mw)), 0, 6)) if largest_mw > 0 else 1


def curve(values: Floats, decimals: int, first_place: int = 0) -> Record | None:
    """Hourly values from the first that is known to the last, or None if none is.

    Each is given as a whole step from the known one before it, in units of the last decimal, which compresses well.
    """
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return None
    steps = np.full(known[-1] - known[0] + 1, None)
    steps[known - known[0]] = np.diff(np.rint(values[known] * 10**decimals).astype(np.int64), prepend=0)
    return {"first": first_place + int(known[0]), "decimals": decimals, "steps": steps.tolist()}


def _records(table: pd.DataFrame) -> list[Record]:
    columns = [[_plain(value) for value in table[name].tolist()] for name in table]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def by_series(table: pd.DataFrame, columns: Sequence[str] | None = None) -> defaultdict[str, list[Record]]:
    grouped = defaultdict(list)
    rows = _records(table[list(columns)] if columns else table.drop(columns="series"))
    for series, row in zip(table["series"].tolist(), rows, strict=True):
        grouped[series].append(row)
    return grouped


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{_SIGNIFICANT_DIGITS}g}") if isfinite(value) else None
    return None if value is pd.NA or value is pd.NaT else value
