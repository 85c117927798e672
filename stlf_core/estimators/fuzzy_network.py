"""Jang's five-layer neuro-fuzzy network (ANFIS), with the rule base of Paaso and Liao, and its hybrid learning.

Each input has two bell functions, and each pair of functions from different inputs makes a rule: 40 for five inputs.
Inputs are (input, sample), and should be standardised.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Self

import numpy as np

from stlf_core.arrays import Floats, Ints

_FIRST_WIDTH = 1.5  # of each bell, in standard deviations; their centres start at -1 and 1
_FIRST_STEP, _STEP_GROWTH = 0.4, 1.1
_BATCH_SAMPLES = 256  # few enough to stay in the processor's cache
_NEAREST = 1e-9  # to a bell's centre, where the logarithm of the distance has no value


@dataclass(frozen=True)
class FuzzyNetwork:
    # (3, function): each bell's log width, log exponent and centre. Functions 2i and 2i + 1 belong to input i.
    premises: Floats
    consequents: Floats  # (3, rule): the factors of the rule's two inputs, and a constant

    @classmethod
    def trained(cls, inputs: Floats, target: Floats, epochs: int, ridge: float) -> Self:
        """Each epoch steps the premises down the gradient, and then finds the consequents by least squares.

        A step that lowers the cost is kept and the next is longer; one that does not is retried at half the length.
        """
        centres = np.tile([-1.0, 1.0], len(inputs))
        premises = np.stack([np.full(len(centres), np.log(_FIRST_WIDTH)), np.zeros(len(centres)), centres])
        network, cost = cls.with_best_consequents(premises, inputs, target, ridge)
        step, gradient = _FIRST_STEP, None
        for _ in range(epochs):
            gradient = network.premise_gradient(inputs, target) if gradient is None else gradient
            premises = network.premises - step * gradient / max(float(np.linalg.norm(gradient)), 1e-12)
            trial, trial_cost = cls.with_best_consequents(premises, inputs, target, ridge)
            if trial_cost < cost:
                network, cost, step, gradient = trial, trial_cost, _STEP_GROWTH * step, None
            else:
                step /= 2
        return network

    @classmethod
    def with_best_consequents(
        cls, premises: Floats, inputs: Floats, target: Floats, ridge: float
    ) -> tuple[Self, float]:
        """The network, and its sum of squared errors with the ridge penalty. Overlapping rules need the penalty."""
        first, second = rules(len(inputs))
        products, moments = ridge * np.eye(3 * len(first)), np.zeros(3 * len(first))
        for some_inputs, some_target in _batches(inputs, target):
            strength = _normalised_strengths(_memberships(premises, some_inputs)[0])
            design = np.vstack([strength * some_inputs[first // 2], strength * some_inputs[second // 2], strength])
            products += design @ design.T
            moments += design @ some_target
        consequents = np.linalg.solve(products, moments).astype(float)
        return cls(premises, consequents.reshape(3, -1)), float(target @ target - consequents @ moments)

    def output(self, inputs: Floats) -> Floats:
        """Layer 5."""
        strength = _normalised_strengths(_memberships(self.premises, inputs)[0])
        return (strength * self._rule_outputs(inputs)).sum(axis=0)

    def premise_gradient(self, inputs: Floats, target: Floats) -> Floats:
        """Of the sum of squared errors, by back-propagation."""
        return np.sum([self._batch_gradient(*batch) for batch in _batches(inputs, target)], axis=0)

    def _batch_gradient(self, inputs: Floats, target: Floats) -> Floats:
        membership, distance = _memberships(self.premises, inputs)
        strength, rule_output = _normalised_strengths(membership), self._rule_outputs(inputs)
        output = (strength * rule_output).sum(axis=0)
        is_in_rule = np.eye(len(membership))[rules(len(inputs))].sum(axis=0).T
        by_log_membership = 2 * (output - target) * (is_in_rule @ (strength * (rule_output - output)))
        width, exponent = np.exp(self.premises[:2, :, None])
        by_log_width = by_log_membership * 2 * exponent * (1 - membership)
        by_sample = [by_log_width, -by_log_width * np.log(np.abs(distance)), by_log_width / (width * distance)]
        return np.sum(by_sample, axis=2)

    def _rule_outputs(self, inputs: Floats) -> Floats:
        """Layer 4, before it is weighted."""
        first, second = rules(len(inputs))
        p, q, r = self.consequents[:, :, None]
        return p * inputs[first // 2] + q * inputs[second // 2] + r


@cache
def rules(input_count: int) -> Ints:
    """(2, rule): the two membership functions of each rule."""
    return np.array([pair for pair in combinations(range(2 * input_count), 2) if pair[0] // 2 != pair[1] // 2]).T


def _batches(inputs: Floats, target: Floats) -> Iterator[tuple[Floats, Floats]]:
    for start in range(0, len(target), _BATCH_SAMPLES):
        yield inputs[:, start : start + _BATCH_SAMPLES], target[start : start + _BATCH_SAMPLES]


def _memberships(premises: Floats, inputs: Floats) -> tuple[Floats, Floats]:
    """Layer 1, and each input's signed distance from the bell's centre in widths."""
    log_width, log_exponent, centre = premises[:, :, None]
    distance = (np.repeat(inputs, 2, axis=0) - centre) / np.exp(log_width)
    distance[np.abs(distance) < _NEAREST] = _NEAREST
    return 1 / (1 + np.abs(distance) ** (2 * np.exp(log_exponent))), distance


def _normalised_strengths(membership: Floats) -> Floats:
    """Layers 2 and 3."""
    first, second = rules(len(membership) // 2)
    strength = membership[first] * membership[second]
    return strength / strength.sum(axis=0)
