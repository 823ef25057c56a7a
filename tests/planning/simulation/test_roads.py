import pandas as pd

from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.state.slots import SlotTable


def test_the_roads_that_a_policy_may_search_follow_the_model(service):
    assert service.simulator.roads.mean_error_s < 25


def test_link_times_are_those_of_the_vehicles_type_and_the_local_hour(model):
    start_s = pd.Timestamp("2024-07-01T08:30", tz="Europe/London").timestamp()  # a Monday
    slots = SlotTable(model, SimulationSettings(), start_s=start_s, end_s=start_s + 3600)
    assert slots.slots(slots.hour_at(start_s))[0] == 168 * model.vehicles.index("AEU") + 8
    assert slots.slots(slots.hour_at(start_s + 3600))[1] == 168 * model.vehicles.index("FRU") + 9
