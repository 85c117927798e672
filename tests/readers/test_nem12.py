"""NEM12 files, against values worked out by hand."""

import io
import zipfile

import numpy as np
import pytest

from stlf_core.errors import InputError
from tests.readers.hours import assert_hours, read
from tests.readers.meter_files import channel, day, nem12

MIDNIGHT = "2024-01-14 14:00"  # of 15 January in market time
SOLAR_HOME = nem12(
    *(channel("B1"), day([2000] * 48)),
    *(channel("E1"), day([500] * 48)),
    *(channel("Q1", "kVArh"), day([77] * 48)),
    *(channel("E2", "WH", 15), day([50_000] * 96)),
)


@pytest.mark.parametrize(
    ("unit", "minutes", "value"),
    [("kWh", 30, 1500), ("KWH", 5, 250), ("Wh", 15, 750_000), ("MWH", 30, 1.5), ("kW", 15, 3000), ("MW", 60, 3)],
)
def test_units_and_interval_lengths(unit, minutes, value):
    batch = read(nem12(channel("E1", unit, minutes), day([value] * (1440 // minutes))))

    assert_hours(batch, MIDNIGHT, [3] * 24, "NMI1")


def test_market_time_holds_on_a_day_when_the_clocks_change():
    batch = read(nem12(channel("E1"), day(np.repeat(range(24), 2) * 500, "20241006")), zone="Australia/Sydney")

    assert_hours(batch, "2024-10-05 14:00", range(24))


@pytest.mark.parametrize(("column", "mw"), [(None, 1.2), ("import", 1.2), ("E2", 0.2), ("export", 4), ("net", -2.8)])
def test_import_channels_are_added_up_and_the_others_are_read_on_request(column, mw):
    batch = read(SOLAR_HOME, column=column)

    assert_hours(batch, MIDNIGHT, [mw] * 24)
    assert "Q1 (kVArh)" in batch.how_read["not read"]
    assert not batch.warnings


def test_check_meter_is_not_added_to_its_master():
    channels = [record for suffix in ("D1", "E1", "F1") for record in (channel(suffix), day([500] * 48))]

    assert_hours(read(nem12(*channels)), MIDNIGHT, [1] * 24)


def test_sum_is_missing_where_a_channel_in_service_has_no_reading():
    dates = ["20240115", "20240116", "20240117", "20240118"]
    main = [day([500] * 48, date) for date in dates]

    batch = read(nem12(channel("E1"), *main, channel("E2"), main[1], main[3]))

    assert_hours(batch, MIDNIGHT, np.repeat([1, 2, None, 2], 24))


def test_each_nmi_is_a_series_across_its_blocks():
    content = nem12(
        *(channel("E1"), day([500] * 48), "500,O,S01,20240116000000,"),
        *(channel("E1", nmi="NMI2"), day([1000] * 48)),
        *(channel("E1", "Wh", 5), day([250_000] * 288, "20240116")),
    )

    assert_hours(read(content), MIDNIGHT, [1] * 24 + [3] * 24, "NMI1")
    assert_hours(read(content), MIDNIGHT, [2] * 24, "NMI2")


def test_the_most_recently_updated_day_wins():
    revised, first = day([1000] * 48, updated="20240201000000"), day([500] * 48)

    for records in ([revised, first], [first, revised]):
        assert_hours(read(nem12(channel("E1"), *records)), MIDNIGHT, [2] * 24)


def test_null_and_forward_estimates_are_blank_and_substitutes_are_counted():
    events = ["400,1,2,A,,", "400,3,4,N,,", "400,5,8,S14,1,", "400,9,10,F52,,", "400,11,48,E52,,"]

    batch = read(nem12(channel("E1"), day([500] * 48, quality="V"), *events, day([0] * 48, "20240116", "N")))

    assert_hours(batch, MIDNIGHT, [1, None, 1, 1, 1])
    assert [warning.split()[1] for warning in batch.warnings] == ["50", "38", "6"]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("\r\n", ",,,,\n\n"),
        lambda text: text.partition("\n")[2],
        lambda text: "Your meter data\n" + text,
    ],
    ids=["semicolons", "padded", "no header", "title"],
)
def test_file_as_portals_and_spreadsheets_leave_it(resave):
    assert_hours(read(resave(nem12(channel("E1", "MWh"), day([1.234] * 48)))), MIDNIGHT, [2.468] * 24)


def test_files_in_a_zip_continue_one_another():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for date in ("20240115", "20240116"):
            archive.writestr(f"NEM12#{date}#MDP#RETAILER.V01", nem12(channel("E1"), day([500] * 48, date)))

    assert_hours(read(content.getvalue(), kind=None), MIDNIGHT, [1] * 48, "NMI1")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (nem12(channel("E1"), day([500] * 48)).removesuffix("900\r\n"), "may be cut short"),
        (nem12(channel("E1", configuration="E1E2Q1"), day([500] * 48)), "no readings of 'NMI1 E2'"),
        (nem12(channel("E1"), day([500] * 48), channel("B1", nmi="PV"), day([9] * 48)), "'PV' had no import"),
    ],
    ids=["no end", "absent channel", "export only"],
)
def test_what_is_absent_is_warned_of(content, warning):
    batch = read(content)

    assert_hours(batch, MIDNIGHT, [1] * 24)
    assert warning in batch.warnings[0]


REFUSED = {
    "line 3: the 300 record does not have 96 values": nem12(channel("E1", minutes=15), day([1] * 48)),
    "line 3: the 300 record does not have 48 values": nem12(channel("E1"), day([1] * 96)),
    "line 3: the interval value 'x'": nem12(channel("E1"), day([1] * 47 + ["x"])),
    "line 3: '20240230' is not a date": nem12(channel("E1"), day([1] * 48, "20240230")),
    "line 3: its quality is V": nem12(channel("E1"), day([1] * 48, quality="V"), "400,1,47,A,,"),
    "line 4: intervals '1' to '96'": nem12(channel("E1"), day([1] * 48, quality="V"), "400,1,96,A,,"),
    "line 2: the 300 record has no 200": nem12(day([1] * 48)),
    "line 2: the interval length '0'": nem12(channel("E1", minutes=0)),
    "no import channel.*--column export": nem12(channel("B1"), day([1] * 48)),
    "no readings of electric load": nem12(channel("Q1", "kVArh"), day([1] * 48)),
    "nothing says what unit": nem12(channel("E1", ""), day([1] * 48)),
    "is NEM13": "100,NEM13,202401170600,MDP,RETAILER\n250,NMI1,11,1,11,11,SERIAL,E,006342.8\n900",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_cause(cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])
