"""Outside forecasts as further experts, mixed with blend's own by least squares (Bates and Granger 1969).

The weights come from errors at the rolling origins, where blend knows the weather. Each forecast then adds what blend
does not know this time, so a provider gains weight when the weather forecast is poor or missing.
"""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import HOURS_APART, DayGrid
from stlf_core.models.blend.design import LoadTransform
from stlf_core.models.blend.rolling_origins import NOTICE_HOURS, lead_hours
from stlf_core.series.inputs import name_ids
from stlf_core.series.view import View
from stlf_core.series.weather import LEAD_DAYS

_MOST_PROVIDERS = 8  # bounds the state
_FORGETTING = 0.99  # a day; a memory of 100 days
_POOLING = np.exp(-((HOURS_APART / 3) ** 2))  # neighbouring hours share their errors
_POOLING /= _POOLING.sum(axis=1, keepdims=True)
_LEAST_DAYS = 2.5  # of record, before a provider gets any weight
_PRIOR_DAYS = 4  # as if it had first been no help for so many days
_RIDGE = 0.02  # a share of each variance, for providers that copy one another
# A provider's own weather error is taken to be the lesser of these shares of the variance of its gaps and of what
# blend does not know.
_SHARE_OF_GAP, _SHARE_OF_UNKNOWN = 0.9, 0.5
_BIAS_DAYS, _ERROR_DAYS = 40, 60  # memories of the running means
_OUTLIER_SDS = 3.0  # errors are clipped here while learning
_MAD_SDS = 4.0  # a day that is further out, in root mean square, is neither used nor learned from
_MAD_HOUR_SDS = 6.0
_DOUBT_SDS = 2.5  # beyond this, a provider's weight starts to fall
_MAD_GROWTH = 1.1  # of its usual squared error on each such day, so that a lasting change is accepted in the end
_TINY = 1e-9


@dataclass(frozen=True)
class Mixed:
    """How outside forecasts change a forecast (day, hour)."""

    names: list[str]
    weights: Floats  # (day, hour, provider)
    shifts: Floats  # (day, hour, provider): what each adds
    model_error_factor: Floats
    unknown_error_factor: Floats

    def expected_error(self, model_error: Floats, unknown_error: Floats) -> Floats:
        return np.hypot(self.model_error_factor * model_error, self.unknown_error_factor * unknown_error)


