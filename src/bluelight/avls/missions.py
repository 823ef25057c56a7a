"""Missions: pings that carry a destination, under the filters of Rosenberg and Wiklund, 4.2."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.stops import STANDING_M
from bluelight.network.projection import great_circle_m, to_metres
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap

_OFF_ROAD_M = 100
_LEAST_SHARE_ON_ROADS = 0.5  # of a mission's pings
_ARRIVED_M = 500  # destinations are approximate


def filter_missions(
    fixes: pd.DataFrame, settings: SelectionSettings, network: RoadNetwork
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The pings of sound missions up to their arrival, and how many others went for each reason.

    The paper drops a mission's first 500 m. They hold its turnout, so here they stay, and teach no speed.
    """
    fixes = fixes.reset_index(drop=True)
    ping_count = fixes.groupby("journey").time.transform("size").to_numpy()
    faults = {
        "mission with too few pings": ping_count < settings.mission_min_pings,
        "mission off the roads": _mostly_off_roads(fixes, network),
        "after the mission arrived": _after_arrival(fixes),
    }
    keep = np.ones(len(fixes), dtype=bool)
    removed = {}
    for reason, fault in faults.items():
        removed[reason] = int((keep & fault).sum())
        keep &= ~fault
    doubtful = _step_begins_in_lead_in(fixes, settings.mission_lead_in_m)
    return fixes.assign(doubtful=doubtful)[keep], removed


def _mostly_off_roads(fixes: pd.DataFrame, network: RoadNetwork) -> Bools:
    x, y = to_metres(network.crs, fixes.lat.to_numpy(), fixes.lon.to_numpy())
    on_road = pd.Series(snap(network, x, y, within_m=_OFF_ROAD_M).found)
    share_on_roads = on_road.groupby(fixes.journey).transform("mean")
    return (share_on_roads < _LEAST_SHARE_ON_ROADS).to_numpy()


def _after_arrival(fixes: pd.DataFrame) -> Bools:
    """A mission ends at the ping nearest its destination."""
    destination = fixes.reindex(columns=["dest_lat", "dest_lon"]).groupby(fixes.journey).transform("first")
    to_go_m = pd.Series(great_circle_m(fixes.lat, fixes.lon, destination.dest_lat, destination.dest_lon))
    nearest_m = to_go_m.groupby(fixes.journey).transform("min")
    is_there = (to_go_m <= nearest_m + STANDING_M) & (nearest_m <= _ARRIVED_M)
    ping = pd.Series(fixes.index)
    first_ping_there = ping.where(is_there).groupby(fixes.journey).transform("min")
    return (ping > first_ping_there).to_numpy()


def _step_begins_in_lead_in(fixes: pd.DataFrame, lead_in_m: float) -> pd.Series:
    """By ping, whether the mission had yet to get `lead_in_m` from its start at the ping before."""
    start = fixes.groupby("journey")[["lat", "lon"]].transform("first")
    from_start_m = pd.Series(great_circle_m(start.lat, start.lon, fixes.lat, fixes.lon))
    past_lead_in = from_start_m.groupby(fixes.journey).cummax() >= lead_in_m
    return ~past_lead_in.groupby(fixes.journey).shift(fill_value=False)
