"""Which weather forecasts a run reads, against a plain search through all that were ingested."""

import duckdb
import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from stlf_core.clock import Clock
from stlf_core.store import schema
from stlf_core.store.columns import Range
from stlf_core.store.readings import append_forecasts, read_forecasts

CLOCK, START = Clock("UTC"), 400_000
TARGETS = START + np.array([10, 30, 60, 250])
ISSUES = st.lists(st.sampled_from([0, 1, 5, 6, 7, 12, 30, 36, 40]), min_size=1, max_size=3, unique=True)


@settings(max_examples=8)
@given(batches=st.lists(ISSUES, min_size=1, max_size=5), first=st.integers(0, 45), origins=st.integers(1, 20))
def test_an_origin_gets_the_newest_of_each_lead_day_in_whatever_order_they_came(batches, first, origins):
    values = {}
    with duckdb.connect() as db:
        schema.migrate(db, 0)
        for batch_id, issues in enumerate(batches):
            offered = {(int(target), START + issue): float(batch_id) for issue in issues for target in TARGETS}
            values |= offered
            rows = pd.DataFrame([map(CLOCK.start_of, key) for key in offered], columns=["start", "issued_at"])
            rows = rows.assign(name="airport", temperature_c=list(offered.values()))
            append_forecasts(db, CLOCK, batch_id, rows, ["temperature_c"])
        hours = range(START + first, START + first + origins)
        (read,) = read_forecasts(db, CLOCK, [Range("temperature_c", "airport", START, START + 300)], hours)

    expected = set()
    for origin in hours:
        newest = {
            (t, min((t - issued) // 24, 7)): (t, issued, v)
            for (t, issued), v in sorted(values.items())
            if issued <= origin
        }
        expected |= set(newest.values())
    assert list(zip(read.target, read.issued, read.value, strict=True)) == sorted(expected)
