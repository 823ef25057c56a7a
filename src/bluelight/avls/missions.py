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
_ARRIVED_M = 500  # destinations are approximate


def filter_missions(
    fixes: pd.DataFrame, settings: SelectionSettings, network: RoadNetwork
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The pings of sound missions up to their arrival, and how many others went for each reason.

    The paper drops a mission's first 500 m. They hold its turnout, so here they stay, and teach no speed.
    """
    fixes = fixes.reset_index(drop=True)
    mission = fixes.groupby("journey")
    x, y = to_metres(network.crs, fixes.lat.to_numpy(), fixes.lon.to_numpy())
    on_road = pd.Series(snap(network, x, y, within_m=_OFF_ROAD_M).found)
    moved_m = great_circle_m(mission.lat.transform("first"), mission.lon.transform("first"), fixes.lat, fixes.lon)
    led_in = pd.Series(moved_m).groupby(fixes.journey).cummax() >= settings.mission_lead_in_m
    faults = {
        "mission with too few pings": mission.time.transform("size") < settings.mission_min_pings,
        "mission off the roads": on_road.groupby(fixes.journey).transform("mean") < 0.5,
        "after the mission arrived": _after_arrival(fixes),
    }
    keep = np.ones(len(fixes), dtype=bool)
    removed = {}
    for reason, fault in faults.items():
        removed[reason] = int((keep & np.asarray(fault)).sum())
        keep &= ~np.asarray(fault)
    step_begins_in_lead_in = ~led_in.groupby(fixes.journey).shift(fill_value=False)
    return fixes.assign(doubtful=step_begins_in_lead_in)[keep], removed


def _after_arrival(fixes: pd.DataFrame) -> Bools:
    """A mission ends at the ping nearest its destination."""
    destination = fixes.reindex(columns=["dest_lat", "dest_lon"]).groupby(fixes.journey).transform("first")
    to_go_m = pd.Series(great_circle_m(fixes.lat, fixes.lon, destination.dest_lat, destination.dest_lon))
    nearest_m = to_go_m.groupby(fixes.journey).transform("min")
    position = pd.Series(fixes.index)
    there = (to_go_m <= nearest_m + STANDING_M) & (nearest_m <= _ARRIVED_M)
    return (position > position.where(there).groupby(fixes.journey).transform("min")).to_numpy()
