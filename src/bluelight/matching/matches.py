"""The result of matching: parts of journeys, as links with times, and the fate of every fix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, run_starts, totals
from bluelight.files.times import from_epoch_seconds
from bluelight.matching.tracks import Decisions, Tracks, Verdict
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

PART_STATUS = {
    Verdict.BEGINS: "ok",
    Verdict.BEGINS_AFTER_GAP: "resumed: no route fits the time of the gap before it",
    Verdict.BEGINS_TOO_FAST: "resumed: too far from the fix before it to have been driven",
    Verdict.BEGINS_NO_ROUTE: "resumed: no plausible route from the fix before it",
}
_TURNS_AT_END_M = 20
FIX_STATUS = {Verdict.OFF_ROAD: "no road within the search radius", Verdict.OUTLIER: "outlier"}


@dataclass(frozen=True, eq=False)
class Matches:
    """Links from `network.link_count` up are contraflow: they belong to `network.with_contraflow`."""

    network: RoadNetwork
    parts: Routes
    part_journey: Ints
    part_verdict: Ints
    entry_s: Floats  # by leg, like the next two; seconds since 1970
    exit_s: Floats
    bridged: Bools  # the leg lies in a gap between fixes, so its times are a guess
    fix_journey: Ints  # by fix, like the rest
    fix_verdict: Ints
    fix_leg: Ints  # -1 for a fix that was not placed
    fix_offset_m: Floats

    @property
    def contraflow(self) -> Bools:
        return self.parts.link >= self.network.link_count

    def journey_table(self, journeys: pd.DataFrame) -> pd.DataFrame:
        """One row per part, or per unmatched journey, after that journey's row of `journeys`."""
        journey = self.part_journey
        matched = pd.DataFrame(
            {
                "part": np.arange(len(journey)) - np.searchsorted(journey, journey),
                "status": pd.Series(self.part_verdict).map(PART_STATUS).to_numpy(),
                "length_m": self.parts.length_m.round(1),
                "contraflow_m": self.parts.total(self.parts.leg_m * self.contraflow).round(1),
                "geometry": self.parts.to_wkt(self.network.with_contraflow),
            },
            index=journey,
        )
        lost = np.setdiff1d(np.arange(len(journeys)), journey)
        near_roads = totals(self.fix_journey, self.fix_verdict != Verdict.OFF_ROAD, len(journeys))[lost]
        reasons = ["unmatched: no fix is near a road", "unmatched: only one fix is near a road"]
        status = np.select([near_roads == 0, near_roads == 1], reasons, "unmatched: no two fixes can be joined")
        rows = pd.concat([matched, pd.DataFrame({"part": 0, "status": status}, index=lost)]).sort_index(kind="stable")
        return pd.concat([journeys.iloc[rows.index].reset_index(drop=True), rows.reset_index(drop=True)], axis=1)

    def _link_columns(self, link: Ints) -> dict[str, Ints]:
        graph = self.network.with_contraflow
        ends = graph.point_id[graph.first_point[link]], graph.point_id[graph.first_point[link + 1] - 1]
        return {"link": link, "from_node": ends[0], "to_node": ends[1]}

    def fix_table(self) -> pd.DataFrame:
        """One row per fix: its part, link and place on the link, or the reason that it has none."""
        placed = np.flatnonzero(self.fix_leg >= 0)
        leg = self.fix_leg[placed]
        link, part = self.parts.link[leg], self.parts.route[leg]
        located = pd.DataFrame(
            {
                "part": part - np.searchsorted(self.part_journey, self.part_journey[part]),
                **self._link_columns(link),
                "offset_m": self.fix_offset_m[placed].round(1),
                "contraflow": self.contraflow[leg],
            },
            index=placed,
        )
        status = pd.Series(self.fix_verdict, name="status").map(FIX_STATUS).fillna("matched")
        return status.to_frame().join(located.convert_dtypes())

    def leg_table(self) -> pd.DataFrame:
        """One row per link driven, with its entry time and speed."""
        seconds = self.exit_s - self.entry_s
        return pd.DataFrame(
            {
                "journey": self.part_journey[self.parts.route],
                **self._link_columns(self.parts.link),
                "from_m": self.parts.from_m.round(1),
                "to_m": self.parts.to_m.round(1),
                "entry_time": from_epoch_seconds(self.entry_s),
                "seconds": seconds.round(3),
                "speed_mps": (self.parts.leg_m / np.where(seconds > 0, seconds, np.nan)).round(2),
                "contraflow": self.contraflow,
                "bridged": self.bridged,
            }
        )


