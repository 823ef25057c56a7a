from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bluelight.network.extent import km_off_network
from bluelight.network.projection import local_crs, to_metres


@pytest.mark.parametrize(
    ("lat", "lon", "span_deg", "crs"),
    [
        (51.5, -0.1, 0.4, None),
        (51.5, -0.1, 0.4, "EPSG:27700"),
        (65, 15, 10, None),  # its parallels curve
        (-17, 180, 1, None),
        (89.9, 0, 0.05, "EPSG:3995"),
        (51.5, -0.1, 0, None),
    ],
)
def test_the_distance_is_that_of_projecting_every_position(lat, lon, span_deg, crs):
    rng = np.random.default_rng(0)
    crs = crs or local_crs(np.array([lat]), np.array([lon]))
    road_x, road_y = to_metres(crs, lat + span_deg * np.array([-0.5, 0.5]), lon + span_deg * np.array([-0.5, 0.5]))
    lats = np.append(lat + span_deg * rng.uniform(-1, 1, 20_000), [np.nan, 999, 0])
    lons = np.append((lon + span_deg * rng.uniform(-1, 1, 20_000) + 180) % 360 - 180, [0, 0, 0])
    x, y = to_metres(crs, lats, lons)
    off_km = np.hypot(x - x.clip(road_x.min(), road_x.max()), y - y.clip(road_y.min(), road_y.max())) / 1000
    network = SimpleNamespace(crs=crs, point_x=road_x, point_y=road_y)
    np.testing.assert_array_equal(km_off_network(network, pd.Series(lats), pd.Series(lons)), off_km.clip(max=20_000))
