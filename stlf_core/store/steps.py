"""The steps that were found in each series' load."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple
from typing import Any

from stlf_core.clock import Clock
from stlf_core.quality.steps import Step
from stlf_core.store.columns import Range, as_ranges
from stlf_core.store.connection import Database


def read_steps(db: Database, clock: Clock, series: Collection[str]) -> dict[str, list[Step]]:
    """Oldest first."""
    return _read(db, clock, "series IN (SELECT unnest(?::VARCHAR[]))", list(series))


def read_steps_since(db: Database, clock: Clock, first_hour: int) -> dict[str, list[Step]]:
    return _read(db, clock, "hour_start >= ?", clock.start_of(first_hour))


def _read(db: Database, clock: Clock, condition: str, parameter: Any) -> dict[str, list[Step]]:
    steps = defaultdict(list)
    query = f"FROM store.steps WHERE {condition} ORDER BY series, hour_start"
    for series, hour_start, *fields in db.execute(query, [parameter]).fetchall():
        steps[series].append(Step(clock.hour_of(hour_start), *fields))
    return dict(steps)


def replace_steps(db: Database, clock: Clock, found: Mapping[Range, Sequence[Step]]) -> None:
    """Replaces each series' steps from the start of its range on."""
    if not found:
        return
    with as_ranges(db, clock, list(found)):
        db.execute("DELETE FROM store.steps USING ranges WHERE series = ranges.name AND hour_start >= first_time")
    rows = [(hours.name, clock.start_of(s.hour), *astuple(s)[1:]) for hours, steps in found.items() for s in steps]
    if rows:
        columns = [list(column) for column in zip(*rows, strict=True)]
        db.execute(f"INSERT INTO store.steps SELECT {', '.join(['unnest(?)'] * len(columns))}", columns)
