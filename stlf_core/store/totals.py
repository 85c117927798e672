"""Which series each total adds up, as the settings last declared it."""

from collections.abc import Mapping, Sequence

from stlf_core.store.connection import Database


def replace_totals(db: Database, totals: Mapping[str, Sequence[str]]) -> list[str]:
    """Returns the totals that are new, changed or gone."""
    stored = dict(db.execute("SELECT total, list(member ORDER BY member) FROM store.totals GROUP BY total").fetchall())
    changed = sorted(name for name in {*stored, *totals} if stored.get(name, []) != sorted(totals.get(name, ())))
    for total in changed:
        db.execute("DELETE FROM store.totals WHERE total = ?", [total])
        db.execute("INSERT INTO store.totals SELECT ?, unnest(?::VARCHAR[])", [total, list(totals.get(total, ()))])
    return changed
