"""The simulator's side of the kernels in `travel`."""

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.held import Held, hold
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.slots import SlotTable
from bluelight.planning.simulation.travel.guided_search import Guide
from bluelight.planning.simulation.travel.motion import Luck, advance, new_motion, set_off
from bluelight.planning.simulation.travel.places import PlaceTable
from bluelight.planning.simulation.travel.planner import Planner
from bluelight.planning.simulation.travel.ranking import quickest_hospital, rank
from bluelight.planning.simulation.travel.searches import new_search
from bluelight.planning.simulation.travel.world import KNOWN_DRIVE, FleetArrays, World


class Drives:
    """`vehicles` has each one's home `place`, `is_car` and `turnout_s`."""

    def __init__(
        self,
        vehicles: pd.DataFrame,
        *,
        planner: Planner,
        places: PlaceTable,
        guide: Guide,
        hospitals: Ints,
        slots: SlotTable,
        clock: Clock,
    ) -> None:
        self.places = places
        home = np.array(vehicles.place, np.int64)
        self.fleet = FleetArrays(
            place=home,
            junction=places.arrays.junction[home],
            kind=np.array(vehicles.is_car & planner.varies, np.int64),
            turnout_s=np.array(vehicles.turnout_s, float),
            leaves_s=np.zeros(len(home)),
            is_followed=np.zeros(len(home), dtype=bool),
        )
        network = planner.model.network
        self._motion = new_motion(self.fleet, places.arrays, network.shapes, network.link_to)
        self._known = np.zeros((len(places.arrays.x), 2), KNOWN_DRIVE)
        self._planner = planner
        self._estimator = planner.estimator
        self._guide = guide
        self._hospitals = hospitals
        self._slots = slots
        self._clock = clock
        self._world: Held | None = None
        self._hour = slots.hour_at(clock.now_s)
        self._advanced_s = clock.now_s
        self._ranked_for = (-1, clock.now_s)
        self._stamp = 0

    @property
    def hour_of_week(self) -> int:
        return self._slots.hour_at(self._clock.now_s).of_week

    def advance(self) -> None:
        """Bring moving vehicles to where they now are."""
        if self._advanced_s != self._clock.now_s:
            self._advanced_s = self._clock.now_s
            advance(self._motion, self._advanced_s)

    def rank(self, place: int, vehicles: Ints, count: int) -> tuple[list[int], list[float]]:
        now_s = self._clock.now_s
        if self._ranked_for != (place, now_s):
            self._ranked_for = (place, now_s)
            self._stamp += 1
        world, minute = self._now()
        return rank(world, self._estimator, place, vehicles, count, now_s, minute, self._stamp)

    def quickest_hospital(self, place: int) -> int:
        world, minute = self._now()
        return quickest_hospital(world, self._estimator, place, self._clock.now_s, minute)

    def set_off(self, vehicle: int, place: int, *, with_turnout: bool, luck: Luck) -> float:
        world, minute = self._now()
        now_s = self._clock.now_s
        return set_off(world, self._motion, self._estimator, vehicle, place, now_s, minute, with_turnout, luck)

    def _now(self) -> tuple[Held, float]:
        """This hour's world, and the minute."""
        now_s = self._clock.now_s
        if now_s >= self._hour.ends_s:
            self._hour = self._slots.hour_at(now_s)
            if self._planner.varies:
                self._world = None
        if self._world is None:
            self._world = self._new_world()
        return self._world, (now_s - self._hour.starts_s) / 60

    def _new_world(self) -> Held:
        planner, places = self._planner, self.places.arrays

        def search_in(slot: int) -> Held:
            return new_search(planner.chooser(slot), planner.timer(slot), self._guide, planner.room, places)

        slots = self._slots.slots(self._hour)
        for_ambulances = search_in(slots[0])
        searches = (for_ambulances, search_in(slots[1]) if self.fleet.kind.any() else for_ambulances)
        pruning, bounder = planner.pruning, planner.bounder(self._guide, places)
        return hold(
            World(searches, slots, places.x, places.y, self.fleet, self._known, pruning, bounder, self._hospitals)
        )
