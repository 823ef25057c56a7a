"""Turn a continuous trace into the table of movements and trips from which the trip models learn."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, run_starts, spans, totals
from bluelight.avls.chunks import join_rows
from bluelight.avls.journeys import GivenBy, SelectionSettings, among, apply_filters, group_journeys, ignoring_siren
from bluelight.avls.movements import NOWHERE, Trace, find_movements, measure_trace
from bluelight.avls.trip_rules import Chain, chain_movements
from bluelight.avls.vehicle_groups import Groups, each_group
from bluelight.network.projection import local_crs


class _Row(NamedTuple):
    trip: int | None
    pattern: str | None
    leg: str
    first_fix: int
    last_fix: int
    length_m: float
    stop_s: float  # until the trip's next movement


class _Outline(NamedTuple):
    """Of one group's fixes."""

    position_sums: Floats
    first_fix: pd.DataFrame  # empty if the group has none, like the next
    last_fix: pd.DataFrame


def movements_in_groups(
    groups: Groups, given_by: GivenBy, settings: SelectionSettings, stations: pd.DataFrame, hospitals: pd.DataFrame
) -> pd.DataFrame:
    """From rows in driving order, siren or not. A movement's `siren` was on for at least half its fixes."""

    def outline_of(number: int) -> _Outline:
        fixes = _traced_fixes(groups[number], given_by, settings)
        return _Outline(_sum_positions(fixes), fixes.head(1).copy(), fixes.tail(1).copy())

    outlines = list(each_group("Outlining traces", outline_of, groups))
    traced = [number for number, outline in enumerate(outlines) if len(outline.first_fix)]
    if not traced:
        return pd.DataFrame()
    places = pd.concat([stations, hospitals])
    crs = _centred_crs(sum((outline.position_sums for outline in outlines), start=_sum_positions(places)))

    def movements_of(number: int) -> pd.DataFrame | None:
        if number not in traced:
            return None
        # Whether a fix is still depends on the two beside it. By themselves, they make no movement.
        before = [outlines[other].last_fix for other in traced if other < number][-1:]
        after = [outlines[other].first_fix for other in traced if other > number][:1]
        fixes = _traced_fixes(groups[number], given_by, settings)
        if before or after:
            fixes = group_journeys(join_rows([*before, fixes, *after]))
        return _with_sirens(extract_movements(fixes, stations, hospitals, crs), fixes, settings)

    return _join_movements([part for part in each_group("Finding trips", movements_of, groups) if part is not None])


def _traced_fixes(rows: pd.DataFrame, given_by: GivenBy, settings: SelectionSettings) -> pd.DataFrame:
    rows = rows[apply_filters(rows, ignoring_siren(settings), given_by).keep]
    first_at_its_time = run_starts(rows.callsign.cat.codes.to_numpy(), rows.time.array.asi8)
    return group_journeys(rows[first_at_its_time])


def _sum_positions(points: pd.DataFrame) -> Floats:
    """What `_centred_crs` needs. Longitudes are summed as directions, since they may straddle the date line."""
    angle = np.radians(points.lon.to_numpy(float))
    return np.array([len(points), points.lat.sum(), np.sin(angle).sum(), np.cos(angle).sum()])


def _centred_crs(position_sums: Floats) -> str:
    count, lat_sum, sine_sum, cosine_sum = position_sums
    return local_crs(np.array([lat_sum / count]), np.degrees(np.arctan2([sine_sum], [cosine_sum])))


def _join_movements(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Each part numbers its trips from 1."""
    trips_before = firsts(np.array([part.trip.nunique() for part in parts]))
    renumbered = [part.assign(trip=part.trip + trips_before[number]) for number, part in enumerate(parts) if len(part)]
    return pd.concat(renumbered or parts[:1], ignore_index=True)


def _with_sirens(movements: pd.DataFrame, fixes: pd.DataFrame, settings: SelectionSettings) -> pd.DataFrame:
    first_fix = movements.pop("first_fix").to_numpy()
    last_fix = movements.pop("last_fix").to_numpy()
    siren_on = among(fixes.siren, settings.siren_on) if "siren" in fixes else np.zeros(len(fixes), dtype=bool)
    return movements.assign(siren=_mostly(siren_on, first_fix, last_fix))


def _mostly(marked: Bools, first_fix: Ints, last_fix: Ints) -> Bools:
    """By movement, whether at least half of its fixes are marked."""
    fix_count = last_fix + 1 - first_fix
    movement = owners(firsts(fix_count))
    marked_count = totals(movement, marked[spans(first_fix, fix_count)], len(fix_count))
    return marked_count >= fix_count / 2


def extract_movements(
    fixes: pd.DataFrame, stations: pd.DataFrame, hospitals: pd.DataFrame, crs: str | None = None
) -> pd.DataFrame:
    """One row per movement. `fixes` is in order of `journey` (one per vehicle) and time; `first_fix` points into it.

    A movement in a trip has the trip's number and `pattern`, such as sphs, and its own `leg`, such as ph.
    """
    places = pd.concat([stations, hospitals], ignore_index=True)
    crs = crs or _centred_crs(_sum_positions(fixes) + _sum_positions(places))
    trace = measure_trace(fixes, places, crs, station_count=len(stations))
    table = _tabulate(trace, _every_chain(trace, fixes))
    first = fixes.iloc[table.first_fix].reset_index(drop=True)
    last = fixes.iloc[table.last_fix].reset_index(drop=True)
    return table.assign(
        callsign=first.callsign.astype("str"),
        depart=first.time,
        duration_s=(last.time - first.time).dt.total_seconds(),
        from_lat=first.lat,
        from_lon=first.lon,
        to_lat=last.lat,
        to_lon=last.lon,
        from_place=_place_ids(places, trace.place[table.first_fix]),
        to_place=_place_ids(places, trace.place[table.last_fix]),
    )


def _every_chain(trace: Trace, fixes: pd.DataFrame) -> Iterator[Chain]:
    fixes_by_vehicle = np.bincount(fixes.journey.to_numpy(np.int64))
    for start, stop in pairwise(firsts(fixes_by_vehicle)):
        yield from chain_movements(trace, find_movements(trace, slice(start, stop)))


def _tabulate(trace: Trace, chains: Iterator[Chain]) -> pd.DataFrame:
    trip_numbers = count(1)
    rows: list[_Row] = []
    for chain in chains:
        trip = next(trip_numbers) if chain.pattern else None
        rows.extend(_rows_of(trace, chain, trip))
    table = pd.DataFrame(rows, columns=list(_Row._fields))
    return table.astype({"trip": "Int64", "first_fix": int, "last_fix": int, "pattern": "str", "leg": "str"})


def _rows_of(trace: Trace, chain: Chain, trip: int | None) -> Iterator[_Row]:
    for number, movement in enumerate(chain.movements):
        stop_s = np.nan
        if trip is not None and number + 1 < len(chain.movements):
            following = chain.movements[number + 1]
            stop_s = trace.time_s[following.first_fix] - trace.time_s[movement.last_fix]
        yield _Row(
            trip=trip,
            pattern=chain.pattern,
            leg=trace.letter(movement.first_fix) + trace.letter(movement.last_fix),
            first_fix=movement.first_fix,
            last_fix=movement.last_fix,
            length_m=trace.length_m(movement),
            stop_s=stop_s,
        )


def _place_ids(places: pd.DataFrame, place: Ints) -> pd.Series:
    ids = np.full(len(place), None, dtype=object)
    known = place != NOWHERE
    ids[known] = places["id"].to_numpy(object)[place[known]]
    return pd.Series(ids, dtype="str")
