"""Random series, written in random layouts, read back as the same hours."""

import gzip
import io
import json
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.readers.hours import assert_hours, read

# Each span of three days holds a clock change, where the zone has them.
SPANS = [
    ("America/New_York", "2023-11-04"),
    ("America/Chicago", "2024-03-09"),
    ("Europe/Berlin", "2024-10-26"),
    ("Europe/London", "2024-03-30"),
    ("Australia/Sydney", "2024-04-06"),
    ("America/Santiago", "2024-04-05"),
    ("Asia/Seoul", "2023-12-30"),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%Y%m%d"]
PER_MW = {"W": 1e6, "kW": 1e3, "MW": 1, "GW": 1e-3, "x10 kW": 100, "kWh": 1e3, "MWh": 1}


def time_columns(style, starts, step, date):
    """The headers and cells that say when, and whether they are unambiguous in any order."""
    ends = starts + step
    days = starts.strftime(date)
    elapsed = (starts - starts.normalize()) // step + 1
    to_24 = (starts.hour * 60 + starts.minute + step.seconds // 60).map(lambda m: f"{m // 60:02}:{m % 60:02}")
    return {
        "offset": ({"Time": starts.map(pd.Timestamp.isoformat)}, True),
        "utc": ({"Time UTC": starts.tz_convert("UTC").strftime(f"{date} %H:%M")}, True),
        "wall": ({"Time": starts.strftime(f"{date} %I:%M %p")}, False),
        "ending": ({"Interval ending": ends.strftime(f"{date} %H:%M")}, False),
        "24:00": ({"Date": days, "Time": to_24}, False),
        "interval": ({"Interval": starts.strftime(f"{date} %H:%M - ") + ends.strftime(f"{date} %H:%M")}, False),
        "numbered": ({"Date": days, "Period": elapsed.astype(str)}, True),
    }[style]


def as_file(frame, form, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    buffer = io.BytesIO()
    if form == "parquet":
        frame.to_parquet(buffer)
    elif form == "xlsx":
        workbook = openpyxl.Workbook()
        for row in [["Load report"], [], list(frame), *frame.replace({np.nan: None}).to_numpy().tolist()]:
            workbook.active.append(row)
        workbook.save(buffer)
    elif form == "json":
        buffer.write(json.dumps({"rows": frame.to_dict("records")}).encode())
    elif form == "xml":
        tags = [header.replace(" ", "_").replace("(", "").replace(")", "") for header in frame]
        rows = ("".join(f"<{t}>{escape(str(c))}</{t}>" for t, c in zip(tags, row, strict=True)) for row in frame.values)
        buffer.write(("<rows><row>" + "</row><row>".join(rows) + "</row></rows>").encode())
    else:
        marks = pick({}, str.maketrans(",.", ".,"), str.maketrans(",.", " ,"))
        grouped = pick("{:.6f}", "{:,.6f}")
        text = frame.rename(columns=pick(str, str.upper, str.lower)).to_csv(
            sep=pick(",", ";", "\t", "|"),
            index=False,
            float_format=lambda number: grouped.format(number).translate(marks),
            na_rep=pick("", "NaN", "n/a", "-"),
            lineterminator=pick("\n", "\r\n"),
        )
        text = pick("", "Société d'énergie\n\n", "# export\n") + text + pick("", "\nEnd of report\n")
        buffer.write(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("export", buffer.getvalue())
    return pick(buffer.getvalue(), gzip.compress(buffer.getvalue()), archive.getvalue())


@pytest.mark.parametrize("seed", range(80))
def test_random_layout_reads_back(seed):
    rng = np.random.default_rng(seed)
    zone, first_day = SPANS[rng.integers(len(SPANS))]
    step = pd.Timedelta(minutes=int(rng.choice([15, 30, 60])))
    first, last = (pd.Timestamp(first_day) + pd.Timedelta(days=days) for days in (0, 3))
    starts = pd.date_range(first, last, freq=step, tz=zone, inclusive="left")
    per_hour = pd.Timedelta(hours=1) // step
    names = ["North", "South"][: rng.integers(1, 3)]
    loads = {name: rng.uniform(-200, 5000, len(starts)).round(1) for name in names}
    loads[names[0]][rng.integers(5, 15)] = np.nan
    unit = str(rng.choice(list(PER_MW)))
    scale = PER_MW[unit] / (per_hour if unit.endswith("h") else 1)
    style = str(rng.choice(["offset", "utc", "wall", "ending", "24:00", "interval", "numbered"]))
    when, in_any_order = time_columns(style, starts, step, str(rng.choice(DATES)))

    shape = rng.choice(["long", "wide", "day rows"] if style == "numbered" else ["long", "wide"])
    frame = pd.DataFrame({**when, **{name: load * scale for name, load in loads.items()}})
    if shape == "wide":
        frame = frame.rename(columns={name: f"{name} ({unit})" for name in names})
    else:
        frame = frame.melt(list(when), var_name="Meter", value_name=f"Load ({unit})")
    if shape == "day rows":
        frame = frame.astype({"Period": int}).pivot(index=["Meter", "Date"], columns="Period", values=f"Load ({unit})")
        frame = frame.rename(columns=lambda period: f"P{period} ({unit})").reset_index()
    order = rng.choice(["forwards", "backwards", "shuffled"] if in_any_order else ["forwards", "backwards"])
    frame = (
        frame.sample(frac=1, random_state=seed) if order == "shuffled" else frame[:: 1 if order == "forwards" else -1]
    )
    forms = ["text", "text", "text", "parquet", "xlsx", "json"] + ["xml"] * (unit != "x10 kW")
    content = as_file(frame.reset_index(drop=True), rng.choice(forms), rng)

    batch = read(content, timezone=zone)

    for name, load in loads.items():
        [found] = [found for found in batch.rows["name"].unique() if name.lower() in found.lower()]
        assert_hours(batch, starts[0].tz_convert(None), load.reshape(-1, per_hour).mean(axis=1), found)
