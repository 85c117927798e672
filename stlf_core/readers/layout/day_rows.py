"""Tables with one row a day and a column for each hour, unfolded to one row a reading."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from stlf_core.advice import Advice
from stlf_core.clock import HOUR_S
from stlf_core.readers.cells import words
from stlf_core.readers.cells.numbers import is_number
from stlf_core.readers.cells.times import read_time
from stlf_core.readers.context import ParseContext
from stlf_core.readers.layout.time_columns import has_times, holds_stamps, is_about_time
from stlf_core.readers.table import Column, Table, listed

_FEWEST_HOUR_COLUMNS = 23
_CLOCK = r"\d\d?(?:[:.h]\d\d){0,2}(?: ?[ap]\.?m\b\.?)?"
_LABEL = re.compile(
    rf"(?P<before>\D*?)(?P<time>\d{{3,4}}|{_CLOCK}(?: ?(?:-|–|~|to) ?{_CLOCK})?)"
    r"(?P<mark> ?\(?(?:\*|[abx]\b|dst\b)\)?)?(?P<after>\D*(?:[(\[].*)?)",
    re.IGNORECASE,
)


def _hour_columns(table: Table) -> dict[str, list[tuple[str, Column]]]:
    """Each run of columns whose headers differ only in a time, under what the headers share."""
    runs: dict[str, list[tuple[str, Column]]] = defaultdict(list)
    for column in table.columns:
        match = _LABEL.fullmatch(words.plain(column.header).replace("_", " "))
        if match and match["before"] != "column ":
            shared = " ".join(f"{match['before']} {match['after']}".split())
            runs[shared].append((match["time"] + (match["mark"] or ""), column))
    return {
        shared: run
        for shared, run in runs.items()
        if len(run) >= _FEWEST_HOUR_COLUMNS and (not len(table) or any(c.mostly(is_number) for _, c in run))
    }


def unfold_day_rows(table: Table, context: ParseContext) -> tuple[Table, bool]:
    """The table, and whether it was unfolded. If so, its last column holds the values."""
    runs = {} if any(holds_stamps(c) and has_times(c) for c in table.columns) else _hour_columns(table)
    in_runs = {column for run in runs.values() for _, column in run}
    others = [column for column in table.columns if column not in in_runs]
    if not runs or any(is_about_time(c) and words.HOUR.are_in(c.header) and len(c.sample) > 2 for c in others):
        return table, False
    wanted = words.fold(context.options.column or "")
    chosen = [shared for shared in runs if wanted and wanted in words.fold(shared)] or list(runs)
    if len(chosen) > 1:
        raise context.refusal(f"has several sets of hour columns: {listed(chosen)}.", Advice("column", chosen))
    shared, run = chosen[0], runs[chosen[0]]
    zeros = pa.array(np.zeros(len(table), np.int32))
    ending = words.ENDING.are_in(shared)
    hour_header = " ".join(
        ["hour", *(["ending"] if ending else ["beginning"] if words.BEGINNING.are_in(shared) else [])]
    )
    labels = [label for label, _ in run]
    before_last, last = (read_time(label) for label in labels[-2:])
    if before_last and last and not (last.seconds or last.length_s or last.zone) and before_last.seconds >= 23 * HOUR_S:
        labels[-1] = "24:00" if ":" in labels[-1] else "24"  # the midnight that closes the day
    hours = Column(hour_header, [pa.DictionaryArray.from_arrays(zeros, [label]) for label in labels])
    values = Column(shared or "value", [chunk for _, column in run for chunk in column.chunks])
    repeated = [Column(column.header, column.chunks * len(run)) for column in others if _describes_day(column)]
    context.how_read["column"] = f"{run[0][1].header} to {run[-1][1].header}, one row a day"
    return replace(table, columns=[*repeated, hours, values], lines=np.tile(table.lines, len(run))), True


def _describes_day(column: Column) -> bool:
    """A date, a name or a unit, and not a figure such as the day's total or its peak hour."""
    if holds_stamps(column) or any(kind.make_up(column.header) for kind in (*words.NAMES, words.ZONE)):
        return True
    return not column.mostly(is_number) and not is_about_time(column)
