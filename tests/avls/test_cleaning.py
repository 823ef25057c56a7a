from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, STREET, degrees, make_log, make_network

import bluelight
from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.journeys import group_journeys, select_rows
from bluelight.avls.months import assign_months
from bluelight.avls.validation import ValidationSettings, superseded, validate_rows
from bluelight.network.projection import great_circle_m

DRIVE = [(150 * step, 0) for step in range(6)]


def cleaned(points, settings=None, **log):
    return clean_journeys(group_journeys(make_log(points, **log)), bluelight.CleaningSettings(**settings or {}))


def clean(points, **log):
    result = cleaned(points, **log)
    return result.journeys.actual_s.tolist(), {reason: count for reason, count in result.removed.items() if count}


def test_a_stop_loses_its_inner_fixes_but_not_its_seconds():
    assert clean([*DRIVE[:3], *[(302, 3)] * 4, *DRIVE[3:]]) == ([135], {"not moving": 3})


def test_a_late_press_is_trimmed_only_where_there_is_a_status():
    points = [*DRIVE, *[(753, 2)] * 4]
    assert clean(points, status="en_route") == ([75], {"stationary tail": 4})
    assert clean(points)[0] == [135]


def test_stale_and_duplicate_fixes_go():
    points, times_s = [*DRIVE[:2], DRIVE[1], DRIVE[1], *DRIVE[2:]], [0, 15, 15, 25, 30, 45, 60, 75]
    assert clean(points, times_s=times_s) == ([75], {"too close in time": 1, "not moving": 1})


ONE_FAST_STEP = [(x, 0) for x in (0, 150, 300, 850, 1000, 1150, 1300)]  # 550 m in 15 s is 82 mph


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
    assert [cleaned(points).journeys.lost_time[0] for points in (ONE_FAST_STEP, wild, motorway)] == [True, False, False]


def test_the_thesis_rule_learns_nothing_from_a_journey_with_a_fast_step_but_still_scores_it(tmp_path):
    network = make_network(tmp_path, [([(-50, 0), (1400, 0)], STREET)])
    thesis = bluelight.CleaningSettings(too_fast="drop-journey")
    drives = bluelight.prepare_drives(make_log(ONE_FAST_STEP), network, cleaning=thesis)
    assert (drives.teaches.any(), drives.complete.any(), drives.timed.any()) == (False, False, False)
    assert drives.journeys.actual_s.tolist() == [90]
    assert bluelight.prepare_drives(make_log(ONE_FAST_STEP), network).complete.all()


def test_the_step_over_a_dropped_fix_teaches_no_speed(tmp_path):
    ways = [([(x, 0) for x in range(0, 2501, 100)], STREET)]
    ways += [([(x, 0), (x, 80)], STREET) for x in range(100, 2500, 100)]
    points = [(x, 0) for x in (10, 160, 310, 460, 610, 760, 1360, 1510, 1660, 1810, 1960)]
    drives = bluelight.prepare_drives(make_log(points), make_network(tmp_path, ways))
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

    def possible(fixes):
        return all(
            great_circle_m(lat[a], lon[a], lat[b], lon[b]) <= 80 * 0.44704 * 15 * (b - a) for a, b in pairwise(fixes)
        )

    most = max(size for size in range(1, 10) if any(map(possible, combinations(range(9), size))))
    assert cleaned(points).removed["too fast to reach"] == 9 - most


def test_skipped_fixes_teach_no_speed_but_stay_in_the_journey(tmp_path):
    ways = [
        ([(x, 0) for x in range(0, 901, 100)], STREET),
        *(([(x, 0), (x, 80)], STREET) for x in range(100, 900, 100)),
    ]
    drives = bluelight.prepare_drives(make_log([(x + 10, 0) for x, _ in DRIVE]), make_network(tmp_path, ways))
    assert (drives.journeys.actual_s[0], drives.routes.length_m[0]) == pytest.approx((75, 750), abs=0.1)
    assert drives.teaches.tolist() == [False] * 4 + [True] * 4


def test_a_sparse_feed_skips_only_its_first_step(tmp_path):
    ways = [([(x, 0) for x in range(0, 2501, 100)], STREET)]
    ways += [([(x, 0), (x, 80)], STREET) for x in range(100, 2500, 100)]
    log = make_log([(10 + 600 * step, 0) for step in range(4)], times_s=[0, 60, 120, 180])
    drives = bluelight.prepare_drives(log, make_network(tmp_path, ways))
    assert drives.entry_s[drives.teaches].min() == pytest.approx(69, abs=0.1)  # the first link after the second fix


