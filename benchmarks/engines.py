"""Which shortest-path engine suits one tuning trial: new weights, then a thousand routes?"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import bluelight
from benchmarks.common import best_seconds, porto, show
from bluelight.kernels import heap_pop, heap_push, kernel
from bluelight.network.projection import to_degrees
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.router import Router

LANDMARKS = 12


@kernel
def landmark_search(first, head, weight, from_landmark, to_landmark, sources, targets):
    """A* with landmarks (Goldberg and Harrelson 2005). Costs only: it is not charged for building paths."""
    size = len(first) - 1
    cost, seen, answers = np.empty(size), np.full(size, -1), np.full(len(sources), np.inf)
    keys, heap = np.empty(4 * len(head)), np.empty(4 * len(head), np.int64)
    for query in range(len(sources)):
        goal, cost[sources[query]], seen[sources[query]] = targets[query], 0.0, query
        queued = heap_push(keys, heap, np.int64(0), 0.0, sources[query])
        while queued and heap[0] != goal:
            vertex = heap[0]
            queued = heap_pop(keys, heap, queued)
            for arc in range(first[vertex], first[vertex + 1]):
                onto, onward, bound = head[arc], cost[vertex] + weight[arc], 0.0
                if seen[onto] != query or onward < cost[onto]:
                    seen[onto], cost[onto] = query, onward
                    for mark in range(from_landmark.shape[1]):
                        bound = max(
                            bound,
                            from_landmark[goal, mark] - from_landmark[onto, mark],
                            to_landmark[onto, mark] - to_landmark[goal, mark],
                        )
                    queued = heap_push(keys, heap, queued, onward + bound, onto)
        if queued:
            answers[query] = cost[goal]
    return answers


def main():
    import routingkit_cch

    network, drives = porto()
    origins, destinations = SnappedPoints.ends_of(
        drives[drives.routable(network)].sample(1000, np.random.default_rng(0)).routes
    )
    costs, router = bluelight.Model(network).method("metric-2").choice(0), Router(network)
    graph, weight = router.layout(costs).graph, router.layout(costs).weights(costs)
    sources, targets = network.link_to[origins.link[:, 0]], network.link_from[destinations.link[:, 0]]

    connected = network.link_from[np.logical_and(*network.mainland)]
    angles = np.linspace(0, 2 * np.pi, LANDMARKS, endpoint=False)
    marks = [
        connected[(graph.x[connected] * np.cos(angle) + graph.y[connected] * np.sin(angle)).argmax()]
        for angle in angles
    ]

    def by_landmarks():
        matrix = csr_array((weight, graph.head, graph.first), shape=(len(graph.x),) * 2)
        tables = (np.nan_to_num(dijkstra(each, indices=marks).T, posinf=1e9).copy() for each in (matrix, matrix.T))
        return landmark_search(graph.first, graph.head, weight, *tables, sources, targets)

    tail, head = graph.tail.tolist(), graph.head.tolist()
    order = routingkit_cch.compute_order_inertial(
        len(graph.x), tail, head, *(axis.tolist() for axis in to_degrees(network.crs, graph.x, graph.y))
    )
    hierarchy = routingkit_cch.CCH(order, tail, head, False)

    def by_routingkit():
        query = routingkit_cch.CCHQuery(
            routingkit_cch.CCHMetric(hierarchy, (1000 * weight).round().astype(int).tolist())
        )
        return [
            query.run(source, target).arc_path
            for source, target in zip(sources.tolist(), targets.tolist(), strict=True)
        ]

    np.testing.assert_allclose(
        [weight[path].sum() for path in by_routingkit()][:50], np.nan_to_num(by_landmarks()[:50], posinf=0), atol=0.1
    )
    ours = partial(router.routes, origins, destinations, costs, threads=1)
    engines = {
        "Our hierarchy": partial(ours, engine="hierarchy"),
        "RoutingKit's hierarchy (routingkit-cch)": by_routingkit,
        f"A* with {LANDMARKS} landmarks": by_landmarks,
        "A* by straight line": partial(ours, engine="a-star"),
    }
    seconds = {name: best_seconds(work, repeats=5) for name, work in engines.items()}
    rows = [
        {"Engine": name, "ms": f"{1000 * took:.0f}", "Over ours": f"{took / seconds['Our hierarchy']:.1f}"}
        for name, took in seconds.items()
    ]
    show("New weights and 1,000 routes, on one core", rows)
