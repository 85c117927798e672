"""The layouts that stlf recognises. The first that fits a table is used."""

from dataclasses import replace

from stlf_core.readers.formats import green_button, knmi, nasa_power, nem12
from stlf_core.readers.layout.profile import Profile
from stlf_core.readers.table import Table
from stlf_core.variables import CLOUD, DEW_POINT, HUMIDITY, LOAD, RADIATION, TEMPERATURE, WEATHER_VARIABLES, WIND

GENERAL = Profile("general")

_TIDY = Profile(
    "tidy",
    headers="timestamp loadmw|temperaturec",
    time="timestamp",
    names="series|station",
    values={variable: (variable.replace("_", ""), "") for variable in (LOAD, *WEATHER_VARIABLES)},
    is_loose=True,
)
_EIA_API = Profile(
    "EIA API v2",
    headers="period respondent value valueunits",
    time="period",
    names="respondent",
    values={LOAD: ("value", "MW")},
    stamps="ending",
    zone="UTC",
    zone_is_fixed=True,
    interval_s=3600,
    decimal="point",
    keep=("type", "D"),
)
_GEFCOM = Profile("GEFCom2012", headers="stationid year month day h1 h24", values={TEMPERATURE: ("h", "F")})
_LCD = Profile(
    "NOAA LCD v1",
    headers="station date reporttype hourlydrybulbtemperature",
    time="date",
    names="station",
    values={
        TEMPERATURE: ("hourlydrybulbtemperature", "F"),
        DEW_POINT: ("hourlydewpointtemperature", "F"),
        HUMIDITY: ("hourlyrelativehumidity", "%"),
        WIND: ("hourlywindspeed", "mph"),
    },
    standard_time=True,
    metar="rem",
    date_order="mdy",
    keep=("reporttype", "(?!SO[DM]).*"),  # summaries of a day or a month
    value_suffix="s*V",
)
_LCD_METRIC = {TEMPERATURE: "C", DEW_POINT: "C", HUMIDITY: "%", WIND: "m/s"}
_METER = Profile(
    nem12.LAYOUT,
    time="start|end|time",
    names="meter",
    values={LOAD: ("load.*", "")},
    zone="UTC",
    decimal="point",
    cumulative=False,
)

