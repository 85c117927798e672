"""Open-Meteo's previous runs, where each lead has its own columns, as one table a lead."""

import re
from dataclasses import replace

from stlf_core.readers.table import Column, Table

_LEAD = re.compile(r"_previous_day(\d)")


def split_by_lead(table: Table) -> dict[int, Table]:
    """By days of lead. Empty for any other table."""
    leads = {column: int(match[1]) for column in table.columns if (match := _LEAD.search(column.header))}
    shared = [column for column in table.columns if column.key in ("time", "station", "utc offset")]
    return {
        days: replace(
            table,
            columns=shared + [Column(_LEAD.sub("", c.header), c.chunks) for c, lead in leads.items() if lead == days],
        )
        for days in sorted(set(leads.values()))
    }
