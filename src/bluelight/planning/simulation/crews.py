"""A vehicle's cycle: to the scene, to hospital, and back to standby (Poulton 2019, 3.6.1)."""

from collections import Counter
from collections.abc import Callable

from bluelight.planning.simulation.ordinary_driving import OrdinaryDriving
from bluelight.planning.simulation.state.activities import Activity
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.incidents import CallQueue, Incident
from bluelight.planning.simulation.state.vehicles import Vehicles

_LOADING_SHARE = 0.25  # of the time at the scene
_NO_HOSPITAL = "No road leads from some calls to a hospital, so their patients were not conveyed."
_NO_WAY_HOME = "No road leads from some calls or hospitals back to a station, so vehicles returned in a straight line."
_NO_WAY_TO_STANDBY = "No road leads to some of the standby points that the policy chose, so vehicles did not go there."


class Crews:
    """Carries out the dispatcher's orders. `on_release` is told of each vehicle that is left with nothing to do."""

    def __init__(
        self,
        *,
        ordinary: OrdinaryDriving,
        vehicles: Vehicles,
        queue: CallQueue,
        clock: Clock,
        on_release: Callable[[int], None],
    ) -> None:
        self.incident_of: list[Incident | None] = [None] * len(vehicles)
        self.troubles: Counter[str] = Counter()
        self._on_shift = [False] * len(vehicles)
        self._to_hospital_factor = ordinary.to_hospital
        self._returning = (ordinary.returning, 0.0, 0.0)
        self._vehicles = vehicles
        self._queue = queue
        self._clock = clock
        self._on_release = on_release

    def respond(self, vehicle: int, incident: Incident, *, may_be_diverted: bool) -> bool:
        """False if no road leads there from where the vehicle is."""
        vehicles = self._vehicles
        if not vehicles.drive(vehicle, "to scene", incident.place, incident.luck, self._reach_scene, incident):
            return False
        is_second = bool(incident.sent) and (
            incident.arrivals > 0 or vehicles.arrives_s[incident.sent[0]] <= vehicles.arrives_s[vehicle]
        )
        is_divertible = may_be_diverted and (is_second or not incident.call.is_urgent)
        if not is_divertible:
            vehicles.stop_following(vehicle)
        self.incident_of[vehicle] = incident
        vehicles.is_free[vehicle] = False
        vehicles.is_divertible[vehicle] = is_divertible
        incident.add_vehicle(vehicle, is_car=vehicles.is_car[vehicle], now_s=self._clock.now_s)
        return True

    def stand_by(self, vehicle: int, place: int) -> bool:
        """False if no road leads there."""
        vehicles = self._vehicles
        if place == vehicles.home_place[vehicle]:
            self._go_home(vehicle, driving="to standby", waiting="idle")
        elif not vehicles.drive(vehicle, "to standby", place, self._returning, vehicles.begin, "idle"):
            self.troubles[_NO_WAY_TO_STANDBY] += 1
            return False
        return True

    def go_off_duty(self, vehicle: int) -> None:
        self._go_home(vehicle, driving="off", waiting="off")

    def begin_shift(self, vehicle: int) -> None:
        self._change_shift(vehicle, on_shift=True)

    def end_shift(self, vehicle: int) -> None:
        self._change_shift(vehicle, on_shift=False)

    def _change_shift(self, vehicle: int, *, on_shift: bool) -> None:
        self._on_shift[vehicle] = on_shift
        if self.incident_of[vehicle] is None:  # a busy crew finishes its call first
            self._vehicles.drives.advance()
            self._release(vehicle)

    def _reach_scene(self, vehicle: int, incident: Incident) -> None:
        now_s = self._clock.now_s
        self._vehicles.is_divertible[vehicle] = False
        self._vehicles.begin(vehicle, "on scene")
        incident.count_arrival(vehicle, now_s)
        # The scene's clock starts with the first arrival. An ambulance that comes late still has to load its patient.
        loading_s = incident.scene_s * _LOADING_SHARE if vehicle == incident.ambulance else 0.0
        leaves_s = max(incident.first_arrival_s + incident.scene_s, now_s + loading_s)
        self._clock.at(leaves_s, self._leave_scene, vehicle, incident)

    def _leave_scene(self, vehicle: int, incident: Incident) -> None:
        if vehicle != incident.ambulance:
            self._release(vehicle)
            return
        incident.finished = True
        self._queue.refile(incident)  # a second vehicle is no longer of use
        if incident.conveyed:
            self._convey(vehicle, incident)
        else:
            self._release(vehicle)

    def _convey(self, vehicle: int, incident: Incident) -> None:
        vehicles = self._vehicles
        hospital = vehicles.drives.quickest_hospital(incident.place)
        if hospital < 0:
            self.troubles[_NO_HOSPITAL] += 1
            incident.conveyed = False
            self._release(vehicle)
            return
        pace, p10_power, p90_power = incident.luck
        luck = (pace * self._to_hospital_factor, p10_power, p90_power)
        vehicles.drive(vehicle, "to hospital", hospital, luck, self._reach_hospital, incident)
        vehicles.stop_following(vehicle)

    def _reach_hospital(self, vehicle: int, incident: Incident) -> None:
        self._vehicles.begin(vehicle, "at hospital")
        self._clock.at(self._clock.now_s + incident.hospital_s, self._release, vehicle)

    def _release(self, vehicle: int) -> None:
        on_shift = self._on_shift[vehicle]
        self.incident_of[vehicle] = None
        self._vehicles.is_free[vehicle] = on_shift
        self._vehicles.begin(vehicle, "idle" if on_shift else "off")
        self._on_release(vehicle)

    def _go_home(self, vehicle: int, *, driving: Activity, waiting: Activity) -> None:
        vehicles = self._vehicles
        home = vehicles.home_place[vehicle]
        if not vehicles.drive(vehicle, driving, home, self._returning, vehicles.begin, waiting):
            self.troubles[_NO_WAY_HOME] += 1
            vehicles.cross(vehicle, driving, home, vehicles.begin, waiting)