@pytest.mark.parametrize("seed", range(10))
def test_cleansing_accounts_for_every_fix_and_leaves_only_possible_steps(seed):
    rng = np.random.default_rng(seed)
    steps = rng.choice([0, 5, 100, 200, 900], (400, 1), p=[0.1, 0.2, 0.4, 0.28, 0.02]) * rng.uniform(-1, 1, (400, 2))
    log = make_log(
        steps.cumsum(axis=0), times_s=rng.choice([0, 5, 15, 15, 30], 400).cumsum(), incident_id=np.arange(400) // 20
    )
    log["status"] = "en_route" if seed % 2 else None
    result = clean_journeys(group_journeys(log), bluelight.CleaningSettings())
    kept = result.fixes
    assert 0 < len(kept) == 400 - sum(result.removed.values())
    assert len(result.journeys) + sum(result.left_out.values()) == 20
    for _, fixes in kept.groupby("journey"):
        lat, lon, elapsed_s = fixes.lat.to_numpy(), fixes.lon.to_numpy(), fixes.time.diff().dt.total_seconds()[1:]
        assert len(fixes) >= 2
        assert (elapsed_s[:-1] >= 10).all()
        assert (great_circle_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) <= 80 * 0.44704 * elapsed_s + 1e-6).all()
    shuffled = clean_journeys(group_journeys(log.sample(frac=1, random_state=seed)), bluelight.CleaningSettings()).fixes
    pd.testing.assert_frame_equal(shuffled, kept)


def test_selection_ignores_spelling_and_says_which_filters_it_skipped():
    rows = make_log(
        DRIVE[:4], status=["En Route", "EN-ROUTE", "on_scene", "en_route"], vehicle_type=["aeu", "FRU", "AEU", "MRU"]
    )
    keep, removed, notes = select_rows(rows, bluelight.SelectionSettings())
    assert keep.tolist() == [True, True, False, False]
    assert {reason for reason, count in removed.items() if count} == {
        "status 'on_scene' is not selected",
        "vehicle_type 'MRU' is not selected",
    }
    assert notes == ["no category column, so that filter was skipped"]


def test_a_later_file_supersedes_and_an_exact_copy_is_a_duplicate():
    rows = make_log([(0, 0), (0, 0), (9, 9), (150, 0), (160, 0)], times_s=[0, 0, 0, 15, 15], order=[0, 0, 0, 0, 1])
    assert superseded(rows).tolist() == [False, True, False, True, False]


def test_wrong_clocks_and_null_islands_open_no_month():
    log = make_log([(0, 0)] * 8)
    log.loc[0, "time"] = pd.Timestamp(0, tz="UTC")
    log.loc[1:5, "time"] -= pd.Timedelta(weeks=1024)
    log.loc[6, ["time", "lat", "lon"]] = pd.Timestamp("2024-04-20T00:00Z"), 0, 0
    months, problems = assign_months(bluelight.read_log(log), source="log", newest_known_s=None)
    assert set(months) == {"2024-03"}
    assert problems.notna().tolist() == [True] * 6 + [False] * 2


def validate(log, suites=ROOT / "expectations", **settings):
    return validate_rows(
        bluelight.read_log(log).assign(km_off_network=0.0, source="march.csv"), suites, ValidationSettings(**settings)
    )


def test_bad_rows_get_a_reason_each_and_too_many_fail_the_month():
    log = make_log([(0, 0)] * 100, speed_mph=30.0)
    log.loc[3, "lat"], log.loc[5, "lon"], log.loc[7, "speed_mph"] = 999, np.nan, 255
    result = validate(log)
    assert result.reasons.dropna().str.split(": ").str[-1].to_dict() == {
        3: "latitude is on the globe", 5: "lon is empty", 7: "the reported speed is possible",
    }  # fmt: skip
    assert (result.failures, result.checks[-1]["outcome"]) == ([], "skipped")
    assert "3 of 100 rows (3.0%) are quarantined" in validate(log, max_quarantined_share=0.02).failures[0]
    log.loc[20:29, "lat"] = 999
    failure = validate(log).failures[0]
    assert all(
        text in failure
        for text in ("expect_column_values_to_be_between(lat)", "11 of 100", "march.csv, line 4: lat is 999")
    )


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        ('{"type": "expect_nonsense"', "not a Great Expectations suite"),
        ('{"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "lta"}}', "lta"),
    ],
)
def test_a_broken_suite_is_named(tmp_path, expectation, message):
    (tmp_path / "ours.json").write_text(f'{{"name": "ours", "expectations": [{expectation}]}}')
    with pytest.raises(bluelight.InputError, match=f"ours.json.*{message}"):
        validate(make_log(DRIVE), tmp_path)
