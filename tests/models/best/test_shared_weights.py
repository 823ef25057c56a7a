import numpy as np
import pytest
from scipy.sparse import csr_array

from bluelight.kernels import on_cores
from bluelight.models.best import batching, choice_fitting, groups, speed_learner
from bluelight.models.best.shared_weights import Design, Learning, SharedWeights


@pytest.mark.parametrize("columns", [1, 3])
def test_steps_on_a_few_rows_equal_plain_adagrad_on_every_weight(columns):
    rng = np.random.default_rng(0)
    design = rng.uniform(0.5, 2, (30, 40)) * (rng.random((30, 40)) < 0.1)
    learning = Learning(rate=0.3, damping=0.5, pull=0.2)
    fast = SharedWeights(Design.of(csr_array(design)), learning, columns=columns)
    weights = np.zeros((40, columns))
    squares = np.full((40, columns), learning.damping**2)
    mean = np.zeros((40, columns))
    for step in range(1, 20):
        rows = rng.integers(25, size=4)
        gradient = rng.normal(size=(4, columns))
        fast.descend(rows, gradient)
        slope = design[rows].T @ gradient
        squares += slope**2
        rate = learning.rate / np.sqrt(squares)
        weights = (weights - rate * slope) / (1 + rate * learning.pull)
        mean += 4 / (step + 3) * (weights - mean)
        np.testing.assert_allclose(fast.current(), design @ weights, atol=1e-5)
        np.testing.assert_allclose(fast.current(np.arange(20, 30)), design[20:] @ weights, atol=1e-5)
    np.testing.assert_allclose(fast.learned(), design @ mean, atol=1e-5)


@pytest.mark.parametrize("scale", [1, 10**9])
def test_combinations_of_keys_are_numbered_in_order(scale):
    keys = scale * np.random.default_rng(0).integers(-3, 4, size=(3, 200))
    assert groups.numbered(*keys).tolist() == np.unique(keys.T, axis=0, return_inverse=True)[1].ravel().tolist()


def test_the_model_is_the_same_however_few_journeys_are_taken_at_a_time(town, monkeypatch):
    drives = town.drives(town.times(300, days=7))
    together = town.fit(drives).replay(drives.journeys)[2].eta_s
    monkeypatch.setattr(batching, "_JOURNEYS_AT_ONCE", 70)
    assert town.fit(drives).replay(drives.journeys)[2].eta_s == pytest.approx(together, rel=1e-4)


def test_threads_that_share_a_long_history_change_no_answer(town, monkeypatch):
    drives = town.drives(town.times(300, days=7))
    monkeypatch.setattr(batching, "_JOURNEYS_AT_ONCE", 70)
    monkeypatch.setattr(speed_learner, "_LEGS_FOR_THREADS", 0)
    with on_cores(2):
        on_two_threads = town.fit(drives).replay(drives.journeys)[2].eta_s
    monkeypatch.setattr(batching, "_THREADS", 1)
    monkeypatch.setattr(batching, "_JOURNEYS_AT_ONCE", 35)  # as many as each of the two took
    with on_cores(1):
        assert town.fit(drives).replay(drives.journeys)[2].eta_s.tolist() == on_two_threads.tolist()


def test_batches_that_share_their_steps_learn_as_well(town, monkeypatch):
    pace = np.where(town.high_street, 0.2, 0.1)
    drives, later = (town.drives(town.times(count, days=14), pace=pace) for count in (3000, 500))

    def error_s():
        return np.abs(town.fit(drives).replay(later.journeys)[2].eta_s - later.journeys.actual_s).mean()

    one_by_one_s = error_s()
    for module in (choice_fitting, speed_learner):
        monkeypatch.setattr(module, "batches_per_step", lambda network: 4)
    assert error_s() < 1.05 * one_by_one_s
