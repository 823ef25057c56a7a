"""Chain movements into trips, which leave a station and come back to it (Buzna and Czimmermann 2021, 3.1)."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bluelight.avls.movements import NOWHERE, SAME_SPOT_M, Movement, Trace

_LONGEST_STOP_S = 2 * 3600
_PARKING_M = 500
_SHORTEST_TRIP_M = 1000
_LONGEST_TRIP_M = 500_000
_SHORTEST_TRIP_S = 15 * 60
_LONGEST_TRIP_S = 6 * 3600


class Chain(NamedTuple):
    """Movements that follow one another."""

    movements: list[Movement]
    pattern: str | None = None  # if they are a trip, the letters of its stops, such as sphs


def chain_movements(trace: Trace, movements: list[Movement]) -> Iterator[Chain]:
    """All of one vehicle's movements, in order."""
    chain: list[Movement] = []
    for movement in movements:
        if chain and not _continues(trace, chain, movement):
            yield Chain(chain)
            chain = []
        chain.append(movement)
        if _is_back_at_its_station(trace, chain):
            yield _as_trip(trace, chain)
            chain = []
    if chain:
        yield Chain(chain)


def _continues(trace: Trace, chain: list[Movement], movement: Movement) -> bool:
    """Whether the chain left a station, and the movement sets off soon from where the chain has got to."""
    if not trace.at_station(chain[0].first_fix):
        return False
    arrival = chain[-1].last_fix
    east_m, north_m = trace.xy[movement.first_fix] - trace.xy[arrival]
    stop_s = trace.time_s[movement.first_fix] - trace.time_s[arrival]
    return bool(np.hypot(east_m, north_m) < SAME_SPOT_M and stop_s <= _LONGEST_STOP_S)


def _is_back_at_its_station(trace: Trace, chain: list[Movement]) -> bool:
    origin = chain[0].first_fix
    return trace.at_station(origin) and bool(trace.place[chain[-1].last_fix] == trace.place[origin])


def _as_trip(trace: Trace, chain: list[Movement]) -> Chain:
    """The chain as the paper amends it or, if its filters then leave it out, as it was and with no pattern."""
    trip = _without_moves_in_the_yard(trace, chain)
    trip = _with_parking_merged(trace, trip)
    trip = [part for movement in trip for part in _cut_at_visits(trace, movement)]
    if not _passes_filters(trace, trip):
        return Chain(chain)
    return Chain(trip, pattern="s" + "".join(trace.letter(movement.last_fix) for movement in trip))


def _without_moves_in_the_yard(trace: Trace, chain: list[Movement]) -> list[Movement]:
    """Only the end needs trimming: a move in the yard before the trip ends at the station, so is a chain by itself."""
    station = trace.place[chain[0].first_fix]
    while len(chain) > 1 and trace.place[chain[-1].first_fix] == station:
        chain = chain[:-1]
    return chain


def _with_parking_merged(trace: Trace, chain: list[Movement]) -> list[Movement]:
    """A short move within one place is parking. It joins the movement before it."""
    if len(chain) == 1:
        return chain
    merged = [chain[0]]
    for movement in chain[1:-1]:
        within_one_place = trace.place[movement.first_fix] == trace.place[movement.last_fix]
        if within_one_place and trace.length_m(movement) <= _PARKING_M:
            merged[-1] = Movement(merged[-1].first_fix, movement.last_fix)
        else:
            merged.append(movement)
    return [*merged, chain[-1]]


def _cut_at_visits(trace: Trace, movement: Movement) -> list[Movement]:
    """Cut a movement where it stood still at a station or hospital that is neither of its ends."""
    inner = np.arange(movement.first_fix + 1, movement.last_fix)
    no_visit = [NOWHERE, trace.place[movement.first_fix], trace.place[movement.last_fix]]
    visiting = inner[trace.still[inner] & ~np.isin(trace.place[inner], no_visit)]
    cuts = [movement.first_fix, movement.last_fix]
    for place in np.unique(trace.place[visiting]):
        there = visiting[trace.place[visiting] == place]
        cuts.append(there[trace.from_place_m[there].argmin()])
    return [Movement(first_fix, last_fix) for first_fix, last_fix in pairwise(sorted(cuts))]


def _passes_filters(trace: Trace, trip: list[Movement]) -> bool:
    if len(trip) < 2:
        return False
    inner_ends = [fix for movement in trip[1:-1] for fix in (movement.first_fix, movement.last_fix)]
    at_known_places = [fix for fix in inner_ends if trace.place[fix] != NOWHERE]
    if len(at_known_places) < len(inner_ends) / 2:
        return False
    length_m = sum(trace.length_m(movement) for movement in trip)
    duration_s = trace.time_s[trip[-1].last_fix] - trace.time_s[trip[0].first_fix]
    return bool(_SHORTEST_TRIP_M < length_m < _LONGEST_TRIP_M and _SHORTEST_TRIP_S < duration_s < _LONGEST_TRIP_S)
