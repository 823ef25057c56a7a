"""The road-constrained particle filter of Poulton 2019, 5.2.

Particles drive on at a junction by a random road. Motion model 1 moves each at its own speed, and model 2 moves all
by the distance between the fixes. The route is the history of the heaviest particle at the end of each part.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import kernel, with_room
from bluelight.matching.emission import STEPS_PER_M, thesis_emission
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks, Verdict, undecided
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints, snap

_MIN_ELAPSED_S = 1e-3
_MIN_FIRST_WEIGHT = 1e-300  # so that the weights have a sum even if every particle starts too far from its fix


class _Particles(NamedTuple):
    link: Ints
    offset_m: Floats
    speed_mps: Floats
    weight: Floats


class _Snapshot(NamedTuple):
    """Where the particles were at one fix, and how they came there."""

    fix: int
    offset_m: Floats
    ancestor: Ints  # in the snapshot before
    first_entered: Ints  # a ragged array, with the next, of the links that each particle entered since then
    entered: Ints


class _Step(NamedTuple):
    """From one fix to the next."""

    straight_m: float
    elapsed_s: float


class _Topology(NamedTuple):
    length_m: Floats
    reverse: Ints
    first_turn: Ints
    turn_to: Ints


class ParticleMatcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings) -> None:
        self.network = network
        self.settings = settings
        self.topology = _Topology(network.length_m, network.reverse, network.turns.first, network.turns.to_link)
        self.density = np.append(np.exp(-thesis_emission(settings)), 0.0)  # nothing beyond the search radius

    def __call__(self, tracks: Tracks) -> Decisions:
        decisions = undecided(len(tracks.x), room=0)
        radius_m = self.settings.radius_m
        places = snap(self.network, tracks.x, tracks.y, within_m=radius_m, slack_m=radius_m)
        links: list[int] = []
        for start, stop in pairwise(tracks.first):
            rng = np.random.default_rng(0)  # afresh, so that no journey's match depends on another's
            fixes = start + np.flatnonzero(places.found[start:stop])
            verdict = Verdict.BEGINS
            while len(fixes):
                history, heaviest = self._follow_part(tracks, places, fixes, rng)
                _write_lineage(history, heaviest, decisions, links)
                decisions.verdict[fixes[0]] = verdict
                fixes = fixes[len(history) :]
                verdict = Verdict.BEGINS_NO_ROUTE
        return decisions._replace(links=np.array(links, dtype=np.int64))

    def _follow_part(
        self, tracks: Tracks, places: SnappedPoints, fixes: Ints, rng: np.random.Generator
    ) -> tuple[list[_Snapshot], int]:
        """Filter until the fixes end or no particle is near one. Returns the history, and the heaviest particle."""
        particles = self._scatter(tracks, places, fixes, rng)
        count = len(particles.link)
        history = [_Snapshot(fixes[0], particles.offset_m, np.arange(count), np.arange(count + 1), particles.link)]
        for earlier, fix in pairwise(fixes):
            step = _step_between(tracks, earlier, fix)
            ancestor, prior = self._resample(particles.weight, rng)
            move_m = self._moves_m(particles.speed_mps[ancestor], step, rng)
            link = particles.link[ancestor]
            offset_m = particles.offset_m[ancestor] + move_m
            first_entered, entered = _drive(self.topology, link, offset_m, rng)
            weight = prior * self._likelihood(tracks, fix, link, offset_m)
            if not weight.any():
                break
            particles = _Particles(link, offset_m, move_m / max(step.elapsed_s, _MIN_ELAPSED_S), weight)
            history.append(_Snapshot(fix, offset_m, ancestor, first_entered, entered))
        return history, int(particles.weight.argmax())

    def _scatter(self, tracks: Tracks, places: SnappedPoints, fixes: Ints, rng: np.random.Generator) -> _Particles:
        """Particles on the roads near the first fix, at the speed of the first step."""
        count = self.settings.thesis.particles
        fix = fixes[0]
        place = rng.integers((places.link[fix] >= 0).sum(), size=count)
        link = places.link[fix, place]
        offset_m = np.clip(places.offset_m[fix, place] + self._noise_m(rng), 0, self.network.length_m[link])
        speed_mps = 0.0
        if len(fixes) > 1:
            step = _step_between(tracks, fix, fixes[1])
            speed_mps = step.straight_m / max(step.elapsed_s, _MIN_ELAPSED_S)
        weight = self._likelihood(tracks, fix, link, offset_m) + _MIN_FIRST_WEIGHT
        return _Particles(link, offset_m, np.full(count, speed_mps), weight)

    def _resample(self, weight: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Each new particle's ancestor and weight. Once few particles hold the weight, draw anew from the heaviest."""
        thesis = self.settings.thesis
        count = len(weight)
        share = weight / weight.sum()
        effective_count = 1 / (share**2).sum()
        if effective_count < thesis.resample_below * count:
            heaviest = np.argsort(-share, kind="stable")[: math.ceil(thesis.resample_share * count)]
            return rng.choice(heaviest, count, p=share[heaviest] / share[heaviest].sum()), np.ones(count)
        return np.arange(count), share

    def _moves_m(self, speed_mps: Floats, step: _Step, rng: np.random.Generator) -> Floats:
        expected_m = speed_mps * step.elapsed_s if self.settings.method == "particle-1" else step.straight_m
        return np.maximum(expected_m + self._noise_m(rng), 0)

    def _noise_m(self, rng: np.random.Generator) -> Floats:
        return self.settings.thesis.perturbation_m * rng.uniform(-1, 1, self.settings.thesis.particles)

    def _likelihood(self, tracks: Tracks, fix: int, link: Ints, offset_m: Floats) -> Floats:
        x, y = self.network.position(link, offset_m)
        steps = np.hypot(x - tracks.x[fix], y - tracks.y[fix]) * STEPS_PER_M
        return self.density[np.minimum(steps.astype(np.int64), len(self.density) - 1)]


