"""Decode a batch of journeys: score each one's candidates, search more widely if need be, and write its best path."""

import numpy as np

from bluelight.kernels import ZERO, inner_kernel, lean_kernel
from bluelight.matching.hmm.best_path import is_trapped, lost_its_way, write_path
from bluelight.matching.hmm.costed_network import CostedNetwork, cost_network
from bluelight.matching.hmm.feeds import Feeds, describe_feeds
from bluelight.matching.hmm.journey import Journey, describe_journey
from bluelight.matching.hmm.lattice import NO_ROOM, Lattice, make_lattice
from bluelight.matching.hmm.rules import Attempts, make_attempts
from bluelight.matching.hmm.viterbi import score_layers
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks, undecided
from bluelight.network.roads import RoadNetwork

_MAX_ROADS = 8  # near one fix

# The kernels allocate nothing. They get a guess at the room for labels and links, and more if that runs out.
_ROOM_PER_FIX_OF_LONGEST = 256
_ROOM_PER_FIX = 16
_ROOM_GROWTH = 4

_QUICK, _WIDE, _WIDEST = range(3)  # positions in `Attempts`


class HiddenMarkovMatcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings) -> None:
        self.settings = settings
        self.network = cost_network(network, settings)
        self.attempts = make_attempts(settings)
        self.max_roads = _MAX_ROADS if settings.method == "hmm" else settings.thesis.max_candidates

    def __call__(self, tracks: Tracks) -> Decisions:
        feeds = describe_feeds(tracks, self.settings)
        fixes = len(tracks.x)
        longest = int(np.diff(tracks.first).max(initial=1))
        room = _ROOM_PER_FIX_OF_LONGEST * longest + _ROOM_PER_FIX * fixes
        while True:
            decisions = undecided(fixes, room)
            lattice = make_lattice(
                links=len(self.network.links), fixes=longest, max_roads=self.max_roads, max_labels=room
            )
            link_count = _decode(self.network, self.attempts, tracks, feeds, lattice, decisions)
            if link_count != NO_ROOM:
                return decisions._replace(links=self.network.link_in_network[decisions.links[:link_count]])
            room *= _ROOM_GROWTH


@lean_kernel
def _decode(
    network: CostedNetwork, attempts: Attempts, tracks: Tracks, feeds: Feeds, lattice: Lattice, decisions: Decisions
) -> int:
    """Match every journey into `decisions`. Returns the number of links, or NO_ROOM."""
    link_count = ZERO
    for number in range(len(tracks.first) - 1):
        attempt = _QUICK
        while True:
            journey = describe_journey(tracks, feeds, number, attempts[attempt])
            layers = score_layers(network, journey, lattice, decisions)
            if layers == NO_ROOM:
                return NO_ROOM
            if layers == 0:
                break
            last_state = lattice.best_state[layers - 1]
            needed = _attempt_needed(network, journey, lattice, last_state, attempts.widest.break_nats)
            if needed <= attempt:
                link_count = write_path(lattice, last_state, decisions, link_count)
                break
            attempt = needed
        if link_count == NO_ROOM:
            return NO_ROOM
    return link_count


@inner_kernel
def _attempt_needed(
    network: CostedNetwork, journey: Journey, lattice: Lattice, last_state: int, escape_nats: float
) -> int:
    """How wide a search the best path calls for, by the signs that a narrow beam has spoilt it."""
    if journey.rules.pairwise:  # the thesis's matcher prunes nothing
        return _QUICK
    if is_trapped(network, journey, lattice, last_state, escape_nats):
        return _WIDEST
    if lost_its_way(lattice, last_state):
        return _WIDE
    return _QUICK
