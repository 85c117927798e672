import re
from pathlib import Path

import pytest

from stlf_core.errors import SettingsError
from stlf_core.models.registry import build_model
from stlf_core.settings.file import parse_settings, read_settings
from stlf_core.settings.sources import Source
from stlf_core.settings.writing import first_settings_text, save_source


def parse(text):
    return parse_settings(f'timezone = "UTC"\n{text}', "stlf.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[forcast]", "unknown key 'forcast'. Did you mean 'forecast'"),
        ('[calendar]\nholiday = "US"', "calendar: unknown key 'holiday'. Did you mean 'holidays'"),
        ('[forecast]\nmodels = ["hybird"]', "forecast.models: Unknown model 'hybird'. Did you mean 'hybrid'"),
        ("[forecast]\ndaily_issue_hour = 24", "forecast.daily_issue_hour"),
        ("[models.compsite]", "Did you mean 'composite'"),
        ('[calendar]\nadd = [{name = "x"}]', "calendar.add.0: give `date`"),
        ('[totals]\na = ["b"]\nb = ["a"]', "includes itself"),
        ('[totals]\na = ["x", "y"]\nb = ["a", "x"]', "none twice"),
        ("[calendar\n", "line 2"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(SettingsError, match=r"stlf\.toml.*" + re.escape(message)):
        parse(text)


def test_a_mistyped_zone_gets_a_suggestion():
    with pytest.raises(SettingsError, match="Australia/Melbourne"):
        parse_settings('timezone = "melbourne"', "stlf.toml")


def test_a_key_put_in_the_settings_is_not_repeated_in_the_error():
    with pytest.raises(SettingsError) as refusal:
        parse('[feeds.pjm]\ntype = "eia"\nrespondent = "PJM"\napi_key = "hunter2"')
    assert "environment variable" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_every_example_in_the_first_settings_file_is_valid():
    text = re.sub(r"(?m)^# (?=[\[\] ]|\w+ = )", "", first_settings_text("Europe/Paris", "US"))
    settings = parse_settings(text, "stlf.toml")
    assert settings.members_of("system") == ["north", "south"]
    assert settings.forecast == parse("").forecast
    assert len(settings.calendar.add) == 3


def test_saving_a_source_keeps_comments_and_odd_text(tmp_path):
    path = tmp_path / "stlf.toml"
    path.write_text(first_settings_text("UTC", None), encoding="utf-8-sig")
    source = Source(column='Last "MW"\n[x]', unit="kW", kind="load")
    save_source(path, "my.meter", source)
    assert read_settings(path).sources == {"my.meter": source}
    assert "# [totals]" in path.read_text()


def test_model_options_are_checked():
    assert build_model("composite", {"case": 1}).case == 1
    with pytest.raises(SettingsError, match="Did you mean 'case'"):
        build_model("composite", {"cases": 1})
    with pytest.raises(SettingsError, match=r"composite\.case"):
        build_model("composite", {"case": 3})


def test_the_settings_page_has_a_valid_example_and_every_key():
    page = (Path(__file__).parents[1] / "docs" / "settings.md").read_text(encoding="utf-8")
    settings = parse_settings(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], "settings.md")
    sections = (settings.calendar, settings.forecast, settings.series["north"], settings.retention, settings.compute)
    assert [key for section in sections for key in type(section).model_fields if f"| `{key}` |" not in page] == []
    assert [name for name in type(settings).model_fields if not re.search(rf"`\[?{name}\b", page)] == []