def _step_between(tracks: Tracks, earlier: int, later: int) -> _Step:
    straight_m = np.hypot(tracks.x[later] - tracks.x[earlier], tracks.y[later] - tracks.y[earlier])
    return _Step(straight_m, tracks.time_s[later] - tracks.time_s[earlier])


def _write_lineage(history: list[_Snapshot], last_particle: int, decisions: Decisions, links: list[int]) -> None:
    """Place each fix where the particle's ancestor was, and add the links that the ancestors drove."""
    lineage = [last_particle]
    for snapshot in reversed(history[1:]):
        lineage.append(snapshot.ancestor[lineage[-1]])
    for snapshot, particle in zip(history, reversed(lineage), strict=True):
        links.extend(snapshot.entered[snapshot.first_entered[particle] : snapshot.first_entered[particle + 1]])
        decisions.verdict[snapshot.fix] = Verdict.CONTINUES
        decisions.leg[snapshot.fix] = len(links) - 1
        decisions.offset_m[snapshot.fix] = snapshot.offset_m[particle]


@kernel
def _drive(topology: _Topology, link: Ints, offset_m: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Carry particles that have overrun their links onto random next ones, in place. Returns the links entered."""
    length_m, reverse, first_turn, turn_to = topology
    first_entered = np.zeros(len(link) + 1, np.int64)
    entered = np.empty(4 * len(link), np.int64)
    used = 0
    for particle in range(len(link)):
        while offset_m[particle] > length_m[link[particle]]:
            here = link[particle]
            choices = first_turn[here + 1] - first_turn[here]
            if choices == 0:
                offset_m[particle] = length_m[here]
                break
            onto = turn_to[first_turn[here] + int(rng.random() * choices)]
            if onto == reverse[here] and choices > 1:
                continue  # turn back only at a dead end
            link[particle] = onto
            offset_m[particle] -= length_m[here]
            entered = with_room(entered, used + 1)
            entered[used] = onto
            used += 1
        first_entered[particle + 1] = used
    return first_entered, entered[:used].copy()
