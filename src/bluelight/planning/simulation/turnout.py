"""The turnout that the simulator adds, once, to the drive of a parked vehicle."""

import logging
from typing import NamedTuple

import pandas as pd

from bluelight.models.model import Model
from bluelight.models.vehicles import vehicle_numbers
from bluelight.planning.simulation.settings import SimulationSettings

log = logging.getLogger(__name__)
_ASSUMED_S = 30.0


class Turnouts(NamedTuple):
    ambulance_s: float
    car_s: float


def has_turnout_in_drive(model: Model, method: str) -> bool:
    trained_without_turnout = model.turnout is None and model.learned is not None
    fitted_to_whole_times = method == "best" or method.endswith("-corrected")
    return trained_without_turnout and fitted_to_whole_times


def turnouts_s(model: Model, method: str, settings: SimulationSettings) -> Turnouts:
    """The one in the settings, or else the model's own, or else an assumed one."""
    if has_turnout_in_drive(model, method):
        log.warning("This model learned the turnout as part of the drive, so no more is added.")
        return Turnouts(0.0, 0.0)
    measured_s = model.added_turnout.seconds
    if settings.turnout_s is not None:
        if measured_s:
            log.info(
                f"simulation.turnout_s of {settings.turnout_s:g} s replaces the model's own {measured_s[0]:.0f} s. "
                "Set it to null to use the model's."
            )
        return Turnouts(settings.turnout_s, settings.turnout_s)
    if not measured_s:
        log.info(f"The model knows no turnout, so {_ASSUMED_S:g} s is assumed. simulation.turnout_s sets another.")
        return Turnouts(_ASSUMED_S, _ASSUMED_S)
    types = pd.DataFrame({"vehicle_type": [settings.ambulance_type, settings.car_type]})
    ambulance, car = vehicle_numbers(types, model.vehicles).clip(0)  # an unknown type counts as the commonest
    return Turnouts(measured_s[ambulance], measured_s[car])
