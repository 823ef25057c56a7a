"""Which shortest-path engine suits one tuning trial: new weights, then a thousand routes?"""

from functools import partial

import numpy as np

import bluelight
from benchmarks.common import best_seconds, porto_drives, porto_network, show
from benchmarks.landmarks import LANDMARKS, Arcs, cheapest_costs, choose_landmarks
from bluelight.network.projection import to_degrees
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.router import Router

ROUTES = 1000
ROUTES_CHECKED = 50
OURS = "Our hierarchy"


def sample_ends(network, drives):
    sample = drives[drives.routable(network)].sample(ROUTES, np.random.default_rng(0))
    return SnappedPoints.ends_of(sample.routes)


def landmark_engine(network, graph, weight, sources, targets):
    """A function that gives the cost of each route."""
    connected = network.link_from[np.logical_and(*network.mainland)]
    arcs = Arcs(first=graph.first, head=graph.head, weight=weight)
    return partial(cheapest_costs, arcs, choose_landmarks(graph, connected), sources, targets)


def routingkit_engine(network, graph, weight, sources, targets):
    """A function that gives the arcs of each route. The hierarchy needs no weights, so building it is not timed."""
    import routingkit_cch

    tail = graph.tail.tolist()
    head = graph.head.tolist()
    lat, lon = to_degrees(network.crs, graph.x, graph.y)
    order = routingkit_cch.compute_order_inertial(len(graph.x), tail, head, lat.tolist(), lon.tolist())
    hierarchy = routingkit_cch.CCH(order, tail, head, False)

    def find_paths():
        weight_ms = (1000 * weight).round().astype(int)  # RoutingKit takes whole numbers
        query = routingkit_cch.CCHQuery(routingkit_cch.CCHMetric(hierarchy, weight_ms.tolist()))
        pairs = zip(sources.tolist(), targets.tolist(), strict=True)
        return [query.run(source, target).arc_path for source, target in pairs]

    return find_paths


def require_agreement(paths, costs, weight):
    path_costs = [weight[path].sum() for path in paths[:ROUTES_CHECKED]]
    expected = np.nan_to_num(costs[:ROUTES_CHECKED], posinf=0)  # RoutingKit gives an empty path where there is none
    np.testing.assert_allclose(path_costs, expected, atol=0.1)


def make_engines(network, origins, destinations):
    """By name, a function that sets the weights and finds every route."""
    costs = bluelight.Model(network).method("metric-2").choice(0)
    router = Router(network)
    layout = router.layout(costs)
    weight = layout.weights(costs)
    sources = network.link_to[origins.link[:, 0]]
    targets = network.link_from[destinations.link[:, 0]]

    by_landmarks = landmark_engine(network, layout.graph, weight, sources, targets)
    by_routingkit = routingkit_engine(network, layout.graph, weight, sources, targets)
    require_agreement(by_routingkit(), by_landmarks(), weight)
    by_router = partial(router.routes, origins, destinations, costs, threads=1)
    return {
        OURS: partial(by_router, engine="hierarchy"),
        "RoutingKit's hierarchy (routingkit-cch)": by_routingkit,
        f"A* with {LANDMARKS} landmarks": by_landmarks,
        "A* by straight line": partial(by_router, engine="a-star"),
    }


def main():
    network = porto_network()
    origins, destinations = sample_ends(network, porto_drives())
    engines = make_engines(network, origins, destinations)
    seconds = {name: best_seconds(work, repeats=5) for name, work in engines.items()}
    rows = [
        {"Engine": name, "ms": f"{1000 * took_s:.0f}", "Over ours": f"{took_s / seconds[OURS]:.1f}"}
        for name, took_s in seconds.items()
    ]
    show(f"New weights and {ROUTES:,} routes, on one core", rows)
