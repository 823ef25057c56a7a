import numpy as np
import pandas as pd
import pytest
from helpers import STREET, make_network

import bluelight
from bluelight.network.snapping import SnappedPoints
from bluelight.synthetic.fleet import Fleet


def test_each_crew_gets_the_route_that_it_asked_for(fleet):
    origin = fleet.addresses[:20]
    destination = fleet.addresses[-20:]
    offset_m = np.ones(20)
    routes = fleet.routes(
        SnappedPoints.on_links(origin, offset_m), SnappedPoints.on_links(destination, offset_m), crew=np.arange(20)
    )
    assert routes.link[routes.first[:-1]].tolist() == origin.tolist()
    assert routes.link[routes.first[1:] - 1].tolist() == destination.tolist()


def test_calls_are_rarest_before_dawn(fleet):
    depart_s = fleet.departures(pd.Period("2024-02"), 10_000, np.random.default_rng(0))
    depart = pd.to_datetime(depart_s, unit="s")
    assert set(depart.month) == {2}
    assert (depart.hour == 16).sum() > 2 * (depart.hour == 4).sum()


def test_too_few_streets_are_refused(tmp_path):
    network = make_network(tmp_path, [([(0, 0), (500, 0)], STREET)])
    with pytest.raises(bluelight.InputError, match="too few connected streets"):
        Fleet(network, timezone="UTC", seed=0)
