"""Tables of responses for tests."""

import numpy as np
import pandas as pd
from helpers import START, degrees

COLUMNS = ["callsign", "vehicle_type", "depart", "arrive", "from_lat", "from_lon", "to_lat", "to_lon"]


def make_responses(count=40, *, start=START, **columns):
    """Across the grid of `helpers.grid_ways`, one every ten minutes, each taking 100 s."""
    depart = start + pd.to_timedelta(600 * np.arange(count), unit="s")
    (from_lat, to_lat), (from_lon, to_lon) = degrees([(0, 0), (600, 400)])
    ends = {"from_lat": from_lat, "from_lon": from_lon, "to_lat": to_lat, "to_lon": to_lon}
    table = pd.DataFrame({"callsign": "A1", "depart": depart, "arrive": depart + pd.Timedelta(seconds=100), **ends})
    return table.assign(**columns)


def responses_of(drives):
    """What a dispatch system would have recorded of these drives."""
    journeys = drives.journeys
    return journeys.assign(arrive=journeys.depart + pd.to_timedelta(journeys.actual_s, unit="s"))[COLUMNS]
