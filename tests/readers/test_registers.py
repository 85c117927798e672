"""Running totals, against the load that was added up to make them."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from stlf_core.errors import InputError
from tests.readers.hours import assert_hours, hourly, read

START = "2024-01-15"
USED_KWH = np.round(100 + 40 * np.sin(np.arange(72) / 24 * 2 * np.pi) + np.arange(72) % 5)
USED_MW = list(USED_KWH / 1000)


def totals(first=50_000, used=USED_KWH):
    return first + np.append(0, np.cumsum(used))


def meter(values, step="h", header="Time,Import kWh", start=START):
    stamps = pd.date_range(start, periods=len(values), freq=step)
    return "\n".join([header, *(f"{t},{v}" for t, v in zip(stamps, values, strict=True) if v is not None)])


def without(hours):
    return [None if hour in hours else mw for hour, mw in enumerate(USED_MW)]


@pytest.mark.parametrize("options", [{}, {"cumulative": True}, {"stamps": "ending"}, {"stamps": "beginning"}])
@pytest.mark.parametrize("first", [0, 50_000])
def test_register_becomes_load(first, options):
    assert_hours(read(meter(totals(first)), **options), START, USED_MW)


def test_rollover_loses_nothing():
    batch = read(meter(totals(97_000) % 100_000))

    assert_hours(batch, START, USED_MW)
    assert not batch.warnings


@pytest.mark.parametrize("restart", [0, 30, 21_000, 800_000], ids=["reset", "reset and used", "lower", "higher"])
def test_reset_or_new_meter_loses_one_interval(restart):
    batch = read(meter([*totals()[:31], *totals(restart, USED_KWH[31:])]))

    assert_hours(batch, START, without({30}))
    assert "line 33" in batch.warnings[0]


@pytest.mark.parametrize("wrong", [[0], [0, 0, 0], [9_000_000], [None], [None] * 5, [""]], ids=str)
def test_bad_or_missing_readings_leave_a_gap_and_no_spike(wrong):
    values = list(totals())
    values[30 : 30 + len(wrong)] = wrong

    assert_hours(read(meter(values)), START, without(range(29, 30 + len(wrong))))


def test_missing_readings_within_an_hour_lose_no_energy():
    values = list(totals(used=np.repeat(USED_KWH / 4, 4)))
    values[41:43] = None, 0

    assert_hours(read(meter(values, "15min")), START, USED_MW)


def test_readings_at_uneven_times_are_shared_between_hours():
    seconds = np.cumsum(np.random.default_rng(1).integers(200, 2000, 200))
    lines = [f"{pd.Timestamp(START) + pd.Timedelta(seconds=s)},{5000 + s / 100}" for s in seconds]

    hours = hourly(read("\n".join(["Time,kWh", *lines])))

    assert len(hours) > 55
    assert hours.to_numpy() == pytest.approx(0.036)


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("order", [1, -1])
def test_register_across_a_clock_change(day, order):
    stamps = pd.date_range(day, periods=73, freq="h", tz="UTC").tz_convert("Europe/Paris")
    lines = [f"{t:%Y-%m-%d %H:%M},{v}" for t, v in zip(stamps, totals(), strict=True)]

    assert_hours(read("\n".join(["Time,kWh", *lines[::order]]), zone="Europe/Paris"), day, USED_MW)


def test_register_beside_power_and_an_idle_register():
    rows = [f"{total},700.5,{5 + hour % 2}" for hour, total in enumerate(totals())]

    batch = read(meter(rows, header="Time,Mill kWh,Shed kWh,Pump kW"))

    assert_hours(batch, START, USED_MW, "Mill kWh")
    assert_hours(batch, START, [0] * 72, "Shed kWh")
    assert_hours(batch, START, [0.005, 0.006] * 36 + [0.005], "Pump kW")


def test_net_register_needs_the_option():
    net_kwh = USED_KWH - 90
    text = meter(totals(used=net_kwh))

    with pytest.raises(InputError, match="--cumulative or --no-cumulative"):
        read(text)
    assert_hours(read(text, cumulative=True), START, net_kwh / 1000)


def test_a_few_readings_are_in_doubt_until_settled():
    text = meter(totals()[:5])

    with pytest.raises(InputError, match="--cumulative or --no-cumulative"):
        read(text)
    assert_hours(read(text, cumulative=True), START, USED_MW[:4])
    assert_hours(read(text, cumulative=False), START, totals()[:5] / 1000)


def test_no_stretch_of_ordinary_load_is_taken_for_a_register():
    used = np.round(1000 + 400 * np.sin(np.arange(72) / 24 * 2 * np.pi))
    for first in range(0, 24, 3):
        for count in (2, 4, 7, 12, 24, 48):
            values = used[first : first + count]
            assert_hours(read(meter(values)), START, values / 1000)


def test_daily_files_in_one_archive_lose_no_interval():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for day in range(3):
            archive.writestr(f"{day}.csv", meter(totals()[24 * day : 24 * day + 24], start=f"2024-01-{15 + day}"))

    assert_hours(read(content.getvalue(), name="mill"), START, USED_MW[:71])
