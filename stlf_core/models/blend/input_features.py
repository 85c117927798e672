"""The user's inputs as features of the regressions, and what stands in for a missing value.

Each input offers the terms in `_terms`, of which input_selection.py keeps those with an effect. Every term is zero at
the input's reference value, from which its part in the explanation is measured.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.blend.days import WEEK_DAYS, DayGrid, Feature, annual_harmonics
from stlf_core.models.blend.input_selection import select_terms
from stlf_core.models.state_format import copy_state
from stlf_core.series.inputs import name_ids
from stlf_core.series.view import View
from stlf_core.variables import INPUT

PRIOR_SDS = {
    "value": 3.0,
    "before_first_value": 2.0,  # the driver may not have existed then
    "value*day_off": 1.5,
    "value*annual_sin_1": 1.0,
    "value*annual_cos_1": 1.0,
    "above_median": 1.5,
    "above_q90": 1.5,
    "change_from_hour_before": 1.5,
    "day_mean_less_value": 1.5,
}
_VALUE, _BEFORE_FIRST_VALUE = 0, 1
_KNOTS = 0.5, 0.9
_RARE_SHARE = 0.005  # of the hours, at either end
_RETIRED_AFTER_DAYS = 28  # without a value
_MOST_DAYS_TO_RETEST = (
    90  # an input with no effect is tested again when its days of change have doubled, or after these
)
_USUAL_VALUE_DAYS, _FILL_ERROR_DAYS = 10, 40  # memories of the running means
_SLOW_RATIO = 0.5  # an input is slow if yesterday's value misses by less than this share of what the hour's mean does


@dataclass(frozen=True)
class InputDays:
    """The inputs on a grid of days."""

    features: Floats  # (day, hour, feature)
    is_missing: Bools  # (day, hour, input)
    is_out_of_range: Bools


@dataclass
class InputFeatures:
    """Arrays end with an axis of inputs. Values are measured from `reference`, in units of `scale`."""

    ids: Ints  # checksums of the names
    reference: Floats  # zero if the input reaches it, as a plant that is off does; otherwise the mean
    scale: Floats
    knots: Floats
    first_day: Ints
    is_slow: Bools  # its newest value stands in for a missing one, and not the mean of recent days of that type
    usual: Floats  # (working day or day off, hour, input): those stand-ins
    fill_error: Floats  # (hour, input): their mean absolute error
    usual_range: Floats  # (low or high, input); it follows growth, but not spikes
    days_absent: Ints
    days_to_retest: Ints  # of change
    terms: Ints  # the features, as places in a table of (input, term)
    fitted_day: int
    has_newcomer: bool = False

    @classmethod
    def none(cls) -> Self:
        whole, real = np.empty(0, np.int64), np.empty(0)
        return cls(whole, real, real, real, whole, whole > 0, real, real, real, whole, whole, whole, fitted_day=0)

    def __bool__(self) -> bool:
        return bool(len(self.ids)) or self.has_newcomer

    @classmethod
    def fit(cls, view: View, days: DayGrid) -> Self:
        """Takes the inputs that have had a value lately. `select` then gives them features."""
        ids = name_ids(view.inputs.names)
        values = _values(view, days, ids)
        is_current = np.isfinite(values[-_RETIRED_AFTER_DAYS:]).any(axis=(0, 1))
        if not is_current.any():
            return replace(cls.none(), fitted_day=int(days.calendar.day[-1]))
        ids, values = ids[is_current], values[..., is_current]
        known, (low, high) = np.isfinite(values), _usual_range(values)
        values = values.clip(*_limits(low, high))
        reference = np.where((np.nanmin(values, (0, 1)) <= 0) & (high >= 0), 0, np.nanmean(values, (0, 1)))
        scale = np.where(high > low, np.maximum(2 * np.nanstd(values, (0, 1)), (high - low) / 4), 1)
        values = (values - reference) / scale
        by_hour = np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1)
        from_yesterday, from_mean = np.abs(np.diff(values, axis=0)), np.abs(values - by_hour)
        is_slow = np.nansum(from_yesterday, (0, 1)) < _SLOW_RATIO * np.nansum(from_mean, (0, 1))
        first = known.reshape(len(days) * DAY_HOURS, len(ids)).argmax(axis=0)
        first_values = values[(*np.divmod(first, DAY_HOURS), np.arange(len(ids)))]
        return cls(
            ids,
            reference,
            scale,
            np.array([np.nanquantile(own, _KNOTS) for own in values.T]).T,
            days.calendar.day[first // DAY_HOURS].astype(np.int64),
            is_slow,
            np.tile(np.where(is_slow, first_values, by_hour), (2, 1, 1)),
            np.zeros(by_hour.shape),
            (np.array([low, high]) - reference) / scale,
            np.zeros(len(ids), np.int64),
            (from_yesterday > 0).any(axis=1).sum(axis=0).clip(1, _MOST_DAYS_TO_RETEST),
            np.empty(0, np.int64),
            int(days.calendar.day[-1]),
        )

    def select(self, view: View, days: DayGrid, other_features: Floats, load: Floats) -> None:
        """An input with any effect also gets its plain value, and a term for the days before it started."""
        terms = self._terms(copy_state(self)._filled(self._scaled(view, days), days), days)
        others = np.concatenate([other_features, terms[..., _BEFORE_FIRST_VALUE]], axis=-1)
        is_useless = np.array([_comes_after_the_fact(view, name) for name in self.names(view)])
        terms[:, :, is_useless] = 0
        started_late, terms[..., _BEFORE_FIRST_VALUE] = terms[0, 0, :, _BEFORE_FIRST_VALUE] > 0, 0
        is_chosen = np.zeros(terms.shape[2:], bool)
        is_chosen.flat[select_terms(others, terms.reshape(*load.shape, -1), load, days.seen)] = True
        # Before an input starts, its effect may be in the load as noise, which would hide it.
        for late in np.flatnonzero(started_late & ~is_chosen.any(axis=1)):
            since = days.calendar.day >= self.first_day[late]
            own = select_terms(other_features[since], terms[since, :, late], load[since], days.seen[since])
            is_chosen[late, own] = True
        is_chosen[:, _VALUE] = is_chosen.any(axis=1)
        is_chosen[:, _BEFORE_FIRST_VALUE] = is_chosen[:, _VALUE] & started_late
        self.terms = np.flatnonzero(is_chosen)

    @property
    def owners(self) -> Ints:
        """The input of each feature."""
        return self.terms // len(PRIOR_SDS)

    @property
    def needs_refit(self) -> bool:
        is_due = np.delete(self.days_to_retest, self.owners) <= 0
        return bool(self.has_newcomer or is_due.any() or (self.days_absent >= _RETIRED_AFTER_DAYS).any())

    def names(self, view: View) -> list[str]:
        """One that the view no longer holds has lost its name."""
        names = dict(zip(name_ids(view.inputs.names).tolist(), view.inputs.names, strict=True))
        return [names.get(own, INPUT) for own in self.ids.tolist()]

    def named(self, view: View) -> list[Feature]:
        """The features' names and priors, without values."""
        names, priors = self.names(view), list(PRIOR_SDS.items())
        places = (divmod(int(place), len(priors)) for place in self.terms)
        return [Feature(f"{names[own]}.{priors[term][0]}", np.empty(0), priors[term][1]) for own, term in places]

    def learn(self, view: View, days: DayGrid) -> Floats:
        """Returns the days' features (day, hour, feature)."""
        if view.inputs.names:
            others = _values(view, days, np.setdiff1d(name_ids(view.inputs.names), self.ids))
            self.has_newcomer |= bool(np.isfinite(others[days.calendar.day > self.fitted_day]).any())
        if not len(self.ids):
            return np.empty((len(days), DAY_HOURS, 0))
        return self._features(self._filled(self._scaled(view, days), days), days)

    def predict(self, view: View, days: DayGrid) -> InputDays:
        """Leaves the state as it is."""
        if not len(self.ids):
            return InputDays(*np.empty((3, len(days), DAY_HOURS, 0), bool))
        values = self._scaled(view, days)
        filled = copy_state(self)._filled(values, days)
        return InputDays(self._features(filled, days), np.isnan(values), np.abs(values - filled) > 0)

    def errors(self, inputs: InputDays, coefficients: np.ndarray) -> Floats:
        """(day, hour): the mean absolute error that missing values add, from the features' (hour, feature)."""
        if not len(self.terms):
            return np.zeros(inputs.is_missing.shape[:2])
        is_value = self.terms % len(PRIOR_SDS) == _VALUE
        owners = self.owners[is_value]
        errors = PRIOR_SDS["value"] * coefficients[:, is_value] * self.fill_error[:, owners]
        return np.linalg.norm(errors * inputs.is_missing[..., owners], axis=-1)

    def fallbacks(self, view: View, inputs: InputDays, targets: tuple[Ints, Ints]) -> Iterable[tuple[str, Bools]]:
        """Each reason, with the targets to which it applies."""
        names = self.names(view)
        for place, name in enumerate(names):
            yield f"no value of {_quoted(name)} for this hour", inputs.is_missing[..., place][targets]
            yield f"{_quoted(name)} is far outside its past values", inputs.is_out_of_range[..., place][targets]
        for name in sorted(set(view.inputs.names) - set(names)):
            has_value = np.isfinite(view.inputs.newest(name, view.stop)[0][view.origin :])
            yield f"{_quoted(name)} has not been learned yet", has_value

    def _scaled(self, view: View, days: DayGrid) -> Floats:
        return (_values(view, days, self.ids) - self.reference) / self.scale

    def _filled(self, values: Floats, days: DayGrid) -> Floats:
        """`values` (day, hour, input) within their limits, and with stand-ins where missing. Learns in place."""
        filled = values.copy()
        for day, is_off, number in zip(filled, days.calendar.is_day_off.astype(int), days.calendar.day, strict=True):
            known = np.isfinite(day)
            np.copyto(day, self.usual[is_off], where=~known)
            has_changed = (day != self.usual[is_off]).any(axis=0)
            day.clip(*_limits(*self.usual_range), out=day)
            surprise = day - self.usual[is_off]
            self.fill_error += known * (np.abs(surprise) - self.fill_error) / _FILL_ERROR_DAYS
            self.usual[is_off] += surprise / _USUAL_VALUE_DAYS
            np.copyto(self.usual, day, where=self.is_slow)
            self.days_absent = (self.days_absent + 1) * ~known.any(axis=0)
            if number > self.fitted_day:
                self.days_to_retest -= has_changed
                self.usual_range = np.sort([*self.usual_range, np.median(day, axis=0)], axis=0)[::2]
        return filled

    def _features(self, values: Floats, days: DayGrid) -> Floats:
        return self._terms(values, days).reshape(len(days), DAY_HOURS, len(self.ids) * len(PRIOR_SDS))[..., self.terms]

    def _terms(self, values: Floats, days: DayGrid) -> Floats:
        """(day, hour, input, term), each multiplied by its prior standard deviation."""
        by_day = {"day_off": days.calendar.is_day_off} | annual_harmonics(days.calendar, 1)
        above = [np.maximum(values - knot, 0) - np.maximum(-knot, 0) for knot in self.knots]
        terms = {
            "value": values,
            "before_first_value": np.broadcast_to(days.calendar.day[:, None, None] < self.first_day, values.shape),
            **{f"value*{name}": values * factor[:, None, None] for name, factor in by_day.items()},
            "above_median": above[0],
            "above_q90": above[1],
            "change_from_hour_before": np.diff(values, axis=1, prepend=values[:, :1]),
            "day_mean_less_value": values.mean(axis=1, keepdims=True) - values,
        }
        return np.stack([terms[name] * prior_sd for name, prior_sd in PRIOR_SDS.items()], axis=-1)


