"""Which of the model's link times apply to a vehicle at a moment."""

import logging
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.files.times import from_epoch_seconds
from bluelight.models.model import Model
from bluelight.models.public_holidays import hour_of_traffic_week
from bluelight.models.vehicles import COMMONEST, UNKNOWN, vehicle_numbers, vehicle_numbers_or_commonest
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.units import HOURS_PER_WEEK

log = logging.getLogger(__name__)
_HOUR_S = 3600
_STEP_S = 900  # every time zone is a whole number of these from UTC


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


class Hour(NamedTuple):
    of_week: int
    starts_s: float
    ends_s: float


class SlotTable:
    """A slot is a vehicle type and a local hour of the week. Local hours are slow to work out, so that is done once."""

    def __init__(self, model: Model, settings: SimulationSettings, *, start_s: float, end_s: float) -> None:
        self._first_step = int(start_s // _STEP_S)
        steps_s = np.arange(self._first_step, end_s // _STEP_S + 1, dtype=float) * _STEP_S
        of_week = hour_of_traffic_week(steps_s, model.timezone, model.holidays)
        starts_s = steps_s - 60.0 * from_epoch_seconds(steps_s).tz_convert(model.timezone).minute.to_numpy()
        self._hours = list(map(Hour, of_week.tolist(), starts_s.tolist(), (starts_s + _HOUR_S).tolist()))
        self._first_slots: list[int] = (
            type_numbers(model, np.array([False, True]), settings) * HOURS_PER_WEEK
        ).tolist()

    def hour_at(self, time_s: float) -> Hour:
        return self._hours[int(time_s // _STEP_S) - self._first_step]

    def slots(self, hour: Hour) -> tuple[int, int]:
        """An ambulance's, and a car's."""
        return self._first_slots[0] + hour.of_week, self._first_slots[1] + hour.of_week
