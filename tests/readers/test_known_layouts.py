"""Made-up readings in each publisher's layout."""

import json

import pandas as pd
import pytest

from stlf_core.errors import InputError
from stlf_core.readers.layout.known import PROFILES
from tests.readers.hours import assert_hours, read
from tests.readers.meter_files import channel, day, feed, meter_reading, nem12, usage_point

HOURS = range(1, 25)
LCD = "STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,REM"


def numbered(header, row):
    return "\n".join([header, *(row.format(hour) for hour in HOURS)])


def eia_reply(*rows):
    fields = ("period", "respondent", "type", "value", "value-units")
    data = [
        dict(zip(fields, (period, "XYZ", kind, value, "megawatthours"), strict=True)) for period, kind, value in rows
    ]
    return json.dumps({"response": {"total": "9", "data": data}, "request": {"params": {"api_key": "hush"}}})


def entsoe_period(start, end, resolution, quantities):
    points = "".join(f"<Point><position>{n}</position><quantity>{q}</quantity></Point>" for n, q in quantities.items())
    span = f"<start>2024-01-15T{start}:00Z</start><end>2024-01-15T{end}:00Z</end>"
    return f"<Period><timeInterval>{span}</timeInterval><resolution>{resolution}</resolution>{points}</Period>"


def entsoe_reply(*periods, curve="A01"):
    about = f"<outBiddingZone_Domain.mRID>10YXX</outBiddingZone_Domain.mRID><curveType>{curve}</curveType>"
    series = "".join(f"<TimeSeries>{about}{period}</TimeSeries>" for period in periods)
    return f'<GL_MarketDocument xmlns="urn:example"><type>A65</type>{series}</GL_MarketDocument>'


def open_meteo_reply(latitude=48.2, **hourly):
    return {
        "latitude": latitude,
        "longitude": 16.37,
        "utc_offset_seconds": 7200,
        "timezone": "Europe/Vienna",
        "hourly_units": dict.fromkeys(hourly, "°F") | {"shortwave_radiation": "W/m²"},
        "hourly": {"time": ["2024-01-15T02:00", "2024-01-15T03:00"], **hourly},
    }


