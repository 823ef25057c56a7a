import numpy as np
import pandas as pd
import pytest
from helpers import make_log

import bluelight
from bluelight.avls.months import assign_months, with_months
from bluelight.files.batches import Batch, Batches
from bluelight.files.times import from_epoch_seconds


def test_wrong_clocks_and_null_islands_open_no_month():
    log = make_log([(0, 0)] * 8)
    log.loc[0, "time"] = pd.Timestamp(0, tz="UTC")
    log.loc[1:5, "time"] -= pd.Timedelta(weeks=1024)
    log.loc[6, "time"] = pd.Timestamp("2024-04-20T00:00Z")
    log.loc[6, ["lat", "lon"]] = 0
    months, problems = assign_months(bluelight.read_log(log), source="log", newest_known_s=None)
    assert set(months) == {"2024-03"}
    assert problems.notna().tolist() == [True] * 6 + [False] * 2


def test_a_sliver_of_rows_opens_the_next_month_but_not_a_distant_one():
    log = make_log([(0, 0)] * 3000)
    log.loc[0, "time"] = pd.Timestamp("2024-04-01T00:00Z")
    log.loc[1, "time"] = pd.Timestamp("2024-09-01T00:00Z")
    months, problems = assign_months(bluelight.read_log(log), source="log", newest_known_s=None)
    assert months[:3].tolist() == ["2024-04", "2024-03", "2024-03"]
    assert problems.dropna().to_dict() == {1: "time is on 2024-09-01, far from the rest of the log"}


@pytest.mark.parametrize("row_count", [8, 9])
@pytest.mark.parametrize("beyond_s", [-1, 1])
def test_ten_years_are_measured_from_the_median_of_all_batches(row_count, beyond_s):
    time_s = 1.7e9 + np.random.default_rng(row_count).integers(86_400, size=row_count)
    time_s[-1] = 0
    time_s[-1] = np.median(time_s) - 10 * 365.25 * 86_400 - beyond_s
    rows = bluelight.read_log(make_log([(0, 0)] * row_count).assign(time=from_epoch_seconds(time_s)))
    batches = Batches([Batch.in_memory(rows[start : start + 3]) for start in range(0, row_count, 3)])
    problems = with_months(batches, source="log", newest_known_s=None).whole().problem
    assert problems.notna().tolist() == [False] * (row_count - 1) + [beyond_s > 0]
