"""Reads inputs and outside forecasts for the models."""

from collections.abc import Sequence

import numpy as np

from stlf_core.clock import HOUR_S, Clock
from stlf_core.series.inputs import IN_ADVANCE_HOUR, InputRows
from stlf_core.series.weather import LEAD_DAYS
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import load_query
from stlf_core.variables import ALL_SERIES, INPUT


def stored_input_variables(db: Database) -> set[str]:
    query = "SELECT DISTINCT variable FROM store.inputs WHERE starts_with(variable, ?)"
    return {variable for (variable,) in db.execute(query, [INPUT]).fetchall()}


def read_inputs(
    db: Database, clock: Clock, series: Sequence[str], hours: range, origins: range
) -> dict[str, dict[str, InputRows]]:
    """By series and then by variable. Those for all series come under ALL_SERIES."""
    if not db.execute("FROM store.inputs LIMIT 1").fetchall():
        return {}
    moments = {"first": hours.start, "stop": hours.stop, "first_origin": origins[0], "last_origin": origins[-1]}
    parameters = {name: clock.start_of(hour) for name, hour in (moments | {"in_advance": IN_ADVANCE_HOUR}).items()}
    query = load_query("readings/known_inputs", last_lead_day=LEAD_DAYS - 1)
    table = db.execute(query, {"names": [ALL_SERIES, *series], **parameters}).df()
    found: dict[str, dict[str, InputRows]] = {}
    for (name, variable), rows in table.groupby(["name", "variable"]):
        start, issued = ((rows[column].to_numpy() - clock.phase_s) / HOUR_S for column in ("start_s", "issued_s"))
        found.setdefault(str(name), {})[str(variable)] = InputRows(
            start.astype(np.int64), rows["interval_s"].to_numpy(np.int64) // HOUR_S, issued, rows["value"].to_numpy()
        )
    return found
