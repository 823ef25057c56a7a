"""Which of the model's link times apply to a vehicle at a moment."""

import logging

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.models.model import Model
from bluelight.models.public_holidays import hour_of_traffic_week
from bluelight.models.vehicles import COMMONEST, UNKNOWN, vehicle_numbers, vehicle_numbers_or_commonest
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.units import HOURS_PER_WEEK

log = logging.getLogger(__name__)
_HOUR_S = 3600


def type_numbers(model: Model, is_car: Bools, settings: SimulationSettings) -> Ints:
    """The model's number for each vehicle's type. An unknown type counts as the commonest."""
    types = pd.DataFrame({"vehicle_type": np.where(is_car, settings.car_type, settings.ambulance_type)})
    return vehicle_numbers_or_commonest(types, model.vehicles)


def warn_of_unknown_types(model: Model, settings: SimulationSettings) -> None:
    """The default types are London's, and another service has its own."""
    types = {"ambulance_type": settings.ambulance_type, "car_type": settings.car_type}
    numbers = vehicle_numbers(pd.DataFrame({"vehicle_type": list(types.values())}), model.vehicles)
    for (setting, name), number in zip(types.items(), numbers, strict=True):
        if number == UNKNOWN:
            log.warning(
                f"simulation.{setting} is {name}, which the model has not met, so any such vehicle is timed as "
                f"{model.vehicles[COMMONEST]}. Set it to one of {', '.join(model.vehicles)}."
            )


class SlotTable:
    """A slot is a vehicle type and a local hour of the week. Local hours are slow to work out, so that is done once."""

    def __init__(
        self, model: Model, is_car: Bools, settings: SimulationSettings, *, start_s: float, end_s: float
    ) -> None:
        self._first_hour = int(start_s // _HOUR_S)
        hours = np.arange(self._first_hour, end_s // _HOUR_S + 1, dtype=float)
        self._hour_of_week: list[int] = hour_of_traffic_week(hours * _HOUR_S, model.timezone, model.holidays).tolist()
        self._first_slot: list[int] = (type_numbers(model, is_car, settings) * HOURS_PER_WEEK).tolist()

    def slot(self, vehicle: int, time_s: float) -> int:
        return self._first_slot[vehicle] + self._hour_of_week[int(time_s // _HOUR_S) - self._first_hour]
