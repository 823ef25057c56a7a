import numpy as np
import pandas as pd

from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.state.slots import SlotTable


def test_simulated_times_follow_the_model(service):
    assert service.simulator.roads.mean_error_s < 25


def test_link_times_are_those_of_the_vehicles_type_and_the_local_hour(model):
    start_s = pd.Timestamp("2024-07-01T08:30", tz="Europe/London").timestamp()  # a Monday
    is_car = np.array([False, True])
    slots = SlotTable(model, is_car, SimulationSettings(), start_s=start_s, end_s=start_s + 3600)
    assert slots.slot(0, start_s) == 168 * model.vehicles.index("AEU") + 8
    assert slots.slot(1, start_s + 3600) == 168 * model.vehicles.index("FRU") + 9
