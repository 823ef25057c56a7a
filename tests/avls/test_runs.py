"""Where a change of label ends a journey, one situation at a time."""

import numpy as np
import pandas as pd
import pytest
from helpers import START, make_log
from street_feed import EN_ROUTE, FREE, cut, feed, seconds, select


def test_one_row_of_another_status_parts_two_journeys(street):
    assert seconds(street, (11, 150, EN_ROUTE), (1, 150, FREE), (11, 150, EN_ROUTE)) == [150, 150]


def test_a_change_between_two_selected_statuses_ends_a_journey_but_a_change_of_spelling_does_not(street):
    spells = (6, 150, EN_ROUTE), (5, 150, {"status": "En Route"}), (5, 150, {"status": "convey"})
    assert seconds(street, *spells, statuses=["en_route", "convey"]) == [150, 60]


def test_a_vehicle_diverted_and_sent_back_makes_three_journeys(street):
    first = EN_ROUTE | {"incident_id": "1"}
    second = EN_ROUTE | {"incident_id": "2"}
    assert seconds(street, (5, 150, first), (3, 150, second), (7, 150, first)) == [60, 30, 90]


def test_two_incidents_that_overlap_in_time_each_stay_whole(street):
    drive = [(150 * step, 0) for step in range(6)]
    log = pd.concat([make_log(drive), make_log(drive, start=START + pd.Timedelta(seconds=37), incident_id="2")])
    assert cut(street, log).actual_s.tolist() == [75, 75]


def test_one_blank_status_is_a_lost_cell_but_several_are_not(street):
    assert seconds(street, (5, 150, EN_ROUTE), (1, 150, {}), (5, 150, EN_ROUTE)) == [150]
    assert seconds(street, (5, 150, EN_ROUTE), (2, 150, {}), (5, 150, EN_ROUTE)) == [60, 60]


@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_status_in_the_second_of_the_last_row_splits_nothing(street, order):
    log = feed((3, 0, FREE), (10, 150, EN_ROUTE))
    log = pd.concat([log[:3], log[2:3].assign(status="en_route"), log[3:]])[::order]
    assert cut(street, log).actual_s.tolist() == [150]


def test_the_siren_ends_a_journey_within_an_incident_unless_it_is_ignored(street):
    spells = [(fixes, 150, {"incident_id": "1", "siren": siren}) for fixes, siren in ((5, "1"), (2, "0"), (4, "ON"))]
    assert seconds(street, *spells) == [60, 45]
    assert seconds(street, *spells, siren_on=[]) == [150]
    notes = select(street, feed(*spells)).notes
    assert "selection.siren_on: []" in notes[-1]


def runs_by_a_plain_loop(log):
    """The times of each run's rows."""
    runs = []
    for _, rows in log.groupby("callsign"):
        before = None
        for row in rows.itertuples():
            if row.status == "en_route":
                if before is None or before.status != row.status or (row.time - before.time).total_seconds() > 1800:
                    runs.append([])
                runs[-1].append(row.time)
            before = row
    return runs


@pytest.mark.parametrize("seed", range(10))
def test_runs_of_a_status_agree_with_a_plain_loop(street, seed):
    rng = np.random.default_rng(seed)
    log = make_log(
        [(30 * step, 0) for step in range(300)],
        times_s=rng.choice([15, 60, 2000], 300, p=[0.6, 0.37, 0.03]).cumsum(),
        callsign=rng.choice(["A1", "A2"], 300),
        status=rng.choice(["en_route", "available"], 300, p=[0.8, 0.2]),
    ).drop(columns="incident_id")
    fixes = select(street, log.sample(frac=1, random_state=seed), stop_s=1e6, scene_s=1e6).fixes
    assert fixes.groupby("journey").time.agg(list).tolist() == runs_by_a_plain_loop(log)
