"""Exports of utilities that stlf has never heard of."""

import datetime as dt
import json

import pandas as pd
import pytest

from stlf_core.errors import InputError
from tests.readers.exports import HOUR, LAYOUTS, LOADS, STARTS, export
from tests.readers.hours import assert_hours, hourly, read


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H",
        "%Y-%m-%d %H:%M:%S.000",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S +0000",
        "%Y-%m-%d %H:%M:%S+00",
        "%Y-%m-%d %H:%M UTC",
        "%Y-%m-%dT%H:%M+00:00[Europe/London]",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%m/%d/%Y %I%p",
        "%d.%m.%y %H.%M",
        "%d.%m.%Y, %H:%M Uhr",
        "%d-%m-%Y %Hh%M",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%B %d, %Y %I:%M %p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M %d/%m/%Y",
        "%d janvier %Y %H:%M",
        "%Y年%m月%d日 %H時%M分",
        "%Y. %m. %d. %H:%M",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y%m%d %H%M",
        "%Y%m%dT%H%M%SZ",
    ],
)
def test_forms_of_stamp(form):
    assert_hours(read(export("When\tLoad (MW)", lambda t, v: f"{t:{form}}\t{v}")), "2024-01-15", LOADS)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_needs_no_option(layout):
    batch = read(LAYOUTS[layout])

    assert batch.rows["problem"].isna().all()
    assert_hours(batch, "2024-01-15", LOADS)


@pytest.mark.parametrize(
    ("header", "mw"),
    [
        ("Load [W]", 8e-6),
        ("load_kw", 8e-3),
        ("Load (GW)", 8e3),
        ("Energy kWh", 0.032),
        ("MWh/h", 8),
        ("Load (x1000 kW)", 8),
        ("Load (MW x 10)", 80),
        ("Load ('000 kWh)", 32),
        ("Load (10³ kW)", 8),
        ("Load in thousands of kW", 8),
        ("Load (0.1 MW)", 0.8),
        ("Feeder 11 kV (MW)", 8),
        ("F10 MW", 8),
        ("kwh_15min", 0.032),
        ("Demand kW (1000s)", 8),
        ("Zone 100 (MW)", 8),
        ("Energy (MWh/15 min)", 32),
    ],
)
def test_units_and_multipliers(header, mw):
    text = f"Time,{header}\n" + "".join(f"2024-01-15 00:{minute:02},8\n" for minute in (0, 15, 30, 45))
    assert_hours(read(text), "2024-01-15", [mw])


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Temp (°F),Dew Point,Wind (mph)", "50,32,10", {"temperature_c": 10, "dew_point_c": 0, "wind_kmh": 16.09344}),
        ("t2m_K,wind_speed_ms,RH", "283.15,10,55", {"temperature_c": 10, "wind_kmh": 36, "humidity_pct": 55}),
        ("Feels like (C),TempC,Wind (kt),Wind dir", "1,10,10,90", {"temperature_c": 10, "wind_kmh": 18.52}),
        ("Temperature (0.1 °C),Cloud (oktas)", "100,4", {"temperature_c": 10, "cloud_pct": 50}),
        ("기온(°C),풍속(m/s)", "10,1", {"temperature_c": 10, "wind_kmh": 3.6}),
    ],
)
def test_weather_units(header, cells, expected):
    batch = read(f"Time,{header}\n2024-01-15 00:00,{cells}\n", kind=None)

    assert batch.kind == "weather"
    assert batch.rows[batch.variables].iloc[0].to_dict() == pytest.approx(expected)


def test_wind_with_no_unit_is_left_out_and_said():
    batch = read("Time,Outside,Wind\n2024-01-15 00:00,50,7\n", "weather", column="outside", unit="F")

    assert batch.variables == ["temperature_c"]
    assert batch.rows["temperature_c"][0] == pytest.approx(10)
    assert "'Wind' was not read" in batch.warnings[0]


TWO_HOURS = "2024-01-15 00:00,1,2\n2024-01-15 01:00,3,4\n"


