"""Forecasts as rows of store.compact_forecasts. The view store.forecasts turns them back into megawatts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from stlf_core.arrays import Floats
from stlf_core.fallback_reasons import codes_of
from stlf_core.models.base import QUANTILES, Forecast
from stlf_core.models.resolution import quantile_steps, step_mw
from stlf_core.store.columns import nullable, repeated

Key = tuple[str, str]  # series and model


def compact_columns(by_key: Mapping[Key, Forecast]) -> dict[str, pa.Array]:
    """Every column but `origin` and `run_id`."""
    forecasts = list(by_key.values())
    sizes = [len(forecast.mw) for forecast in forecasts]
    lead_hours = np.concatenate([np.arange(1, size + 1) for size in sizes])

    def joined(parts: Sequence[Floats | None], *shape: int) -> Floats:
        filled = [np.full((size, *shape), np.nan) if p is None else p for p, size in zip(parts, sizes, strict=True)]
        return np.concatenate(filled, dtype=np.float64)

    mw, quantiles_mw = joined([f.mw for f in forecasts]), joined([f.quantiles_mw for f in forecasts], len(QUANTILES))
    step = step_mw(mw, quantiles_mw, lead_hours)
    steps = quantile_steps(mw, quantiles_mw, step).T
    hourly_reasons = [reason for f in forecasts for reason in f.fallback_reasons or [None] * len(f.mw)]
    codes_by_text = {reason: int(codes_of(reason)) for reason in set(hourly_reasons) if reason}  # Arrow keeps only text
    reasons = pa.array(hourly_reasons, pa.string()).dictionary_encode()
    codes = pa.array([codes_by_text[text] for text in reasons.dictionary.to_pylist()], pa.int32())
    return {
        "series": repeated([series for series, _ in by_key], sizes),
        "model": repeated([model for _, model in by_key], sizes),
        "lead_hours": pa.array(lead_hours),
        "forecast_mw": pa.array(mw.astype(np.float32)),
        "step_mw": pa.array(step),
        **{f"{name}_steps": nullable(values) for name, values in zip(QUANTILES, steps, strict=True)},
        "peak_chance": nullable(joined([forecast.peak_chance for forecast in forecasts])),
        "fallback_reason": reasons,
        "fallback_codes": codes.take(reasons.indices),
        **_part_columns(forecasts, step[lead_hours == 1]),
    }


def _part_columns(forecasts: Sequence[Forecast], steps_mw: Floats) -> dict[str, pa.Array]:
    """A forecast's largest part is stored by name alone, so that the rounded parts still add up."""
    sizes = [len(forecast.mw) for forecast in forecasts]
    names = list({name: None for forecast in forecasts for name in forecast.parts_mw})
    main_parts: list[str | None] = []
    keys, values = [np.empty(0, np.int64)], [np.empty(0)]
    for forecast, step in zip(forecasts, steps_mw, strict=True):
        if not forecast.parts_mw:
            main_parts.append(None)
            continue
        own, parts_mw = list(forecast.parts_mw), np.array(list(forecast.parts_mw.values()))
        main = int(np.abs(parts_mw).min(axis=1).argmax())  # so that a zero in any other part stays zero
        main_parts.append(own.pop(main))
        keys.append(np.tile(np.array([names.index(name) for name in own], np.int64), len(forecast.mw)))
        values.append(np.rint(np.delete(parts_mw, main, axis=0).T.ravel() / step))
    counts = np.repeat([max(len(forecast.parts_mw) - 1, 0) for forecast in forecasts], sizes)
    part_steps = pa.MapArray.from_arrays(
        np.concatenate([[0], np.cumsum(counts)]).astype(np.int32),
        pa.array(names, pa.string()).take(np.concatenate(keys)),
        nullable(np.concatenate(values)),
    )
    vintage = np.repeat(np.arange(len(forecasts)), sizes)
    return {"main_part": pa.array(main_parts, pa.string()).take(vintage), "part_steps": part_steps}
