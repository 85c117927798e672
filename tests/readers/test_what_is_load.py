"""Which columns and rows are load, and tariffs read as one series."""

import json

import pytest

from stlf_core.errors import InputError
from tests.readers.exports import LOADS, STARTS, export
from tests.readers.hours import assert_hours, read

MONDAY = "2024-01-15"


def is_day(start):
    return 7 <= start.hour < 22


ONE_SERIES = {
    "sources of supply": (
        "Time,TotalLoad MW,SolarPower MW,OnshoreWindPower MW,ExchangeNorth MW,Waste MW,Other MW",
        lambda t, v: f"{t},{v},1,2,3,4,5",
    ),
    "imports beside demand": ("Time,Demand MW,Imports MW,Exports MW", lambda t, v: f"{t},{v},1,2"),
    "import and export": ("Time,IMPORT (MWh),EXPORT (MWh),COST", lambda t, v: f"{t},{v},1,2"),
    "unknown flows": ("Time,Consumption MWh,Production MWh,Net position MWh", lambda t, v: f"{t},{v},1,2"),
    "delivered and received": ("Time,Direction,MWh", lambda t, v: f"{t},Delivered,{v}\n{t},Received,1"),
    "OBIS codes": ("Time;OBIS;MWh", lambda t, v: f"{t};1-1:1.29.0;{v}\n{t};1-1:2.29.0;1"),
    "reactive rows": ("Time,Register,Value,Unit", lambda t, v: f"{t},Import,{v},MWh\n{t},Import reactive,1,MVArh"),
    "gas": ("Time,Electricity usage MWh,Gas usage MWh", lambda t, v: f"{t},{v},1"),
    "French": ("Date;Consommation (MW);Solaire (MW);Éolien (MW)", lambda t, v: f"{t};{v};1;2"),
    "rows of quantities": (
        "Time,Variable,MW",
        lambda t, v: f"{t},Load,{v}\n{t},Wind Onshore,1\n{t},Price,2\n{t},Load forecast,3",
    ),
    "unit in the label": (
        "MPRN,Read Value,Read Type,Time",
        lambda t, v: f"1,{v * 1000},Active Import Interval (kW),{t}\n1,5,Active Export Interval (kW),{t}",
    ),
    "tariffs in turn": (
        "Time;Register;Volume;Eenheid",
        lambda t, v: "{0};Afname {1};{2};MWh\n{0};Injectie {1};1;MWh".format(t, "Dag" if is_day(t) else "Nacht", v),
    ),
    "tariffs in turn, as channels": ("Time,Channel,MWh", lambda t, v: f"{t},{'Day' if is_day(t) else 'Night'},{v}"),
    "tariffs on every stamp": ("Time,Tariff,MWh", lambda t, v: f"{t},T1,{v - 1}\n{t},T2,1"),
    "tariff columns in turn": ("Time,Day MWh,Night MWh", lambda t, v: f"{t},{v}," if is_day(t) else f"{t},,{v}"),
    "tariff columns": ("Time,Import T1 MWh,Import T2 MWh,Export T1 MWh", lambda t, v: f"{t},{v - 1},1,7"),
    "three tariffs": ("Time,Peak (MWh),Shoulder (MWh),Off-peak (MWh)", lambda t, v: f"{t},{v - 3},1,2"),
    "tariffs and their total": ("Time,Bezug MWh,Bezug HT MWh,Bezug NT MWh", lambda t, v: f"{t},{v},{v - 1},1"),
}


@pytest.mark.parametrize("layout", ONE_SERIES)
def test_load_is_one_series(layout):
    assert_hours(read(export(*ONE_SERIES[layout])), MONDAY, LOADS)


@pytest.mark.parametrize(
    "names", [["T1 MW", "T2 MW"], ["Solar Park load MW", "Oil City MW"], ["Peak District MW", "Day Street MW"]]
)
def test_transformers_and_places_stay_series_of_their_own(names):
    batch = read(export(f"Time,{','.join(names)}", lambda t, v: f"{t},{v},1"))

    assert_hours(batch, MONDAY, LOADS, names[0])


def test_rows_of_places_are_all_read():
    batch = read(export("Time,Feeder,MW", lambda t, v: f"{t},Load Centre,1\n{t},Wind Street,{v}"))

    assert_hours(batch, MONDAY, LOADS, "Wind Street")


