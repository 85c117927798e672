"""Injects faults into good readings, to show and to measure what the prefilter catches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.quality.cleaned import Flag
from stlf_core.variables import LOAD

KINDS = (Flag.SPIKE, Flag.DIP, Flag.STUCK, Flag.DEAD, Flag.UNIT_SLIP, Flag.GAP)
FAHRENHEIT, KELVIN = 1.8, 1.0  # the sizes of a temperature's unit slips

_LONGEST_HOURS = 3 * DAY_HOURS


@dataclass(frozen=True)
class Fault:
    """`size` is a share of the load or a number of degrees (spike, dip, a dead meter's jitter), or a slip's factor."""

    kind: Flag
    start: int  # an index into the readings
    hours: int = 1
    size: float = 0.0
    variable: str = LOAD
    lag_days: int = 1  # how much earlier the source of a copy lies

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.hours)

    @property
    def description(self) -> str:
        if self.variable == LOAD:
            amount, unit = f"{self.size:.0%}", f"multiplied by {self.size:g}"
        else:
            amount, unit = f"{self.size:.0f} °C", "in °F" if self.size == FAHRENHEIT else "in kelvin"
        what = {
            Flag.SPIKE: f"a spike of {amount}",
            Flag.DIP: f"a dip of {amount}",
            Flag.STUCK: "a stuck meter",
            Flag.DEAD: "a dead meter, jittering near zero" if self.size else "a dead meter",
            Flag.UNIT_SLIP: f"readings {unit}",
            Flag.COPIED: f"a copy of the readings {self.lag_days * DAY_HOURS} hours earlier",
            Flag.GAP: "no readings",
        }[self.kind]
        return f"{what} for {self.hours} hour{'' if self.hours == 1 else 's'}"


def inject_faults(
    values: Floats, faults: Sequence[Fault] | int, *, variable: str = LOAD, seed: int = 0
) -> tuple[Floats, list[Fault]]:
    """A faulty copy of hourly load or temperature, and its faults: those given, or that many drawn at random."""
    rng = np.random.default_rng(seed)
    if isinstance(faults, int):
        room = len(values) // max(faults, 1)
        if room < 2 * _LONGEST_HOURS:
            raise ValueError(f"{len(values)} hours have no room for {faults} faults")
        starts = room * np.arange(faults) + rng.integers(DAY_HOURS, room - _LONGEST_HOURS, faults)
        kinds = rng.permutation(np.resize(KINDS, faults))
        faults = [
            _random_fault(Flag(kind), int(start), variable, rng) for kind, start in zip(kinds, starts, strict=True)
        ]
    faulty = np.array(values, dtype=float)
    for fault in faults:
        faulty[fault.span] = _faulty_values(values, fault, rng)
    return faulty, list(faults)


def _random_fault(kind: Flag, start: int, variable: str, rng: np.random.Generator) -> Fault:
    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))  # small faults are the commoner

    is_load = variable == LOAD
    hours, size = round(between(3, _LONGEST_HOURS)), 0.0
    if kind in (Flag.SPIKE, Flag.DIP):
        hours = 1 if rng.random() < 0.5 else round(between(2, 12 if kind == Flag.DIP else 4))
        size = between(0.2, 2.0 if kind == Flag.SPIKE else 0.9) if is_load else between(8, 40)
    elif kind == Flag.STUCK:
        hours = round(between(4 if is_load else 12, _LONGEST_HOURS))
    elif kind == Flag.DEAD:
        size = float(rng.choice([0.0, 0.002 if is_load else 0.05]))
    elif kind == Flag.UNIT_SLIP:
        size = float(rng.choice([1000, 0.001, 10] if is_load else [FAHRENHEIT, KELVIN]))
    return Fault(kind, start, hours, size, variable)


def _faulty_values(values: Floats, fault: Fault, rng: np.random.Generator) -> Floats | float:
    good, is_load = values[fault.span], fault.variable == LOAD
    if fault.kind == Flag.GAP:
        return np.nan
    if fault.kind == Flag.STUCK:
        return values[max(0, fault.start - 1)]
    if fault.kind == Flag.COPIED:
        return np.resize(values[fault.start - fault.lag_days * DAY_HOURS : fault.start], len(good))
    if fault.kind == Flag.DEAD:
        return rng.uniform(-1, 1, len(good)) * fault.size * (np.nanmean(np.abs(values)) if is_load else 1.0)
    if fault.kind == Flag.UNIT_SLIP:
        return good * fault.size + (0.0 if is_load else 32.0 if fault.size == FAHRENHEIT else 273.15)
    change = fault.size * (np.abs(good) if is_load else 1.0)
    return good + change if fault.kind == Flag.SPIKE else good - change
