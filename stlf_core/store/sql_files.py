"""The SQL files in sql/: migrations, views and long queries."""

import re
from functools import cache
from pathlib import Path


def sql_folder() -> Path:
    """Inside this package once installed from a wheel, and at the top of a checkout."""
    packaged = Path(__file__).with_name("sql")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "sql"


def load_query(name: str, **fragments: object) -> str:
    """The text of sql/queries/NAME.sql, with each `{placeholder}` replaced by the fragment of that name.

    Fragments are the program's own SQL. Users' values go in as DuckDB's `$parameters`.
    """
    return re.sub(r"\{(\w+)\}", lambda match: str(fragments[match[1]]), query_text(name))


@cache
def query_text(name: str) -> str:
    return (sql_folder() / "queries" / f"{name}.sql").read_text(encoding="utf-8")
