from types import SimpleNamespace

import numpy as np
from helpers import ONE_WAY, make_network, metres

from bluelight.arrays import firsts
from bluelight.network.routes import Routes


def test_routes_are_cut_at_their_ends_and_one_of_no_length_still_has_two_points(tmp_path):
    network = make_network(tmp_path, [([(0, 0), (100, 0), (100, 100)], ONE_WAY)])
    routes = Routes(
        first=firsts(np.array([1, 0, 1])),
        link=np.array([0, 0]),
        from_m=np.array([40.0, 70.0]),
        to_m=np.array([130.0, 70.0]),
    )
    round_the_bend, missing, standing = routes.to_wkt(network)
    np.testing.assert_allclose(metres(round_the_bend), [(40, 0), (100, 0), (100, 30)], atol=0.05)
    assert missing is None
    np.testing.assert_allclose(metres(standing), [(70, 0), (70, 0)], atol=0.05)


def test_degrees_are_printed_as_python_prints_them():
    rng = np.random.default_rng(0)
    edges = [0.0, 1e-7, -1e-7, 0.001, 0.0001, 9.9999999, 10.0, -99.9999999, 100.0, -180.0, 359.1234567]
    rounded = [np.round(rng.uniform(-180, 180, 30), decimals) for decimals in range(8)]
    lon = np.concatenate([edges, *rounded])
    lat = rng.uniform(-90, 90, len(lon)).round(7)
    one_link = SimpleNamespace(
        first_point=np.array([0, len(lon)]),
        point_along_m=np.arange(len(lon), dtype=float),
        continuous_degrees=(lat, lon),
    )
    whole = Routes(np.array([0, 1]), np.array([0]), from_m=np.zeros(1), to_m=np.array([len(lon) - 1.0]))

    def printed(degrees):
        return f"{degrees + 0.0:.7f}".rstrip("0").rstrip(".")

    points = ", ".join(f"{printed(x)} {printed(y)}" for x, y in zip(lon, lat, strict=True))
    assert whole.to_wkt(one_link).tolist() == [f"LINESTRING ({points})"]
