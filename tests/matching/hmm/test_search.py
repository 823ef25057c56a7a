"""The search passes over whatever cannot matter. A plain one, which follows every path, must give the same scores."""

import heapq
import itertools
import math

import numpy as np
import pytest
from helpers import ONE_WAY, STREET, make_network
from matching.scenes import make_tracks

import bluelight
from bluelight.matching.emission import STEPS_PER_M
from bluelight.matching.hmm import decoder
from bluelight.matching.hmm.feeds import describe_feeds
from bluelight.matching.hmm.lattice import make_lattice
from bluelight.matching.hmm.rules import Attempts
from bluelight.matching.tracks import Tracks, undecided

FIXES = 14
INTERVAL_S = 15.0


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A crooked grid with gaps and one-way streets."""
    rng = np.random.default_rng(0)
    corner = {(i, j): tuple(70 * np.array([i, j]) + rng.uniform(-20, 20, 2)) for i in range(7) for j in range(7)}
    pairs = [((i, j), other) for i, j in corner for other in ((i + 1, j), (i, j + 1)) if other in corner]
    ways = [([corner[a], corner[b]], ONE_WAY if rng.random() < 0.3 else STREET) for a, b in pairs if rng.random() < 0.8]
    return make_network(tmp_path_factory.mktemp("town"), ways)


def layers_of(matcher, rules, tracks):
    """The states of each fix, as the matcher scores them."""
    lattice = make_lattice(links=len(matcher.network.links), fixes=FIXES, max_roads=8, max_labels=100_000)
    feeds = describe_feeds(tracks, matcher.settings)
    decoder._decode(matcher.network, Attempts(rules, rules, rules), tracks, feeds, lattice, undecided(FIXES, 10_000))
    return [lattice.states[start:stop] for start, stop in itertools.pairwise(lattice.first_state[: len(tracks.x) + 1])]


def candidate_offsets_m(matcher, rules, tracks, fix):
    """From the fix alone, since a waiting state has taken the offset of the state before it."""
    alone = Tracks(np.array([0, 1]), *(column[fix : fix + 1] for column in tracks[1:]))
    return layers_of(matcher, rules, alone)[0]["offset_m"]


class PlainStep:
    """Every drive from the likely states of one fix to the states of a later one."""

    def __init__(self, network, rules, fix_xy, targets, offsets_m, weight, longest_m):
        self.network, self.rules, self.fix_xy, self.weight, self.longest_m = network, rules, fix_xy, weight, longest_m
        self.targets, self.offsets_m = targets, offsets_m
        self.scores = np.full(len(targets), np.inf)
        self.queue = []

    def on_link(self, link):
        return [(target, self.offsets_m[target]) for target in np.flatnonzero(self.targets["link"] == link)]

    def arrive(self, target, cost, length_m):
        if length_m <= self.longest_m:
            self.scores[target] = min(self.scores[target], cost + self.targets[target].emission_cost)

    def drive_on(self, link, from_m, cost, length_m, *, is_seed):
        record = self.network.links[link]
        rest_m = record.length_m - from_m
        to_go_m = math.dist((record.end_x, record.end_y), self.fix_xy)
        end_cost = cost + record.rate * rest_m
        heapq.heappush(self.queue, (end_cost + to_go_m, link, is_seed, cost, end_cost, length_m + rest_m, to_go_m))

    def drift_cost(self, behind_m, beside_m):
        drift_m = math.hypot(behind_m, beside_m)
        if drift_m > self.rules.radius_m:
            return np.inf
        nats = self.rules.emission_nats
        return self.weight * (nats[int(drift_m * STEPS_PER_M)] - nats[int(beside_m * STEPS_PER_M)])

    def set_off(self, link, from_m, cost, *, may_wait):
        for target, offset_m in self.on_link(link):
            along_m = abs(offset_m - from_m)
            if may_wait and offset_m < from_m:
                self.arrive(target, cost + self.drift_cost(along_m, self.targets[target].distance_m), 0.0)
            else:
                self.arrive(target, cost + self.network.links[link].rate * along_m, along_m)
        self.drive_on(link, from_m, cost, 0.0, is_seed=True)

    def search(self, sources, drop_cost):
        for source in sources:
            link, cost = self.network.links[source.link], source.score + drop_cost
            self.set_off(source.link, source.offset_m, cost, may_wait=True)
            cost += self.network.details[source.link].midway_u_turn_cost
            self.set_off(link.reverse, link.length_m - source.offset_m, cost, may_wait=False)
        least = {}
        while self.queue:
            _, link, is_seed, entry_cost, end_cost, length_m, to_go_m = heapq.heappop(self.queue)
            if (not is_seed and least[link] < entry_cost) or length_m + to_go_m > self.longest_m + self.rules.radius_m:
                continue
            record = self.network.links[link]
            for turn in range(record.turn_count):
                onto, cost = record.first_onward + turn, end_cost + self.network.turn_cost[record.first_turn + turn]
                if cost < least.get(onto, np.inf):
                    least[onto] = cost
                    for target, offset_m in self.on_link(onto):
                        self.arrive(target, cost + self.network.links[onto].rate * offset_m, length_m + offset_m)
                    self.drive_on(onto, 0.0, cost, length_m, is_seed=False)
        return self.scores


def plain_scores(matcher, rules, tracks, layers, fix):
    """Of the states of an inner fix, given those of the fixes before it."""
    xy = np.column_stack([tracks.x, tracks.y])
    targets, offsets_m = layers[fix], candidate_offsets_m(matcher, rules, tracks, fix)
    beam = rules.metres_per_nat * rules.beam_nats
    moved_m = math.dist(xy[fix - 1], xy[fix])
    weight = rules.metres_per_nat * np.clip(moved_m / rules.independent_m, 0.05, 1)
    jump_cost = rules.jump_rate * min(moved_m, rules.max_speed_mps * INTERVAL_S)
    scores = layers[fix - 1]["score"].min() + rules.metres_per_nat * rules.break_nats + jump_cost
    scores += targets["emission_cost"]
    for dropped in range(min(fix, rules.max_outliers + 1)):
        earlier = layers[fix - 1 - dropped]
        best = earlier[earlier["score"].argmin()]
        drop_cost = dropped * rules.metres_per_nat * rules.outlier_nats
        hoped_cost = best.score + drop_cost + math.dist(xy[best.fix], xy[fix]) - best.distance_m
        worth_paying = np.minimum(scores, scores.min() + beam) - targets["emission_cost"] + targets["distance_m"]
        if dropped == 0 or hoped_cost <= worth_paying.max():
            longest_m = rules.max_speed_mps * INTERVAL_S * (dropped + 1) + rules.radius_m
            step = PlainStep(matcher.network, rules, xy[fix], targets, offsets_m, weight, longest_m)
            scores = np.minimum(scores, step.search(earlier[earlier["score"] <= best.score + beam], drop_cost))
    return scores


@pytest.mark.parametrize("attempt", ["quick", "wide"])
@pytest.mark.parametrize("max_speed_mph", [25, 125])  # at the lower, many a path lacks the time
@pytest.mark.parametrize("seed", range(4))
def test_every_state_within_the_beam_has_the_score_that_a_plain_search_gives(town, seed, max_speed_mph, attempt):
    points = np.random.default_rng(seed).uniform(100, 320, (FIXES, 2))
    tracks = make_tracks(town, points, times_s=INTERVAL_S * np.arange(FIXES))
    matcher = decoder.HiddenMarkovMatcher(town, bluelight.MatchSettings(max_speed_mph=max_speed_mph, radius_m=70))
    rules = getattr(matcher.attempts, attempt)
    layers = layers_of(matcher, rules, tracks)
    for fix in range(2, FIXES - 1):
        expected = plain_scores(matcher, rules, tracks, layers, fix)
        edge = expected.min() + rules.metres_per_nat * rules.beam_nats
        np.testing.assert_allclose(np.minimum(layers[fix]["score"], edge), np.minimum(expected, edge), rtol=1e-12)
