import csv
import io
import json
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest

from stlf_core.errors import SettingsError
from stlf_core.export import write_csv, write_file, write_json

MOMENT = datetime(2021, 11, 7, 1, fold=1, tzinfo=ZoneInfo("America/New_York"))
FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =x", "\t=x"]
COLUMNS = ["series", "time", "mw"]
ROWS = [(text, MOMENT, -1.5) for text in FORMULAS] + [('a,"b"\nc', MOMENT, float("nan"))]


def test_csv_defuses_formulas_and_leaves_numbers_alone():
    write_csv(file := io.StringIO(), COLUMNS, ROWS)
    read = list(csv.reader(io.StringIO(file.getvalue())))[1:]
    assert read[:-1] == [[f"'{text}", "2021-11-07T01:00:00-05:00", "-1.5"] for text in FORMULAS]
    assert read[-1] == ['a,"b"\nc', "2021-11-07T01:00:00-05:00", ""]


def test_json_is_valid_and_keeps_repeated_columns():
    write_json(file := io.StringIO(), ["a", "a", "b"], [(float("inf"), "=x", {"k": [MOMENT]})])
    assert json.loads(file.getvalue()) == [{"a": None, "a_1": "=x", "b": {"k": ["2021-11-07T01:00:00-05:00"]}}]


def test_xlsx_holds_text_as_text(tmp_path):
    write_file(tmp_path / "out.xlsx", COLUMNS, ROWS)
    cells = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows(min_row=2))
    assert [(row[0].value, row[0].data_type) for row in cells] == [(row[0], "s") for row in ROWS]
    assert [cell.value for cell in cells[0][1:]] == ["2021-11-07T01:00:00-05:00", -1.5]


def test_parquet_keeps_types(tmp_path):
    write_file(tmp_path / "out.parquet", COLUMNS, ROWS)
    frame = pd.read_parquet(tmp_path / "out.parquet")
    assert frame["series"].tolist() == [row[0] for row in ROWS]
    assert frame["time"][0] == pd.Timestamp("2021-11-07T06:00Z")


@pytest.mark.parametrize("name", ["out.doc", "missing/out.csv"])
def test_a_wrong_destination_is_refused(tmp_path, name):
    with pytest.raises(SettingsError, match="Cannot"):
        write_file(tmp_path / name, COLUMNS, ROWS)
