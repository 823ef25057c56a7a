import numpy as np
import pandas as pd
import pytest

from bluelight import SelectionSettings
from bluelight.avls.runs import in_driving_order, with_mission_numbers


def log(callsign, seconds, **columns):
    time = pd.Timestamp("2024-01-01T00:00Z") + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"callsign": callsign, "time": time, **columns})


@pytest.mark.parametrize("others_status", ["available", "en_route"])
def test_a_vehicles_first_rows_lead_into_its_next_whatever_another_vehicle_did(others_status):
    rows = log(["A", "B", "B", "B"], [0, 0, 0, 10], status=[others_status, "en_route", "available", "en_route"])
    assert in_driving_order(rows, SelectionSettings()).status.tolist()[1:] == ["available", "en_route", "en_route"]


@pytest.mark.parametrize("others_lat", [51.0, 52.0])
def test_a_vehicle_does_not_take_over_another_vehicles_destination(others_lat):
    rows = log(["A", "B", "B", "B"], [0, 0, 10, 20], dest_lat=[others_lat, np.nan, 52, np.nan], dest_lon=0.0)
    assert np.diff(with_mission_numbers(rows, SelectionSettings()).mission).tolist() == [1, 1, 0]
