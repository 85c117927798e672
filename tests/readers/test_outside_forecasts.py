"""Files that hold someone else's load forecast."""

import pandas as pd
import pytest

from stlf_core.errors import InputError
from stlf_core.readers.reader import read_bytes, read_file
from stlf_core.settings.sources import ReadOptions

TIDY = "timestamp,series,issued_at,forecast_mw\n2024-03-02T00:00Z,north,2024-03-01T08:00Z,5\n"
HOURS = [f"2024-03-02 0{hour}:00" for hour in range(3)]


def read(text, kind="load-forecast", **options):
    return read_bytes(text.encode(), "f.csv", kind, ReadOptions(**{"provider": "p", **options}), "Europe/Paris")


def test_a_lone_tidy_row_is_an_hour_and_a_provider_settles_the_kind():
    batch = read(TIDY, kind=None)
    assert batch.kind == "load-forecast"
    assert batch.rows[["name", "start", "issued_at", "interval_s", "external:p"]].to_numpy().tolist() == [
        ["north", pd.Timestamp("2024-03-02T00:00Z"), pd.Timestamp("2024-03-01T08:00Z"), 3600, 5]
    ]


@pytest.mark.parametrize(
    ("header", "cells", "names"),
    [
        ("Actual load (kW),Load forecast (kW),Price forecast,Wind forecast (MW)", ["1,5000,3,4"], {"load"}),
        ("type,MW", ["actual,1", "forecast,5"], {"load"}),
        ("North (MW),South (MW)", ["5,5"], {"North (MW)", "South (MW)"}),
    ],
)
def test_only_the_forecast_of_load_is_read(header, cells, names):
    text = f"time,{header}\n" + "".join(f"{hour},{row}\n" for hour in HOURS for row in cells)
    rows = read(text, issued_at="D-1 08:30").rows
    assert (list(rows["external:p"]), set(rows["name"])) == ([5] * 3 * len(names), names)
    assert set(rows["issued_at"]) == {pd.Timestamp("2024-03-01T08:30+01:00")}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TIDY, {"provider": None, "kind": None}, "needs the name of its provider.*--provider"),
        (f"timestamp,forecast_mw\n{HOURS[0]},5\n", {}, "needs its issue time.*D-1 10:00"),
        (f"time,low forecast MW,high forecast MW\n{HOURS[0]},4,5\n", {"issued_at": "D-1 08:00"}, "may be any of"),
        ("Date,Hour,Ontario Demand\n2024-03-02,1,5\n", {"issued_at": "D-1 08:00"}, "no forecast of it"),
    ],
)
def test_a_refusal_names_the_remedy(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_an_issue_time_after_the_hours_is_warned_of():
    assert "will not be used" in read(TIDY.replace("03-01", "03-03")).warnings[0]


@pytest.mark.parametrize(
    ("file", "header", "separator"),
    [
        ("entsoe_total_load_autumn.csv", "Day-ahead Total Load Forecast [MW] - BZN|FI", ","),
        ("eia930_balance.csv", "Demand Forecast (MW)", ","),
        ("rte_eco2mix_tail.xls", "Prévision J-1", "\t"),
    ],
)
def test_an_operators_export_gives_its_forecast_under_the_loads_name_and_hours(shared, file, header, separator):
    path = shared / "feeds/files" / file
    load, forecast = (
        read_file(path, kind, ReadOptions(provider="p"), "UTC").rows for kind in ("load", "load-forecast")
    )
    written = pd.read_csv(path, sep=separator, thousands=",", encoding="latin-1", index_col=False)[header]
    assert list(forecast["external:p"].dropna()) == list(pd.to_numeric(written, errors="coerce").dropna())
    assert set(zip(load["name"], load["start"], strict=True)) <= set(
        zip(forecast["name"], forecast["start"], strict=True)
    )
    assert (forecast["issued_at"] == forecast["start"].dt.normalize() - pd.Timedelta(hours=14)).all()
