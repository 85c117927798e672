"""The list of series and stations, and which series are disabled."""

from collections.abc import Sequence

from stlf_core.store.connection import Database

# The newest run's origin is the present, in a replay too.
_DISABLE = """
    INSERT INTO store.disabled_series
    SELECT name, (SELECT coalesce(arg_max(origin, started_at), now()) FROM store.runs)
    FROM unnest(?::VARCHAR[]) AS disabled(name)
    WHERE name NOT IN (SELECT series FROM store.disabled_series)
"""


def replace_disabled_series(db: Database, names: Sequence[str]) -> None:
    """A series that was already disabled keeps the time since which it has been."""
    db.execute("DELETE FROM store.disabled_series WHERE NOT list_contains(?::VARCHAR[], series)", [names])
    db.execute(_DISABLE, [names])
