"""Green Button feeds, against values worked out by hand."""

import io
import random
import re
import zipfile

import pytest

from stlf_core.errors import InputError
from tests.readers.hours import assert_hours, read
from tests.readers.meter_files import MONDAY_S, block, feed, meter_reading, usage_point

MONDAY = "2024-01-15"
MEGA = {"powerOfTenMultiplier": 6}
MANY_CHANNELS = [
    usage_point(),
    *meter_reading([9, 9], number=1, flowDirection=19, **MEGA),
    *meter_reading([1000, 2000], number=2, powerOfTenMultiplier=3),
    *meter_reading([50], number=3, length_s=86_400, **MEGA),
    *meter_reading([7, 7], number=4, uom=73),
    *meter_reading([8, 8], number=5, uom=38, **MEGA),
    usage_point(2, "Boiler", service=1),
    *meter_reading([6, 6], point=2),
]


@pytest.mark.parametrize(
    ("uom", "power_of_ten", "length_s", "value"),
    [(72, 0, 900, 750_000), (72, 3, 3600, 3000), (72, -3, 1800, 1.5e9), (72, 2, 300, 2500), (38, 3, 900, 3000)],
)
def test_units_multipliers_and_interval_lengths(uom, power_of_ten, length_s, value):
    values = [value] * (3600 // length_s)
    entries = meter_reading(values, length_s=length_s, uom=uom, powerOfTenMultiplier=power_of_ten)

    assert_hours(read(feed(usage_point(), *entries), zone="America/Denver"), MONDAY, [3], "Depot")


@pytest.mark.parametrize("seed", range(5))
def test_links_decide_what_each_block_is_in_any_order(seed):
    batch = read(feed(*random.Random(seed).sample(MANY_CHANNELS, len(MANY_CHANNELS))), kind=None)

    assert_hours(batch, MONDAY, [1, 2])
    assert not batch.warnings


@pytest.mark.parametrize(("column", "mw"), [("export", [9, 9]), ("net", [-8, -7])])
def test_export_and_net_are_read_on_request(column, mw):
    assert_hours(read(feed(*MANY_CHANNELS), column=column), MONDAY, mw)


def test_without_links_a_block_has_the_reading_type_above_it():
    batch = read(re.sub("<link[^>]*>", "", feed(*MANY_CHANNELS[:7])))

    assert_hours(batch, MONDAY, [1, 2])
    assert "nearest one above" in batch.warnings[0]


def test_blocks_continue_one_meter_and_the_latest_revision_wins():
    revised = block([5], start_s=MONDAY_S + 3600, updated="2024-02-01T00:00:00Z")
    later = block([1] * 4, start_s=MONDAY_S + 7200, length_s=900)

    assert_hours(read(feed(usage_point(), revised, later, *meter_reading([1, 2], **MEGA))), MONDAY, [1, 5, 4])


def test_one_flow_at_two_resolutions_counts_once():
    quarters = meter_reading([1] * 4, number=2, length_s=900, **MEGA)

    assert_hours(read(feed(usage_point(), *quarters, *meter_reading([4, 6], **MEGA))), MONDAY, [4, 6])


def test_tariffs_are_one_series():
    peak, off_peak = meter_reading([None, 2, 3], tou=1, **MEGA), meter_reading([1, None, 1, 5], 1, 2, tou=2, **MEGA)

    assert_hours(read(feed(usage_point(), *peak, *off_peak)), MONDAY, [1, 2, 4, 5])


def test_meters_with_one_title_are_told_apart():
    batch = read(feed(usage_point(), *meter_reading([1], **MEGA), usage_point(12), *meter_reading([2], 12, **MEGA)))

    assert_hours(batch, MONDAY, [1], "Depot 1")
    assert_hours(batch, MONDAY, [2], "Depot 12")


def test_projections_are_blank_and_estimates_are_counted():
    batch = read(feed(usage_point(), *meter_reading([1, 2, 3, 4, 5], quality={0: 19, 1: 8, 2: 12, 3: 10}, **MEGA)))

    assert_hours(batch, MONDAY, [1, 2, None, None, 5])
    assert [warning.split()[1] for warning in batch.warnings] == ["1", "2"]


def test_rising_interval_data_is_not_a_register_and_falling_totals_are_interval_data():
    rising, falling = range(100, 200), [3, 1, 4, 1, 5, 2]

    assert_hours(read(feed(*meter_reading(rising, **MEGA))), MONDAY, rising)
    assert_hours(read(feed(*meter_reading(falling, accumulationBehaviour=1, **MEGA))), MONDAY, falling)


def test_feed_with_its_unit_in_the_block_and_no_durations():
    interval = "<e:interval><e:unitOfMeasure>kWH</e:unitOfMeasure></e:interval>"
    content = feed(block([1000, 2000], length_s=1800)).replace("<e:IntervalBlock>", f"<e:IntervalBlock>{interval}")

    assert_hours(read(content.replace("<e:duration>1800</e:duration>", "")), MONDAY, [3], "load")


def test_zip_with_a_style_sheet_and_gas():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("electric.xml", feed(*MANY_CHANNELS[:7]))
        archive.writestr("gas.xml", feed(*MANY_CHANNELS[-4:]))
        archive.writestr("view.xslt", '<!DOCTYPE x [<!ENTITY nbsp "&#160;">]><xsl:stylesheet/>')

    assert_hours(read(content.getvalue()), MONDAY, [1, 2], "Depot")


REFUSED = {
    "only 'readings of 24 hours'": meter_reading([1, 2], length_s=86_400),
    "only 'gas, water": meter_reading([1, 2], commodity=7, uom=169),
    "only 'dataQualifier 8'": meter_reading([1, 2], uom=38, dataQualifier=8),
    "no import channel.*--column export": meter_reading([1, 2], flowDirection=19),
    "nothing says what unit": [block([1, 2])],
    "powerOfTenMultiplier 400": meter_reading([1, 2], powerOfTenMultiplier=400),
    "uom 'kWh' is not a whole number": meter_reading([1, 2], uom="kWh"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_cause(cause):
    with pytest.raises(InputError, match=cause):
        read(feed(usage_point(), *REFUSED[cause]))