def assemble(
    network: RoadNetwork, tracks: Tracks, decisions: Decisions, *, gap_s: Floats, turns_midway: bool
) -> Matches:
    """Cut the decided links into parts, and time each link by interpolating between the fixes around it.

    `gap_s` is, by journey, the longest time between two fixes that is not a gap.
    """
    journey = owners(tracks.first)
    verdict, fix_leg, fix_offset_m, links = _without_lone_fixes(decisions, journey)
    placed = np.flatnonzero(fix_leg >= 0)
    leg, offset_m, time_s = fix_leg[placed], fix_offset_m[placed], tracks.time_s[placed]
    opens = np.flatnonzero(verdict[placed] != Verdict.CONTINUES)
    closes = np.append(opens[1:], len(placed))[: len(opens)] - 1
    first = np.append(leg[opens], len(links))
    parts = Routes.from_links(network.with_contraflow, first, links, offset_m[opens], offset_m[closes])
    if turns_midway:
        _cut_u_turns(network.with_contraflow, parts, leg, offset_m)

    start_m = parts.running_total(parts.leg_m) - parts.leg_m
    fix_m = start_m[leg] + offset_m - parts.from_m[leg]
    after = firsts(np.bincount(leg, minlength=len(links)))[:-1]  # the first fix on or beyond each leg
    before = after - 1
    before[first[:-1]] = opens
    span_m, span_s = fix_m[after] - fix_m[before], time_s[after] - time_s[before]
    # Rounded, so that a journey's times do not depend on the journeys matched with it.
    share = ((start_m - fix_m[before]).round(4) / np.maximum(span_m.round(4), 1e-4)).clip(0, 1)
    entry_s = (time_s[before] + share * span_s).round(3)
    exit_s = np.roll(entry_s, -1)
    exit_s[first[1:] - 1] = time_s[closes]

    is_gap = np.diff(time_s) > gap_s[journey[placed[1:]]]
    gaps = np.flatnonzero(is_gap & (verdict[placed[1:]] == Verdict.CONTINUES))
    gaps = gaps[(leg[gaps] != leg[gaps + 1])]
    depth = np.bincount(leg[gaps], minlength=len(links) + 1) - np.bincount(leg[gaps + 1] + 1, minlength=len(links) + 1)
    part_journey, part_verdict = journey[placed[opens]], verdict[placed[opens]]
    bridged = np.cumsum(depth)[:-1] > 0
    return Matches(
        network, parts, part_journey, part_verdict, entry_s, exit_s, bridged, journey, verdict, fix_leg, fix_offset_m
    )


def _cut_u_turns(network: RoadNetwork, parts: Routes, leg: Ints, offset_m: Floats) -> None:
    """Turn back at the furthest fix on the road, unless that is nearly at its end. Changes `parts` in place."""
    out = np.flatnonzero((network.reverse[parts.link[:-1]] == parts.link[1:]) & (parts.route[:-1] == parts.route[1:]))
    length_m = network.length_m[parts.link[out]]
    last_out, first_back = np.searchsorted(leg, out, side="right") - 1, np.searchsorted(leg, out + 1)
    furthest_m = np.fmax(
        np.where(leg[last_out] == out, offset_m[last_out], np.nan),
        np.where(leg[first_back] == out + 1, length_m - offset_m[first_back], np.nan),
    )
    early = length_m - furthest_m > _TURNS_AT_END_M
    parts.to_m[out[early]], parts.from_m[out[early] + 1] = furthest_m[early], (length_m - furthest_m)[early]
    np.maximum(parts.to_m, parts.from_m, out=parts.to_m)


def _without_lone_fixes(decisions: Decisions, journey: Ints) -> Decisions:
    """A fix that joins neither of its neighbours is an outlier, not a part."""
    verdict, leg = decisions.verdict.copy(), decisions.leg.copy()
    placed = np.flatnonzero(leg >= 0)
    begins = verdict[placed] != Verdict.CONTINUES
    lone = begins & np.append(begins[1:], True)[: len(begins)]
    keep = np.ones(len(decisions.links), dtype=bool)
    keep[leg[placed[lone]]] = False
    verdict[placed[lone]], leg[placed[lone]] = Verdict.OUTLIER, -1
    placed = placed[~lone]
    leg[placed] = (np.cumsum(keep) - 1)[leg[placed]]
    verdict[placed[run_starts(journey[placed])]] = Verdict.BEGINS
    return Decisions(verdict, leg, decisions.offset_m, decisions.links[keep])