@dataclass
class OutsideForecasts:
    """Arrays end with axes of providers. An error is load less a forecast; a gap is theirs less blend's own."""

    ids: Ints  # checksums of the names
    bias: Floats  # (hour, provider): the mean error
    squared_error: Floats  # (provider): the mean, after the bias is taken out
    days: Floats  # (provider): learned so far
    counts: Floats  # (origin, hour, provider, provider): discounted, as are the sums below
    gap_products: Floats  # likewise
    gap_times_error: Floats  # (origin, hour, provider), with blend's own error
    own_squared_error: Floats  # likewise

    @classmethod
    def start(cls, ids: Ints | None = None) -> Self:
        ids = np.empty(0, np.int64) if ids is None else ids
        by_origin, pairs = (len(NOTICE_HOURS), DAY_HOURS, len(ids)), (len(ids),)
        shapes = (by_origin[1:], pairs, pairs, by_origin + pairs, by_origin + pairs, by_origin, by_origin)
        return cls(ids, *(np.zeros(shape, np.float32) for shape in shapes))

    def __bool__(self) -> bool:
        return bool(len(self.ids))

    def past(self, view: View, days: DayGrid, transform: LoadTransform) -> Floats:
        """(day, lead day, hour, provider): for each lead, the newest forecast that old, or else the oldest there is.

        A provider that is new to the state joins it.
        """
        if not view.outside_forecasts.names:
            return np.full((len(days), LEAD_DAYS, DAY_HOURS, len(self.ids)), np.nan)
        by_name = {name: view.outside_forecasts.past_forecasts(name) for name in view.outside_forecasts.names}
        index = np.minimum(days.index, view.origin - 1)
        ids = name_ids(name for name, mw in by_name.items() if np.isfinite(mw[:, index]).any())
        self._add_providers(ids[~np.isin(ids, self.ids)][: _MOST_PROVIDERS - len(self.ids)])
        table = np.full((LEAD_DAYS, *index.shape, len(self.ids)), np.nan)
        for place, name in self._names(view).items():
            table[..., place] = transform.from_mw(by_name[name][:, index])
        for leads in (table[::-1], table):
            for before, lead in pairwise(leads):
                np.copyto(lead, before, where=np.isnan(lead))
        return table.swapaxes(0, 1)

    def learn_day(self, forecasts: Floats, load: Floats, own: Floats, scored: Bools) -> None:
        """A day of `past`, beside blend's own forecasts (origin, hour) and those of them that were scored."""
        errors = load[:, None] - forecasts - self.bias
        is_known = np.isfinite(errors[0]) & (scored.sum(axis=0) > 0)[:, None]
        squared_error = _mean(errors[0] ** 2, is_known, axis=0)
        is_mad = (self.days > _LEAST_DAYS) & (squared_error > _MAD_SDS**2 * self.squared_error)
        self.squared_error[is_mad] *= _MAD_GROWTH
        is_known &= ~is_mad
        self.days += is_known.any(axis=0)
        rate = is_known.any(axis=0) / np.maximum(self.days, 1)
        self.squared_error += np.maximum(rate, (rate > 0) / _ERROR_DAYS) * (squared_error - self.squared_error + _TINY)
        limit = _OUTLIER_SDS * np.sqrt(self.squared_error)
        self.bias += np.where(is_known, errors[0].clip(-limit, limit), 0) / np.minimum(self.days + 1, _BIAS_DAYS)

        lead_day = ((lead_hours(NOTICE_HOURS) - 1) // DAY_HOURS).clip(0, LEAD_DAYS - 1)
        counted = is_known & scored[..., None]
        own_error = np.where(counted, (load - own)[..., None], 0)
        own_limit = _OUTLIER_SDS * np.sqrt(_mean(self.own_squared_error, self._days_by_origin, axis=()))
        own_error = np.where(self._days_by_origin > _LEAST_DAYS, own_error.clip(-own_limit, own_limit), own_error)
        limit = limit * (1 + lead_day[..., None])  # errors grow with the lead
        gaps = np.where(counted, own_error - errors[lead_day, np.arange(DAY_HOURS)].clip(-limit, limit), 0)
        for sums, day in (
            (self.counts, counted[..., None] & counted[..., None, :]),
            (self.gap_products, gaps[..., None] * gaps[..., None, :]),
            (self.gap_times_error, gaps * own_error),
            (self.own_squared_error, own_error**2),
        ):
            pooled = _POOLING @ day.reshape(*day.shape[:2], -1)
            sums[:] = _FORGETTING * sums + pooled.reshape(day.shape)

    def mix(
        self,
        view: View,
        days: DayGrid,
        transform: LoadTransform,
        own: Floats,
        notice_hours: Ints,
        unknown_error: Floats,
    ) -> Mixed:
        """`unknown_error` (day, hour) is the mean absolute error of `own` beyond that of the rolling origins."""
        names, hours = self._names(view), max(int(days.index.max()) + 1, view.origin)
        forecasts = np.full((hours, len(self.ids)), np.nan)
        for place, name in names.items():
            forecasts[:, place] = transform.from_mw(view.outside_forecasts.newest(name, hours)[0])
        gaps = forecasts[days.index] + self.bias - own[..., None]

        nearest = np.abs(notice_hours[:, None] - NOTICE_HOURS).argmin(axis=1)
        record, identity = self._days_by_origin[nearest], np.eye(len(self.ids))
        products = _mean(self.gap_products[nearest], self.counts[nearest], axis=())
        with_error = self.gap_times_error[nearest] / (record + _PRIOR_DAYS)
        unknown = np.pi / 2 * unknown_error[..., None] ** 2  # a Gaussian's variance
        variance = np.vecdot(products, identity) + unknown + _TINY

        # A provider is doubted where it is far from blend, and while its newest forecasts are far from the load.
        is_awake = np.isfinite(gaps) & (record > _LEAST_DAYS) & (days.index >= view.origin)[..., None]
        surprise = np.where(is_awake, gaps**2 / variance, 0)
        day_surprise = np.maximum(_mean(surprise, is_awake, axis=1), self._recent_surprise(view, forecasts, transform))
        is_awake &= (surprise < _MAD_HOUR_SDS**2) & (day_surprise[:, None] < _MAD_SDS**2)
        doubt = np.maximum(day_surprise[:, None] / _DOUBT_SDS**2 - 1, 0)

        # The weather's errors have heavy tails. Where they are most of a gap, large gaps mean surprising weather.
        evidence = _mean(surprise, is_awake, axis=1)[:, None].clip(max=_DOUBT_SDS**2) * (unknown / variance) ** 2
        unknown = unknown * (1 + _mean(evidence, is_awake, axis=-1)[..., None])

        # What no weather forecast foresaw is in every error, so it is no reason to prefer one forecast to another.
        gap_variance = np.vecdot(products, identity) + _TINY
        closest = np.where(is_awake, gap_variance, np.inf).min(axis=-1, keepdims=True)
        shared = np.minimum(_SHARE_OF_GAP * closest, _SHARE_OF_UNKNOWN * unknown) * is_awake.any(axis=-1, keepdims=True)
        products, unknown = products - shared[..., None], unknown - shared
        normal = products + unknown[..., None] + (_RIDGE * gap_variance + doubt * variance)[..., None] * identity
        normal = np.where(is_awake[..., None] & is_awake[..., None, :], normal, identity)
        weights = np.matvec(np.linalg.pinv(normal, hermitian=True), is_awake * (with_error + unknown)).clip(min=0)
        weights = is_awake * weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1)

        own_variance = _mean(self.own_squared_error[nearest], record, axis=()).max(axis=-1) + _TINY
        change = np.vecdot(weights, np.matvec(products, weights) - 2 * with_error)
        change = np.maximum(change, change / 2)  # a gain on the days that chose the weights is optimistic
        left = shared[..., 0] + (1 - weights.sum(axis=-1)) ** 2 * unknown[..., 0]
        places = list(names)
        return Mixed(
            list(names.values()),
            weights[..., places],
            np.where(is_awake, weights * gaps, 0)[..., places],
            np.sqrt(np.maximum(1 + change / own_variance, _RIDGE)),
            np.sqrt(left / (shared + unknown + _TINY)[..., 0]),
        )

    @property
    def _days_by_origin(self) -> Floats:
        return np.einsum("ohpp->ohp", self.counts)

    def _names(self, view: View) -> dict[int, str]:
        """By place in the arrays, the providers that the view holds."""
        names = dict(zip(name_ids(view.outside_forecasts.names).tolist(), view.outside_forecasts.names, strict=True))
        return {place: names[own] for place, own in enumerate(self.ids.tolist()) if own in names}

    def _add_providers(self, ids: Ints) -> None:
        if len(ids):
            wider = self.start(np.concatenate([self.ids, ids]))
            for name in (field.name for field in fields(self)):
                getattr(wider, name)[tuple(map(slice, getattr(self, name).shape))] = getattr(self, name)
                setattr(self, name, getattr(wider, name))

    def _recent_surprise(self, view: View, forecasts: Floats, transform: LoadTransform) -> Floats:
        """Each provider's mean squared error over the last half day, as a multiple of its usual one."""
        hours = np.arange(view.origin)[-DAY_HOURS // 2 :]
        errors = (
            transform.from_mw(view.load_mw[hours, None])
            - forecasts[hours]
            - self.bias[view.calendar.hour_of_day[hours]]
        )
        return _mean(errors**2, np.isfinite(errors) & view.trusted[hours, None], axis=0) / (self.squared_error + _TINY)


def _mean(values: Floats, counts: np.ndarray, axis: int | tuple[()]) -> Floats:
    """The sum of the values that count, over that of the counts; zero where none does."""
    return np.where(counts > 0, values, 0).sum(axis=axis) / np.maximum(counts.sum(axis=axis), _TINY)
