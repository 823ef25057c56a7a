import numpy as np
import shapely
from helpers import grid_ways, make_network, make_queries, metres

import bluelight


def test_positions_follow_the_route_and_stop_at_its_end(tmp_path):
    model = bluelight.Model(make_network(tmp_path, grid_ways()))
    queries = make_queries(((0, 400), (800, 400)), ((0, -900), (0, 0)))
    eta_s = model.predict(queries).eta_s[0]
    table = bluelight.predict_positions(model, queries, after_s=[0, eta_s / 4, 9999])
    np.testing.assert_allclose(
        metres(shapely.multipoints(table[["lon", "lat"]][:3].to_numpy()).wkt),
        [(0, 400), (200, 400), (800, 400)],
        atol=0.3,
    )
    assert table.lat[3:].isna().all()
