"""Reads text and averages it to hours, as the store does, for the reader's tests."""

import pandas as pd

from stlf_core.readers.reader import read_bytes
from stlf_core.settings.sources import ReadOptions


def read(content, kind="load", zone="UTC", **options):
    content = content.encode() if isinstance(content, str) else content
    return read_bytes(content, "export.csv", kind, ReadOptions(**options), zone)


def hourly(batch, name=None, variable=None):
    """The complete hours of one series."""
    rows = batch.rows[batch.rows["problem"].isna()]
    if name is None:
        assert rows["name"].nunique() == 1, list(rows["name"].unique())
    else:
        rows = rows[rows["name"] == name]
    variable = variable or batch.variables[0]
    rows = rows.dropna(subset=variable)
    by_hour = rows.groupby(rows["start"].dt.floor("h"))
    means = by_hour[variable].mean()
    return means[by_hour["interval_s"].sum() >= 3600] if "interval_s" in rows else means


def assert_hours(batch, first, values, name=None, variable=None):
    """The series has these values, in consecutive UTC hours from `first`. None is an hour that it lacks."""
    expected = pd.Series(list(values), pd.date_range(first, periods=len(values), freq="h", tz="UTC"), float).dropna()
    found = hourly(batch, name, variable)
    pd.testing.assert_series_equal(found, expected, check_names=False, check_freq=False, check_index_type=False)
