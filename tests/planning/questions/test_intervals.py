import numpy as np
import pandas as pd
import pytest
from helpers import CRS, degrees
from scipy import stats

from bluelight.planning.questions.cells import changes_by_cell
from bluelight.planning.questions.intervals import mean_interval, share_interval
from bluelight.planning.questions.trials import Experiment


def test_equal_batches_give_students_interval_of_their_means():
    values = pd.Series(np.random.default_rng(0).normal(size=60))
    batch = pd.Series(np.arange(60) // 10)
    expected = stats.ttest_1samp(values.groupby(batch).mean(), 0).confidence_interval()
    assert mean_interval(values, batch)[1:] == pytest.approx(tuple(expected))


def test_a_few_calls_that_are_all_in_time_prove_little():
    share = share_interval(pd.Series([True] * 8), pd.Series(range(8)), distinct_calls=8)
    assert share.low == pytest.approx(stats.binomtest(8, 8).proportion_ci(method="wilson").low)


def test_replaying_the_same_calls_more_often_does_not_narrow_the_interval(road):
    calls = road.calls(1000, 11_000, count=100)
    stations = road.places(1000, id=["W"], vehicles=9)
    once, often = (
        Experiment(road.simulator(replications=count, travel_noise=0), calls).try_fleet(stations).share("A")
        for count in (1, 4)
    )
    assert once.high - once.low > 0.15
    assert often == pytest.approx(once)


def responses(along_m, change_s):
    lat, lon = degrees([(x, 50) for x in along_m])
    call = np.arange(len(lat))
    return pd.DataFrame({"lat": lat, "lon": lon, "change_s": change_s, "call": call, "batch": call % 10})


def test_only_the_cells_that_changed_stand_out():
    along_m = np.repeat(100 + 250 * np.arange(200), 40)
    noise_s = np.random.default_rng(0).normal(0, 30, len(along_m))
    unchanged = changes_by_cell(responses(along_m, noise_s), CRS, size_m=250).table
    assert len(unchanged) == 200
    assert not unchanged.stands_out.any()
    changed = changes_by_cell(responses(along_m, noise_s + np.where(along_m < 750, 60, 0)), CRS, size_m=250).table
    assert changed.west_m[changed.stands_out].tolist() == [0, 250, 500]


def test_a_cell_with_few_calls_is_hidden_however_often_they_are_replayed():
    once = responses([100] * 6 + [1100] * 4, 60.0)
    cells = changes_by_cell(pd.concat([once] * 5, ignore_index=True), CRS, size_m=250)
    assert cells.table.west_m.tolist() == [0]
    assert cells.hidden_share == 0.4
