"""Answer a batch of queries by A* or by the hierarchy, whichever will finish sooner. Both find the same paths."""

from typing import Literal

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import map_threads
from bluelight.routing.a_star import WeightedGraph, a_star
from bluelight.routing.graph import Batch, Pairs
from bluelight.routing.hierarchy import customise, triangle_count
from bluelight.routing.hierarchy_search import new_scratch, search_hierarchy
from bluelight.routing.layout import Layout

Engine = Literal["auto", "a-star", "hierarchy"]

_QUERIES_PER_CHUNK = 256
_TRIAL_QUERIES = 16
# Rough amounts of work, in units of one vertex settled by A*.
_BUILD_WORK_PER_VERTEX = 150
_WORK_PER_TRIANGLE = 0.03


def find_paths(layout: Layout, weight: Floats, batch: Batch, *, engine: Engine, threads: int | None) -> Ints:
    """Fill in `batch.paths`. Returns the paths' arcs end to end."""
    graph = WeightedGraph(layout.graph, weight, layout.least_cost_per_m(weight))
    query_count = len(batch.paths.cost)
    pairs = Pairs.row_by_row(query_count)

    # A few queries by A* show whether the rest would repay a hierarchy.
    trial_count = min(_TRIAL_QUERIES, query_count) if engine == "auto" else 0
    trial = a_star(graph, batch, range(trial_count))
    remaining = range(trial_count, query_count)
    if engine == "auto":
        engine = _choose_engine(layout, a_star_work=trial.settled * len(remaining) / _TRIAL_QUERIES)
    shortcuts = customise(layout.hierarchy, weight) if engine == "hierarchy" else None

    def search(queries: range) -> Ints:
        if shortcuts is None:
            return a_star(graph, batch, queries).arcs
        span = (queries.start, queries.stop)
        return search_hierarchy(layout.hierarchy, shortcuts, batch, pairs, span, new_scratch(layout.hierarchy))

    chunks = [remaining[start : start + _QUERIES_PER_CHUNK] for start in range(0, len(remaining), _QUERIES_PER_CHUNK)]
    arcs = [trial.arcs]
    arcs.extend(map_threads(search, chunks, threads))
    return np.concatenate(arcs)


def _choose_engine(layout: Layout, *, a_star_work: float) -> Engine:
    """A hierarchy is built once, so all batches together must repay that. This one alone must repay customising it."""
    layout.a_star_work += a_star_work
    repays_building = layout.a_star_work > _BUILD_WORK_PER_VERTEX * len(layout.graph.x)
    if repays_building and a_star_work > _WORK_PER_TRIANGLE * triangle_count(layout.hierarchy):
        return "hierarchy"
    return "a-star"
