from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import STREET, degrees, make_log, make_network

import bluelight
from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.journeys import group_journeys
from bluelight.network.projection import great_circle_m

DRIVE = [(150 * step, 0) for step in range(6)]
ONE_FAST_STEP = [(x, 0) for x in (0, 150, 300, 850, 1000, 1150, 1300)]  # 550 m in 15 s is 82 mph
TOP_SPEED_MPS = 80 * 0.44704


def clean_log(log):
    return clean_journeys(group_journeys(log), bluelight.CleaningSettings())


def cleaned(points, **log):
    return clean_log(make_log(points, **log))


def street_with_junctions(folder, length_m):
    """A side street every 100 m makes each 100 m a link."""
    street = ([(x, 0) for x in range(0, length_m + 1, 100)], STREET)
    side_streets = [([(x, 0), (x, 80)], STREET) for x in range(100, length_m, 100)]
    return make_network(folder, [street, *side_streets])


def clean(points, **log):
    """Each journey's seconds, and the fixes dropped for each reason."""
    result = cleaned(points, **log)
    return result.journeys.actual_s.tolist(), {reason: count for reason, count in result.removed.items() if count}


def test_a_stop_loses_its_inner_fixes_but_not_its_seconds():
    assert clean([*DRIVE[:3], *[(302, 3)] * 4, *DRIVE[3:]]) == ([135], {"not moving": 3})


def test_a_late_press_is_trimmed_only_where_there_is_a_status():
    points = [*DRIVE, *[(753, 2)] * 4]
    assert clean(points, status="en_route") == ([75], {"stationary tail": 4})
    assert clean(points)[0] == [135]


def test_stale_and_duplicate_fixes_go():
    points = [*DRIVE[:2], DRIVE[1], DRIVE[1], *DRIVE[2:]]
    times_s = [0, 15, 15, 25, 30, 45, 60, 75]
    assert clean(points, times_s=times_s) == ([75], {"too close in time": 1, "not moving": 1})


@pytest.mark.parametrize(
    ("points", "seconds", "dropped"),
    [
        ([*DRIVE[:2], (300, 900), *DRIVE[3:]], 75, 1),
        ([*DRIVE[:2], (300, 5000), (310, 5000), *DRIVE[4:]], 75, 2),
        (ONE_FAST_STEP, 90, 1),
        ([(0, 3000), *DRIVE[1:]], 60, 1),  # the unit wakes with its last known position
        ([*DRIVE[:5], (750, 900)], 60, 1),
    ],
)
def test_a_bad_fix_costs_itself_and_not_the_journey(points, seconds, dropped):
    assert clean(points) == ([seconds], {"too fast to reach": dropped})
    assert cleaned(points).journeys.set_aside.isna().all()


def test_a_jump_casts_doubt_on_the_journeys_time_but_a_wild_fix_and_a_motorway_do_not():
    wild = [*DRIVE[:2], (300, 900), *DRIVE[3:]]
    motorway = [(x, 0) for x in (0, 150, 550, 1100, 1650, 2050, 2200)]
    assert cleaned(ONE_FAST_STEP).journeys.lost_time[0]
    assert not cleaned(wild).journeys.lost_time[0]
    assert not cleaned(motorway).journeys.lost_time[0]


def test_the_thesis_rule_learns_nothing_from_a_journey_with_a_fast_step_but_still_scores_it(tmp_path):
    network = make_network(tmp_path, [([(-50, 0), (1400, 0)], STREET)])
    thesis = bluelight.CleaningSettings(too_fast="drop-journey")
    drives = bluelight.prepare_drives(make_log(ONE_FAST_STEP), network, cleaning=thesis)
    assert not drives.teaches.any()
    assert not drives.complete.any()
    assert not drives.timed.any()
    assert drives.journeys.actual_s.tolist() == [90]
    assert bluelight.prepare_drives(make_log(ONE_FAST_STEP), network).complete.all()


