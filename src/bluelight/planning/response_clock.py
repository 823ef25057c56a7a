"""From the ETAs of free vehicles to the response times that the simulator would give them."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.models.model import Model
from bluelight.planning.response_time import FROM_DISPATCH, describe_response_time
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.turnout import has_turnout_in_drive, turnouts_s
from bluelight.units import HOURS_PER_WEEK

# The choice of a turnout is logged, and the service's log has no line for each request.
_CHOSEN_TURNOUTS_S: WeakKeyDictionary[Model, dict[tuple[str, SimulationSettings], float]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class ResponseClock:
    """The turnouts are by the model's number for a vehicle type."""

    call_handling_s: float
    turnout_s: Floats
    turnout_in_eta_s: Floats  # the model's own, which `turnout_s` replaces

    @classmethod
    def from_dispatch(cls, model: Model) -> "ResponseClock":
        """It leaves the ETAs as they are."""
        first_slots = np.arange(0, model.slots, HOURS_PER_WEEK)
        own_s = model.added_turnout.at_rest_s(first_slots)
        return cls(call_handling_s=0.0, turnout_s=own_s, turnout_in_eta_s=own_s)

    @classmethod
    def from_call(cls, model: Model, method: str, settings: SimulationSettings) -> "ResponseClock":
        own_s = cls.from_dispatch(model).turnout_s
        if settings.turnout_s is None and model.added_turnout.seconds:
            return cls(settings.call_handling_s, turnout_s=own_s, turnout_in_eta_s=own_s)
        chosen = _CHOSEN_TURNOUTS_S.setdefault(model, {})
        if (method, settings) not in chosen:
            chosen[method, settings] = turnouts_s(model, method, settings).ambulance_s
        return cls(settings.call_handling_s, np.full(len(own_s), chosen[method, settings]), turnout_in_eta_s=own_s)

    def response_s(self, eta_s: Floats, *, types: Ints, under_way: Bools) -> Floats:
        """`eta_s` is by vehicle and destination. A vehicle that is under way, or there already, has no turnout."""
        more_turnout_s = (self.turnout_s - self.turnout_in_eta_s)[types, None]
        has_turnout = ~under_way[:, None] & (eta_s > 0)
        return self.call_handling_s + eta_s + np.where(has_turnout, more_turnout_s, 0)

    def longest_eta_s(self, response_s: float) -> float:
        """No vehicle with a longer ETA can respond in this time."""
        less_turnout_s = (self.turnout_in_eta_s - self.turnout_s).max()
        return response_s - self.call_handling_s + max(float(less_turnout_s), 0)

    def describe(self, ambulance_type: int) -> str:
        return describe_response_time(call_handling_s=self.call_handling_s, turnout_s=self.turnout_s[ambulance_type])


def describe_eta(model: Model, method: str) -> str:
    """What the times of `predict` mean."""
    if any(model.added_turnout.seconds) or has_turnout_in_drive(model, method):
        return FROM_DISPATCH
    return f"{FROM_DISPATCH} This model has no turnout, so they are of the drive alone."
