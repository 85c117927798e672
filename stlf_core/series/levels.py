"""Level changes: lasting steps in a series' load, such as a transfer to another feeder.

Models never see one. It is taken out of the load that they are given and put back on their forecast, so their state
stays at the level that the series had before any change: its original level.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.quality.cleaned import LASTING_HOURS, SETTLE_HOURS, Cleaned, Flag
from stlf_core.quality.steps import NOTICED_HOURS, Step

NEVER = 10**8  # an hour number beyond any date

# With less of its load than this left, a series' readings say nothing of what it would have carried.
_LEAST_SCALE = 0.05
# A series whose load comes nearer to zero than this share of its mean cannot be scaled.
_LEAST_SHARE_OF_MEAN = 0.2
# After this long, a step the other way is more likely chance than the switching back, and needs evidence of its own.
_LONGEST_TRANSFER_HOURS = 13 * WEEK_HOURS


@dataclass(frozen=True, eq=False)
class LevelChange:
    """From `start_hour` up to `stop_hour`, load is `scale` times what it would have been, plus `add_mw`.

    Both are numbers, or daily profiles of shape (working day or day off, hour of the day).
    """

    start_hour: int
    stop_hour: int = NEVER
    scale: Floats | float = 1.0
    add_mw: Floats | float = 0.0
    known_from_hour: int = -NEVER  # the origins at which this estimate of it holds
    known_until_hour: int = NEVER
    is_declared: bool = True

    def is_known_at(self, origin_hour: int) -> bool:
        return self.known_from_hour <= origin_hour < self.known_until_hour


@dataclass(frozen=True)
class Levels:
    """For each hour, load = scale * load at the original level + add_mw."""

    scale: Floats
    add_mw: Floats
    switches: Bools  # the hours at which a change starts or stops

    @classmethod
    def of(cls, changes: Sequence[LevelChange], first_hour: int, calendar: HourCalendar) -> "Levels":
        """Each change acts on the load that earlier ones left. Those that start together act on the same load."""
        hours = first_hour + np.arange(len(calendar))
        cells = calendar.is_day_off.astype(np.int64), calendar.hour_of_day
        scale, add_mw = np.ones(len(hours)), np.zeros(len(hours))
        for _, together in groupby(sorted(changes, key=lambda c: c.start_hour), key=lambda c: c.start_hour):
            step_scale, step_mw = np.ones(len(hours)), np.zeros(len(hours))
            for change in together:
                in_force = (hours >= change.start_hour) & (hours < change.stop_hour)
                step_scale += in_force * (np.broadcast_to(change.scale, (2, DAY_HOURS))[cells] - 1)
                step_mw += in_force * np.broadcast_to(change.add_mw, (2, DAY_HOURS))[cells]
            step_scale = step_scale.clip(min=0)
            scale, add_mw = step_scale * scale, step_scale * add_mw + step_mw
        switches = np.isin(hours, [hour for change in changes for hour in (change.start_hour, change.stop_hour)])
        return cls(scale, add_mw, switches)

    def __getitem__(self, hours: slice) -> "Levels":
        return Levels(self.scale[hours], self.add_mw[hours], self.switches[hours])

    def removed_from(self, load: Cleaned) -> Cleaned:
        """The load at the original level. Hours in which nearly all of it was elsewhere are imputed."""
        scale, add_mw = self.scale[: len(load)], self.add_mw[: len(load)]
        is_away = scale < _LEAST_SCALE
        hours = np.arange(len(load))
        last_switch = np.maximum.accumulate(np.where(self.switches[: len(load)], hours, -NEVER))
        load = _given_back(load, hours < last_switch + LASTING_HOURS)
        reported, value, first_value = (
            (mw - add_mw) / np.where(is_away, 1, scale) for mw in (load.reported, load.value, load.first_value)
        )
        # Until a reading has shown a new level, the prefilter fills gaps at the old one.
        last_reading = np.maximum.accumulate(np.where(np.isfinite(load.reported), hours, -1))
        for hour in np.flatnonzero(is_away | (last_switch > last_reading)):
            lag = next((lag for lag in (WEEK_HOURS, DAY_HOURS, 1) if lag <= hour), 0)
            value[hour] = first_value[hour] = first_value[hour - lag]
        flag, first_flag = (np.where(is_away, np.int8(Flag.EXCLUDED), f) for f in (load.flag, load.first_flag))
        return Cleaned(reported, value, flag, first_value, first_flag, load.delay_hours)


def _given_back(load: Cleaned, hours: Bools) -> Cleaned:
    """The load with those of the hours that were taken for spikes or dips as they were reported."""
    verdicts = []
    for value, flag in ((load.value, load.flag), (load.first_value, load.first_flag)):
        is_true = hours & np.isin(flag, (Flag.SPIKE, Flag.DIP))
        verdicts += [np.where(is_true, load.reported, value), np.where(is_true, np.int8(Flag.NONE), flag)]
    return Cleaned(load.reported, verdicts[0], verdicts[1], verdicts[2], verdicts[3], load.delay_hours)


def changes_from_steps(steps: Sequence[Step]) -> list[LevelChange]:
    """A series' level changes that nobody declared.

    A clear step counts once it has lasted. Any step counts at once, and for as long as it holds, if it is paired or if
    it reverses an earlier one. A reversal restores the earlier level exactly.
    """
    changes: list[LevelChange] = []
    in_force: list[Step] = []
    for step in steps:
        recent = (one for one in in_force[::-1] if step.hour - one.hour < _LONGEST_TRANSFER_HOURS)
        undone = next((one for one in recent if step.reverses(one)), None)
        if not (undone or step.is_paired or (step.has_lasted and step.is_clear)):
            continue
        # A counterpart may be an hour later.
        wait_hours = NOTICED_HOURS if undone else NOTICED_HOURS + 1 if step.is_paired else LASTING_HOURS
        known_until = step.hour + step.seen_hours if step.has_ended else NEVER
        scale = 1 / undone.scale if undone else step.scale
        changes.append(LevelChange(step.hour, NEVER, scale, 0.0, step.hour + wait_hours, known_until, False))
        if step.has_lasted and undone:
            in_force.remove(undone)
        elif step.has_lasted:
            in_force.append(step)
    return changes


def is_superseded(until_hour: int, changes: Sequence[LevelChange], origin_hour: int) -> bool:
    """Whether state that was fitted up to `until_hour` learned hours of a change before that change was known."""
    fitted_at_hour = until_hour + SETTLE_HOURS
    return any(
        change.start_hour < until_hour and change.is_known_at(fitted_at_hour) != change.is_known_at(origin_hour)
        for change in changes
    )


def received_share(
    share: float, giver: Cleaned, receiver: Cleaned, calendar: HourCalendar
) -> tuple[Floats | float, Floats | float]:
    """The scale and addition by which a series takes on a share of another's load, from hours before the transfer.

    A scale is preferred, as the load that moves then follows the weather with the receiver's own.
    """
    has_giver = giver.flag == Flag.NONE
    has_both = has_giver & (receiver.flag == Flag.NONE)
    if has_both.any():
        receiver_mw = _daily_profile(receiver.value, has_both, calendar)
        if receiver_mw.min() > _LEAST_SHARE_OF_MEAN * abs(receiver_mw.mean()):
            return 1 + share * _daily_profile(giver.value, has_both, calendar) / receiver_mw, 0.0
    return 1.0, share * _daily_profile(giver.value, has_giver, calendar) if has_giver.any() else 0.0


def _daily_profile(load_mw: Floats, usable: Bools, calendar: HourCalendar) -> Floats:
    """Means by (day off, hour of the day). A cell with no readings takes its hour's mean, or else the mean of all."""
    cells = (calendar.is_day_off * DAY_HOURS + calendar.hour_of_day)[usable]
    count = np.bincount(cells, minlength=2 * DAY_HOURS).reshape(2, DAY_HOURS)
    total_mw = np.bincount(cells, load_mw[usable], 2 * DAY_HOURS).reshape(2, DAY_HOURS)
    by_hour_mw = np.where(count.any(0), total_mw.sum(0) / count.sum(0).clip(min=1), load_mw[usable].mean())
    return np.where(count > 0, total_mw / count.clip(min=1), by_hour_mw)