def test_sum_is_missing_where_a_tariff_that_always_has_a_value_lacks_one():
    batch = read(export("Time,HP MWh,HC MWh", lambda t, v: f"{t},{v - 1},{'' if t == STARTS[1] else 1}"))

    assert_hours(batch, MONDAY, [LOADS[0], None, *LOADS[2:]])


@pytest.mark.parametrize(
    ("layout", "options", "mw"),
    [
        ("import and export", {"column": "EXPORT"}, 1),
        ("rows of quantities", {"name": "Wind Onshore"}, 1),
        ("three tariffs", {"name": "Off-peak"}, 2),
    ],
)
def test_what_was_left_out_is_read_on_request(layout, options, mw):
    assert_hours(read(export(*ONE_SERIES[layout]), **options), MONDAY, [mw] * 48)


@pytest.mark.parametrize(
    "content",
    [
        export("Time,Solar power (MW)", lambda t, v: f"{t},{v}"),
        export("Time,Wind MW,Coal MW,Hydro MW,Other MW", lambda t, v: f"{t},{v},1,2,3"),
        export("Time,Production type,MW", lambda t, v: f"{t},Solar,{v}\n{t},Fossil Gas,1"),
        export("PRM;Grandeur metier;Unite\n1;Production;W\nHorodate;Valeur", lambda t, v: f"{t};{v}"),
    ],
    ids=["column", "columns", "rows", "preamble"],
)
def test_generation_alone_is_refused(content):
    with pytest.raises(InputError, match=r"plainly the measured load|and not load"):
        read(content)


def test_column_with_a_repeated_header_is_chosen_by_position():
    content = export("Time,MW,MW", lambda t, v: f"{t},1,{v}")

    for column in (None, "MW"):
        with pytest.raises(InputError, match="--column 'column 2' or --column 'column 3'"):
            read(content, column=column)
    assert_hours(read(content, column="column 3"), MONDAY, LOADS)


def test_blank_series_column_is_warned_of():
    content = export("timestamp,series,load_mw", lambda t, v: f"{t},,{v}")

    assert "'series' is blank" in read(content).warnings[0]
    assert not read(content, name="north").warnings


@pytest.mark.parametrize("offset", ["", "+0200"])
def test_dotnet_stamps_are_unix_milliseconds(offset):
    records = [{"Stamp": f"/Date({1507114800000 + hour * 3_600_000}{offset})/", "MW": hour} for hour in range(3)]

    assert_hours(read(json.dumps(records), zone="Asia/Tokyo"), "2017-10-04 11:00", range(3))


@pytest.mark.parametrize(
    ("header", "identifier"), [("Meter Serial", "4711"), ("Tunnus", "643007574000000001"), ("Anlage", "0003")]
)
def test_identifiers_are_not_series(header, identifier):
    batch = read(export(f"Time,{header},Menge,Unit", lambda t, v: f"{t},{identifier},{v},MW"))

    assert_hours(batch, MONDAY, LOADS)


def test_a_constant_column_may_be_a_series():
    batch = read(export("Time,north,south", lambda t, v: f"{t},{v},50"), unit="MW")

    assert_hours(batch, MONDAY, [50] * 48, "south")


def test_returned_energy_is_not_load():
    batch = read(export("Time,Active energy MWh,Returned energy MWh", lambda t, v: f"{t},{v},1"))

    assert_hours(batch, MONDAY, LOADS)


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad"), ("OK", "Comm Fail"), ("", "invalid"), ("192", "24")])
def test_values_marked_bad_are_left_blank(good, bad):
    batch = read(export("Time,MW,Quality", lambda t, v: f"{t},0,{bad}" if t.hour == 3 else f"{t},{v},{good}"))

    assert_hours(batch, MONDAY, [None if start.hour == 3 else load for start, load in zip(STARTS, LOADS, strict=True)])
    assert "2 values of 'MW' were left blank" in batch.warnings[0]


def test_each_tag_has_its_own_quality():
    batch = read(
        export(
            "Time,north MW,north status,south MW,south status",
            lambda t, v: f"{t},{v},Good,{v},{'Bad' if t.day == 16 else 'Good'}",
        )
    )

    assert_hours(batch, MONDAY, LOADS, "north MW")
    assert_hours(batch, MONDAY, LOADS[:24], "south MW")
