import numpy as np
import pandas as pd
import pytest
from helpers import CRS, degrees

import bluelight


@pytest.mark.parametrize(
    ("location", "western_share"),
    [("L1", 1 / (1 + 5**1.351)), ("L2", 13.261 / (13.261 + 124.461)), ("L3", 0.75)],
)
def test_each_location_option_shares_cases_out_by_its_own_rule(location, western_share):
    lat, lon = degrees([(0, 0), (9000, 0)])
    population = pd.DataFrame({"lat": lat, "lon": lon, "weight": [200.0, 1000]})
    three_west_and_one_east = ((0, 0, 3), (6, 0, 1))
    demand = bluelight.TripModel.paper().demand.model_copy(update={"crs": CRS, "counted": three_west_and_one_east})
    cases = demand.draw(100_000, population, location, np.random.default_rng(0))
    assert (cases.lon < -0.04).mean() == pytest.approx(western_share, abs=0.003)
