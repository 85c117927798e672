"""`stlf query`."""

import sys
from typing import Annotated

import typer

from stlf_cli.context import workspace_of
from stlf_cli.terminal import OutputFormat, note, print_rows


def query(
    context: typer.Context,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="A DuckDB query, or - to read it from standard input.")],
    output_format: OutputFormat = "table",
) -> None:
    """Run SQL on the published database. Times are in the workspace's zone.

    \b
    stlf query "SHOW TABLES"
    stlf query "SELECT series, local_time, forecast_mw FROM latest_forecast ORDER BY ALL" --format csv
    stlf query - < my_query.sql
    """
    from stlf_core.store.query import run_query

    with run_query(workspace_of(context), sys.stdin.read() if sql == "-" else sql) as result:
        if result.warning:
            note(f"Warning: {result.warning}")
        print_rows(result.columns, result.rows, output_format)
