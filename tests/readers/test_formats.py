"""Containers, damage and the limits."""

import datetime as dt
import gzip
import io
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.formats import delimited
from stlf_core.readers.reader import read_file
from stlf_core.settings.sources import ReadOptions
from tests.readers.exports import LAYOUTS
from tests.readers.hours import assert_hours, read
from tests.readers.test_known_layouts import EXPORTS, entsoe_period, entsoe_reply


def hours_of(first, *loads):
    return [["Time", "MW"], *([dt.datetime(2024, 1, 15, first + n), load] for n, load in enumerate(loads))]


def as_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


TEXT = as_text(hours_of(0, 1, 2, 3))


def test_files_in_a_zip_continue_one_series():
    batch = read(zipped(a=TEXT, b=as_text(hours_of(3, 4, 5)), readme="Nothing here."))

    assert_hours(batch, "2024-01-15", [1, 2, 3, 4, 5])
    assert "readme" in batch.warnings[0]


def test_sheets_of_the_same_hours_are_a_series_each():
    content = workbook(Notes=[["About"]], East=hours_of(0, 1.234, 2.345), West=hours_of(0, 3, 4))

    assert_hours(read(content), "2024-01-15", [1.234, 2.345], "East")
    assert_hours(read(content), "2024-01-15", [3, 4], "West")
    assert_hours(read(content, sheet="west"), "2024-01-15", [3, 4])


def test_a_workbooks_times_run_to_24_hours():
    rows = [[dt.date(2024, 1, 15), dt.time(n) if n < 24 else dt.timedelta(days=1), n] for n in range(1, 25)]

    assert_hours(read(workbook(Load=[["Date", "Time", "MW"], *rows])), "2024-01-15", range(1, 25))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", None])
def test_parquet_stamps_keep_their_zone(zone):
    stamps = pd.date_range("2024-01-15 09:00", periods=3, freq="h", tz=zone, name="timestamp")
    frame = pd.DataFrame({"series": pd.Categorical(["A"] * 3), "load_mw": [1.234, None, 3]}, stamps)

    batch = read(frame.to_parquet(), zone="Europe/Paris" if zone else "Asia/Tokyo")

    assert_hours(batch, "2024-01-15", [1.234, None, 3], "A")


def test_lines_are_counted_across_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 2000)
    lines = [f"{stamp},note,{n}" for n, stamp in enumerate(pd.date_range("2024-01-15", periods=600, freq="h"))]
    lines[300] = lines[300].replace("note", '"two\nlines"') + "\n"
    lines[500] += "x"

    batch = read("Time,Comment,MW\n" + "\n".join(lines))

    assert batch.rows.dropna(subset="problem")["line"].tolist() == [504]
    assert_hours(batch, "2024-01-15", [None if n == 500 else n for n in range(600)])


@pytest.mark.parametrize(
    ("limit", "most", "content"),
    [
        ("FILE_BYTES", 50, TEXT),
        ("UNPACKED_BYTES", 50, gzip.compress(TEXT)),
        ("UNPACKED_BYTES", 100, zipped(a=TEXT, b=TEXT)),
        ("WORKBOOK_BYTES", 50, workbook(Load=hours_of(0, 1))),
        ("DOCUMENT_BYTES", 50, LAYOUTS["JSON records"]),
        ("DOCUMENT_NODES", 10, LAYOUTS["XML elements"]),
        ("DOCUMENT_NODES", 100, entsoe_reply(entsoe_period("00", "23", "PT1M", {1: 1}), curve="A03")),
        ("ARCHIVE_MEMBERS", 1, zipped(a=TEXT, b=TEXT)),
        ("ROWS", 2, TEXT),
        ("ROWS", 2, pd.DataFrame({"MW": [1, 2, 3]}).to_parquet()),
        ("CELLS", 5, TEXT),
        ("ARCHIVE_DEPTH", None, gzip.compress(zipped(a=gzip.compress(gzip.compress(TEXT))))),
        ("EXPANSION", None, gzip.compress(bytes(2**22)) * 100),
        ("NESTING", None, "[" * 100_000),
        ("NESTING", None, "<a>" * 100_000),
        ("COLUMNS", None, "Time" + ",MW" * 20_000),
        ("LINE_CHARACTERS", None, gzip.compress(b"a" * 2**21)),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_past_a_limit_the_file_is_refused(monkeypatch, limit, most, content):
    if most:
        monkeypatch.setattr(limits, limit, replace(getattr(limits, limit), most=most))
    with pytest.raises(InputError, match=f"over the limit of .* {getattr(limits, limit).what}"):
        read(content)


def test_xml_entities_are_not_expanded():
    with pytest.raises(InputError, match="entities"):
        read('<!DOCTYPE r [<!ENTITY n "5">]><r><row time="2024-01-15 00:00" MW="&n;"/></r>')


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: cannot be opened"):
        read_file(tmp_path / "gone.csv", "load", ReadOptions(), "UTC")


WHOLE = [
    gzip.compress(TEXT, mtime=0),
    zipped(a=TEXT),
    workbook(Load=hours_of(0, 1, 2)),
    pd.DataFrame(hours_of(0, 1, 2)[1:], columns=["Time", "MW"]).to_parquet(),
]


@pytest.mark.parametrize("content", WHOLE, ids=["gzip", "zip", "xlsx", "parquet"])
def test_a_file_cut_short_is_refused(content):
    with pytest.raises(InputError, match="damaged"):
        read(content[:-12])


SAMPLES = [*LAYOUTS.values(), *(content for content, *_ in EXPORTS.values())]


@settings(max_examples=150)
@given(st.integers(0, len(SAMPLES) - 1), st.floats(0, 1), st.integers(0, 30), st.binary(max_size=4))
def test_damaged_text_is_read_or_refused_but_never_crashes(sample, where, cut, inserted):
    content = SAMPLES[sample] if isinstance(SAMPLES[sample], bytes) else SAMPLES[sample].encode()
    at = int(where**3 * len(content))
    try:
        batch = read(content[:at] + inserted + content[at + cut :], kind=None, zone="America/New_York")
    except InputError as refusal:
        message = str(refusal)
        assert message.startswith("export.csv")
    else:
        assert batch.rows["problem"][batch.rows["start"].isna()].notna().all()