PROFILES = (
    _TIDY,
    _METER,
    replace(_METER, name=green_button.LAYOUT),
    replace(_METER, name=green_button.REGISTER_LAYOUT, cumulative=True),
    Profile("Enedis", headers="horodate valeur", title="Identifiant PRM", stamps="ending", zone="Europe/Paris"),
    Profile(
        "ERCOT native load",
        headers="hourend(ing)? coast f(ar)?west",
        values={LOAD: ("coast|east|f(ar)?west|north|ncent|northc|south(ern)?|scent|southc|west|ercot|total", "MW")},
        stamps="ending",
        zone="America/Chicago",
        date_order="mdy",
    ),
    Profile(
        "PJM Data Miner",
        headers="datetimebeginningutc loadarea mw",
        time="datetimebeginningutc",
        names="loadarea",
        values={LOAD: ("mw", "MW")},
        date_order="mdy",
        decimal="point",
    ),
    Profile(
        "PJM hourly energy consumption",
        headers="datetime (aep|comed|dayton|deok|dom|duq|ekpc|fe|ni|pjme|pjmw|pjmload)mw",
        stamps="ending",
        zone="America/New_York",
    ),
    Profile(
        "NYISO actual load",
        headers="timestamp timezone name ptid (integrated)?load",
        names="name",
        values={LOAD: ("(integrated)?load", "MW")},
        stamps="beginning",
        zone="America/New_York",
        date_order="mdy",
    ),
    Profile(
        "ISO-NE SMD",
        headers="date hour|hrend dademd|dademand (rt)?demand drybulb",
        values={LOAD: ("(rt)?demand", "MW"), TEMPERATURE: ("drybulb", "F"), DEW_POINT: ("dewpnt|dewpoint", "F")},
        stamps="ending",
        zone="America/New_York",
        date_order="mdy",
        named_by_sheet=True,
        invents_hour_before_change=True,
    ),
    Profile(
        "IESO demand",
        headers="date hour ontariodemand",
        values={LOAD: ("(market|ontario)demand", "MW")},
        stamps="ending",
        decimal="point",
        zone="Etc/GMT+5",
        zone_is_fixed=True,
    ),
    Profile("ENTSO-E total load", headers="(time|mtu).* actualtotalload.*", values={LOAD: ("actualtotalload.*", "MW")}),
    Profile(
        "ENTSO-E API",
        headers="start end biddingzone quantity unit",
        names="biddingzone",
        values={LOAD: ("quantity", "MW")},
        decimal="point",
    ),
    Profile(
        "SMARD",
        headers="datum(von)? (netzlast|gesamtnetzlast)mwh.*",
        values={LOAD: ("(netzlast|gesamtnetzlast)mwh.*", "MWh")},
        zone="Europe/Berlin",
        decimal="comma",
    ),
    Profile(
        "RTE éCO2mix",
        headers="perimetre nature date heures? consommation",
        names="perimetre",
        values={LOAD: ("consommation", "MW")},
        stamps="beginning",
        zone="Europe/Paris",
        date_order="dmy",
    ),
    Profile(
        "NESO demand",
        headers="settlementdate settlementperiod nd",
        values={LOAD: ("nd|tsd|englandwalesdemand", "MW")},
        decimal="point",
        zone="Europe/London",
        date_order="dmy",
    ),
    Profile(
        "AEMO price and demand",
        headers="region(id)? settlementdate totaldemand",
        names="region(id)?",
        values={LOAD: ("totaldemand", "MW")},
        stamps="ending",
        zone="Etc/GMT-10",
        date_order="dmy",
        decimal="point",
    ),
    Profile(
        "EIA-930 balance",
        headers="balancingauthority utctimeatendofhour demandmw",
        time="utctimeatendofhour",
        names="balancingauthority",
        values={LOAD: ("demandmw", "MW")},
        date_order="mdy",
        decimal="point",
    ),
    Profile(
        "EIA grid monitor",
        headers="(region|ba)code timestamphourending",
        interval_s=3600,
        date_order="mdy",
        decimal="point",
    ),
    _EIA_API,
    replace(_EIA_API, headers="period subba value valueunits", names="subba", keep=None),
    Profile(
        "KPX",
        headers="날짜 1시 24시",
        values={LOAD: ("시", "MWh")},
        stamps="ending",
        zone="Asia/Seoul",
        decimal="point",
    ),
    _GEFCOM,
    replace(_GEFCOM, headers="zoneid year month day h1 h24", values={LOAD: ("h", "kW")}, decimal="point"),
    Profile(
        "Open-Meteo",
        headers="time station utcoffset .*(2m|10m).*|cloudcover.*|shortwaveradiation.*",
        time="time",
        names="station",
        values={
            TEMPERATURE: ("temperature2m", "C"),
            DEW_POINT: ("dewpoint2m", "C"),
            HUMIDITY: ("relativehumidity2m", "%"),
            WIND: ("windspeed10m", "km/h"),
            CLOUD: ("cloudcover", "%"),
            RADIATION: ("shortwaveradiation", "W/m2"),
        },
        hour_before=(RADIATION,),
    ),
    replace(
        _LCD,
        name="NOAA LCD v2",
        headers=f"{_LCD.headers} latitude name",
        values={variable: (header, _LCD_METRIC[variable]) for variable, (header, _) in _LCD.values.items()},
    ),
    _LCD,
    Profile(
        "IEM ASOS",
        headers="station valid tmp[fc]",
        time="valid",
        names="station",
        values={
            TEMPERATURE: ("tmp[fc]", ""),
            DEW_POINT: ("dwp[fc]", ""),
            HUMIDITY: ("relh", "%"),
            WIND: ("sknt", "knots"),
        },
        zone="UTC",
        metar="metar",
    ),
    Profile(
        "Meteostat",
        headers="time temp dwpt rhum wspd",
        values={TEMPERATURE: ("temp", "C"), DEW_POINT: ("dwpt", "C"), HUMIDITY: ("rhum", "%"), WIND: ("wspd", "km/h")},
    ),
    Profile(
        "DWD",
        headers="stationsid messdatum tt(tu|10)",
        time="messdatum",
        names="stationsid",
        values={TEMPERATURE: ("tt(tu|10)", "C"), HUMIDITY: ("rf(tu|10)", "%")},
        zone="UTC",
        zone_is_fixed=True,
    ),
    Profile(
        knmi.LAYOUT,
        time="yyyymmdd",
        names="stn",
        values={
            TEMPERATURE: ("t", "0.1 C"),
            DEW_POINT: ("td", "0.1 C"),
            HUMIDITY: ("u", "%"),
            WIND: ("ff|fh", "0.1 m/s"),
            CLOUD: ("n", "oktas"),
            RADIATION: ("q", "J/cm2"),
        },
        zone="UTC",
        zone_is_fixed=True,
        hour_before=(RADIATION,),
    ),
    Profile(
        nasa_power.LAYOUT,
        values={
            TEMPERATURE: ("t2m", "C"),
            DEW_POINT: ("t2mdew", "C"),
            HUMIDITY: ("rh2m", "%"),
            WIND: ("ws10m", "m/s"),
            CLOUD: ("cloudamt", "%"),
            RADIATION: ("allskysfcswdwn", ""),
        },
        stamps="beginning",
    ),
    Profile(
        "NSRDB",
        headers="year month day hour temperature|tdry",
        title="Location ID",
        values={
            TEMPERATURE: ("temperature|tdry", "C"),
            DEW_POINT: ("dewpoint|tdew", "C"),
            HUMIDITY: ("relativehumidity|rh", "%"),
            WIND: ("windspeed|wspd", "m/s"),
            RADIATION: ("ghi", "W/m2"),
        },
        stamps="beginning",
    ),
)


def recognise(table: Table) -> Profile:
    return next((profile for profile in PROFILES if profile.fits(table)), GENERAL)
