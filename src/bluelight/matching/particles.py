"""The road-constrained particle filter of Poulton 2019, 5.2.

Particles drive on at a junction by a random road. Motion model 1 moves each at its own speed, and model 2 moves all
by the distance between the fixes. The route is the history of the heaviest particle at the end of each part.
"""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import kernel
from bluelight.matching.hmm import thesis_emission
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks, Verdict, undecided
from bluelight.matching.viterbi import EMISSION_STEPS_PER_M
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap
from bluelight.routing.search import with_room


class _Cloud(NamedTuple):
    """Where the particles were at one fix, and how they came there."""

    fix: int
    offset_m: Floats
    ancestor: Ints  # in the cloud before
    first: Ints  # the links that each particle entered since then
    entered: Ints


class ParticleMatcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings) -> None:
        self.network, self.settings = network, settings
        self.density = np.append(np.exp(-thesis_emission(settings)), 0.0)

    def __call__(self, tracks: Tracks) -> Decisions:
        decisions = undecided(len(tracks.x), 0)
        radius_m = self.settings.radius_m
        places = snap(self.network, tracks.x, tracks.y, within_m=radius_m, slack_m=radius_m)
        links: list[int] = []
        for start, stop in zip(tracks.first[:-1], tracks.first[1:], strict=True):
            rng, verdict = np.random.default_rng(0), Verdict.BEGINS
            fixes = start + np.flatnonzero(places.found[start:stop])
            while len(fixes):
                near = places[fixes[:1]]
                choice = rng.integers((near.link >= 0).sum(), size=self.settings.thesis.particles)
                clouds, heaviest = self._follow(tracks, fixes, near.link[0, choice], near.offset_m[0, choice], rng)
                _trace(clouds, heaviest, decisions, links)
                decisions.verdict[fixes[0]] = verdict
                fixes, verdict = fixes[len(clouds) :], Verdict.BEGINS_NO_ROUTE
        return decisions._replace(links=np.array(links, dtype=np.int64))

    def _follow(
        self, tracks: Tracks, fixes: Ints, link: Ints, offset_m: Floats, rng: np.random.Generator
    ) -> tuple[list[_Cloud], int]:
        """Filter until the fixes end or no particle is near one."""
        network, thesis, count = self.network, self.settings.thesis, len(link)
        apart_m, elapsed_s = np.hypot(np.diff(tracks.x[fixes]), np.diff(tracks.y[fixes])), np.diff(tracks.time_s[fixes])
        offset_m = np.clip(offset_m + thesis.perturbation_m * rng.uniform(-1, 1, count), 0, network.length_m[link])
        weight, everyone = self._likelihood(tracks, fixes[0], link, offset_m) + 1e-300, np.arange(count)
        clouds = [_Cloud(fixes[0], offset_m, everyone, np.arange(count + 1), link)]
        speed_mps = np.full(count, apart_m[0] / max(elapsed_s[0], 1e-3) if len(apart_m) else 0.0)
        for step, fix in enumerate(fixes[1:]):
            ancestor, prior = everyone, weight / weight.sum()
            if 1 / (prior**2).sum() < thesis.resample_below * count:
                best = np.argsort(-prior, kind="stable")[: math.ceil(thesis.resample_share * count)]
                ancestor, prior = rng.choice(best, count, p=prior[best] / prior[best].sum()), np.ones(count)
            own_speed = self.settings.method == "particle-1"
            move_m = speed_mps[ancestor] * elapsed_s[step] if own_speed else apart_m[step]
            move_m = np.maximum(move_m + thesis.perturbation_m * rng.uniform(-1, 1, count), 0)
            moved_link, moved_m = link[ancestor], offset_m[ancestor] + move_m
            turns = network.turns
            first, entered = _drive(
                network.length_m, turns.first, turns.to_link, network.reverse, moved_link, moved_m, rng
            )
            posterior = prior * self._likelihood(tracks, fix, moved_link, moved_m)
            if not posterior.any():
                break
            link, offset_m, weight, speed_mps = moved_link, moved_m, posterior, move_m / max(elapsed_s[step], 1e-3)
            clouds.append(_Cloud(fix, offset_m, ancestor, first, entered))
        return clouds, int(weight.argmax())

    def _likelihood(self, tracks: Tracks, fix: int, link: Ints, offset_m: Floats) -> Floats:
        x, y = self.network.position(link, offset_m)
        steps = np.hypot(x - tracks.x[fix], y - tracks.y[fix]) * EMISSION_STEPS_PER_M
        return self.density[np.minimum(steps.astype(np.int64), len(self.density) - 1)]


def _trace(clouds: list[_Cloud], particle: int, decisions: Decisions, links: list[int]) -> None:
    lineage = [particle]
    for cloud in clouds[:0:-1]:
        lineage.append(cloud.ancestor[lineage[-1]])
    for cloud, member in zip(clouds, reversed(lineage), strict=True):
        links.extend(cloud.entered[cloud.first[member] : cloud.first[member + 1]])
        decisions.verdict[cloud.fix], decisions.leg[cloud.fix] = Verdict.CONTINUES, len(links) - 1
        decisions.offset_m[cloud.fix] = cloud.offset_m[member]


@kernel
def _drive(
    length_m: Floats,
    first_turn: Ints,
    turn_to: Ints,
    reverse: Ints,
    link: Ints,
    offset_m: Floats,
    rng: np.random.Generator,
) -> tuple[Ints, Ints]:
    """Carry particles that have overrun their links onto random next ones, in place. Returns the links entered."""
    first, entered, used = np.zeros(len(link) + 1, np.int64), np.empty(4 * len(link), np.int64), 0
    for particle in range(len(link)):
        while offset_m[particle] > length_m[link[particle]]:
            here = link[particle]
            choices = first_turn[here + 1] - first_turn[here]
            if choices == 0:
                offset_m[particle] = length_m[here]
                break
            onto = turn_to[first_turn[here] + int(rng.random() * choices)]
            if onto == reverse[here] and choices > 1:
                continue
            entered = with_room(entered, used + 1)
            link[particle], entered[used], used = onto, onto, used + 1
            offset_m[particle] -= length_m[here]
        first[particle + 1] = used
    return first, entered[:used].copy()
