import copy

import pytest
from planning.simulation.street import at, make_calls, make_simulator

import bluelight
from bluelight.planning.simulation.card import CardWeights


def score(figures):
    return 2 * figures["within_target_a"] + figures["within_target_c"]


def score_of(policy, service, calls):
    return score(service.simulator.run(service.stations, calls, policy).figures)


def test_cards_weights_matter(service):
    calls = service.make_calls(1)
    usual = service.simulator.card(calls)
    never_in_a_hurry = service.simulator.card(calls, CardWeights(waiting_a=0))
    assert score_of(never_in_a_hurry, service, calls) < score_of(usual, service, calls)


def test_tuning_returns_its_best_trial_which_beats_the_untuned_weights(service):
    calls = service.make_calls(1)
    trial_scores = []

    def run_and_note(*arguments):
        result = service.simulator.run(*arguments)
        trial_scores.append(score(result.figures))
        return result

    watched = copy.copy(service.simulator)
    watched.run = run_and_note
    # A start that minds a waiting call too little, since five trials beat the usual weights only by luck.
    untuned = service.simulator.card(calls, CardWeights(waiting_a=8, waiting_c=2))
    watched.card = lambda _: untuned
    tuned = watched.tune_card(service.stations, calls, trials=5)
    untuned_score = score_of(untuned, service, calls)
    assert len(trial_scores) == 5
    assert trial_scores[0] == untuned_score
    assert score_of(tuned, service, calls) == max(trial_scores)
    assert max(trial_scores) > untuned_score


def test_a_call_is_not_held_for_ever(street):
    simulator = make_simulator(street)
    calls = make_calls((0, 1, "C"))
    result = simulator.run(at(0), calls, simulator.card(calls, CardWeights(waiting_c=0)))
    assert result.calls.wait_s[0] == 1200  # the first review after a quarter of an hour


@pytest.mark.parametrize(("coverage", "sent"), [(0, 0), (10, 1)])
def test_the_only_cover_of_a_busy_zone_is_kept_back(street, coverage, sent):
    simulator = make_simulator(street)
    card = simulator.card(make_calls((0, 1, "C")), CardWeights(coverage=coverage))
    activities = simulator.run(at(2, 9), make_calls((0, 5, "C")), card).activities
    assert activities.vehicle[activities.activity == "to scene"].tolist() == [sent]


def test_a_spare_vehicle_moves_to_the_gap_that_a_call_leaves(street):
    # Calls are expected at km 0, whose only vehicle goes to one at once. The other waits out of reach, at km 3.
    simulator = make_simulator(street, vehicles_to_a=1)
    card = simulator.card(make_calls((0, 0, "C")), CardWeights(coverage=5))
    calls = make_calls((0, 0, "A"), (3000, 0, "A")).assign(scene_s=6000)
    assert simulator.run(at(0, 3), calls, card).calls.response_s.tolist() == [0, 0]


@pytest.mark.parametrize(("weights", "moves"), [({}, True), ({"coverage": 0}, False), ({"travel_c": 100}, False)])
def test_a_standby_move_is_made_only_if_its_coverage_outweighs_its_drive(street, weights, moves):
    settings = bluelight.SimulationSettings(call_handling_s=0, turnout_s=0, travel_noise=0, target_a_s=120)
    simulator = bluelight.Simulator(street, at(10), standby=at(1), settings=settings)
    card = simulator.card(make_calls((0, 1, "C")), CardWeights(**weights))
    calls = make_calls((0, 1, "C"), (40_000, 1, "C")).assign(conveyed=0)
    assert (simulator.run(at(3), calls, card).calls.response_s[1] == 0) == moves


def test_coverage_follows_the_hours_traffic(service):
    zones = service.simulator.card(service.make_calls(1)).zones
    tuesday_night, tuesday_rush = 24 + 3, 24 + 17
    assert len(zones.at(tuesday_night).zone) > 1.05 * len(zones.at(tuesday_rush).zone)


def test_the_only_vehicle_goes_to_the_waiting_call_that_lowers_the_score_most(street):
    simulator = make_simulator(street)
    calls = make_calls((0, 0, "C"), (10, 9, "C"), (20, 1, "C"))  # the second is older, and the third is nearer
    by_card = simulator.run(at(0), calls, simulator.card(calls)).calls.wait_s
    by_age = simulator.run(at(0), calls, bluelight.Quickest()).calls.wait_s
    assert by_card[2] < by_card[1]
    assert by_age[1] < by_age[2]
