"""From a matcher's decisions to matches: cut the links into parts, and give each leg its times."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, run_starts
from bluelight.matching.matches import Matches
from bluelight.matching.tracks import Decisions, Tracks, Verdict
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

_NEAR_END_M = 20  # a U-turn this near the end of its link was made at the junction
_METRE_DECIMALS = 4
_MIN_SPAN_M = 1e-4
_SECOND_DECIMALS = 3


class _PlacedFixes(NamedTuple):
    """The fixes that have a place on a link."""

    journey: Ints
    verdict: Ints
    leg: Ints
    offset_m: Floats
    time_s: Floats
    first_of_part: Ints  # positions in the arrays above, like the next
    last_of_part: Ints


def assemble(
    network: RoadNetwork, tracks: Tracks, decisions: Decisions, *, gap_s: Floats, turns_midway: bool
) -> Matches:
    """`gap_s` is, by journey, the longest time between two fixes that is not a gap."""
    journey = owners(tracks.first)
    decisions = _without_lone_fixes(decisions, journey)
    fixes = _placed_fixes(tracks, decisions, journey)
    parts = _cut_into_parts(network.with_contraflow, decisions.links, fixes)
    if turns_midway:
        parts = _shorten_u_turns(network.with_contraflow, parts, fixes)
    entry_s = _entry_times_s(parts, fixes)
    return Matches(
        network=network,
        parts=parts,
        part_journey=fixes.journey[fixes.first_of_part],
        part_verdict=fixes.verdict[fixes.first_of_part],
        entry_s=entry_s,
        exit_s=_exit_times_s(parts, fixes, entry_s),
        bridged=_legs_in_gaps(parts, fixes, gap_s),
        fix_journey=journey,
        fix_verdict=decisions.verdict,
        fix_leg=decisions.leg,
        fix_offset_m=decisions.offset_m,
    )


def _without_lone_fixes(decisions: Decisions, journey: Ints) -> Decisions:
    """A fix that joins neither of its neighbours is an outlier, not a part."""
    placed = np.flatnonzero(decisions.leg >= 0)
    begins_part = decisions.verdict[placed] != Verdict.CONTINUES
    ends_part = np.append(begins_part, True)[1:]
    is_lone = begins_part & ends_part
    lone = placed[is_lone]
    joined = placed[~is_lone]

    kept_links = np.ones(len(decisions.links), dtype=bool)
    kept_links[decisions.leg[lone]] = False
    renumbered = np.cumsum(kept_links) - 1
    leg = np.full_like(decisions.leg, -1)
    leg[joined] = renumbered[decisions.leg[joined]]

    verdict = decisions.verdict.copy()
    verdict[lone] = Verdict.OUTLIER
    verdict[joined[run_starts(journey[joined])]] = Verdict.BEGINS  # in case a lone fix came before it
    return decisions._replace(verdict=verdict, leg=leg, links=decisions.links[kept_links])


def _placed_fixes(tracks: Tracks, decisions: Decisions, journey: Ints) -> _PlacedFixes:
    placed = np.flatnonzero(decisions.leg >= 0)
    verdict = decisions.verdict[placed]
    first_of_part = np.flatnonzero(verdict != Verdict.CONTINUES)
    return _PlacedFixes(
        journey=journey[placed],
        verdict=verdict,
        leg=decisions.leg[placed],
        offset_m=decisions.offset_m[placed],
        time_s=tracks.time_s[placed],
        first_of_part=first_of_part,
        last_of_part=np.append(first_of_part, len(placed))[1:] - 1,
    )


def _cut_into_parts(network: RoadNetwork, links: Ints, fixes: _PlacedFixes) -> Routes:
    first_leg = np.append(fixes.leg[fixes.first_of_part], len(links))
    start_m = fixes.offset_m[fixes.first_of_part]
    end_m = fixes.offset_m[fixes.last_of_part]
    return Routes.from_links(network, first_leg, links, start_m, end_m)


def _shorten_u_turns(network: RoadNetwork, parts: Routes, fixes: _PlacedFixes) -> Routes:
    """Where a part drives out along a road and back, turn at the furthest fix and not at the road's end."""
    turns_back = (network.reverse[parts.link[:-1]] == parts.link[1:]) & (parts.route[:-1] == parts.route[1:])
    leg_out = np.flatnonzero(turns_back)
    leg_back = leg_out + 1
    length_m = network.length_m[parts.link[leg_out]]

    last_out = np.searchsorted(fixes.leg, leg_out, side="right") - 1
    first_back = np.searchsorted(fixes.leg, leg_back)
    seen_out_m = np.where(fixes.leg[last_out] == leg_out, fixes.offset_m[last_out], np.nan)
    seen_back_m = np.where(fixes.leg[first_back] == leg_back, length_m - fixes.offset_m[first_back], np.nan)
    furthest_m = np.fmax(seen_out_m, seen_back_m)
    unseen_m = length_m - furthest_m
    midway = unseen_m > _NEAR_END_M

    from_m, to_m = parts.from_m.copy(), parts.to_m.copy()
    to_m[leg_out[midway]] = furthest_m[midway]
    from_m[leg_back[midway]] = unseen_m[midway]
    return replace(parts, from_m=from_m, to_m=np.maximum(to_m, from_m))


def _entry_times_s(parts: Routes, fixes: _PlacedFixes) -> Floats:
    """Interpolate by distance between the fixes before and after the start of each leg."""
    leg_start_m = parts.running_total(parts.leg_m) - parts.leg_m
    fix_m = leg_start_m[fixes.leg] + fixes.offset_m - parts.from_m[fixes.leg]
    fixes_by_leg = np.bincount(fixes.leg, minlength=len(parts.link))
    after = firsts(fixes_by_leg)[:-1]
    before = after - 1
    before[parts.first[:-1]] = fixes.first_of_part
    # The running total carries rounding errors from earlier journeys, which must not change this journey's times.
    driven_m = (leg_start_m - fix_m[before]).round(_METRE_DECIMALS)
    span_m = (fix_m[after] - fix_m[before]).round(_METRE_DECIMALS)
    share = (driven_m / np.maximum(span_m, _MIN_SPAN_M)).clip(0, 1)
    span_s = fixes.time_s[after] - fixes.time_s[before]
    return (fixes.time_s[before] + share * span_s).round(_SECOND_DECIMALS)


def _exit_times_s(parts: Routes, fixes: _PlacedFixes, entry_s: Floats) -> Floats:
    exit_s = np.roll(entry_s, -1)
    last_leg = parts.first[1:] - 1
    exit_s[last_leg] = fixes.time_s[fixes.last_of_part]
    return exit_s


def _legs_in_gaps(parts: Routes, fixes: _PlacedFixes, gap_s: Floats) -> Bools:
    """The legs from one side of a gap to the other. A gap within a single leg leaves no time in doubt."""
    is_gap = np.diff(fixes.time_s) > gap_s[fixes.journey[1:]]
    same_part = fixes.verdict[1:] == Verdict.CONTINUES
    changes_leg = np.diff(fixes.leg) != 0
    before = np.flatnonzero(is_gap & same_part & changes_leg)
    size = len(parts.link) + 1
    gaps_opened = np.bincount(fixes.leg[before], minlength=size)
    gaps_closed = np.bincount(fixes.leg[before + 1] + 1, minlength=size)
    return np.cumsum(gaps_opened - gaps_closed)[:-1] > 0