# layout: the file, one of its series, that series' first hour in UTC, and its values
EXPORTS = {
    "tidy": ("timestamp,station,temperature_c\n2024-07-01T05:30+05:30,A,3\n", "A", "2024-07-01", [3]),
    "ERCOT native load": (
        "Hour Ending,COAST,FWEST,ERCOT\n11/03/2024 02:00 DST,1,1,6\n11/03/2024 01:00,1,1,4\n11/03/2024 02:00,1,1,5",
        "ERCOT",
        "2024-11-03 05:00",
        [4, 5, 6],
    ),
    "PJM Data Miner": (
        "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw\n"
        "7/1/2024 4:00:00 AM,7/1/2024 12:00:00 AM,Z,A,1\n7/1/2024 5:00:00 AM,7/1/2024 1:00:00 AM,Z,A,2",
        "A",
        "2024-07-01 04:00",
        [1, 2],
    ),
    "PJM hourly energy consumption": (
        "Datetime,DUQ_MW\n2024-07-01 01:00:00,1\n2024-07-01 02:00:00,2",
        "DUQ_MW",
        "2024-07-01 04:00",
        [1, 2],
    ),
    "NYISO actual load": (
        "Time Stamp,Time Zone,Name,PTID,Load\n11/03/2024 01:00:00,EST,WEST,1,2\n11/03/2024 01:30:00,EST,WEST,1,4",
        "WEST",
        "2024-11-03 06:00",
        [3],
    ),
    "ISO-NE SMD": (
        numbered("Date,Hr_End,DA_Demand,RT_Demand,Dry_Bulb", "2024-03-10,{0},9,{0},30"),
        "RT_Demand",
        "2024-03-10 05:00",
        [1, *HOURS[2:]],
    ),
    "IESO demand": (
        numbered("\\\\Hourly Demand Report,,,\nDate,Hour,Market Demand,Ontario Demand", "2024-07-01,{0},99,{0}"),
        "Ontario Demand",
        "2024-07-01 05:00",
        HOURS,
    ),
    "ENTSO-E total load": (
        "Time (CET/CEST),Day-ahead Total Load Forecast [MW] - XX,Actual Total Load [MW] - XX\n"
        "01.07.2024 02:00 - 01.07.2024 03:00,9,1",
        "Actual Total Load [MW] - XX",
        "2024-07-01",
        [1],
    ),
    "ENTSO-E API": (entsoe_reply(entsoe_period("00", "01", "PT60M", {1: 7})), "10YXX", "2024-01-15", [7]),
    "SMARD": (
        "Datum von;Datum bis;Netzlast [MWh];Residuallast [MWh]\n"
        "01.07.2024 02:00;01.07.2024 02:30;1.000;9\n01.07.2024 02:30;01.07.2024 03:00;2.000;9",
        "Netzlast [MWh]",
        "2024-07-01",
        [3000],
    ),
    "RTE éCO2mix": (
        "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J\nFrance\tx\t2024-07-01\t02:00\t1\t9\t\n"
        "France\tx\t2024-07-01\t02:30\t3\t9\t\nFrance\tx\t2024-07-01\t03:00\tND\t9\t\nFin du fichier.".encode("cp1252"),
        "France",
        "2024-07-01",
        [2],
    ),
    "NESO demand": (
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n01-JUL-2024,1,1\n01-JUL-2024,2,3",
        "ND",
        "2024-06-30 23:00",
        [2],
    ),
    "EIA-930 balance": (
        "Balancing Authority,UTC Time at End of Hour,Demand Forecast (MW),Demand (MW),Demand (MW) (Adjusted)\n"
        'XYZ,07/01/2024 1:00:00 AM,9,"1,001",9\nXYZ,07/01/2024 2:00:00 AM,9,"1,002",9',
        "XYZ",
        "2024-07-01",
        [1001, 1002],
    ),
    "EIA grid monitor": (
        "Region Code,Timestamp (Hour Ending),Demand (MWh),Demand Forecast (MWh)\nNW,7/1/2024 12 a.m. PDT,1,9",
        "NW",
        "2024-07-01 06:00",
        [1],
    ),
    "EIA API v2": (eia_reply(("2024-01-15T01", "D", "5"), ("2024-01-15T01", "DF", 9)), "XYZ", "2024-01-15", [5]),
    "KPX": (
        f"날짜,{','.join(f'{n}시' for n in HOURS)}\n2024-07-01,{','.join(map(str, HOURS))}".encode("cp949"),
        "load",
        "2024-06-30 15:00",
        HOURS,
    ),
    "GEFCom2012": (
        f"station_id,year,month,day,{','.join(f'h{n}' for n in HOURS)}\n4,2024,7,1{',50' * 24}",
        "4",
        "2024-06-30 12:00",
        [10] * 24,
    ),
    "Open-Meteo": (
        "location_id,latitude,longitude,utc_offset_seconds,timezone\n0,1,2,0,GMT\n1,3,4,7200,Europe/Vienna\n\n"
        "location_id,time,temperature_2m (°C)\n0,2024-01-15T02:00,9\n1,2024-01-15T02:00,1",
        "3.00,4.00",
        "2024-01-15",
        [1],
    ),
    "NOAA LCD v1": (
        f"{LCD}\n7,2024-07-01T00:52:00,FM-15,50s,METAR KXYZ 010552Z\n7,2024-07-01T00:52:00,SOD,,",
        "7",
        "2024-07-01 05:00",
        [10],
    ),
    "NOAA LCD v2": (f"{LCD},LATITUDE,NAME\n7,2024-01-15T12:52:00,FM-15,10,,1,X", "7", "2024-01-15", [10]),
    "IEM ASOS": ("station,valid,tmpf\nXYZ,2024-07-01 00:51,50\nXYZ,2024-07-01 00:55,M", "XYZ", "2024-07-01", [10]),
    "Meteostat": (
        json.dumps({"data": [{"time": "2024-07-01 12:00:00", "temp": 1, "dwpt": 0, "rhum": None, "wspd": 5}]}),
        "weather",
        "2024-07-01",
        [1],
    ),
    "DWD": ("STATIONS_ID;MESS_DATUM;TT_TU;RF_TU;eor\n  44;2024070100;  1.5;-999;eor", "44", "2024-07-01", [1.5]),
    "AEMO price and demand": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP\nSA1,2024/01/15 10:30:00,1,50\nSA1,2024/01/15 11:00:00,3,50",
        "SA1",
        "2024-01-15",
        [2],
    ),
    "Enedis": (
        "Identifiant PRM;Grandeur metier;Unite\n1;Consommation;W\nHorodate;Valeur\n"
        "2024-07-01T02:30:00+02:00;1000000\n2024-07-01T03:00:00+02:00;3000000",
        "Valeur",
        "2024-07-01",
        [2],
    ),
    "KNMI": (
        "# STN,YYYYMMDD,   HH,    T,   RH\n\n  9,20240115,   23,  -99,   12\n  9,20240115,   24,    5,   -1",
        "9",
        "2024-01-15 23:00",
        [-9.9, 0.5],
    ),
    "NASA POWER": (
        "NASA/POWER Hourly Data\nDates: 07/01/2024 in LST\nLocation: Latitude 9 Longitude -84.1\n"
        "YEAR,MO,DY,HR,T2M\n2024,7,1,0,1\n2024,7,1,1,-999\n2024,7,1,2,3",
        "weather",
        "2024-07-01 06:00",
        [1, None, 3],
    ),
    "NSRDB": (
        "Source,Location ID,Time Zone,Local Time Zone\nNSRDB,1,0,-7\n"
        "Year,Month,Day,Hour,Minute,Temperature\n2024,7,1,0,30,1\n2024,7,1,1,30,2",
        "weather",
        "2024-07-01",
        [1, 2],
    ),
    "EPW or TMY3": (
        "1,TOWN,NC,-5.0,36,-80,9\nDate (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C)\n07/01/2024,01:00,1\n07/01/2024,02:00,2",
        "weather",
        "2024-07-01 06:00",
        [1, 2],
    ),
    "PVGIS": (
        "Latitude (decimal degrees): 45.0\ntime(UTC),T2m,RH,G(h),WS10m\n20240701:0000,1,70,0,2\n20240701:0100,2,70,0,2",
        "weather",
        "2024-07-01",
        [1, 2],
    ),
    "NEM12": (nem12(channel("E1"), day([500] * 48)), "NMI1", "2024-01-14 14:00", [1] * 24),
    "Green Button": (feed(usage_point(), *meter_reading([1e6, 2e6])), "Depot", "2024-01-15", [1, 2]),
    "Green Button register": (
        feed(usage_point(), *meter_reading([5e6, 6e6, 8e6], accumulationBehaviour=9)),
        "Depot",
        "2024-01-15 01:00",
        [1, 2],
    ),
}


