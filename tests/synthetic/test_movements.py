import numpy as np
import pandas as pd
import pytest

from bluelight.synthetic.movements import drive_trips
from bluelight.synthetic.service import Service


@pytest.fixture(scope="module")
def movements(fleet):
    """One station, so that some calls find its vehicle busy."""
    service = Service.over(fleet, stations=1)
    return drive_trips(service, pd.Period("2024-01"), 300, np.random.default_rng(0)).table


def test_a_trip_goes_from_its_station_through_its_stops_and_back(movements):
    legs = {"sps": ["sp", "ps"], "sphs": ["sp", "ph", "hs"]}
    assert set(movements.pattern) == set(legs)
    for _, trip in movements.groupby("trip"):
        assert trip.leg.tolist() == legs[trip.pattern.iloc[0]]
        assert trip.to_lat.tolist() == np.roll(trip.from_lat, -1).tolist()


def test_a_vehicle_does_one_thing_at_a_time(movements):
    free_s = (movements.depart_s + movements.duration_s + movements.stop_s.fillna(0)).to_numpy()
    rounding_s = 0.05
    assert (movements.depart_s.to_numpy()[1:] >= free_s[:-1] - rounding_s).all()
    assert movements.trip.nunique() < 270


def test_the_siren_is_on_to_every_patient_and_off_on_the_way_home(movements):
    share = movements.groupby("leg").siren.mean()
    assert share[["sp", "ps", "hs"]].tolist() == [1, 0, 0]
    assert share["ph"] == pytest.approx(0.3, abs=0.1)
