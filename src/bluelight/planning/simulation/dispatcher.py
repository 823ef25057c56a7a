"""Puts each decision to the policy, and has the crews act on its answer."""

from bluelight.arrays import Bools, Ints
from bluelight.errors import InputError
from bluelight.planning.simulation.crews import Crews
from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.diversion import worth_diverting
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.etas import EtaSearch
from bluelight.planning.simulation.state.incidents import CallQueue, Incident
from bluelight.planning.simulation.state.vehicles import Vehicles

REVIEW_S = 300  # how often held calls and standby moves are looked at again


class Dispatcher:
    def __init__(
        self, policy: Policy, desk: Desk, *, hospitals: Ints, vehicles: Vehicles, etas: EtaSearch, clock: Clock
    ) -> None:
        self._policy = policy
        self._desk = desk
        self._vehicles = vehicles
        self._etas = etas
        self._clock = clock
        self._queue = CallQueue()
        self.crews = Crews(
            roads=desk.roads,
            hospitals=hospitals,
            vehicles=vehicles,
            queue=self._queue,
            clock=clock,
            on_release=self._reassign,
        )

    def take_call(self, incident: Incident) -> None:
        self._queue.add(incident)
        self._serve(incident)

    def keep_reviewing(self, until_s: float) -> None:
        """Review the fleet every few minutes until then, and after that for as long as any call waits."""
        self._clock.at(self._clock.now_s + REVIEW_S, self._review, until_s)

    def _review(self, until_s: float) -> None:
        self._serve_queue()
        self._vehicles.update_positions()
        for vehicle, junction in self._policy.redeploy(self._desk):
            if self._vehicles.is_free[vehicle]:
                self.crews.stand_by(vehicle, junction)
        if self._clock.now_s < until_s or self._queue:
            self.keep_reviewing(until_s)

    def _reassign(self, vehicle: int) -> None:
        """A vehicle with nothing to do goes to a waiting call, or to standby, or home if its shift is over."""
        if not self._vehicles.is_free[vehicle]:
            self.crews.go_off_duty(vehicle)
            return
        if self._queue:
            self._serve_queue()
        if self._vehicles.is_free[vehicle]:
            self.crews.stand_by(vehicle, self._policy.standby(vehicle, self._desk))

    def _serve_queue(self) -> None:
        for incident in self._queue.by_priority():
            if not self._vehicles.is_free.any():
                return
            self._serve(incident)

    def _serve(self, incident: Incident) -> None:
        """Send vehicles until the call has enough, none can go, or the policy holds it."""
        while len(incident.sent) < incident.vehicles_wanted:
            vehicle = self._choose(incident)
            if vehicle is None:
                return
            self._send(vehicle, incident)
        self._queue.discard(incident)

    def _choose(self, incident: Incident) -> int | None:
        call = incident.call
        free = self._suitable(self._vehicles.is_free, incident)
        may_divert = call.is_urgent and not incident.sent
        divertible = self._suitable(self._vehicles.is_divertible, incident) if may_divert else []
        if not free and not divertible:
            return None
        self._vehicles.update_positions()
        self._etas.forget()
        offered = free + worth_diverting(call, self._desk, free=free, divertible=divertible)
        vehicle = self._policy.choose(call, offered, self._desk)
        if vehicle is None:
            return None
        if vehicle not in offered:
            raise InputError(
                f"{type(self._policy).__name__}.choose returned {vehicle!r}, which is not one of the vehicles offered."
            )
        return int(vehicle)

    def _suitable(self, available: Bools, incident: Incident) -> list[int]:
        if incident.needs_ambulance_next:
            available = available & ~self._vehicles.is_car
        (vehicles,) = available.nonzero()
        return vehicles.tolist()

    def _send(self, vehicle: int, incident: Incident) -> None:
        diverted_from = self.crews.incident_of[vehicle]
        divertible = not incident.call.is_urgent and self._desk.settings.divert_saving_s is not None
        self.crews.respond(vehicle, incident, self._etas.toward(incident.call, vehicle), divertible=divertible)
        if diverted_from is not None:
            diverted_from.lose_vehicles()
            self._queue.add(diverted_from)
            self._clock.at(self._clock.now_s, self._serve_queue)
