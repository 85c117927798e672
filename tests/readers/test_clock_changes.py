"""Both clock changes, however a file writes them. Loads count the true hours from 1."""

import pandas as pd
import pytest

from stlf_core.errors import InputError
from tests.readers.hours import assert_hours, read

NEW_YORK = "America/New_York"
AUTUMN, SPRING = "2024-11-03", "2024-03-10"
MIDNIGHT = {AUTUMN: "2024-11-03 04:00", SPRING: "2024-03-10 05:00"}
LATER = list(range(4, 25))


def day_of(day, labels, header="Hour", loads=None):
    loads = loads or range(1, len(labels) + 1)
    return f"Date,{header},MW\n" + "".join(f"{day},{h},{v}\n" for h, v in zip(labels, loads, strict=True))


def clock(hours):
    return [f"{hour:02}:00" for hour in hours]


@pytest.mark.parametrize(
    ("day", "header", "labels"),
    [
        (AUTUMN, "Hour", range(1, 26)),
        (AUTUMN, "Hour", [1, 2, 2, 3, *LATER]),
        (AUTUMN, "Hour", [1, 2, "02X", 3, *LATER]),
        (AUTUMN, "Hour", [1, 2, "2*", 3, *LATER]),
        (AUTUMN, "Hour", [0, 1, 1, 2, 3, *LATER[:-1]]),
        (AUTUMN, "Hour", range(25)),
        (AUTUMN, "Time", clock([0, 1, 1, 2, 3, *LATER[:-1]])),
        (AUTUMN, "Time", ["00:00", "1A:00", "1B:00", *clock(range(2, 24))]),
        (AUTUMN, "Time", clock(range(1, 26))),
        (AUTUMN, "Hour ending", clock([1, 2, 2, 3, *LATER])),
        (AUTUMN, "Hour ending", clock([1, 1, 2, 3, *LATER])),
        (SPRING, "Hour", range(1, 24)),
        (SPRING, "Hour", [1, 2, *LATER]),
        (SPRING, "Hour", [1, 3, *LATER]),
        (SPRING, "Hour", [0, 1, 3, *LATER[:-1]]),
        (SPRING, "Hour ending", clock([1, 2, *LATER])),
        (SPRING, "Hour ending", clock([1, 3, *LATER])),
        (SPRING, "Time", clock([0, 1, 3, *LATER[:-1]])),
    ],
)
@pytest.mark.parametrize("backwards", [False, True])
def test_a_change_day_has_its_true_hours(day, header, labels, backwards):
    first, *rows = day_of(day, labels, header).splitlines()

    batch = read("\n".join([first, *(rows[::-1] if backwards else rows)]), zone=NEW_YORK)

    assert_hours(batch, MIDNIGHT[day], range(1, len(labels) + 1))
    assert not batch.warnings


def test_hour_25_does_not_spill_into_the_next_day():
    text = day_of(AUTUMN, range(1, 26)) + "2024-11-04,1,26\n2024-11-04,2,27\n"

    assert_hours(read(text, zone=NEW_YORK), MIDNIGHT[AUTUMN], range(1, 28))
    with pytest.raises(InputError, match=r"line 26.*--timezone"):
        read(text, zone="UTC")


@pytest.mark.parametrize(("header", "flags"), [("DSTFlag", "NYNN"), ("is_dst", "1010")])
def test_a_flag_settles_the_repeat_whatever_the_order(header, flags):
    rows = zip(("00:00", "01:00", "01:00", "02:00"), flags, (1, 3, 2, 4), strict=True)
    text = f"Time,{header},MW\n" + "".join(f"{AUTUMN} {time},{flag},{load}\n" for time, flag, load in rows)

    assert_hours(read(text, zone=NEW_YORK), MIDNIGHT[AUTUMN], [1, 2, 3, 4])


@pytest.mark.parametrize(("day", "periods"), [("2024-10-27", 50), ("2024-03-31", 46)])
def test_settlement_periods_count_from_local_midnight(day, periods):
    text = day_of(day, range(1, periods + 1), "Period", [n // 2 + 1 for n in range(periods)])

    midnight = pd.Timestamp(day, tz="Europe/London").tz_convert(None)
    assert_hours(read(text, zone="Europe/London"), midnight, range(1, periods // 2 + 1))


@pytest.mark.parametrize("filler", ["", 0, 2.5])
def test_24_rows_in_spring_lose_the_hour_that_never_was(filler):
    batch = read(day_of(SPRING, range(1, 25), loads=[1, 2, filler, *range(3, 24)]), zone=NEW_YORK)

    assert_hours(batch, MIDNIGHT[SPRING], range(1, 24))
    assert any("--timezone UTC-05:00" in warning for warning in batch.warnings) == bool(filler)


def test_24_rows_in_autumn_leave_a_gap_and_say_so():
    batch = read(day_of(AUTUMN, range(1, 25)), zone=NEW_YORK)

    assert_hours(batch, MIDNIGHT[AUTUMN], [1, 2, None, *range(3, 25)])
    assert "only once" in batch.warnings[0]


@pytest.mark.parametrize(
    ("header", "timezone"), [("HE", "Etc/GMT+5"), ("HE", "UTC-05:00"), ("HE (EST)", NEW_YORK), ("HE (LST)", NEW_YORK)]
)
def test_standard_time_all_year(header, timezone):
    batch = read(day_of(AUTUMN, range(1, 25), header), timezone=timezone)

    assert_hours(batch, "2024-11-03 05:00", range(1, 25))


def test_est_in_a_header_is_the_wall_clock_if_the_stamps_follow_it():
    assert_hours(read(day_of(AUTUMN, [1, 2, 2, 3, *LATER], "HE (EST)")), MIDNIGHT[AUTUMN], range(1, 26))


def test_a_zone_in_the_file_wins_and_the_local_zone_says_what_cst_means():
    text = "Time,MW\n2024-01-15 08:00 CST,1\n2024-01-15 09:00 CST,2\n"

    assert_hours(read(text, timezone="Europe/Paris"), "2024-01-15 14:00", [1, 2])
    assert_hours(read(text, timezone="Asia/Shanghai"), "2024-01-15 00:00", [1, 2])


def test_three_rows_for_a_repeated_time_keep_both_hours_and_the_conflict():
    rows = [("05:00", 10), ("06:00", 20), ("06:00", 21)]
    text = "Local,UTC,MW\n" + "".join(f"{AUTUMN} 01:00,{AUTUMN} {utc},{load}\n" for utc, load in rows)

    found = read(text, zone=NEW_YORK).rows

    assert list(zip(found["start"].dt.strftime("%H:%M"), found["load_mw"], strict=True)) == rows


def test_an_exact_duplicate_is_not_taken_for_the_second_pass():
    text = day_of(AUTUMN, clock([0, 1, 1, 1, 2]), "Time", [1, 2, 2, 3, 4])

    assert read(text, zone=NEW_YORK).rows["start"].dt.hour.tolist() == [4, 5, 5, 6, 7]


def test_a_file_that_starts_in_the_second_pass():
    assert_hours(read(day_of(AUTUMN, clock([1, 2, 3]), "Time"), zone=NEW_YORK), "2024-11-03 06:00", [1, 2, 3])
