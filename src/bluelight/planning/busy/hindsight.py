"""What a simulation shows about where its vehicles would have done better.

It notes which vehicles stood free at their sites when each Category A call came. A move promises the change in those
calls' chance of a vehicle in time, had the vehicle stood at another site at the same moments. So it knows, as mexclp
does not, that neighbours are busy together, and that vehicles give cover as they leave hospital. It does not know that
a vehicle's work changes with its site, so it promises too much for a long move.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Bools, Floats, Ints
from bluelight.models.travel_times import travel_times
from bluelight.planning.busy.chances import lognormal_chances
from bluelight.planning.busy.time_allowed import extra_turnout_s
from bluelight.planning.coverage import When
from bluelight.planning.positions import positions_m
from bluelight.planning.simulation.inputs import ASSUMED_NOISE
from bluelight.planning.simulation.policies import Call, Desk, Policy
from bluelight.planning.simulation.study import Simulator

_MOST_PLACES = 3000  # of calls, that are timed from each site. Any other call is taken to be at the nearest of them
_MOST_CALLS = 20_000
_HOPELESS = 2  # times the time allowed
_ROUNDING_S = 1e-3


class Sighting(NamedTuple):
    """The fleet, at a Category A call."""

    is_parked: Bools  # by vehicle: free, and at its own site
    others_eta_s: float  # of the quickest vehicle on offer that is not parked


class Witness(Policy):
    """Sends what `Quickest` sends, and keeps a sighting of each Category A call that did not have to wait."""

    def start(self, desk: Desk) -> None:
        self.sightings: dict[int, Sighting] = {}  # by the call's number

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int:
        is_new = desk.now_s < call.time_s + desk.settings.call_handling_s + _ROUNDING_S
        if call.is_urgent and is_new and call.number not in self.sightings:
            is_parked = desk.is_free & (desk.junction == desk.home)
            others = [vehicle for vehicle in vehicles if not is_parked[vehicle]]
            others_eta_s = desk.quickest(call, others).eta_s[0] if others else math.inf
            self.sightings[call.number] = Sighting(is_parked, others_eta_s)
        return desk.quickest(call, vehicles).vehicles[0]


class Hindsight:
    def __init__(self, simulator: Simulator, sites: pd.DataFrame, calls: pd.DataFrame, *, depart: When) -> None:
        model, settings = simulator.model, simulator.settings
        self._crs = model.network.crs
        self._allowed_s = settings.target_a_s - settings.call_handling_s
        places = calls.iloc[_evenly(len(calls), _MOST_PLACES)][["lat", "lon"]]
        self._places = KDTree(positions_m(self._crs, places))
        times_s = travel_times(
            model,
            sites[["lat", "lon"]],
            places,
            depart=depart,
            vehicle_type=settings.ambulance_type if settings.ambulance_type in model.vehicles else None,
            method=simulator.method_name,
            within_s=_HOPELESS * self._allowed_s,
        )
        times_s += extra_turnout_s(model, settings, turnout_s=settings.turnout_s or 0)
        self._chance = self._in_time(np.nan_to_num(times_s, nan=np.inf)).astype(np.float32)

    def promises(self, vehicles: Ints, calls: pd.DataFrame, sightings: list[Sighting]) -> Floats:
        """`vehicles` is by site, and `calls` has a row for each sighting. See `move_gains` for the result."""
        if not sightings:
            return np.zeros((len(vehicles), len(vehicles)))
        kept = _evenly(len(sightings), _MOST_CALLS)
        _, place = self._places.query(positions_m(self._crs, calls.iloc[kept]))
        is_parked = np.array([sightings[call].is_parked for call in kept]).T
        others = self._in_time(np.array([sightings[call].others_eta_s for call in kept]))
        return move_gains(self._chance[:, place], vehicles, is_parked=is_parked, others=others)

    def _in_time(self, eta_s: Floats) -> Floats:
        return lognormal_chances(eta_s, within_s=self._allowed_s, log_sd=ASSUMED_NOISE)


def move_gains(chance: Floats, vehicles: Ints, *, is_parked: Bools, others: Floats) -> Floats:
    """By a vehicle's present site and its new one, the mean gain in a call's best chance.

    `chance` is by site and call, `is_parked` by vehicle and call, and `others` is each call's chance without those.
    """
    site_of = np.repeat(np.arange(len(vehicles)), vehicles)
    own = np.where(is_parked, chance[site_of], 0)
    second, best = np.partition(np.vstack([own, others]), -2, axis=0)[-2:]
    gains = np.zeros((len(vehicles), len(vehicles)))
    for vehicle, site in enumerate(site_of):
        calls = is_parked[vehicle]
        without = np.where(own[vehicle] == best, second, best)[calls]
        gain = (np.maximum(chance[:, calls], without) - best[calls]).sum(axis=1)
        gains[site] += gain / vehicles[site]  # a site's first vehicle is busier than its last, so take their mean
    return gains / len(others)


def _evenly(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
