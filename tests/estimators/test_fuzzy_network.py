from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.estimators.fuzzy_network import FuzzyNetwork, rules


def random_network(input_count, seed):
    rng = np.random.default_rng(seed)
    premises = rng.normal(0, 0.3, (3, 2 * input_count))
    premises[2] += np.tile([-1, 1], input_count)
    return FuzzyNetwork(premises, rng.normal(size=(3, rules(input_count).shape[1]))), rng


def squared_error(network, inputs, target):
    return np.sum((network.output(inputs) - target) ** 2)


def test_the_output_is_that_of_the_papers_five_layers():
    network, rng = random_network(5, seed=0)
    x = rng.normal(size=5)
    (a, b), c = np.exp(network.premises[:2]), network.premises[2]
    bells = [1 / (1 + (((x[i // 2] - c[i]) / a[i]) ** 2) ** b[i]) for i in range(10)]
    pairs = [(i, j) for i in range(10) for j in range(i + 1, 10) if i // 2 != j // 2]
    strengths = [bells[i] * bells[j] for i, j in pairs]
    outputs = [
        p * x[i // 2] + q * x[j // 2] + r for (i, j), (p, q, r) in zip(pairs, network.consequents.T, strict=True)
    ]
    assert len(pairs) == 40
    assert network.output(x[:, None])[0] == pytest.approx(np.dot(strengths, outputs) / sum(strengths))


@given(input_count=st.integers(2, 5), seed=st.integers(0, 1000))
def test_the_gradient_matches_finite_differences(input_count, seed):
    network, rng = random_network(input_count, seed)
    inputs, target = rng.normal(size=(input_count, 300)), rng.normal(size=300)
    direction = rng.normal(size=network.premises.shape)
    above, below = (replace(network, premises=network.premises + step * direction) for step in (1e-7, -1e-7))
    slope = (squared_error(above, inputs, target) - squared_error(below, inputs, target)) / 2e-7
    assert np.sum(network.premise_gradient(inputs, target) * direction) == pytest.approx(slope, rel=1e-4, abs=1e-4)


def test_an_input_at_a_bells_centre_has_a_gradient():
    network, _ = random_network(2, seed=0)
    assert np.isfinite(network.premise_gradient(network.premises[2, ::2, None], np.ones(1))).all()


def test_least_squares_recovers_a_network_with_known_premises():
    teacher, rng = random_network(5, seed=1)
    inputs, unseen = rng.normal(size=(2, 5, 1000))
    student, cost = FuzzyNetwork.with_best_consequents(teacher.premises, inputs, teacher.output(inputs), ridge=1e-9)
    np.testing.assert_allclose(student.output(unseen), teacher.output(unseen), atol=1e-3)
    assert cost < 1e-5


def test_hybrid_learning_finds_what_least_squares_alone_cannot():
    teacher, rng = random_network(3, seed=2)
    inputs, unseen = rng.normal(size=(2, 3, 1000))
    untuned, tuned = (FuzzyNetwork.trained(inputs, teacher.output(inputs), epochs, ridge=1e-6) for epochs in (0, 60))
    truth = teacher.output(unseen)
    assert squared_error(tuned, unseen, truth) < 0.1 * squared_error(untuned, unseen, truth)
