"""Puts each decision to the policy, and has the crews act on its answer."""

import numpy as np

from bluelight.arrays import Bools, Ints
from bluelight.errors import InputError
from bluelight.planning.simulation.crews import Crews
from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.diversion import worth_diverting
from bluelight.planning.simulation.ordinary_driving import OrdinaryDriving
from bluelight.planning.simulation.policies import JointPolicy, Policy, Quickest, Waiting
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.incidents import TIERS, UNANSWERED_A, Call, CallQueue, Incident
from bluelight.planning.simulation.state.vehicles import Vehicles
from bluelight.planning.simulation.travel.connections import Connections

REVIEW_S = 300  # how often held calls and standby moves are looked at again


class Dispatcher:
    """`connections` has an area for each vehicle."""

    def __init__(
        self,
        policy: Policy,
        desk: Desk,
        *,
        incidents: list[Incident],
        vehicles: Vehicles,
        connections: Connections,
        ordinary: OrdinaryDriving,
        clock: Clock,
    ) -> None:
        self._policy = policy
        self._desk = desk
        self._incidents = incidents
        self._vehicles = vehicles
        self._connections = connections
        self._clock = clock
        self._queue = CallQueue()
        self._is_ambulance = ~vehicles.is_car
        self._may_divert = desk.settings.divert_saving_s is not None
        self._awaits_orders: int | None = None  # a vehicle that has just been released
        self.crews = Crews(
            ordinary=ordinary, vehicles=vehicles, queue=self._queue, clock=clock, on_release=self._reassign
        )

    def take_calls(self, incidents: list[Incident]) -> None:
        """They all come at this moment."""
        for incident in incidents:
            self._queue.refile(incident)
        self._give_orders()

    def keep_reviewing(self, until_s: float) -> None:
        """Review the fleet every few minutes until then, and after that for as long as any call waits."""
        self._clock.at(self._clock.now_s + REVIEW_S, self._review, until_s)

    def _review(self, until_s: float) -> None:
        self._give_orders()
        if not isinstance(self._policy, JointPolicy):
            for vehicle, junction in self._policy.redeploy(self._desk):
                self._move(int(vehicle), int(junction))
        if self._clock.now_s < until_s or self._queue:
            self.keep_reviewing(until_s)

    def _reassign(self, vehicle: int) -> None:
        """A vehicle with nothing to do goes to a waiting call, or to standby, or home if its shift is over."""
        vehicles, policy = self._vehicles, self._policy
        if not vehicles.is_free[vehicle]:
            self.crews.go_off_duty(vehicle)
            return
        is_joint = isinstance(policy, JointPolicy)
        self._awaits_orders = vehicle
        if is_joint:
            vehicles.bound_for[vehicle] = vehicles.home[vehicle]  # unless the policy finds something better
        if is_joint or self._queue:
            self._give_orders()
        if self._awaits_orders == vehicle:
            junction = vehicles.home[vehicle] if is_joint else policy.standby(vehicle, self._desk)
            if not self._move(vehicle, int(junction)):
                self.crews.stand_by(vehicle, vehicles.home_place[vehicle])

    def _give_orders(self) -> None:
        self._vehicles.drives.advance()
        if isinstance(self._policy, JointPolicy):
            while self._obey_next_order(self._policy):
                pass
            return
        # One vehicle for each call in a tier, so that no call has two while a more urgent need has none.
        for tier in TIERS:
            for incident in self._queue.oldest(tier):
                if not self._serve(incident) and tier != UNANSWERED_A and not self._vehicles.is_free.any():
                    return

    def _obey_next_order(self, policy: JointPolicy) -> bool:
        unanswered, seconds, others = ([incident.call for incident in self._queue.oldest(tier)] for tier in TIERS)
        order = policy.next_order(Waiting(unanswered, seconds, others, self._offered), self._desk)
        if order is None:
            return False
        if not isinstance(order.to, Call):
            return self._move(order.vehicle, order.to)
        is_waiting = order.to in unanswered or order.to in seconds or order.to in others
        if not is_waiting or order.vehicle not in self._offered(order.to):
            raise InputError(f"{type(policy).__name__}.next_order returned {order}, which was not on offer.")
        return self._send(order.vehicle, self._incidents[order.to.number])

    def _serve(self, incident: Incident) -> bool:
        """Whether a vehicle was sent."""
        call = incident.call
        offered = self._offered(call)
        if not len(offered):
            return False
        if type(self._policy) is Quickest:  # the same answer, without a list of hundreds of vehicles
            return self._send(self._desk.quickest(call, offered).vehicles[0], incident)
        vehicle = self._policy.choose(call, offered.tolist(), self._desk)
        if vehicle is None:
            return False
        if vehicle not in offered.tolist():
            raise InputError(
                f"{type(self._policy).__name__}.choose returned {vehicle!r}, which is not one of the vehicles offered."
            )
        return self._send(int(vehicle), incident)

    def _offered(self, call: Call) -> Ints:
        incident = self._incidents[call.number]
        free = self._suitable(self._vehicles.is_free, incident)
        if incident.sent or not call.is_urgent:
            return free
        divertible = self._suitable(self._vehicles.is_divertible, incident)
        diverted = worth_diverting(call, self._desk, free=free, divertible=divertible) if len(divertible) else []
        return np.append(free, diverted) if diverted else free

    def _suitable(self, available: Bools, incident: Incident) -> Ints:
        if incident.needs_ambulance_next:
            available = available & self._is_ambulance
        area, reaches = self._connections
        if len(reaches) > 1:
            available = available & reaches[area, incident.call.number]
        return available.nonzero()[0]

    def _send(self, vehicle: int, incident: Incident) -> bool:
        diverted_from = self.crews.incident_of[vehicle]
        if not self.crews.respond(vehicle, incident, may_be_diverted=self._may_divert):
            return False
        self._note_orders(vehicle)
        self._queue.refile(incident)
        if diverted_from is not None:
            diverted_from.lose_vehicle(vehicle)
            self._queue.refile(diverted_from)
        return True

    def _move(self, vehicle: int, junction: int) -> bool:
        vehicles = self._vehicles
        if not vehicles.is_free[vehicle]:
            return False
        is_home = junction == vehicles.home[vehicle]
        place = vehicles.home_place[vehicle] if is_home else vehicles.drives.places.at_junction(junction)
        moves = self.crews.stand_by(vehicle, place)
        if moves:
            self._note_orders(vehicle)
        return moves

    def _note_orders(self, vehicle: int) -> None:
        if self._awaits_orders == vehicle:
            self._awaits_orders = None
