import copy

import pytest
from planning.simulation.street import at, make_calls, make_simulator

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
    # Calls are expected at km 0, whose only vehicle goes to one at once. The other waits out of reach, at km 4.
    simulator = make_simulator(street)
    card = simulator.card(make_calls((0, 0, "C")))
    calls = make_calls((0, 0, "C"), (3000, 0, "C")).assign(scene_s=6000)
    assert simulator.run(at(0, 4), calls, card).calls.response_s.tolist() == [0, 0]