@pytest.mark.parametrize(
    ("text", "option", "settled_by", "first", "values"),
    [
        (
            "Time,MW\n01/02/2024 00:00,1\n01/02/2024 01:00,3",
            "--date-order",
            {"date_order": "dmy"},
            "2024-02-01",
            [1, 3],
        ),
        ("Time,Load,Price\n" + TWO_HOURS, "--unit", {"unit": "GW"}, "2024-01-15", [1000, 3000]),
        ("Time,Load (MW/10),Price\n" + TWO_HOURS, "--unit", {"unit": "0.1 MW"}, "2024-01-15", [0.1, 0.3]),
        ("Time,P1,P2\n" + TWO_HOURS, "--column", {"column": "p2", "unit": "MW"}, "2024-01-15", [2, 4]),
        ("Time,Forecast MW,Price\n" + TWO_HOURS, "--column", {"column": "Forecast MW"}, "2024-01-15", [1, 3]),
        (TWO_HOURS, "--column", {"column": "column 3", "unit": "MW"}, "2024-01-15", [2, 4]),
        (
            "Time;MW\n2024-01-15 00:00;1.234\n2024-01-15 01:00;2.000",
            "--decimal",
            {"decimal": "comma"},
            "2024-01-15",
            [1234, 2000],
        ),
        ("Date,Hour,MW\n2024-01-15,5,1\n2024-01-15,6,3", "--stamps", {"stamps": "ending"}, "2024-01-15 04:00", [1, 3]),
        (export("Time,MW", lambda t, v: f"{t + HOUR},{v}"), "--stamps", {"stamps": "ending"}, "2024-01-15", LOADS),
        (
            export("A,B,MW", lambda t, v: f"{t + HOUR},{t},{v}"),
            "--time-column",
            {"time_column": "B"},
            "2024-01-15",
            LOADS,
        ),
        (
            export("Date,N,MW", lambda t, v: f"{t:%F},{t.hour},{v}"),
            "--time-column",
            {"time_column": "Date+N"},
            "2024-01-15",
            LOADS,
        ),
        (
            export("Time,series,MW", lambda t, v: f"{t},阿调氮哄,{v}").encode("gbk"),
            "--encoding",
            {"encoding": "gbk"},
            "2024-01-15",
            LOADS,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("--") else "",
)
def test_a_doubt_is_refused_and_the_named_option_settles_it(text, option, settled_by, first, values):
    with pytest.raises(InputError, match=f"export.csv.*{option}"):
        read(text)
    assert_hours(read(text, **settled_by), first, values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("Time,net_mw,gross_mw\n" + TWO_HOURS, "--column"),
        ("Multiplier,40\nTime,kW,Price\n" + TWO_HOURS, "--unit"),
        (export("Time,MW", lambda t, v: f"{t},{v}\n{t},1"), "a file of its own"),
        (export("Time,X,MW", lambda t, v: f"{t},0.5,{v}\n{t},1.5,1"), "--name-column X"),
        ("just some words\nand more", "no table of readings"),
        ("<html><body>Sign in</body></html>", "web page"),
        ("Date,MW\n2024-01-15,1\n2024-01-16,2\n2024-01-17,2\n", "24 hours apart"),
        ("Time,MW\n13/01/2024 00:00,1\n01/14/2024 00:00,1\n", "Write all dates one way"),
        ("Time,MW\n2024-01-15 00:00,1,5\n2024-01-15 01:00,2,5\n", "line 2: has 3 cells"),
        ('Time,Note,MW\n2024-01-15 00:00,"a,1\n2024-01-15 01:00,b,2\n', "line 2: a quotation mark"),
        ("Time,A MW,B MW\n" + TWO_HOURS + "Time,B MW,A MW\n" + TWO_HOURS, "line 4: a second table"),
        ("Time,Meter,Net MW,Gross MW\n2024-01-15 00:00,a,1,2\n2024-01-15 00:00,b,1,2", "--column"),
        ("Time,Register kWh\n2024-01-15 00:00,1\n2024-01-15 01:00,2", "running total"),
        (
            "timestamp,series,load_mw\n2024-01-15,Zoë Müllér,1\n".encode() + b"2024-01-15,Zo\xeb,1\n",
            "line 3: is not UTF-8",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_days_in_a_row_show_which_comes_first():
    text = export("Time,MW", lambda t, v: f"03/{t.day - 10:02}/2024 {t:%H:%M},{v}")
    assert_hours(read(text), "2024-03-05", LOADS)


def test_bad_rows_stay_with_their_line_and_gaps_are_not_problems():
    cells = ["1", "n/a", "-9999", "", "abc", "inf", "1,234.5", "-2"]
    text = "timestamp,series,load_mw\n" + "".join(f"2024-01-15T0{n}:00,A,{cell}\n" for n, cell in enumerate(cells))

    rows = read(text + "\n2024-02-30T00:00,A,5\n2024-01-15T09:00,,5\n").rows

    assert rows.dropna(subset="problem").set_index("line")["problem"].to_dict() == {
        6: "cannot read 'abc' as a number",
        7: "cannot read 'inf' as a number",
        8: "has 4 cells where the header has 3",
        11: "cannot read '2024-02-30T00:00' as a time",
        12: "'series' is blank",
    }
    assert rows["load_mw"][1:4].isna().all()
    assert rows["load_mw"][7] == -2


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Time,North (MW),South (MW)\n" + TWO_HOURS, ["North (MW)", "South (MW)"]),
        ("Unit: MW\nTime,Feeder 1,Feeder 2\n" + TWO_HOURS, ["Feeder 1", "Feeder 2"]),
        ("Unit: MW\nTime,MI,SP\n2024-01-15 00:00,1e0,2e0\n2024-01-15 01:00,3e0,4e0", ["MI", "SP"]),
        (",North,South\nTime,MW,MW\n" + TWO_HOURS, ["North MW", "South MW"]),
        (
            "Time,Meter ID,MW\n2024-01-15 00:00,007,1\n2024-01-15 00:00,8,2\n"
            "2024-01-15 01:00,007,3\n2024-01-15 01:00,8,4",
            ["007", "8"],
        ),
        (
            "Time,Wo,MW\n2024-01-15 00:00,NA,1\n2024-01-15 00:00,EU,2\n2024-01-15 01:00,NA,3\n2024-01-15 01:00,EU,4",
            ["NA", "EU"],
        ),
        (
            json.dumps(
                [
                    {
                        "name": name,
                        "unit": "MW",
                        "points": [{"t": str(STARTS[n]), "value": first + 2 * n} for n in (0, 1)],
                    }
                    for name, first in (("a", 1), ("b", 2))
                ]
            ),
            ["a", "b"],
        ),
    ],
    ids=[
        "wide",
        "unit in the title",
        "places like times",
        "grouped",
        "numbered meters",
        "unknown header",
        "nested JSON",
    ],
)
def test_every_series_is_read_and_name_picks_one(text, names):
    batch = read(text)

    assert_hours(batch, "2024-01-15", [1, 3], names[0])
    assert_hours(batch, "2024-01-15", [2, 4], names[1])
    assert_hours(read(text, name=names[1]), "2024-01-15", [2, 4])
    with pytest.raises(InputError, match="holds 2 series"):
        read(text, name="elsewhere")


def test_name_renames_a_lone_series():
    text = export("timestamp,load_mw", lambda t, v: f"{t},{v}")

    assert set(read(text).rows["name"]) == {"load"}
    assert set(read(text, name="Town").rows["name"]) == {"Town"}


@pytest.mark.parametrize(("stamps", "shift_min"), [("beginning", 0), ("ending", 1)])
def test_resolution_may_change_within_a_file(stamps, shift_min):
    lengths = [60] * 5 + [15] * 8 + [30] * 8
    starts = [STARTS[0] + dt.timedelta(minutes=sum(lengths[: n + shift_min])) for n in range(len(lengths))]
    text = "Time,MWh\n" + "".join(f"{t},{length / 6}\n" for t, length in zip(starts, lengths, strict=True))

    assert_hours(read(text, stamps=stamps), "2024-01-15", [10] * 11)


def test_missing_quarters_do_not_change_the_resolution():
    minutes = [0, 15, 30, 45, 60, 90, 120, 135, 150, 165]
    batch = read("Time,MWh\n" + "".join(f"{STARTS[0] + dt.timedelta(minutes=m)},1\n" for m in minutes))

    assert set(batch.rows["interval_s"]) == {900}
    assert hourly(batch).tolist() == [4, 4]


def test_forecast_takes_its_issue_time_from_a_column_or_the_option():
    with_column = "timestamp,issued_at,station,temperature_c\n2024-01-15 00:00,2024-01-14 06:00,A,5\n"
    without = "timestamp,station,temperature_c\n2024-01-15 00:00,A,5\n"
    issued = pd.Timestamp("2024-01-14 05:00Z")

    assert read(with_column, None, "Europe/Paris").rows["issued_at"][0] == issued
    assert (
        read(without, "weather-forecast", "Europe/Paris", issued_at="2024-01-14T06:00").rows["issued_at"][0] == issued
    )
    with pytest.raises(InputError, match="--issued-at"):
        read(without, "weather-forecast")
    with pytest.raises(InputError, match="weather-forecast"):
        read(with_column, "weather")


@pytest.mark.parametrize("text", ["timestamp,series,load_mw\n", LAYOUTS["day rows"].splitlines()[0], '{"data": []}'])
def test_a_header_alone_gives_no_rows(text):
    batch = read(text)

    assert batch.rows.empty
    assert {"layout", "zone", "stamps", "unit"} <= set(batch.how_read)
