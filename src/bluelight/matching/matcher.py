"""Match many journeys, on all cores."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from bluelight.arrays import firsts
from bluelight.kernels import map_threads
from bluelight.matching.cadence import gap_limits_s, reporting_intervals_s
from bluelight.matching.hmm import HiddenMarkovMatcher
from bluelight.matching.matches import Matches, assemble
from bluelight.matching.nearest import NearestRoadMatcher
from bluelight.matching.particles import ParticleMatcher
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.progress import progress

CHUNK_FIXES = 8000
_METHODS: dict[str, Callable[[RoadNetwork, MatchSettings], Callable[[Tracks], Decisions]]] = {
    "hmm": HiddenMarkovMatcher,
    "hmm-thesis": HiddenMarkovMatcher,
    "particle-1": ParticleMatcher,
    "particle-2": ParticleMatcher,
    "snap": NearestRoadMatcher,
}


class Matcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings | None = None) -> None:
        self.network, self.settings = network, settings or MatchSettings()
        self.decide = _METHODS[self.settings.method](network, self.settings)

    def match(self, tracks: Tracks, *, threads: int | None = None) -> Matches:
        chunks = split_tracks(tracks)
        results = map_threads(lambda chunk: self.finish(chunk, self.decide(chunk)), chunks, threads)
        return join_matches(self.network, results, chunks)

    def finish(self, tracks: Tracks, decisions: Decisions) -> Matches:
        return assemble(
            self.network,
            tracks,
            decisions,
            gap_s=gap_limits_s(reporting_intervals_s(tracks), self.settings),
            turns_midway=self.settings.method == "hmm",
        )


def split_tracks(tracks: Tracks) -> list[Tracks]:
    cuts = np.searchsorted(tracks.first, np.arange(CHUNK_FIXES, tracks.first[-1], CHUNK_FIXES))
    inner = np.unique(cuts[cuts < len(tracks.first) - 1])
    return [tracks.journeys(start, stop) for start, stop in pairwise([0, *inner, len(tracks.first) - 1])]


def join_matches(network: RoadNetwork, results: Iterable[Matches], chunks: list[Tracks]) -> Matches:
    pieces = []
    with progress("Matching", total=sum(len(chunk.x) for chunk in chunks), unit=" fixes") as bar:
        for piece in results:
            pieces.append(piece)
            bar.update(len(piece.fix_leg))
    journeys = firsts(np.array([len(chunk.first) - 1 for chunk in chunks]))
    legs = firsts(np.array([len(piece.entry_s) for piece in pieces]))
    unshifted = ("part_verdict", "entry_s", "exit_s", "bridged", "fix_verdict", "fix_offset_m")
    return Matches(
        network=network,
        parts=Routes.join([piece.parts for piece in pieces]),
        part_journey=np.concatenate([piece.part_journey + journeys[i] for i, piece in enumerate(pieces)]),
        fix_journey=np.concatenate([piece.fix_journey + journeys[i] for i, piece in enumerate(pieces)]),
        fix_leg=np.concatenate(
            [np.where(piece.fix_leg >= 0, piece.fix_leg + legs[i], -1) for i, piece in enumerate(pieces)]
        ),
        **{name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in unshifted},
    )
