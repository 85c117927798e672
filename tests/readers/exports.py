"""The same two days of load, as different utilities might export them."""

import datetime as dt
import json

import pandas as pd

LOADS = [100.5 + hour % 7 + hour for hour in range(48)]
STARTS = [dt.datetime(2024, 1, 15) + dt.timedelta(hours=hour) for hour in range(48)]
HOUR = dt.timedelta(hours=1)


def export(header, write, footer=""):
    """Two days of LOADS, each row written by a function of its start and its load."""
    return "\n".join([header, *(write(t, v) for t, v in zip(STARTS, LOADS, strict=True)), footer])


def comma(number):
    return str(number).replace(".", ",")


def day_rows(header, first_cells="{:%Y-%m-%d}", last_cells=""):
    rows = [",".join([first_cells.format(STARTS[n]), *map(str, LOADS[n : n + 24])]) + last_cells for n in (0, 24)]
    return "\n".join([header, *rows])


def since(start, moment):
    return (moment - start).total_seconds()


LAYOUTS = {
    "spreadsheet day numbers": export("Date,MW", lambda t, v: f"{since(dt.datetime(1899, 12, 30), t) / 86400:.5f},{v}"),
    "seconds since 1970": export("ts,MW", lambda t, v: f"{since(dt.datetime(1970, 1, 1), t):.0f},{v}"),
    "milliseconds": export("time,MW", lambda t, v: f"{since(dt.datetime(1970, 1, 1), t):.0f}000,{v}"),
    "unnamed index": export(",load_mw", lambda t, v: f"{t},{v}"),
    "row numbers": export(",time,MW", lambda t, v: f"{STARTS.index(t)},{t},{v}"),
    "hour ending": export("Date,HE,MW", lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1},{v}"),
    "HE01": export("Date,Hour,MW", lambda t, v: f"{t:%F},HE{t.hour + 1:02},{v}"),
    "hours from 0": export("Date,Hour,MW", lambda t, v: f"{t:%F},{t.hour},{v}"),
    "24:00": export("Date,Time,MW", lambda t, v: f"{t:%F},{t.hour + 1}:00,{v}"),
    "hhmm": export("Date,Time,MW", lambda t, v: f"{t:%Y%m%d},{(t.hour + 1) * 100},{v}"),
    "share of a day": export("Date,Time,MW", lambda t, v: f"{t:%F},{t.hour / 24:.6f},{v}"),
    "year, month, day": export("Year,Month,Day,Hour,MW", lambda t, v: f"{t:%Y,%b,%d,%H},{v}"),
    "hour ranges": export("Data;Godzina;MW", lambda t, v: f"{t:%F};{t.hour}-{t.hour + 1};{comma(v)}"),
    "time ranges": export("Date,Interval,MW", lambda t, v: f"{t:%F,%H:%M}-{t + HOUR:%H:%M},{v}"),
    "range like an offset": export("Interval,MW", lambda t, v: f"{t:%F %H:%M}-{t + HOUR:%H:%M},{v}"),
    "ISO intervals": export("Interval,MW", lambda t, v: f"{t:%FT%H:%MZ}/{t + HOUR:%FT%H:%MZ},{v}"),
    "to the last minute": export(
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST",
        lambda t, v: f"Electric usage,{t:%F,%H:00,%H:59},{v * 1000},kWh,$0.12",
    ),
    "end before start": export("End,Start,MW", lambda t, v: f"{t + HOUR},{t},{v}"),
    "interval ending": export("IntervalEnding,LoadMW", lambda t, v: f"{t + HOUR},{v}"),
    "ending in the title": export("All times are hour ending\nTime,MW", lambda t, v: f"{t + HOUR},{v}"),
    "local beside UTC": export("Local,Time (UTC),MW", lambda t, v: f"{t + 3 * HOUR},{t},{v}"),
    "zone in the header": export("Time (UTC+5:30),MW", lambda t, v: f"{t + 5.5 * HOUR},{v}"),
    "zone in the title": export("Time zone:,Asia/Tokyo\nTime,MW", lambda t, v: f"{t + 9 * HOUR},{v}"),
    "zone of the export's time": export("Report time 2024-02-01 09:30 PST\nTime,MW", lambda t, v: f"{t},{v}"),
    "zone column": export("Time,TZ,MW", lambda t, v: f"{t - 6 * HOUR},CST,{v}"),
    "offset column": export("Time,UTC offset,MW", lambda t, v: f"{t - 3.5 * HOUR},-3.5,{v}"),
    "bookkeeping stamp": export("Updated,Time,MW", lambda t, v: f"{t + 30 * HOUR},{t},{v}"),
    "other quantities": export(
        "Time,Load forecast (MW),Price ($/MWh),Temp (C),Wind (MW),Load factor,Actual load (MW),MVAr,Status",
        lambda t, v: f"{t},1,2,3,4,5,{v},6,OK",
    ),
    "titles and footers": export(
        "Acme Power\nAccount,12345\nFrom,2024-01-15,To,2024-01-16\n\n# hourly\nTime,Load\n,kW",
        lambda t, v: f"{t},{v * 1000}",
        footer="\n,,\nTotal,99999\nAverage,5\nPrinted 2024-02-01 by the billing system",
    ),
    "unit in the title": export("Hourly load in GW\n\nTime,Value", lambda t, v: f"{t},{v / 1000}"),
    "unit in each cell": export("Time,Demand", lambda t, v: f"{t},{v} MW"),
    "unit on each row": export("Time,Value,Unit", lambda t, v: f"{t},{v},MW" if t.hour else f"{t},{v * 1000},kW"),
    "repeated header": export("Time,MW", lambda t, v: f"{t},{v}" + "\nTime,MW" * (t.hour == 23)),
    "daily totals": export(
        "Date,Hour,MW", lambda t, v: f"{t:%F},{t.hour + 1},{v}" + f"\n{t:%F},Total,9999" * (t.hour == 23)
    ),
    "00:00 for 24:00": export("Date,Time,MW", lambda t, v: f"{t:%F},{t + HOUR:%H:%M},{v}"),
    "24:00 under tidy headers": export("timestamp,load_mw", lambda t, v: f"{t:%F} {t.hour + 1:02}:00,{v}"),
    "each date once": export("Date,Hour,MW", lambda t, v: f"{'' if t.hour else t.date()},{t.hour + 1},{v}"),
    "a place like a zone": export("Real time load in zone WEST\nTime,Real Time MW", lambda t, v: f"{t},{v}"),
    "23:59 for 24:00": export("End time,MW", lambda t, v: f"{t + HOUR - dt.timedelta(minutes=t.hour // 23)},{v}"),
    "a rounding error short": export("Time,MW", lambda t, v: f"{t - dt.timedelta(milliseconds=4)},{v}"),
    "a tariff is not a name": export("Time,Tariff name,MW", lambda t, v: f"{t},{'peak' if t.hour > 8 else 'off'},{v}"),
    "minutes to 60": export(
        "Date,HE,Minute,MW", lambda t, v: "\n".join(f"{t:%F},{t.hour + 1},{minute},{v}" for minute in (30, 60))
    ),
    "JSON day arrays": json.dumps([{"date": f"{STARTS[n]:%F}", "mw": LOADS[n : n + 24]} for n in (0, 24)]),
    "JSON with flags": export("", lambda t, v: json.dumps({"time": str(t), "mw": v, "flags": [{"code": "ok"}]})),
    "pipes": export("| Time | MW |\n|---|---|", lambda t, v: f"| {t} | {v} |"),
    "aligned with spaces": export("Time                  Load MW", lambda t, v: f"{t}   {v:8}"),
    "single spaces": export("date time MW", lambda t, v: f"{t:%F %H:%M} {v}"),
    "German": export("Zeitstempel;Wirkleistung [kW]", lambda t, v: f"{t:%d.%m.%Y %H:%M};{int(v)}.500,00"),
    "French": export("Horodate;Puissance (W)", lambda t, v: f"{t};{int(v)}\u202f500\u202f000"),
    "Swiss": export("Zeit;Last kW", lambda t, v: f"{t};{int(v)}'500.0"),
    "thousands commas": export("Time,kW", lambda t, v: f'{t},"{v * 1000:,.0f}"'),
    "Japanese": export(
        "2024/1/17 5:40 UPDATE\n\nDATE,TIME,実績(万kW)", lambda t, v: f"{t:%Y/%m/%d},{t.hour}:00,{v / 10}"
    ).encode("cp932"),
    "Chinese": export("时间,负荷(MW)", lambda t, v: f"{t},{v}").encode("gbk"),
    "Russian": export("Дата;Час;Потребление, МВт", lambda t, v: f"{t:%d.%m.%Y;%H};{comma(v)}").encode("cp1251"),
    "UTF-16 with no mark": export("Time\tMW", lambda t, v: f"{t}\t{v}").encode("utf-16-le"),
    "day rows": day_rows("Date," + ",".join(f"HE{n} MW" for n in range(1, 25)) + ",HE25 MW,Total", last_cells=",0,9"),
    "day rows from 00:00": day_rows("MW\nDay,Date," + ",".join(f"{n}:00" for n in range(24)), "{0:%a},{0:%F}"),
    "day rows to 00:00": day_rows("MW\nDate," + ",".join(f"{n % 24:02}:00" for n in range(1, 25))),
    "day rows of ranges": day_rows("MW\nDate," + ",".join(f"{n:02}:00-{n + 1:02}:00" for n in range(24))),
    "day rows with a unit": day_rows("Meter,UOM,Date," + ",".join(map(str, range(1, 25))), "77,MWh,{:%F}"),
    "JSON records": json.dumps(
        {"count": 48, "unit": "MW", "data": [{"at": str(t), "value": v} for t, v in zip(STARTS, LOADS, strict=True)]}
    ),
    "JSON arrays": json.dumps({"result": {"time": list(map(str, STARTS)), "load_mw": LOADS}}),
    "JSON pairs": json.dumps({"units": "MW", "values": [[str(t), v] for t, v in zip(STARTS, LOADS, strict=True)]}),
    "JSON lines": export("", lambda t, v: json.dumps({"time": str(t), "load": {"mw": v}})),
    "JSON by time": pd.DataFrame({"load_mw": LOADS}, STARTS).to_json(date_format="iso"),
    "JSON split": pd.DataFrame({"load_mw": LOADS}, STARTS).to_json(orient="split", date_format="iso"),
    "XML elements": export("<rows>", lambda t, v: f"<row><Time>{t}</Time><MW>{v}</MW></row>", "</rows>"),
    "XML attributes": export('<meter id="7" unit="MW">', lambda t, v: f'<load time="{t}">{v}</load>', "</meter>"),
}
