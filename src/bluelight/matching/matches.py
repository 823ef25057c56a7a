"""The result of matching: parts of journeys, as links with times, and the fate of every fix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, totals
from bluelight.files.times import from_epoch_seconds
from bluelight.matching.tracks import Verdict
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

PART_STATUS = {
    Verdict.BEGINS: "ok",
    Verdict.BEGINS_AFTER_GAP: "resumed: no route fits the time of the gap before it",
    Verdict.BEGINS_TOO_FAST: "resumed: too far from the fix before it to have been driven",
    Verdict.BEGINS_NO_ROUTE: "resumed: no plausible route from the fix before it",
}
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

    @property
    def leg_journey(self) -> Ints:
        return self.part_journey[self.parts.route]

    @property
    def leg_s(self) -> Floats:
        return self.exit_s - self.entry_s

    @property
    def placed_fixes(self) -> Ints:
        return np.flatnonzero(self.fix_leg >= 0)

    def journey_table(self, journeys: pd.DataFrame) -> pd.DataFrame:
        """One row per part, or per unmatched journey, after that journey's row of `journeys`."""
        rows = pd.concat([self._part_rows(), self._unmatched_rows(len(journeys))]).sort_index(kind="stable")
        labels = journeys.iloc[rows.index]
        return pd.concat([labels.reset_index(drop=True), rows.reset_index(drop=True)], axis=1)

    def fix_table(self) -> pd.DataFrame:
        """One row per fix: its part, link and place on the link, or the reason that it has none."""
        fix = self.placed_fixes
        leg = self.fix_leg[fix]
        columns = {
            "part": self._part_numbers()[self.parts.route[leg]],
            **self._link_columns(self.parts.link[leg]),
            "offset_m": self.fix_offset_m[fix].round(1),
            "contraflow": self.contraflow[leg],
        }
        places = pd.DataFrame(columns, index=fix).convert_dtypes()
        status = pd.Series(self.fix_verdict, name="status").map(FIX_STATUS).fillna("matched")
        return status.to_frame().join(places)

    def leg_table(self) -> pd.DataFrame:
        """One row per link driven, with its entry time and speed."""
        seconds = self.leg_s
        return pd.DataFrame(
            {
                "journey": self.leg_journey,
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

    def _part_numbers(self) -> Ints:
        """Each part's number within its journey."""
        first_of_journey = np.searchsorted(self.part_journey, self.part_journey)
        return np.arange(len(self.part_journey)) - first_of_journey

    def _part_rows(self) -> pd.DataFrame:
        """Indexed by journey."""
        contraflow_m = np.where(self.contraflow, self.parts.leg_m, 0.0)
        columns = {
            "part": self._part_numbers(),
            "status": pd.Series(self.part_verdict).map(PART_STATUS).to_numpy(),
            "length_m": self.parts.length_m.round(1),
            "contraflow_m": self.parts.total(contraflow_m).round(1),
            "geometry": self.parts.to_wkt(self.network.with_contraflow),
        }
        return pd.DataFrame(columns, index=self.part_journey)

    def _unmatched_rows(self, journey_count: int) -> pd.DataFrame:
        """Indexed by journey."""
        unmatched = np.setdiff1d(np.arange(journey_count), self.part_journey)
        fixes_near_roads = totals(self.fix_journey, self.fix_verdict != Verdict.OFF_ROAD, journey_count)[unmatched]
        status = np.select(
            [fixes_near_roads == 0, fixes_near_roads == 1],
            ["unmatched: no fix is near a road", "unmatched: only one fix is near a road"],
            default="unmatched: no two fixes can be joined",
        )
        return pd.DataFrame({"part": 0, "status": status}, index=unmatched)

    def _link_columns(self, link: Ints) -> dict[str, Ints]:
        network = self.network.with_contraflow
        return {
            "link": link,
            "from_node": network.point_id[network.first_point[link]],
            "to_node": network.point_id[network.first_point[link + 1] - 1],
        }
