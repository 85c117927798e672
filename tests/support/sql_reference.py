"""Writes the reference in docs/sql.md from the schema's comments. Run `python -m tests.support.sql_reference`."""

from pathlib import Path

import duckdb

from stlf_core.store.schema import migrate

PAGE = Path(__file__).parents[2] / "docs" / "sql.md"
MARK = "<!-- The rest is written by `python -m tests.support.sql_reference`. -->\n"


def described_views():
    """Each view's comment, and its columns' names, types and comments."""
    with duckdb.connect() as db:
        migrate(db, 0)
        query = """
            SELECT view_name, v.comment, list((column_name, data_type, c.comment) ORDER BY column_index)
            FROM duckdb_views() AS v JOIN duckdb_columns() AS c ON table_oid = view_oid
            WHERE NOT v.internal AND v.schema_name = 'main' GROUP BY ALL ORDER BY view_name
        """
        return db.execute(query).fetchall()


def reference():
    views = described_views()
    lines = ["", "| View | Holds |", "|---|---|"]
    lines += [f"| [`{name}`](#{name}) | {comment.partition('. One row')[0]} |" for name, comment, _ in views]
    for name, comment, columns in views:
        lines += ["", f"### {name}", "", f"{comment}.", "", "| Column | Type | Meaning |", "|---|---|---|"]
        for column, kind, meaning in columns:
            lines.append(f"| `{column}` | {kind.replace('TIMESTAMP WITH TIME ZONE', 'TIMESTAMPTZ')} | {meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + reference(), encoding="utf-8")
