"""Edits of stlf.toml, against settings written by hand."""

import tomllib

import pytest

from stlf_core.settings.file import parse_settings
from stlf_core.settings.series_changes import SeriesChange, edit_settings, patch_settings

TEXT = """timezone = "UTC"  # ours

[series.north]
peak_limit_mw = 9  # the transformer's rating

[totals]
east = ["north", "south"]
all = ["east", "west"]

[series.south]
stations = ["airport", "north"]
enabled = false

[feeds.north]
type = "eia"
respondent = "PJM"

[feeds.airport]
type = "open-meteo"
latitude = 1
longitude = 2

[sources.scada]
name = "north"
kind = "load"

[aliases.series]
N1 = "north"
"""
SERIES, STATIONS = ["north", "south", "west", "east", "all"], ["airport", "north"]
CHANGES = [
    SeriesChange("rename", False, "north", 'a "b".c'),
    SeriesChange("rename", False, "east", "orient"),
    SeriesChange("merge", False, "south", "north"),
    SeriesChange("merge", False, "north", "south"),
    SeriesChange("remove", False, "north"),
    SeriesChange("remove", False, "east"),
    SeriesChange("rename", True, "north", "hill"),
    SeriesChange("merge", True, "airport", "north"),
    SeriesChange("remove", True, "airport"),
]


def edited(*change, text=TEXT, **options):
    return parse_settings(edit_settings(text, SeriesChange(*change), SERIES, STATIONS, **options), "test")


def test_a_rename_reaches_every_section_and_keeps_the_series_weather():
    text = edit_settings(TEXT, CHANGES[0], SERIES, STATIONS)
    settings, new = parse_settings(text, "test"), 'a "b".c'
    assert (settings.series[new].peak_limit_mw, settings.series[new].stations) == (9, ("north",))
    assert settings.totals == {"east": (new, "south"), "all": ("east", "west")}
    assert {settings.feeds["north"].name, settings.sources["scada"].name, settings.aliases.series["N1"]} == {new}
    assert settings.series["south"].stations == ("airport", "north")
    assert [comment in text for comment in ("# ours", "# the transformer's rating")] == [True, True]


def test_with_an_alias_the_inputs_keep_their_name():
    settings = edited("rename", False, "north", "harbour", add_alias=True)
    assert settings.aliases.series == {"N1": "harbour", "north": "harbour"}
    assert (settings.feeds["north"].name, settings.sources["scada"].name) == (None, "north")


def test_a_merge_counts_the_series_once_and_does_not_disable_it():
    settings = edited("merge", False, "south", "north")
    assert settings.totals["east"] == ("north",)
    assert (settings.series["north"].enabled, settings.series["north"].peak_limit_mw) == (True, 9)


def test_a_removal_takes_the_feed_and_aliases_along():
    settings = edited("remove", False, "north")
    assert (list(settings.feeds), list(settings.series), settings.aliases.series) == (["airport"], ["south"], {})
    assert edited("remove", False, "east").totals == {"all": ("north", "south", "west")}


def test_a_renamed_station_keeps_its_series():
    settings = edited("rename", True, "north", "hill")
    assert settings.stations_by_series(["north", "west"], ["airport", "hill"]) == {
        "north": ("hill",),
        "west": ("airport", "hill"),
    }
    assert (settings.series["south"].stations, settings.feeds["north"].name) == (("airport", "hill"), None)


@pytest.mark.parametrize(
    "section",
    [
        "series = { north = { peak_limit_mw = 9 } }",
        "series.north.peak_limit_mw = 9",
        "[series]\nnorth.peak_limit_mw = 9",
    ],
)
def test_each_way_of_writing_a_table(section):
    settings = edited(
        "rename", False, "north", "harbour", text=f'timezone = "UTC"\n{section}\n[totals]\nt = ["north"]\n'
    )
    assert (list(settings.series), settings.series["harbour"].peak_limit_mw) == (["harbour"], 9)


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_reverting_keeps_what_the_user_edited_since(change):
    def by_hand(text):
        return text.replace('"UTC"', '"Etc/UTC"').replace('"west"]', '"west", "new"]') + "[compute]\nworkers = 1\n"

    after = edit_settings(TEXT, change, SERIES, STATIONS)
    assert patch_settings(after, after, TEXT) == TEXT
    reverted, expected = (tomllib.loads(text) for text in (patch_settings(by_hand(after), after, TEXT), by_hand(TEXT)))
    for settings in reverted, expected:
        settings["totals"] = {total: sorted(members) for total, members in settings["totals"].items()}
    assert reverted == expected
