"""The synthetic city as a fire brigade's dispatch records would show it."""

import bluelight
from bluelight.matching.drives import Drives

LEAVING_S = 60  # of every time, as if the button were pressed inside the station
COLUMNS = ["callsign", "vehicle_type", "depart", "from_lat", "from_lon", "to_lat", "to_lon", "actual_s"]


def as_responses(drives):
    journeys = drives.journeys[drives.timed][COLUMNS]
    vehicle_type = journeys.vehicle_type.map({"AEU": "engine", "FRU": "truck"})
    return Drives.without_routes(journeys.assign(vehicle_type=vehicle_type, actual_s=journeys.actual_s + LEAVING_S))


def fit_quickly(network, responses):
    settings = bluelight.ModelSettings(best={"trees": 10, "folds": 2})
    return bluelight.fit_model(network, responses, timezone="Europe/London", settings=settings)
