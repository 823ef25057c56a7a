"""Answer a batch of queries by A* or by the hierarchy, whichever will finish sooner. Both find the same paths."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from bluelight.arrays import Floats, Ints, firsts, spans
from bluelight.kernels import core_count, map_threads
from bluelight.routing.a_star import Searched, a_star, new_labels
from bluelight.routing.graph import Batch, Pairs
from bluelight.routing.hierarchy import customise, triangle_count
from bluelight.routing.hierarchy_search import new_scratch, search_hierarchy
from bluelight.routing.layout import Layout
from bluelight.routing.local_graph import WeightedGraph, with_weights

Engine = Literal["auto", "a-star", "hierarchy"]

_MOST_PER_CHUNK = 1024
_LEAST_PER_CHUNK = 64
_CHUNKS_PER_THREAD = 2
_TRIAL_QUERIES = 16
# Rough amounts of work for the hierarchy, in units of one vertex reached by A*.
_BUILD_WORK_PER_VERTEX = 400
_WORK_PER_TRIANGLE = 0.1
_QUERY_WORK_PER_VERTEX = 0.04  # so A* wins if it meets less of the graph than this, as on a short trip in a large city


def find_paths(
    layout: Layout, weight: Floats, batch: Batch, *, engine: Engine, threads: int | None, cost_per_m: float = 0.0
) -> Ints:
    """Fill in `batch.paths`. Returns the paths' arcs end to end."""
    graph = with_weights(layout.local_graph, weight)
    graph = graph._replace(cost_per_m=max(graph.cost_per_m, cost_per_m))
    query_count = len(batch.paths.cost)

    # A few queries by A* show whether the rest would repay a hierarchy.
    trial_count = min(_TRIAL_QUERIES, query_count) if engine == "auto" else 0
    trial = _search(layout, graph, batch, np.arange(trial_count))
    remaining = np.arange(trial_count, query_count)
    if not len(remaining):
        return trial.arcs
    if engine == "auto":
        engine = _choose_engine(layout, reached_per_query=trial.reached / _TRIAL_QUERIES, query_count=len(remaining))
    if engine == "hierarchy":
        return np.concatenate([trial.arcs, *_by_hierarchy(layout, weight, batch, remaining, threads)])
    return np.concatenate([trial.arcs, _by_a_star(layout, graph, batch, remaining, threads)])


def _by_hierarchy(layout: Layout, weight: Floats, batch: Batch, queries: Ints, threads: int | None) -> Iterator[Ints]:
    shortcuts = customise(layout.hierarchy, weight)
    pairs = Pairs.row_by_row(len(batch.paths.cost))

    def search(chunk: Ints) -> Ints:
        span = (int(chunk[0]), int(chunk[-1]) + 1)
        return search_hierarchy(layout.hierarchy, shortcuts, batch, pairs, span, new_scratch(layout.hierarchy))

    return map_threads(search, _chunks(queries, threads), threads)


def _by_a_star(layout: Layout, graph: WeightedGraph, batch: Batch, queries: Ints, threads: int | None) -> Ints:
    """Queries that start near each other are taken together, since each then finds its roads still in the cache."""
    first_vertex = np.append(batch.sources.vertex, 0)[batch.sources.first[queries]]
    order = np.argsort(graph.graph.number[first_vertex], kind="stable")
    searches = map_threads(partial(_search, layout, graph, batch), _chunks(queries[order], threads), threads)
    arcs = np.concatenate([searched.arcs for searched in searches])
    counts = batch.paths.arc_count[queries]
    return arcs[spans(firsts(counts[order])[np.argsort(order)], counts)]


def _search(layout: Layout, graph: WeightedGraph, batch: Batch, queries: Ints) -> Searched:
    try:
        labels = layout.spare_labels.pop()
    except IndexError:
        labels = new_labels(len(layout.graph.x))
    searched = a_star(graph, batch, queries, labels)
    layout.spare_labels.append(labels)
    return searched


def _chunks(queries: Ints, threads: int | None) -> list[Ints]:
    even_size = len(queries) // (_CHUNKS_PER_THREAD * (threads or core_count())) + 1
    size = min(max(even_size, _LEAST_PER_CHUNK), _MOST_PER_CHUNK)
    return [queries[start : start + size] for start in range(0, len(queries), size)]


def _choose_engine(layout: Layout, *, reached_per_query: float, query_count: int) -> Engine:
    """A hierarchy is built once, so all batches together must repay that. This one alone must repay customising it."""
    size = len(layout.graph.x)
    saved_work = (reached_per_query - _QUERY_WORK_PER_VERTEX * size) * query_count
    layout.work_to_save += saved_work
    repays_building = saved_work > 0 and layout.work_to_save > _BUILD_WORK_PER_VERTEX * size
    if repays_building and saved_work > _WORK_PER_TRIANGLE * triangle_count(layout.hierarchy):
        return "hierarchy"
    return "a-star"
