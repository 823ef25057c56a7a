"""A group of vehicles is cut as it would be within the whole log, even where by itself it would be cut otherwise."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from street_feed import feed

import bluelight
from bluelight.avls.intervals import median_interval_s
from bluelight.avls.shapes import select_in_groups, select_journeys


def job(number):
    return {"incident_id": str(number)}


PLAIN_JOBS = feed(*[(10, 150, job(number)) for number in range(8)])
LOGS_OF_TWO_VEHICLES = {
    "only the second vehicle's job has a long stop": (
        PLAIN_JOBS,
        feed((10, 150, job(9)), (30, 0, job(9)), (10, 150, job(9))),
    ),
    "the second vehicle's incidents alternate, but it reports too seldom for them to overlap": (
        PLAIN_JOBS,
        feed((6, 300, job(8)), (1, 300, job(9)), (6, 300, job(8)), interval_s=60).assign(
            time=lambda log: log.time.mask(log.index >= 7, log.time - pd.Timedelta(seconds=50))
        ),
    ),
}


def fixes_by_journey(fixes):
    return fixes[fixes.callsign == "B"].groupby("journey").size().tolist()


@pytest.mark.parametrize("logs", LOGS_OF_TWO_VEHICLES.values(), ids=LOGS_OF_TWO_VEHICLES)
def test_a_vehicle_is_cut_in_the_light_of_the_whole_log(street, logs):
    settings = bluelight.SelectionSettings()
    rows = bluelight.read_log(pd.concat([logs[0].assign(callsign="A"), logs[1].assign(callsign="B")]))
    groups = [rows[rows.callsign == "A"], rows[rows.callsign == "B"]]
    alone = fixes_by_journey(select_journeys(groups[1], settings, street).fixes)
    in_whole_log = fixes_by_journey(select_journeys(rows, settings, street).fixes)
    select_in_groups(groups, "incidents", settings, street, stations=None, hospitals=None)
    assert fixes_by_journey(groups[1]) == in_whole_log != alone


@pytest.mark.parametrize("count", range(1, 9))
def test_the_median_of_counted_intervals_is_that_of_the_intervals(count):
    intervals_s = np.random.default_rng(count).choice([1.5, 15, 16, 60], count)
    assert median_interval_s(Counter(intervals_s)) == np.median(intervals_s)
