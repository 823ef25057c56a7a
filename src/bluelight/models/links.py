"""A model's answers link by link: the roads reached in time, and the speed of each."""

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import totals
from bluelight.errors import InputError
from bluelight.models.closure import Closure
from bluelight.models.departure import departure_slot
from bluelight.models.methods import MetricMethod
from bluelight.models.model import Model
from bluelight.network.graphs import describe_links
from bluelight.network.projection import to_metres
from bluelight.network.routes import Routes
from bluelight.routing.reach import ShortestPathTrees
from bluelight.units import MPS_PER_KMH, MPS_PER_MPH


def reachable_roads(
    model: Model,
    lat: float,
    lon: float,
    *,
    within_s: float,
    depart: str | pd.Timestamp,
    vehicle_type: str | None = None,
    method: str = "hybrid",
    closure: Closure | None = None,
) -> pd.DataFrame:
    """The stretches of road reached from rest within a time: `link`, `from_m`, `to_m`, `from_s`, `to_s` and `geometry`.

    Only for methods whose time is a plain sum over links, which leaves out `best` and the corrected metrics.
    """
    navigator = model.navigator(method, closure=closure)
    timing = model.method(method)
    if not isinstance(timing, MetricMethod) or not timing.is_plain:
        raise InputError(
            f"{method} corrects whole routes, so its reach is no sum over links. Use hybrid, or travel_times."
        )
    slot = departure_slot(model, depart, vehicle_type)
    x, y = to_metres(model.network.crs, np.array([lat]), np.array([lon]))
    origin = navigator.snap(x, y, leaving=True)
    if not origin.found[0]:
        raise InputError(
            f"({lat}, {lon}) is over {navigator.max_snap_m:,.0f} m from a connected road. Give latitude first."
        )
    off_road_s = timing.off_road.seconds(origin.distance_m[0, :1], np.zeros(1), straight_m=np.full(1, np.inf))
    on_road_s = float((model.added_turnout.at_rest_s(np.array([slot])) + off_road_s)[0])
    trees = ShortestPathTrees(model.router, navigator.costs(slot), timing.link_seconds(slot))
    reach = trees.reach(origin, within_s=max(within_s - on_road_s, 0))
    stretches = Routes(np.arange(len(reach.link) + 1), reach.link, reach.from_m, reach.to_m)
    columns = {
        "link": reach.link,
        "from_m": reach.from_m,
        "to_m": reach.to_m,
        "from_s": reach.from_s + on_road_s,
        "to_s": reach.to_s + on_road_s,
        "geometry": stretches.to_wkt(model.network),
    }
    table = pd.DataFrame(columns)
    return table if within_s >= on_road_s else table[:0]


def link_speeds(
    model: Model, *, depart: str | pd.Timestamp, vehicle_type: str | None = None, method: str = "best"
) -> pd.DataFrame:
    """One row per directed link: its speed at that hour, without turn delays, its `passes` in training, whether
    crews have stopped using it (`disused`), and whether the road file forbids it (`against_one_way`).
    """
    network = model.network
    links = network.link_count
    each_link = Routes(np.arange(links + 1), np.arange(links), np.zeros(links), network.length_m)
    timing = model.method(method)
    seconds = timing.leg_seconds(each_link, np.full(links, departure_slot(model, depart, vehicle_type)))
    mps = network.length_m / seconds
    passes = np.zeros(links) if model.sums is None else totals(model.sums.link, model.sums.count, links)
    table = describe_links(network)
    geometry = table.pop("geometry")
    table = table.assign(
        seconds=seconds,
        speed_mph=mps / MPS_PER_MPH,
        speed_kmh=mps / MPS_PER_KMH,
        passes=passes.astype(int),
        geometry=shapely.to_wkt(geometry, rounding_precision=7),
        disused=False if model.learned is None else model.learned.disused,
        against_one_way=np.arange(links) >= model.mapped_links,
    )
    return table.round(2)