def test_the_step_over_a_dropped_fix_teaches_no_speed(tmp_path):
    network = street_with_junctions(tmp_path, 2500)
    points = [(x, 0) for x in (10, 160, 310, 460, 610, 760, 1360, 1510, 1660, 1810, 1960)]
    drives = bluelight.prepare_drives(make_log(points), network)
    speeds_mps = (drives.routes.leg_m / drives.seconds)[drives.teaches]
    assert len(speeds_mps) >= 5
    assert speeds_mps == pytest.approx(10, rel=0.01)


def test_a_journey_is_left_out_only_without_a_usable_start_and_end():
    assert cleaned(DRIVE[:2]).journeys.set_aside.tolist() == ["too few fixes to show a route"]
    assert cleaned(DRIVE[:1]).left_out == {"only one usable fix": 1, "never moved": 0}
    assert cleaned([(0, 0), (3, 4), (1, 2)]).left_out == {"only one usable fix": 0, "never moved": 1}


@pytest.mark.parametrize("seed", range(20))
def test_no_fewer_fixes_could_have_been_dropped(seed):
    points = np.random.default_rng(seed).uniform(0, 900, (9, 2))
    lat, lon = degrees(points)

    def is_possible(fixes):
        for a, b in pairwise(fixes):
            elapsed_s = 15 * (b - a)
            if great_circle_m(lat[a], lon[a], lat[b], lon[b]) > TOP_SPEED_MPS * elapsed_s:
                return False
        return True

    every_choice = [fixes for size in range(1, 10) for fixes in combinations(range(9), size)]
    most = max(len(fixes) for fixes in every_choice if is_possible(fixes))
    assert cleaned(points).removed["too fast to reach"] == 9 - most


def test_skipped_fixes_teach_no_speed_but_stay_in_the_journey(tmp_path):
    network = street_with_junctions(tmp_path, 900)
    drives = bluelight.prepare_drives(make_log([(x + 10, 0) for x, _ in DRIVE]), network)
    assert (drives.journeys.actual_s[0], drives.routes.length_m[0]) == pytest.approx((75, 750), abs=0.1)
    assert drives.teaches.tolist() == [False] * 4 + [True] * 4


def test_a_sparse_feed_skips_only_its_first_step(tmp_path):
    network = street_with_junctions(tmp_path, 2500)
    log = make_log([(10 + 600 * step, 0) for step in range(4)], times_s=[0, 60, 120, 180])
    drives = bluelight.prepare_drives(log, network)
    assert drives.entry_s[drives.teaches].min() == pytest.approx(69, abs=0.1)  # the first link after the second fix


@pytest.mark.parametrize("seed", range(10))
def test_cleaning_accounts_for_every_fix_and_leaves_only_possible_steps(seed):
    rng = np.random.default_rng(seed)
    step_m = rng.choice([0, 5, 100, 200, 900], (400, 1), p=[0.1, 0.2, 0.4, 0.28, 0.02])
    points = (step_m * rng.uniform(-1, 1, (400, 2))).cumsum(axis=0)
    times_s = rng.choice([0, 5, 15, 15, 30], 400).cumsum()
    log = make_log(points, times_s=times_s, incident_id=np.arange(400) // 20)
    log["status"] = "en_route" if seed % 2 else None
    result = clean_log(log)
    kept = result.fixes
    assert 0 < len(kept) == 400 - sum(result.removed.values())
    assert len(result.journeys) + sum(result.left_out.values()) == 20
    for _, fixes in kept.groupby("journey"):
        lat = fixes.lat.to_numpy()
        lon = fixes.lon.to_numpy()
        elapsed_s = fixes.time.diff().dt.total_seconds()[1:]
        assert len(fixes) >= 2
        assert (elapsed_s[:-1] >= 10).all()
        assert (great_circle_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) <= TOP_SPEED_MPS * elapsed_s + 1e-6).all()
    stamps = [rows for _, rows in log.groupby("time")]  # only among equal stamps does the file's order count
    shuffled = pd.concat(stamps[number] for number in rng.permutation(len(stamps)))
    pd.testing.assert_frame_equal(clean_log(shuffled).fixes, kept)


def test_a_fix_that_was_already_doubtful_stays_so():
    doubtful = [True, True, False, False, False, False]
    assert cleaned(DRIVE, doubtful=doubtful).fixes.doubtful.tolist() == doubtful
