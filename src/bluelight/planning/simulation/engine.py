"""One replication, from the first call until the last is served or given up."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from multiprocessing import parent_process

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.times import epoch_seconds
from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.dispatcher import Dispatcher
from bluelight.planning.simulation.ordinary_driving import OrdinaryDriving
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.shifts import list_shifts
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.drives import Drives
from bluelight.planning.simulation.state.incidents import list_incidents, outcome_table
from bluelight.planning.simulation.state.slots import SlotTable
from bluelight.planning.simulation.state.vehicles import Vehicles
from bluelight.planning.simulation.travel.connections import find_connections
from bluelight.planning.simulation.travel.places import PlaceTable, number_sites, spots_of
from bluelight.planning.simulation.travel.planner import Planner
from bluelight.progress import progress
from bluelight.units import SECONDS_PER_DAY

_OVERRUN_S = 2 * SECONDS_PER_DAY  # after the last call; what still waits then is unserved
_NOT_CONNECTED = "Some calls are not connected by road to any station. They count as not served."


@dataclass(frozen=True, eq=False)
class Setting:
    """What all scenarios share."""

    planner: Planner
    make_roads: Callable[[], SimplifiedRoads]
    hospitals: pd.DataFrame
    standby: pd.DataFrame
    settings: SimulationSettings
    ordinary: OrdinaryDriving


class Engine:
    """Runs once. `calls` are in order of time, with their luck drawn, and each vehicle has its `turnout_s`."""

    def __init__(self, vehicles: pd.DataFrame, calls: pd.DataFrame, policy: Policy, setting: Setting) -> None:
        planner, settings = setting.planner, setting.settings
        self._vehicle_table = vehicles
        self._policy = policy
        self._settings = settings
        self._timezone = planner.model.timezone
        called_s = epoch_seconds(calls.time)
        self._clock = Clock(float(called_s[0]))
        self._last_handled_s = float(called_s[-1]) + settings.call_handling_s
        self._end_s = self._last_handled_s + _OVERRUN_S

        sites, (homes, hospitals, standby) = number_sites(vehicles, setting.hospitals, setting.standby)
        site_spots, call_spots = spots_of(planner.navigator, sites), spots_of(planner.navigator, calls)
        if not call_spots.arriving.found.any():
            raise InputError("there is no call near the roads to simulate. Check the calls' latitude and longitude.")
        places = PlaceTable(planner.navigator, site_spots, call_spots, vehicle_count=len(vehicles))
        connections = find_connections(planner, site_spots.leaving, homes, call_spots.arriving)
        call_places = places.first_call + np.arange(len(calls))
        self._calls = calls.assign(
            place=call_places,
            junction=np.where(call_spots.arriving.found, places.arrays.junction[call_places], -1),
            is_connected=connections.reaches.any(axis=0),
        )
        self._incidents = list_incidents(self._calls, settings)

        drives = Drives(
            vehicles.assign(place=homes),
            planner=planner,
            places=places,
            guide=planner.guide(site_spots),
            hospitals=hospitals,
            slots=SlotTable(planner.model, settings, start_s=self._clock.now_s, end_s=self._end_s),
            clock=self._clock,
        )
        self._vehicles = Vehicles(vehicles.is_car.to_numpy(), drives, self._clock)
        self._desk = Desk(
            make_roads=setting.make_roads,
            settings=settings,
            standby_points=places.arrays.junction[standby],
            vehicles=self._vehicles,
            clock=self._clock,
        )
        self._dispatcher = Dispatcher(
            policy,
            self._desk,
            incidents=self._incidents,
            vehicles=self._vehicles,
            connections=connections,
            ordinary=setting.ordinary,
            clock=self._clock,
        )

    def run(self) -> None:
        self._policy.start(self._desk)
        self._schedule_shifts()
        self._dispatcher.keep_reviewing(until_s=self._last_handled_s)
        self._take_calls()
        self._clock.run_until(self._end_s)
        self._end_activities()

    def outcomes(self) -> pd.DataFrame:
        """The calls, with what became of each."""
        return outcome_table(self._calls, self._incidents, self._vehicle_table.station, self._settings)

    def activities(self) -> pd.DataFrame:
        """Every vehicle's activities, end to end."""
        return self._vehicles.activities.table()

    def troubles(self) -> dict[str, int]:
        """How often the roads would not do what was needed, by what a user should be told."""
        cut_off = int(((self._calls.junction >= 0) & ~self._calls.is_connected).sum())
        return ({_NOT_CONNECTED: cut_off} if cut_off else {}) | self._dispatcher.crews.troubles

    def _schedule_shifts(self) -> None:
        crews = self._dispatcher.crews
        start_s = self._clock.now_s
        for shift in list_shifts(self._vehicle_table, start_s=start_s, end_s=self._end_s, timezone=self._timezone):
            self._clock.at(shift.begins_s, crews.begin_shift, shift.vehicle)
            self._clock.at(shift.ends_s, crews.end_shift, shift.vehicle)

    def _take_calls(self) -> None:
        reachable = [incident for incident in self._incidents if incident.is_connected]
        is_worker = parent_process() is not None  # its bar would be drawn over its parent's
        calls = reachable if is_worker else progress("Simulating", reachable, unit=" calls")
        for time_s, incidents in groupby(calls, key=lambda incident: incident.call.time_s):
            self._clock.run_until(time_s + self._settings.call_handling_s)
            self._dispatcher.take_calls(list(incidents))

    def _end_activities(self) -> None:
        self._vehicles.drives.advance()
        for vehicle in range(len(self._vehicles)):
            self._vehicles.begin(vehicle, "off")
