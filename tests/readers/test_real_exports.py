"""Publishers' own files, against answers from an independent script."""

import json

import pandas as pd
import pytest

from stlf_core.errors import InputError
from stlf_core.pipeline.ingest import ingest_file
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.readers.reader import read_file
from stlf_core.settings.sources import ReadOptions
from tests.readers.hours import hourly
from tests.support.workspaces import make_workspace, table

SERIES = {
    "dwd_tu_stunde.txt": "3987",
    "dwd_tu_stunde_missing.txt": "3987",
    "eia930_balance.csv": "AEC",
    "eia930_grid_monitor_export.csv": "CAL",
    "eia_api_v2_MOCK.json": "BPAT",
    "entsoe_api_load.xml": "10YDK-1--------W",
    "entsoe_total_load_autumn.csv": "Actual Total Load [MW] - BZN|FI",
    "ercot_native_load.xlsx": "ERCOT",
    "gefcom2012_temperature_wide.csv": "1",
    "iem_asos.txt": "JFK",
    "ieso_pub_demand.csv": "Ontario Demand",
    "isone_smd_DERIVED.xlsx": "ISO NE CA",
    "kpx_wide.csv": "load",
    "meteostat_hourly.json": "weather",
    "neso_demanddata_autumn.csv": "ND",
    "noaa_lcd_v1.csv": "72219013874",
    "noaa_lcd_v2.csv": "USW00014939",
    "nyiso_pal.csv": "N.Y.C.",
    "open_meteo_forecast.json": "43.70,-79.40",
    "open_meteo_local.csv": "40.74,-74.04",
    "open_meteo_nan.csv": "52.52,13.42",
    "pjm_kaggle_autumn.csv": "AEP_MW",
    "pjm_metered_autumn.csv": "RTO",
    "pjm_metered_zones.csv": "DOM",
    "rte_eco2mix_spring.xls": "France",
    "rte_eco2mix_tail.xls": "France",
    "smard_consumption.csv": "Netzlast [MWh] Originalauflösungen",
}
METERS_AND_PREAMBLES = {
    "aemo_nem12.csv": "NMI1234567",
    "enedis_linky.csv": "Valeur",
    "energinet_balance.csv": "DK2",
    "fluvius_quarter_hours.csv": "000000000000000000",
    "green_button.xml": "Coastal Single Family",
    "homewizard_registers.csv": "Import T1 kWh",
    "knmi_uurgeg.txt": "260",
    "nasa_power.csv": "weather",
    "nsrdb_psm3.csv": "weather",
}
NO_ZONE_OF_THEIR_OWN = ("meteostat_hourly.json", "gefcom2012_temperature_wide.csv")


@pytest.mark.parametrize("told", [True, False], ids=["kind and zone given", "nothing given"])
@pytest.mark.parametrize("file", SERIES)
def test_export_gives_the_expected_hours(shared, file, told):
    about = json.loads((shared / "feeds" / "expected.json").read_text(encoding="utf-8"))["files"][file]
    zone = (about["timezone"] or "UTC") if told or file in NO_ZONE_OF_THEIR_OWN else None
    path = shared / "feeds" / "files" / file

    batch = read_file(path, about["kind"] if told else None, ReadOptions(timezone=zone), "Pacific/Auckland")

    hours, expected = hourly(batch, SERIES[file]), about["expected"]
    assert batch.kind == about["kind"]
    assert batch.how_read["layout"] != "general"
    assert batch.rows["problem"].isna().all()
    assert len(hours) == expected["complete_hours"]
    assert hours.index[0] == pd.Timestamp(expected["first_utc_hour_start"])
    assert hours.index[-1] == pd.Timestamp(expected["last_utc_hour_start"])
    assert {at: hours[at] for at in expected["spots"]} == pytest.approx(expected["spots"], abs=1e-3)


def read_as_described(shared, file, told=True):
    """With no options but those that the file's description allows."""
    folder = shared / "feeds" / "failing"
    about = json.loads((folder / "expected.json").read_text(encoding="utf-8"))[file]
    flags, values = about["options"][::2], about["options"][1::2]
    options = ReadOptions(**{flag.removeprefix("--"): value for flag, value in zip(flags, values, strict=True)})
    return read_file(folder / file, about["kind"] if told else None, options, about["workspace_timezone"]), about[
        "spots"
    ]


@pytest.mark.parametrize("file", METERS_AND_PREAMBLES)
@pytest.mark.parametrize("told", [True, False], ids=["kind given", "kind not given"])
def test_export_gives_one_series_with_the_expected_hours(shared, file, told):
    batch, spots = read_as_described(shared, file, told)

    hours = hourly(batch)
    assert set(batch.rows["name"]) == {METERS_AND_PREAMBLES[file]}
    assert batch.rows["problem"].isna().all()
    assert (hours.index.to_series().diff().dropna() == pd.Timedelta(hours=1)).all()
    assert {at: hours[at] for at in spots} == pytest.approx(spots, rel=1e-6, abs=6e-7)


@pytest.mark.parametrize(
    ("file", "at", "expected"),
    [
        # Line 41 has FF 30, TD 64, N 8 and U 99. The next has Q 5, for the hour that it ends.
        ("knmi_uurgeg.txt", "2000-01-01T09:00Z", [6.4, 99, 10.8, 100, 5e4 / 3600]),
        ("nsrdb_psm3.csv", "2017-03-06T07:00Z", [-3.8, 84.24, 5.1 * 3.6, 0]),
    ],
)
def test_export_gives_the_other_weather(shared, file, at, expected):
    batch, _ = read_as_described(shared, file)

    row = batch.rows.set_index("start").loc[pd.Timestamp(at)]
    assert list(row[batch.variables[1:]]) == pytest.approx(expected)


@pytest.mark.parametrize("file", ["entsoe_prices_A03.xml", "eia_v2_fueltype_local_hourly.json"])
def test_prices_and_generation_are_not_taken_for_load(shared, file):
    with pytest.raises(InputError, match=r"not actual total load|no rows whose type is D"):
        read_file(shared / "feeds" / "responses" / file, "load", ReadOptions(), "UTC")


@pytest.mark.system
@pytest.mark.parametrize("file", SERIES)
def test_ingest_brings_the_expected_hours_to_the_views(shared, tmp_path, file):
    about = json.loads((shared / "feeds" / "expected.json").read_text(encoding="utf-8"))["files"][file]
    workspace, options = make_workspace(tmp_path), ReadOptions(timezone=about["timezone"] or "UTC")
    assert ingest_file(workspace, shared / "feeds" / "files" / file, about["kind"], options).status == "stored"
    refresh_views(workspace)

    source = {
        "load": "reported_mw FROM load_hourly WHERE series = ?",
        "weather": "temperature_c FROM weather_hourly WHERE station = ?",
    }[about["kind"]]
    query = f"SELECT hour_start, {source} AND coalesce(flag, '') NOT IN ('gap', 'incomplete')"
    hours, expected = (
        table(workspace, query, SERIES[file]).set_index("hour_start").iloc[:, 0].dropna(),
        about["expected"],
    )
    assert len(hours) == expected["complete_hours"]
    assert {at: hours[pd.Timestamp(at)] for at in expected["spots"]} == pytest.approx(expected["spots"], abs=1e-3)
