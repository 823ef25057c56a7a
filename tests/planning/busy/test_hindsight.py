import numpy as np
import pytest

from bluelight.planning.busy.hindsight import move_gains


@pytest.mark.parametrize("seed", range(5))
def test_gains_are_those_of_making_each_move(seed):
    rng = np.random.default_rng(seed)
    vehicles = np.array([2, 0, 1, 1, 0])
    site_of = np.repeat(np.arange(5), vehicles)
    chance, others = rng.random((5, 40)).round(1), rng.random(40).round(1) / 2
    is_parked = rng.random((4, 40)) < 0.5

    def score(sites):
        return np.mean([max([others[call], *chance[sites[is_parked[:, call]], call]]) for call in range(40)])

    expected = np.zeros((5, 5))
    for vehicle, site in enumerate(site_of):
        for target in range(5):
            moved = np.where(np.arange(4) == vehicle, target, site_of)
            expected[site, target] += (score(moved) - score(site_of)) / vehicles[site]
    assert move_gains(chance, vehicles, is_parked=is_parked, others=others) == pytest.approx(expected)
