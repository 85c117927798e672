"""Every model by name. Model files are imported on first use, so listing them is quick."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from stlf_core.errors import SettingsError, suggest

if TYPE_CHECKING:
    from stlf_core.models.base import Model


@dataclass(frozen=True)
class Entry:
    """The class named after the entry, in the file of that name. A variant is its first argument."""

    cadence: Literal["daily", "hourly"]  # the most frequent flow that issues its forecast
    summary: str
    variants: tuple[str, ...] = ()
    is_baseline: bool = False  # the report measures the others against it


DEFAULT_MODEL = "blend"
_REGRESSIONS = ("ls", "trimmed_ls", "fast_lav", "lav")

MODELS = {
    "blend": Entry("hourly", "Adaptive regressions, blended, with quantiles; refitted daily"),
    "weather_regression": Entry("daily", "Persaud 1991, Model A: weather regression for each hour", _REGRESSIONS),
    "harmonic": Entry("daily", "Persaud 1991, Model B: daily harmonics on four like days", _REGRESSIONS),
    "hybrid": Entry("daily", "Persaud 1991, Model C: harmonics and temperature", _REGRESSIONS),
    "weekly_fourier": Entry("hourly", "Persaud 1991, Model D: filtered weekly harmonics", ("kalman", "wlav", "ges")),
    "hybrid_filter": Entry("hourly", "Persaud 1991: Model C in state-space form"),
    "composite": Entry("hourly", "Park, Park and Lee 1991: nominal, type and residual load"),
    "profile_arma": Entry("hourly", "Park and Chung 1983: day-type profile with ARMA residuals"),
    "adaptive_regression": Entry("hourly", "Paaso and Liao: recursive regression for each hour", ("rls", "kalman")),
    "anfis": Entry("daily", "Paaso and Liao: neuro-fuzzy network, retrained weekly"),
    "peak_trend": Entry("daily", "Behera and others 2011: trend of daily peak and minimum"),
    "last_week": Entry("daily", "Baseline: the same hour a week earlier", is_baseline=True),
    "moving_average": Entry("daily", "Baseline: the mean of that hour on the last five days", is_baseline=True),
    "vanilla": Entry("daily", "Baseline: Hong's benchmark regression", is_baseline=True),
}


def variant_names() -> list[str]:
    """One name for each distinct model."""
    return [
        f"{family}:{variant}" if variant else family
        for family, entry in MODELS.items()
        for variant in entry.variants or ("",)
    ]


def entry_of(name: str) -> Entry:
    known = {*MODELS, *variant_names()}
    if name not in known:
        hint = suggest(name, known) or "`stlf models` lists them."
        raise SettingsError(f"Unknown model {name!r}. {hint}")
    return MODELS[name.partition(":")[0]]


def build_model(name: str, options: Mapping[str, Any] | None = None) -> Model:
    """A name without a variant takes the class's default, which is the one that measures best."""
    from pydantic import TypeAdapter, ValidationError

    entry = entry_of(name)
    family, _, variant = name.partition(":")
    model_class = getattr(import_module(f"stlf_core.models.{family}"), family.title().replace("_", ""))
    model: Model = model_class(variant) if variant else model_class()
    if not options:
        return model
    allowed = [setting.name for setting in fields(model_class)][bool(entry.variants) :]
    for key in options.keys() - set(allowed):
        raise SettingsError(f"Model {family!r} has no option {key!r}. {suggest(key, allowed) or 'It has none.'}")
    try:
        return TypeAdapter(model_class).validate_python({**vars(model), **options})
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, (family, *problem["loc"])))
        raise SettingsError(f"Model option {place}: {problem['msg']}.") from None
