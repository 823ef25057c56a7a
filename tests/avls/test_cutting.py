"""Where a journey begins and ends, one situation at a time."""

import numpy as np
import pandas as pd
import pytest
from helpers import START, STREET, degrees, make_log, make_network

import bluelight
from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.shapes import select_journeys


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    return make_network(tmp_path_factory.mktemp("street"), [([(-100, 0), (9000, 0)], STREET)])


def feed(*spells, interval_s=15):
    """Each spell is (fixes, metres between them, labels). With labels of None, the unit is silent."""
    rows, x = [], 0
    for fixes, step_m, labels in spells:
        for _ in range(fixes):
            x += step_m
            rows.append({"x": x, "heard": labels is not None, **(labels or {})})
    rows = pd.DataFrame(rows)
    log = make_log([(x, 0) for x in rows.pop("x")], times_s=interval_s * rows.index).drop(columns="incident_id")
    return log.join(rows)[rows.heard]


def cut(street, log, **selection):
    rows = bluelight.read_log(log)
    chosen = select_journeys(rows, bluelight.SelectionSettings(**selection), street)
    cleaned = clean_journeys(chosen.fixes, bluelight.CleaningSettings())
    assert len(cleaned.fixes) + sum(chosen.removed.values()) + sum(cleaned.removed.values()) == len(log)
    return cleaned.journeys


def seconds(street, *spells, **selection):
    return cut(street, feed(*spells), **selection).actual_s.tolist()


EN_ROUTE, FREE = {"status": "en_route"}, {"status": "available"}


def test_one_row_of_another_status_parts_two_journeys(street):
    assert seconds(street, (11, 150, EN_ROUTE), (1, 150, FREE), (11, 150, EN_ROUTE)) == [150, 150]


def test_a_change_between_two_selected_statuses_ends_a_journey_but_a_change_of_spelling_does_not(street):
    spells = (6, 150, EN_ROUTE), (5, 150, {"status": "En Route"}), (5, 150, {"status": "convey"})
    assert seconds(street, *spells, statuses=["en_route", "convey"]) == [150, 60]


def test_a_vehicle_diverted_and_sent_back_makes_three_journeys(street):
    first, second = (EN_ROUTE | {"incident_id": incident} for incident in "12")
    assert seconds(street, (5, 150, first), (3, 150, second), (7, 150, first)) == [60, 30, 90]


def test_two_incidents_that_overlap_in_time_each_stay_whole(street):
    drive = [(150 * step, 0) for step in range(6)]
    log = pd.concat([make_log(drive), make_log(drive, start=START + pd.Timedelta(seconds=37), incident_id="2")])
    assert cut(street, log).actual_s.tolist() == [75, 75]


def test_one_blank_status_is_a_lost_cell_but_several_are_not(street):
    assert seconds(street, (5, 150, EN_ROUTE), (1, 150, {}), (5, 150, EN_ROUTE)) == [150]
    assert seconds(street, (5, 150, EN_ROUTE), (2, 150, {}), (5, 150, EN_ROUTE)) == [60, 60]


@pytest.mark.parametrize(("blanks", "remarked"), [(1, False), (3, True), (40, False)])
def test_a_drive_that_blank_statuses_break_is_remarked_on(street, blanks, remarked):
    log = feed((5, 150, EN_ROUTE), (blanks, 150, {}), (5, 150, EN_ROUTE))
    notes = select_journeys(bluelight.read_log(log), bluelight.SelectionSettings(), street).notes
    assert any("only pieces of a drive" in note for note in notes) == remarked


def test_a_status_on_only_a_few_rows_is_remarked_on(street):
    log = feed(*[(1, 150, EN_ROUTE), (3, 150, {})] * 5, (2, 150, EN_ROUTE))
    chosen = select_journeys(bluelight.read_log(log), bluelight.SelectionSettings(), street)
    assert "may be fragments" in clean_journeys(chosen.fixes, bluelight.CleaningSettings()).notes[0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_status_in_the_second_of_the_last_row_splits_nothing(street, order):
    log = feed((3, 0, FREE), (10, 150, EN_ROUTE))
    log = pd.concat([log[:3], log[2:3].assign(status="en_route"), log[3:]])[::order]
    assert cut(street, log).actual_s.tolist() == [150]


def test_the_siren_ends_a_journey_within_an_incident_unless_it_is_ignored(street):
    spells = [(fixes, 150, {"incident_id": "1", "siren": siren}) for fixes, siren in ((5, "1"), (2, "0"), (4, "ON"))]
    assert seconds(street, *spells) == [60, 45]
    assert seconds(street, *spells, siren_on=[]) == [150]
    notes = select_journeys(bluelight.read_log(feed(*spells)), bluelight.SelectionSettings(), street).notes
    assert "selection.siren_on: []" in notes[-1]


def test_a_vehicle_that_reports_no_siren_goes_by_its_status(street):
    wired = feed((5, 150, EN_ROUTE | {"siren": "on"}), (5, 150, EN_ROUTE | {"siren": "off"}))
    assert cut(street, pd.concat([wired, wired.assign(callsign="B1", siren=None)])).actual_s.tolist() == [60, 135]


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
    spells = (5, 0, {}), (5, 150, {}), (6, 0, {}), (5, 150, {}), (20, 0, {}), (1, 80, {}), (20, 0, {}), (8, 150, {})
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


def test_a_vehicle_sent_while_driving_is_under_way_even_if_it_then_waits(street):
    journeys = cut(
        street,
        feed((3, 150, FREE), (1, 150, EN_ROUTE), (3, 0, EN_ROUTE), (7, 150, EN_ROUTE),
             (3, 0, FREE), (4, 0, EN_ROUTE), (7, 150, EN_ROUTE)),
    )  # fmt: skip
    assert (journeys.under_way.tolist(), journeys.turnout_s.tolist()) == ([True, False], [0, 45])


def test_a_mission_that_has_lost_its_beginning_is_under_way(street):
    (lat,), (lon,) = degrees([(1650, 0)])
    mission = {"dest_lat": lat, "dest_lon": lon}
    assert cut(street, feed((11, 150, mission))).under_way.tolist() == [True]
    whole = cut(street, feed((5, 0, mission), (11, 150, mission)))
    assert (whole.under_way[0], whole.turnout_s[0], whole.actual_s[0]) == (False, 60, 225)


@pytest.mark.parametrize("seed", range(10))
def test_runs_of_a_status_agree_with_a_plain_loop(street, seed):
    rng = np.random.default_rng(seed)
    log = make_log(
        [(30 * step, 0) for step in range(300)],
        times_s=rng.choice([15, 60, 2000], 300, p=[0.6, 0.37, 0.03]).cumsum(),
        callsign=rng.choice(["A1", "A2"], 300),
        status=rng.choice(["en_route", "available"], 300, p=[0.8, 0.2]),
    ).drop(columns="incident_id")
    expected = []
    for _, rows in log.groupby("callsign"):
        before = None
        for row in rows.itertuples():
            if row.status == "en_route":
                if before is None or before.status != row.status or (row.time - before.time).total_seconds() > 1800:
                    expected.append([])
                expected[-1].append(row.time)
            before = row
    settings = bluelight.SelectionSettings(stop_s=1e6, scene_s=1e6)
    fixes = select_journeys(bluelight.read_log(log.sample(frac=1, random_state=seed)), settings, street).fixes
    assert fixes.groupby("journey").time.agg(list).tolist() == expected
