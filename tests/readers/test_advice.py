"""Every option that a refusal suggests is accepted and helps, and one refusal names all that is missing."""

import ast
import itertools
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import stlf
from stlf_cli.commands.ingest import ingest
from stlf_core import readers
from stlf_core.advice import as_flag, as_setting
from stlf_core.clock import Clock
from stlf_core.errors import InputError
from stlf_core.quality.validation import validate
from stlf_core.settings.sources import ReadOptions, Source
from tests.readers.hours import read

# Each doubt needs one option. They can be combined at will.
DOUBTS = ("unit", "column", "time_column", "date_order", "decimal", "cumulative")
TWO_ROWS = "2024-01-15 00:00,1\n2024-01-15 01:00,2"
DAY = pd.date_range("2024-01-15 01:00", periods=24, freq="h")
OTHER_REFUSALS = {
    "ending stamps, no unit": ("\n".join(["Time,Load", *(f"{t},{t.hour % 5}" for t in DAY)]), "load", {}),
    "hours from 5": ("Date,Hour,MW\n2024-01-15,5,1\n2024-01-15,6,3", "load", {}),
    "two hour columns": ("Date,Time A,Time B,MW\n2024-01-15,01:00,02:00,1\n2024-01-15,02:00,03:00,3", "load", {}),
    "hour 25": ("\n".join(["Date,Hour,MW", *(f"2024-10-27,{h},5" for h in range(1, 26))]), "load", {}),
    "hours unused": ("\n".join(["Date,N,MW", *(f"2024-01-15,{h},5" for h in range(24))]), "load", {}),
    "lone energy": ("Time,kWh\n2024-01-15 00:00,1", "load", {}),
    "power as a register": ("Time,kW\n" + TWO_ROWS, "load", {"cumulative": True}),
    "unknown unit": ("Time,Load\n" + TWO_ROWS, "load", {"unit": "volts"}),
    "misspelt column": ("Time,Demand MW\n" + TWO_ROWS, "load", {"column": "Demnd"}),
    "misspelt time column": ("Time,MW\n" + TWO_ROWS, "load", {"time_column": "Tim"}),
    "misspelt name": ("Time,A MW,B MW\n2024-01-15 00:00,1,2\n2024-01-15 01:00,2,3", "load", {"name": "C"}),
    "wrong date order": ("Time,MW\n13/01/2024 00:00,1\n13/01/2024 01:00,1", "load", {"date_order": "mdy"}),
    "multiplier": ("Multiplier,40\nTime,kW\n" + TWO_ROWS, "load", {}),
    "wrong encoding": (("Time,Zoë MW\n" + TWO_ROWS).encode("cp1252"), "load", {"encoding": "utf-8"}),
    "blank issue times": ("Time,Temp C,issued_at\n2024-01-15 00:00,1,\n2024-01-15 01:00,2,", "weather-forecast", {}),
    "no issue time or unit": ("Time,Temp\n" + TWO_ROWS, "weather-forecast", {}),
}


def doubtful_file(doubts):
    unit = "" if "unit" in doubts else " kWh"
    header = ["A", *["B"] * ("time_column" in doubts), f"Net{unit}", *[f"Gross{unit}"] * ("column" in doubts)]
    date = "01/02/2024" if "date_order" in doubts else "2024-02-01"
    lines = [header]
    for hour in range(6):
        number = f"{900_000 + 100 * hour if 'cumulative' in doubts else 500_000 + 90_000 * (hour % 2)}"
        value = f"{number[:3]},{number[3:]}" if "decimal" in doubts else number
        stamps = [f"{date} {hour + later:02}:00" for later in range(1 + ("time_column" in doubts))]
        lines.append([*stamps, *[value] * (1 + ("column" in doubts))])
    return "\n".join("\t".join(line) for line in lines)


CASES = OTHER_REFUSALS | {
    "+".join(doubts): (doubtful_file(doubts), "load", {})
    for count in (1, len(DOUBTS) - 1, len(DOUBTS))
    for doubts in itertools.combinations(DOUBTS, count)
}


def refusal_of(content, kind, options):
    try:
        read(content, kind, **options)
    except InputError as refusal:
        return refusal
    return None


@pytest.fixture(scope="module")
def parse_flags():
    app = typer.Typer()
    app.command()(ingest)
    command = typer.main.get_command(app)
    return lambda flags: command.make_context("ingest", ["load", "file.csv", *shlex.split(flags)]).params


@pytest.mark.parametrize("case", CASES)
def test_each_suggested_value_is_accepted_and_gets_past_the_refusal(case, parse_flags):
    content, kind, given = CASES[case]
    refusal = refusal_of(content, kind, given)

    assert refusal.advice
    for advice in refusal.advice:
        for value in advice.values:
            assert parse_flags(as_flag(advice.option, value))[advice.option] == value
            saved = Source(**tomllib.loads(as_setting(advice.option, value).strip("`")))
            assert getattr(saved, advice.option) == value
            following = refusal_of(content, kind, given | {advice.option: value})
            assert following is None or (following.cause != refusal.cause and following.advice)


@pytest.mark.parametrize("case", CASES)
def test_one_refusal_names_all_that_is_missing(case):
    content, kind, given = CASES[case]
    refusal = refusal_of(content, kind, given)

    advised = {one.advice[0].option: one.advice[0].values[0] for one in (refusal, *refusal.further)}

    assert refusal_of(content, kind, given | advised) is None
    assert all(as_flag(option, value) in str(refusal) for option, value in advised.items())


def test_no_refusal_names_an_option_in_its_own_text():
    flags = ["--" + option.replace("_", "-") for option in ReadOptions.model_fields]
    raised = [
        f"{path.name}: {ast.unparse(node)}"
        for path in Path(readers.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Raise)
    ]

    assert len(raised) > 50
    assert [text for text in raised if any(flag in text for flag in flags)] == []


def test_python_functions_advise_their_own_arguments():
    load = pd.Series([9000.1, 9000.3, 9000.4, 9000.7], DAY[:4], name="Meter")

    with pytest.raises(InputError, match=r"read_options=\{'load': \{'unit': 'kWh'\}\}"):
        stlf.clean(load, timezone="UTC")
    in_kwh = {"timezone": "UTC", "read_options": {"load": {"unit": "kWh"}}}
    with pytest.raises(InputError, match="`cumulative=True` or `cumulative=False`"):
        stlf.clean(load, **in_kwh)
    assert stlf.clean(load, cumulative=True, **in_kwh)["reported_mw"].tolist() == pytest.approx([2e-4, 1e-4, 3e-4])


@pytest.mark.parametrize(("low", "high", "unit"), [(50, 95, "F"), (270, 300, "K"), (-40, 250, "0.1 C")])
def test_unit_advised_by_validation_passes_it(low, high, unit):
    text = pd.DataFrame({"timestamp": DAY, "temperature_c": np.linspace(low, high, 24)}).to_csv(index=False)

    [advice] = validate(read(text, "weather"), Clock("UTC")).refusal.advice

    assert advice.values[0] == unit
    assert validate(read(text, "weather", unit=unit), Clock("UTC")).dropped_rows == 0
