"""What the lines above a header state is used."""

import json

import pytest

from stlf_core.errors import InputError
from stlf_core.variables import HUMIDITY, RADIATION, WIND
from tests.readers.exports import HOUR, LOADS, export
from tests.readers.hours import assert_hours, read

MONDAY = "2024-01-15"
PREAMBLES = {
    "names above values": ("Meter,Peak,Unit\n7,480 MW,W\nTime,Value", lambda t, v: f"{t},{v * 1e6}"),
    "padded by a spreadsheet": (
        "Meter,Site,Quantity,Unit\n7,A,Demand,kW\nTime,Value,,",
        lambda t, v: f"{t},{v * 1000},,",
    ),
    "a field beside another unit": ("Tariff per MWh\nEinheit: kW\nTime,Value", lambda t, v: f"{t},{v * 1000}"),
    "a legend": ("# P = Load (in 0.1 MW)\n# G = Solar output (kW)\nTime,P,G", lambda t, v: f"{t},{v * 10},1"),
    "a unit above each column": ("Unit,V,kW\nNote,a\n\nTime,Voltage,Load", lambda t, v: f"{t},1,{v * 1000}"),
    "a scale": ("Scale factor: 0.1\nTime,MW", lambda t, v: f"{t},{v * 10}"),
    "an offset in hours": ("Site,Time Zone,Height\nA,5.5,10\nTime,MW", lambda t, v: f"{t + 5.5 * HOUR},{v}"),
    "an offset in a field": ("# UTC offset = -7\nTime,MW", lambda t, v: f"{t - 7 * HOUR},{v}"),
    "a calibration offset": ("Offset: 3\nTime,MW", lambda t, v: f"{t},{v}"),
}


@pytest.mark.parametrize("preamble", PREAMBLES)
def test_preamble_is_used(preamble):
    assert_hours(read(export(*PREAMBLES[preamble])), MONDAY, LOADS)


def test_scale_that_may_divide_is_refused():
    with pytest.raises(InputError, match=r"scale 10.*--unit"):
        read(export("Scale factor: 10\nTime,MW", lambda t, v: f"{t},{v}"))


def test_legend_gives_the_meaning_and_unit_of_each_code():
    legend = (
        "TX : Maximum temperature (in 0.1 degrees Celsius)\nTA : Temperature (in 0.1 degrees Celsius)\n"
        "RH : Precipitation (in 0.1 mm)\nUU : Relative humidity (in percent)\nFF : Wind speed (in 0.1 m/s)\n"
    )

    batch = read(export(legend + "Time,TX,TA,RH,UU,FF", lambda t, v: f"{t},99,45,20,80,25"), "weather")

    for variable, value in ((None, 4.5), (HUMIDITY, 80), (WIND, 9)):
        assert_hours(batch, MONDAY, [value] * 48, variable=variable)


@pytest.mark.parametrize(("usual", "is_humidity"), [(70, True), (0, False)])
def test_rh_is_humidity_only_if_its_values_are(usual, is_humidity):
    batch = read(export("Time,Temp (C),RH", lambda t, v: f"{t},5,{usual if t.hour else 40}"), "weather")

    assert (HUMIDITY in batch.variables) == is_humidity


@pytest.mark.parametrize(
    ("standard", "timezone", "first"),
    [("in UTC", None, "12:00"), ("in LST", "UTC", "07:00"), ("", None, "07:00"), ("", "UTC", "12:00")],
)
def test_nasa_power_time_standard(standard, timezone, first):
    content = (
        f"NASA/POWER Hourly Data\nDates: 01/15/2024 {standard}\nLocation: Latitude 34.2   Longitude 77.6\n"
        "ALLSKY_SFC_SW_DWN     Shortwave Downward Irradiance (MJ/hr)\n"
        "YEAR,MO,DY,HR,T2M,ALLSKY_SFC_SW_DWN\n2024,1,15,12,1,1.8\n2024,1,15,13,2,0.9"
    )

    batch = read(content, "weather", "Asia/Kolkata", timezone=timezone)

    assert_hours(batch, f"{MONDAY} {first}", [500, 250], variable=RADIATION)
    assert bool(batch.warnings) == (not standard and not timezone)


def test_knmi_daily_figures_are_refused():
    with pytest.raises(InputError, match="daily figures"):
        read("# STN,YYYYMMDD,TG\n260,20240115,10\n260,20240116,12", "weather")


def test_nasa_power_json():
    reply = {
        "geometry": {"coordinates": [-84.1, 9.9, 100]},
        "properties": {"parameter": {"T2M": {"2024011500": 1.5, "2024011501": -999.0, "2024011502": 3}}},
        "header": {"title": "NASA/POWER Hourly Data", "time_standard": "LST"},
        "parameters": {"T2M": {"units": "C"}},
    }

    assert_hours(read(json.dumps(reply), kind=None), f"{MONDAY} 06:00", [1.5, None, 3])


EPW_HEAD = "LOCATION,Adelaide,SA,AUS,AMY,946750,-34.9,138.6,9.0,48\n" + "COMMENTS 1,none\n" * 6 + "DATA PERIODS,1,1"
TMY3_HEAD = (
    '700000,"TOWN, NORTH",NC,9.0,36.1,-79.9,273\n'
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),Dry-bulb (C),Dew-point (C),RHum (%),Wspd (m/s)"
)


@pytest.mark.parametrize(
    ("head", "write"),
    [
        (EPW_HEAD, lambda t, v: f"{t:%Y,%m,%d},{t.hour + 1},60,?9,{v / 10},2,70,1e5,0,0,0,{v},0,0,0,0,0,0,340,2.5,6"),
        (TMY3_HEAD, lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,1300,{v},{v / 10},2,70,2.5"),
    ],
)
def test_building_weather_files_are_in_the_standard_time_of_their_first_line(head, write):
    batch = read(export(head, write), "weather", "America/Chicago")

    # Hour 1 is 01:00 at UTC+9, and its radiation is that of the hour before.
    assert_hours(batch, "2024-01-14 16:00", [load / 10 for load in LOADS])
    assert_hours(batch, "2024-01-14 16:00", LOADS[1:], variable=RADIATION)
    assert_hours(batch, "2024-01-14 16:00", [9] * 48, variable=WIND)


def test_pvgis_is_in_utc():
    head = "Latitude (decimal degrees):\t45.0\nLongitude (decimal degrees):\t8.0\n\ntime,G(i),H_sun,T2m,WS10m,Int"
    footer = "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2024"

    batch = read(export(head, lambda t, v: f"{t:%Y%m%d:%H}10,9,5,{v / 10},1.4,0.0", footer), "weather", "Europe/Rome")

    assert_hours(batch, MONDAY, [load / 10 for load in LOADS])
