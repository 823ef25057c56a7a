"""Where silences and stops end a journey, one situation at a time."""

import pandas as pd
import pytest
from helpers import START
from street_feed import EN_ROUTE, feed, seconds

import bluelight


def test_a_long_silence_ends_a_journey_and_a_tunnel_does_not(street):
    assert seconds(street, (5, 150, EN_ROUTE), (10, 150, None), (5, 150, EN_ROUTE)) == [285]
    assert seconds(street, (5, 150, EN_ROUTE), (130, 20, None), (5, 150, EN_ROUTE)) == [60, 60]


def test_an_export_of_only_the_driving_rows_is_cut_where_the_vehicle_was_parked(street):
    assert seconds(street, (11, 150, EN_ROUTE), (40, 0, None), (1, 0, EN_ROUTE), (10, 150, EN_ROUTE)) == [150, 150]


def test_with_a_status_a_long_hold_up_is_part_of_the_journey(street):
    assert seconds(street, (5, 150, EN_ROUTE), (30, 0, EN_ROUTE), (6, 150, EN_ROUTE)) == [600]


def test_with_incident_ids_alone_a_long_stop_is_the_scene_only_where_jobs_commonly_have_one(street):
    def job(number, stood):
        labels = {"incident_id": str(number)}
        return [(6, 30, labels), (stood, 0, labels), (5, 30, labels)]

    assert seconds(street, *job(1, 40), *job(2, 60), *job(3, 0)) == [75, 75, 150]
    held_up_once = [spell for number in range(6) for spell in job(number, 40 if number == 0 else 0)]
    assert seconds(street, *held_up_once) == [750] + [150] * 5


def test_with_no_labels_a_stop_ends_a_journey_and_neither_a_red_light_nor_parking_does(street):
    waiting = (5, 0, {})
    driving = (5, 150, {})
    red_light = (6, 0, {})
    stop = (20, 0, {})
    parking = (1, 80, {})
    spells = [waiting, driving, red_light, driving, stop, parking, stop, (8, 150, {})]
    assert seconds(street, *spells) == [240, 120]


def test_a_stray_fix_does_not_hide_a_stop(street):
    assert seconds(street, (6, 150, {}), (6, 0, {}), (1, 90, {}), (1, -90, {}), (6, 0, {}), (5, 150, {})) == [75, 75]


def test_each_file_is_cut_by_what_it_says(street, tmp_path):
    feed((5, 150, EN_ROUTE), (20, 0, EN_ROUTE), (5, 150, EN_ROUTE)).to_csv(tmp_path / "a.csv")
    feed((5, 150, {}), (20, 0, {}), (5, 150, {})).assign(callsign="B1").to_csv(tmp_path / "b.csv")
    journeys = bluelight.prepare_drives([tmp_path / "a.csv", tmp_path / "b.csv"], street).journeys
    assert journeys.actual_s.tolist() == [435, 60, 75]


@pytest.mark.parametrize("arrived", [{}, {"arrived": [None]}], ids=["no column", "a blank cell"])
def test_an_activation_with_no_arrival_ends_at_the_scene(street, arrived):
    log = feed((11, 150, {}), (90, 0, {}), (10, 150, {}))
    activations = pd.DataFrame({"incident_id": ["7"], "callsign": "A1", "dispatched": START, **arrived})
    assert bluelight.prepare_drives(log, street, activations=activations).journeys.actual_s.tolist() == [150]