def _comes_after_the_fact(view: View, name: str) -> bool:
    """Whether recent values were each issued soon after their hour, and none before: a measurement, not a plan.

    History that was issued all at once does not count.
    """
    recent = slice(-_RETIRED_AFTER_DAYS * DAY_HOURS, None)
    if np.isfinite(view.inputs.past_forecasts(name)[:, recent]).any():
        return False
    values, lead_days = (array[recent] for array in view.inputs.newest(name, view.origin))
    delays_days = -lead_days[np.isfinite(values)]
    return bool(len(delays_days) > 2 * WEEK_HOURS and delays_days.max() <= WEEK_DAYS)


def _usual_range(values: Floats) -> Floats:
    """(low or high, input): without the rarest values, unless they are all that varies."""
    inner, whole = (np.nanquantile(values, (share, 1 - share), axis=(0, 1)) for share in (_RARE_SHARE, 0))
    return np.where(inner[1] > inner[0], inner, whole)


def _limits(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """One range beyond the usual one, so that a spike or an error code cannot sway the regressions."""
    return 2 * low - high, 2 * high - low


def _quoted(name: str) -> str:
    return f"the input {name.removeprefix(INPUT)!r}"


def _values(view: View, days: DayGrid, ids: Ints) -> Floats:
    """(day, hour, input) as known at the origin; NaN where missing."""
    values, hours = np.full((*days.index.shape, len(ids)), np.nan), int(days.index.max()) + 1
    for name, own in zip(view.inputs.names, name_ids(view.inputs.names), strict=True):
        if own in ids:
            values[..., own == ids] = view.inputs.newest(name, hours)[0][days.index, None]
    return values
