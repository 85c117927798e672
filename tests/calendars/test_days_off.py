from datetime import date

import holidays
import pytest
from typer.testing import CliRunner

from stlf_cli.main import app
from stlf_core.calendars.customary import CUSTOMARY
from stlf_core.calendars.days import build_days
from stlf_core.calendars.public_holidays import coverage_warning, days_off, plain_name, public_holidays
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.pipeline.calendar import refresh_calendar
from stlf_core.pipeline.setup import create_workspace
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.working import read_connection, write_transaction


def name_on(region, day, **settings):
    day = date.fromisoformat(day)
    return build_days(CalendarSettings(holidays=region, **settings), day, day)[0].holiday_name


@pytest.mark.parametrize(
    ("region", "off", "working"),
    [
        ("SE", "06-20 12-24 12-31", "04-17 04-30 12-23"),
        ("JP", "01-02 01-03 12-31", "01-06 12-25"),
        ("DK", "06-05 12-24 12-31", "12-23"),
        ("AT", "12-24 12-31", "04-18"),
        ("BR", "03-03 03-04 06-19", "03-05 10-28"),
        ("HK", "04-18 04-21", "04-22"),
        ("CA-ON", "08-04", "11-11"),
        ("DE-BY", "08-15", "08-14"),
        ("US", "12-25", "02-14 10-31 12-24"),
    ],
)
def test_the_days_on_which_people_are_off_in_2025(region, off, working):
    assert [day for day in f"{off} {working}".split() if name_on(region, f"2025-{day}")] == off.split()


@pytest.mark.parametrize("region", CUSTOMARY)
def test_the_package_has_each_customary_day(region):
    regions = [f"CA-{code}" for code in ("ON", "AB", "NS", "MB")] if region == "CA" else [region]
    added = set()
    for public in (public_holidays(name, [2024]) for name in regions):
        added |= {plain_name(name) for day, names in days_off(public).items() if day not in public for name in names}
    assert added
    assert added >= set(CUSTOMARY[region].names)


@pytest.mark.parametrize(
    ("region", "holiday", "substitute"),
    [
        ("TH", "2024-04-06", "2024-04-08"),
        ("KR", "2024-05-05", "2024-05-06"),
        ("JP", "2024-02-11", "2024-02-12"),
        ("JP", "2020-05-03", "2020-05-06"),
        ("JE", "2021-12-25", "2021-12-27"),
        ("ES-AN", "2023-01-06", "2019-01-07"),
    ],
)
def test_a_substitute_day_goes_with_its_holiday(region, holiday, substitute):
    name = name_on(region, holiday)
    assert plain_name(name_on(region, substitute)) == name
    assert name_on(region, substitute, remove=[name]) is None


def test_substitute_days_can_be_removed_by_the_packages_name():
    assert name_on("JP", "2024-02-12", remove=["Substitute Holiday"]) is None
    assert name_on("KR", "2024-05-06", remove=["Alternative holiday for Children's Day"]) is None


def test_which_regions_get_a_warning():
    regions = ["GB", "CA", "CH", "AU", "UA", "GB-SCT", "US", "DE", "FR", "SE"]
    assert [region for region in regions if coverage_warning(region, 2026)] == regions[:5]


def test_init_warns_of_a_bare_country(tmp_path):
    done = CliRunner().invoke(app, ["init", str(tmp_path / "grid"), "--timezone", "UTC", "--holidays", "GB"])
    assert (done.exit_code, "GB-SCT" in done.stderr) == (0, True)


def test_a_calendar_of_public_holidays_only_is_built_again(tmp_path):
    workspace = create_workspace(tmp_path / "grid", "UTC", "SE")
    with write_transaction(workspace) as db:
        years = get_metadata(db, "calendar").split()[0]
        set_metadata(db, "calendar", f"{years} {holidays.__version__} {workspace.settings.calendar.model_dump_json()}")
        db.execute("UPDATE store.calendar SET holiday_name = NULL WHERE holiday_name = 'Midsummer Eve'")
    refresh_calendar(workspace)
    with read_connection(workspace) as db:
        assert db.execute("FROM calendar WHERE holiday_name = 'Midsummer Eve'").fetchall()
