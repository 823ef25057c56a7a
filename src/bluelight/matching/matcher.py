"""Match many journeys, on all cores."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bluelight.kernels import map_threads
from bluelight.matching.assembly import assemble
from bluelight.matching.cadence import gap_limits_s, reporting_intervals_s
from bluelight.matching.hmm.decoder import HiddenMarkovMatcher
from bluelight.matching.hmm.rules import make_attempts
from bluelight.matching.matches import Matches
from bluelight.matching.nearest import NearestRoadMatcher
from bluelight.matching.particles import ParticleMatcher
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.progress import progress

CHUNK_FIXES = 8000
_RADIUS_IN_GPS_ERRORS = 4
_METHODS: dict[str, Callable[[RoadNetwork, MatchSettings], Callable[[Tracks], Decisions]]] = {
    "hmm": HiddenMarkovMatcher,
    "hmm-thesis": HiddenMarkovMatcher,
    "particle-1": ParticleMatcher,
    "particle-2": ParticleMatcher,
    "snap": NearestRoadMatcher,
}


class Matcher:
    """Matching has two steps, so that a cluster can `decide` on its workers and `finish` here."""

    def __init__(self, network: RoadNetwork, settings: MatchSettings | None = None) -> None:
        self.network = network
        self.settings = settings or MatchSettings()
        self.decide = _METHODS[self.settings.method](network, self.settings)

    def with_gps_error(self, gps_error_m: float) -> "Matcher":
        """For a feed with that error. It shares the costed roads, which take long to make. Only `hmm` can do this."""
        assert isinstance(self.decide, HiddenMarkovMatcher)
        radius_m = max(self.settings.radius_m, _RADIUS_IN_GPS_ERRORS * gps_error_m)
        other = copy.copy(self)
        other.settings = self.settings.model_copy(update={"gps_error_m": gps_error_m, "radius_m": radius_m})
        other.decide = decide = copy.copy(self.decide)
        decide.settings, decide.attempts = other.settings, make_attempts(other.settings)
        return other

    def match(self, tracks: Tracks, *, threads: int | None = None) -> Matches:
        chunks = split_tracks(tracks)
        results = map_threads(self._match_chunk, chunks, threads)
        return join_matches(self.network, results, chunks)

    def finish(self, tracks: Tracks, decisions: Decisions) -> Matches:
        return assemble(
            self.network,
            tracks,
            decisions,
            gap_s=gap_limits_s(reporting_intervals_s(tracks), self.settings),
            turns_midway=self.settings.method == "hmm",
        )

    def _match_chunk(self, chunk: Tracks) -> Matches:
        return self.finish(chunk, self.decide(chunk))


def split_tracks(tracks: Tracks) -> list[Tracks]:
    """Chunks of whole journeys, each of about `CHUNK_FIXES` fixes."""
    cuts = np.searchsorted(tracks.first, np.arange(CHUNK_FIXES, len(tracks.x), CHUNK_FIXES))
    inner_cuts = np.unique(cuts[cuts < tracks.journey_count])
    return [tracks.journeys(start, stop) for start, stop in pairwise([0, *inner_cuts, tracks.journey_count])]


def join_matches(network: RoadNetwork, results: Iterable[Matches], chunks: list[Tracks]) -> Matches:
    """Put the chunks' matches end to end, and show the progress as they come."""
    pieces = []
    journeys_before = 0
    legs_before = 0
    with progress("Matching", total=sum(len(chunk.x) for chunk in chunks), unit=" fixes") as bar:
        for piece, chunk in zip(results, chunks, strict=True):
            pieces.append(_renumbered(piece, journeys_before, legs_before))
            journeys_before += chunk.journey_count
            legs_before += len(piece.parts.link)
            bar.update(len(chunk.x))
    return Matches(
        network=network,
        parts=Routes.join([piece.parts for piece in pieces]),
        part_journey=np.concatenate([piece.part_journey for piece in pieces]),
        part_verdict=np.concatenate([piece.part_verdict for piece in pieces]),
        entry_s=np.concatenate([piece.entry_s for piece in pieces]),
        exit_s=np.concatenate([piece.exit_s for piece in pieces]),
        bridged=np.concatenate([piece.bridged for piece in pieces]),
        fix_journey=np.concatenate([piece.fix_journey for piece in pieces]),
        fix_verdict=np.concatenate([piece.fix_verdict for piece in pieces]),
        fix_leg=np.concatenate([piece.fix_leg for piece in pieces]),
        fix_offset_m=np.concatenate([piece.fix_offset_m for piece in pieces]),
    )


def _renumbered(piece: Matches, journeys_before: int, legs_before: int) -> Matches:
    return replace(
        piece,
        part_journey=piece.part_journey + journeys_before,
        fix_journey=piece.fix_journey + journeys_before,
        fix_leg=np.where(piece.fix_leg >= 0, piece.fix_leg + legs_before, -1),
    )
