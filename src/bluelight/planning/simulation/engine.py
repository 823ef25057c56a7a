"""One replication, from the first call until the last is served or given up."""

import pandas as pd

from bluelight.arrays import Ints
from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.dispatcher import Dispatcher
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.shifts import list_shifts
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.etas import EtaSearch
from bluelight.planning.simulation.state.incidents import list_incidents, outcome_table
from bluelight.planning.simulation.state.slots import SlotTable
from bluelight.planning.simulation.state.vehicles import Vehicles
from bluelight.progress import progress
from bluelight.units import SECONDS_PER_DAY

_OVERRUN_S = 2 * SECONDS_PER_DAY  # after the last call; what still waits then is unserved


class Engine:
    """Runs once. `calls` are in order of time, and each row of both tables has its `junction`."""

    def __init__(
        self,
        vehicles: pd.DataFrame,
        calls: pd.DataFrame,
        policy: Policy,
        *,
        roads: SimplifiedRoads,
        hospitals: Ints,
        standby_points: Ints,
        settings: SimulationSettings,
    ) -> None:
        self._vehicle_table = vehicles
        self._calls = calls
        self._policy = policy
        self._settings = settings
        self._incidents = list_incidents(calls, settings)
        start_s = self._incidents[0].call.time_s
        self._last_handled_s = self._incidents[-1].call.time_s + settings.call_handling_s
        self._end_s = self._last_handled_s + _OVERRUN_S

        self._clock = Clock(start_s)
        slots = SlotTable(roads.model, vehicles.is_car.to_numpy(), settings, start_s=start_s, end_s=self._end_s)
        self._vehicles = Vehicles(vehicles, roads, self._clock, slots)
        etas = EtaSearch(roads, self._vehicles, self._clock)
        self._desk = Desk(
            roads=roads,
            settings=settings,
            standby_points=standby_points,
            vehicles=self._vehicles,
            clock=self._clock,
            etas=etas,
        )
        self._dispatcher = Dispatcher(
            policy, self._desk, hospitals=hospitals, vehicles=self._vehicles, etas=etas, clock=self._clock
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
        return outcome_table(self._calls, self._incidents, self._settings)

    def activities(self) -> pd.DataFrame:
        """Every vehicle's activities, end to end."""
        return self._vehicles.activities.table()

    def _schedule_shifts(self) -> None:
        crews = self._dispatcher.crews
        timezone = self._desk.roads.model.timezone
        for shift in list_shifts(self._vehicle_table, start_s=self._clock.now_s, end_s=self._end_s, timezone=timezone):
            self._clock.at(shift.begins_s, crews.begin_shift, shift.vehicle)
            self._clock.at(shift.ends_s, crews.end_shift, shift.vehicle)

    def _take_calls(self) -> None:
        for incident in progress("Simulating", self._incidents, unit=" calls"):
            self._clock.run_until(incident.call.time_s + self._settings.call_handling_s)
            if incident.call.is_on_roads:
                self._dispatcher.take_call(incident)

    def _end_activities(self) -> None:
        self._vehicles.update_positions()
        for vehicle in range(len(self._vehicles)):
            self._vehicles.begin(vehicle, "off")
