"""A vehicle's cycle: to the scene, to hospital, and back to standby (Poulton 2019, 3.6.1)."""

from collections.abc import Callable
from functools import partial

from bluelight.arrays import Ints
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.state.activities import Activity
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.incidents import CallQueue, Incident
from bluelight.planning.simulation.state.vehicles import Vehicles

_HOSPITALS_TRIED = 3  # the nearest in a straight line, of which the quickest is taken
_LOADING_SHARE = 0.25  # of the time at the scene


class Crews:
    """Carries out the dispatcher's orders. `on_release` is told of each vehicle that is left with nothing to do."""

    def __init__(
        self,
        *,
        roads: SimplifiedRoads,
        hospitals: Ints,
        vehicles: Vehicles,
        queue: CallQueue,
        clock: Clock,
        on_release: Callable[[int], None],
    ) -> None:
        self.incident_of: list[Incident | None] = [None] * len(vehicles)
        self._on_shift = [False] * len(vehicles)
        self._roads = roads
        self._hospitals = hospitals
        self._nearest_hospitals: dict[int, list[int]] = {}  # by junction, once asked for
        self._vehicles = vehicles
        self._queue = queue
        self._clock = clock
        self._on_release = on_release

    def respond(self, vehicle: int, incident: Incident, toward: Ints, *, divertible: bool) -> None:
        vehicles = self._vehicles
        self.incident_of[vehicle] = incident
        vehicles.is_free[vehicle] = False
        vehicles.is_divertible[vehicle] = divertible
        incident.add_vehicle(vehicle, is_car=vehicles.is_car[vehicle], now_s=self._clock.now_s)
        vehicles.drive(
            vehicle,
            "to scene",
            toward,
            leaves_s=vehicles.can_leave_s(vehicle, with_turnout=True),
            pace=incident.pace,
            on_arrival=partial(self._reach_scene, vehicle, incident),
        )

    def stand_by(self, vehicle: int, junction: int) -> None:
        self._drive_and_wait(vehicle, junction, driving="to standby", waiting="idle")

    def go_off_duty(self, vehicle: int) -> None:
        self._drive_and_wait(vehicle, int(self._vehicles.home[vehicle]), driving="off", waiting="off")

    def begin_shift(self, vehicle: int) -> None:
        self._change_shift(vehicle, on_shift=True)

    def end_shift(self, vehicle: int) -> None:
        self._change_shift(vehicle, on_shift=False)

    def _change_shift(self, vehicle: int, *, on_shift: bool) -> None:
        self._on_shift[vehicle] = on_shift
        if self.incident_of[vehicle] is None:  # a busy crew finishes its call first
            self._vehicles.update_positions()
            self._release(vehicle)

    def _reach_scene(self, vehicle: int, incident: Incident) -> None:
        now_s = self._clock.now_s
        self._vehicles.is_divertible[vehicle] = False
        self._vehicles.begin(vehicle, "on scene")
        incident.count_arrival(now_s)
        # The scene's clock starts with the first arrival. An ambulance that comes late still has to load its patient.
        loading_s = incident.scene_s * _LOADING_SHARE if vehicle == incident.ambulance else 0.0
        leaves_s = max(incident.first_arrival_s + incident.scene_s, now_s + loading_s)
        self._clock.at(leaves_s, self._leave_scene, vehicle, incident)

    def _leave_scene(self, vehicle: int, incident: Incident) -> None:
        if vehicle != incident.ambulance:
            self._release(vehicle)
            return
        incident.finished = True
        self._queue.discard(incident)  # a second vehicle is no longer of use
        if incident.conveyed:
            self._convey(vehicle, incident)
        else:
            self._release(vehicle)

    def _convey(self, vehicle: int, incident: Incident) -> None:
        routes = [self._roads.toward(hospital) for hospital in self._hospitals_near(incident.call.junction)]
        self._vehicles.drive(
            vehicle,
            "to hospital",
            min(routes, key=partial(self._vehicles.driving_s, vehicle)),
            leaves_s=self._clock.now_s,
            pace=incident.pace,
            on_arrival=partial(self._reach_hospital, vehicle, incident),
        )

    def _hospitals_near(self, junction: int) -> list[int]:
        if junction not in self._nearest_hospitals:
            away_m = self._roads.straight_m(self._hospitals, junction)
            self._nearest_hospitals[junction] = self._hospitals[away_m.argsort()[:_HOSPITALS_TRIED]].tolist()
        return self._nearest_hospitals[junction]

    def _reach_hospital(self, vehicle: int, incident: Incident) -> None:
        self._vehicles.begin(vehicle, "at hospital")
        self._clock.at(self._clock.now_s + incident.hospital_s, self._release, vehicle)

    def _release(self, vehicle: int) -> None:
        on_shift = self._on_shift[vehicle]
        self.incident_of[vehicle] = None
        self._vehicles.is_free[vehicle] = on_shift
        self._vehicles.begin(vehicle, "idle" if on_shift else "off")
        self._on_release(vehicle)

    def _drive_and_wait(self, vehicle: int, junction: int, *, driving: Activity, waiting: Activity) -> None:
        self._vehicles.drive(
            vehicle,
            driving,
            self._roads.toward(junction),
            leaves_s=self._vehicles.can_leave_s(vehicle, with_turnout=False),
            on_arrival=partial(self._vehicles.begin, vehicle, waiting),
        )
