"""Fourier series: their terms, their shift in time, and the harmonics that dominate a series."""

from collections.abc import Iterable

import numpy as np

from stlf_core.arrays import Floats, Ints


def fourier_rows(period: int, harmonics: Iterable[int]) -> Floats:
    """(phase, term): a constant, then the sine and cosine of each harmonic."""
    angles = 2 * np.pi / period * np.outer(np.arange(period), list(harmonics))
    waves = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(period, -1)
    return np.column_stack([np.ones(period), waves])


def fourier_names(harmonics: Iterable[int]) -> list[str]:
    return ["base", *(f"{wave}_{harmonic}" for harmonic in harmonics for wave in ("sin", "cos"))]


def shifted(vector: Floats, rows: Floats) -> Floats:
    """Apply the rotation that carries the row at time 0 to each of `rows`. Arguments broadcast."""
    sine, cosine = rows[..., 1::2], rows[..., 2::2]
    result = rows * vector
    result[..., 1::2] = cosine * vector[..., 1::2] + sine * vector[..., 2::2]
    result[..., 2::2] = cosine * vector[..., 2::2] - sine * vector[..., 1::2]
    return result


def strongest_harmonics(values: Floats, phases: Ints, period: int, count: int) -> Ints:
    """The harmonics with the most power in the mean cycle, in order. Readings may be missing or unevenly spread."""
    readings = np.bincount(phases, minlength=period)
    seen = np.flatnonzero(readings)
    means = np.bincount(phases, values, minlength=period)[seen] / readings[seen]
    power = np.abs(np.fft.rfft(np.interp(np.arange(period), seen, means, period=period)))[1 : (period + 1) // 2]
    return np.sort(1 + np.argsort(-power, kind="stable")[:count])
