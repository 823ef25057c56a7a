"""A model's answers link by link: the roads reached in time, and the speed of each."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import Bools, Floats, Ints, spans, totals
from bluelight.errors import InputError
from bluelight.models.best.learned import LEAST_CORRECTION
from bluelight.models.closure import Closure
from bluelight.models.departure import departure_slot
from bluelight.models.methods import MetricMethod
from bluelight.models.model import Model
from bluelight.models.travel_times import travel_times
from bluelight.network.graphs import describe_links
from bluelight.network.projection import to_degrees, to_metres
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.reach import Reach, ShortestPathTrees
from bluelight.units import MPS_PER_KMH, MPS_PER_MPH

_PIECE_M = 50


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

    Where a method's time is no plain sum over links, as with `best`, the roads are cut into pieces of up to 50 m. A
    piece is reached if `predict` to both of its ends is within the time.
    """
    navigator = model.navigator(method, closure=closure)
    timing = model.method(method)
    slot = departure_slot(model, depart, vehicle_type)
    x, y = to_metres(model.network.crs, np.array([lat]), np.array([lon]))
    origin = navigator.snap(x, y, leaving=True)
    if not origin.found[0]:
        raise InputError(
            f"({lat}, {lon}) is over {navigator.max_snap_m:,.0f} m from a connected road. Give latitude first."
        )
    trees = ShortestPathTrees(model.router, navigator.costs(slot), timing.link_seconds(slot))
    if isinstance(timing, MetricMethod) and timing.is_plain:
        off_road_s = timing.off_road.seconds(origin.distance_m[0, :1], np.zeros(1), straight_m=np.full(1, np.inf))
        on_road_s = float((model.added_turnout.at_rest_s(np.array([slot])) + off_road_s)[0])
        reach = trees.reach(origin, within_s=max(within_s - on_road_s, 0))
        reach = replace(reach, from_s=reach.from_s + on_road_s, to_s=reach.to_s + on_road_s)
        return _stretches(model.network, reach, reach.from_s <= within_s)

    def times_s(link: Ints, offset_m: Floats) -> Floats:
        end_lat, end_lon = to_degrees(model.network.crs, *model.network.position(link, offset_m))
        ends = pd.DataFrame({"lat": [lat], "lon": [lon]}), pd.DataFrame({"lat": end_lat, "lon": end_lon})
        return travel_times(model, *ends, depart=depart, vehicle_type=vehicle_type, method=method, closure=closure)[0]

    plain_s = timing.plain_limit_s(within_s) if isinstance(timing, MetricMethod) else within_s / LEAST_CORRECTION
    link, from_m, to_m = _pieces(model.network, np.unique(trees.reach(origin, within_s=plain_s).link))
    reach = Reach(link, from_m, to_m, from_s=times_s(link, from_m), to_s=times_s(link, to_m))
    return _stretches(model.network, reach, np.maximum(reach.from_s, reach.to_s) <= within_s)


def _pieces(network: RoadNetwork, links: Ints) -> tuple[Ints, Floats, Floats]:
    counts = np.ceil(network.length_m[links] / _PIECE_M).astype(np.int64)
    piece_m = np.repeat(network.length_m[links] / counts, counts)
    number = spans(np.zeros_like(counts), counts)
    return np.repeat(links, counts), number * piece_m, (number + 1) * piece_m


def _stretches(network: RoadNetwork, reach: Reach, in_time: Bools) -> pd.DataFrame:
    table = pd.DataFrame(asdict(reach))[in_time].reset_index(drop=True)
    routes = Routes(np.arange(len(table) + 1), reach.link[in_time], reach.from_m[in_time], reach.to_m[in_time])
    return table.assign(geometry=routes.to_wkt(network))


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
