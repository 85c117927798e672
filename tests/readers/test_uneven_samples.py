"""Samples at uneven times, against the signal that was sampled."""

import numpy as np
import pandas as pd
import pytest

import stlf
from stlf_core.errors import InputError
from stlf_core.series.averaging import Readings
from tests.readers.hours import assert_hours, hourly, read

START = pd.Timestamp("2024-01-15")
BURST_MINUTES = [*range(0, 50, 10), *range(50, 60)]


def log(seconds, values, header="Time,MW"):
    return "\n".join(
        [header, *(f"{START + pd.Timedelta(seconds=s)},{v}" for s, v in zip(seconds, values, strict=True))]
    )


@pytest.mark.parametrize("hours", [1, 30])
def test_burst_counts_for_its_time_and_not_its_samples(hours):
    minutes = np.array([60 * hour + minute for hour in range(hours) for minute in BURST_MINUTES])
    load_mw = np.where(minutes % 60 < 50, 10.0, 40.0)
    frame = pd.Series(load_mw, START + pd.to_timedelta(minutes, "min"))

    assert_hours(read(log(minutes * 60, load_mw)), START, [15] * hours)
    assert stlf.clean(frame, timezone="UTC")["reported_mw"].tolist() == pytest.approx([15] * hours)


@pytest.mark.parametrize("scan_s", [1, 60, 300])
@pytest.mark.parametrize("stamps", ["beginning", "ending"])
def test_historian_gives_the_mean_of_the_signal(scan_s, stamps):
    random = np.random.default_rng(scan_s)
    seconds = np.append(0, np.cumsum(random.integers(1, 2400 // scan_s, 200) * scan_s))
    values = random.integers(10, 90, len(seconds))
    signal = np.repeat(values[:-1] if stamps == "beginning" else values[1:], np.diff(seconds))

    found = hourly(read(log(seconds, values), stamps=stamps))[START.tz_localize("UTC") :]

    assert found.to_numpy()[:48] == pytest.approx(signal[: 48 * 3600].reshape(48, 3600).mean(axis=1))


def test_value_holds_for_an_hour_or_as_long_as_told():
    text = log(np.array([0, 7, 31, 60, 300, 317, 343, 360]) * 60, [5, 5, 5, 8, 6, 6, 6, 6])

    assert hourly(read(text)).tolist()[:3] == pytest.approx([5, 8, 6])
    assert hourly(read(text, hold_minutes=240)).tolist()[:6] == pytest.approx([5, 8, 8, 8, 8, 6])


def test_holes_among_a_meters_intervals_stay_holes():
    quarters = np.delete(np.arange(16), [1, 5, 6, 9])

    assert read(log(quarters * 900, quarters)).rows["load_mw"].tolist() == list(quarters)


def test_energy_at_uneven_times_is_spread_once_the_stamps_are_known():
    seconds = np.array([0, 500, 1700, 3600, 4700, 7200])
    text = log(seconds, np.append(0, np.diff(seconds)), "Time,kWh")

    with pytest.raises(InputError, match="--stamps ending"):
        read(text)
    assert_hours(read(text, stamps="ending"), START, [3.6, 3.6])


@pytest.mark.parametrize("errors_s", [[-1], [0, -1, -1], [-12, 9, 21, 0]], ids=str)
def test_stamps_just_off_the_hour_stay_in_their_own(errors_s):
    seconds = np.arange(30) * 3600 + np.resize(errors_s, 30)

    assert_hours(read(log(seconds, np.arange(30) % 7)), START, np.arange(30) % 7)


def test_logged_weather_is_averaged_over_time():
    minutes, zeros = np.array(BURST_MINUTES), np.zeros(len(BURST_MINUTES), int)

    means, _ = Readings(minutes / 60, zeros, np.where(minutes < 50, 10.0, 40.0), zeros).hourly_means(0, 1)

    assert means == pytest.approx([15])


def test_spreadsheet_day_numbers_keep_their_seconds():
    rows = [f"{45306 + second / 86400:.8f},{mw}" for second, mw in [(0, 10), (1870, 40), (2700, 10), (3600, 10)]]

    assert_hours(read("\n".join(["Time,MW", *rows])), START, [10 + 30 * 830 / 3600])