@pytest.mark.parametrize("layout", sorted({profile.name for profile in PROFILES}))
def test_layout_is_recognised_and_read(layout):
    content, name, first, values = EXPORTS[layout]

    batch = read(content, kind=None, zone="Pacific/Auckland")

    assert batch.how_read["layout"] == layout
    assert_hours(batch, first, values, name)


@pytest.mark.parametrize("layout", ["IESO demand", "DWD", "EIA API v2", "NOAA LCD v1"])
def test_a_publishers_fixed_zone_wins_over_the_option(layout):
    content, name, first, values = EXPORTS[layout]
    assert_hours(read(content, kind=None, timezone="America/Toronto"), first, values, name)


def test_a03_repeats_each_value_to_the_end_of_its_period():
    periods = entsoe_period("00", "04", "PT60M", {1: 10, 3: 30}), entsoe_period("05", "06", "PT60M", {1: 60})

    assert_hours(read(entsoe_reply(*periods, curve="A03")), "2024-01-15", [10, 10, 30, 30, None, 60])
    assert_hours(read(entsoe_reply(*periods, curve="A01")), "2024-01-15", [10, None, 30, None, None, 60])


def test_each_period_has_its_own_resolution():
    quarters = entsoe_period("00", "01", "PT15M", {1: 1, 2: 2, 3: 3, 4: 6})

    assert_hours(
        read(entsoe_reply(quarters, entsoe_period("01", "03", "PT60M", {1: 7, 2: 8}))), "2024-01-15", [3, 7, 8]
    )


def acknowledgement(text):
    return f"<Acknowledgement_MarketDocument><Reason><text>{text}</text></Reason></Acknowledgement_MarketDocument>"


@pytest.mark.parametrize("reply", [eia_reply(), acknowledgement("No matching data found for this area")])
def test_an_empty_reply_has_no_rows(reply):
    assert read(reply).rows.empty


@pytest.mark.parametrize(
    "reply", [acknowledgement("Bad area"), '{"error": "bad key hush"}', eia_reply(("noon", "D", 1)), eia_reply()[:-3]]
)
def test_a_bad_reply_is_refused_without_its_key(reply):
    with pytest.raises(InputError) as refusal:
        read(reply)
    assert "hush" not in str(refusal.value)


def test_january_downloaded_in_july_keeps_the_replys_one_offset():
    reply = [open_meteo_reply(temperature_2m=[32, 50], shortwave_radiation=[5, 80]) for _ in range(2)]
    reply[1]["latitude"] = 47

    batch = read(json.dumps(reply), "weather", timezone="Europe/Vienna")

    assert_hours(batch, "2024-01-15", [0, 10], "47.00,16.37")
    assert_hours(batch, "2024-01-15", [80], "48.20,16.37", "radiation_wm2")  # a mean of the hour before its stamp


def test_previous_runs_were_issued_whole_days_earlier():
    reply = open_meteo_reply(temperature_2m_previous_day1=[32, 32], temperature_2m_previous_day2=[50, 50])

    rows = read(json.dumps(reply), "weather-forecast").rows

    leads = (rows["start"] - rows["issued_at"]) // pd.Timedelta(hours=1)
    assert rows.groupby(leads)["temperature_c"].mean().to_dict() == pytest.approx({24: 0, 48: 10})
