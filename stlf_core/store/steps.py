"""The steps that were found in each series' load."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from stlf_core.clock import Clock
from stlf_core.quality.steps import Step
from stlf_core.store.columns import Range, as_ranges
from stlf_core.store.connection import Database


def read_steps(db: Database, clock: Clock) -> dict[str, list[Step]]:
    """Oldest first."""
    steps = defaultdict(list)
    query = """
        SELECT series, hour_start, scale, change_mw, seen_hours, has_ended, is_clear
        FROM store.steps ORDER BY series, hour_start
    """
    for series, hour_start, *fields in db.execute(query).fetchall():
        steps[series].append(Step(clock.hour_of(hour_start), *fields))
    return dict(steps)


def replace_steps(db: Database, clock: Clock, found: Mapping[Range, Sequence[Step]]) -> None:
    """Replaces each series' steps from the start of its range on."""
    if not found:
        return
    with as_ranges(db, clock, list(found)):
        db.execute("DELETE FROM store.steps USING ranges WHERE series = ranges.name AND hour_start >= first_time")
    rows = [
        (hours.name, clock.start_of(s.hour), s.scale, s.change_mw, s.seen_hours, s.has_ended, s.is_clear)
        for hours, steps in found.items()
        for s in steps
    ]
    if rows:
        columns = [list(column) for column in zip(*rows, strict=True)]
        db.execute(f"INSERT INTO store.steps SELECT {', '.join(['unnest(?)'] * len(columns))}", columns)
