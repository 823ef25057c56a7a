"""Which of the model's link times apply to a vehicle at a moment."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.files.times import hour_of_week
from bluelight.models.model import Model
from bluelight.models.vehicles import vehicle_numbers
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.units import HOURS_PER_WEEK

_HOUR_S = 3600


class SlotTable:
    """A slot is a vehicle type and a local hour of the week. Local hours are slow to work out, so that is done once."""

    def __init__(
        self, model: Model, is_car: Bools, settings: SimulationSettings, *, start_s: float, end_s: float
    ) -> None:
        self._first_hour = int(start_s // _HOUR_S)
        hours = np.arange(self._first_hour, end_s // _HOUR_S + 1, dtype=float)
        self._hour_of_week: list[int] = hour_of_week(hours * _HOUR_S, model.timezone).tolist()
        types = pd.DataFrame({"vehicle_type": np.where(is_car, settings.car_type, settings.ambulance_type)})
        type_numbers = vehicle_numbers(types, model.vehicles).clip(0)  # an unknown type counts as the commonest
        self._first_slot: list[int] = (type_numbers * HOURS_PER_WEEK).tolist()

    def slot(self, vehicle: int, time_s: float) -> int:
        return self._first_slot[vehicle] + self._hour_of_week[int(time_s // _HOUR_S) - self._first_hour]
