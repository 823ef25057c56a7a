"""Between the simulator's clock, which starts at the call, and the model's, which starts at dispatch."""

import pandas as pd

from bluelight.errors import InputError
from bluelight.models.model import Model
from bluelight.models.vehicles import vehicle_numbers_or_commonest
from bluelight.planning.simulation.settings import SimulationSettings


def extra_turnout_s(model: Model, settings: SimulationSettings, *, turnout_s: float) -> float:
    """How much of the simulator's `turnout_s` for an ambulance is not in the model's times."""
    own_s = model.added_turnout.seconds
    if not own_s:
        return turnout_s
    types = pd.DataFrame({"vehicle_type": [settings.ambulance_type]})
    (ambulance,) = vehicle_numbers_or_commonest(types, model.vehicles)
    return float(turnout_s - own_s[ambulance])


def time_allowed_s(model: Model, settings: SimulationSettings, *, turnout_s: float) -> float:
    """The most that the model's time may be, for a free ambulance to meet the target for Category A."""
    spent_s = settings.call_handling_s + extra_turnout_s(model, settings, turnout_s=turnout_s)
    if spent_s >= settings.target_a_s:
        raise InputError(
            f"call handling and turnout take {spent_s:g} s, which leaves no time to drive within "
            f"simulation.target_a_s of {settings.target_a_s:g} s. Raise the target."
        )
    return settings.target_a_s - spent_s
