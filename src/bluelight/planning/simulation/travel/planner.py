"""A model, made ready for the kernels."""

from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.held import hold
from bluelight.models.best.method import BestMethod
from bluelight.models.best.one_estimate import make_estimator
from bluelight.models.methods import MAX_CORRECTION, MetricMethod
from bluelight.models.model import Model
from bluelight.planning.simulation.travel.bounds import Bounder
from bluelight.planning.simulation.travel.drives import Chooser, Timer
from bluelight.planning.simulation.travel.guided_search import Guide, make_room, make_way, weighted
from bluelight.planning.simulation.travel.landmarks import Landmarks
from bluelight.planning.simulation.travel.places import PlaceArrays, Spots
from bluelight.planning.simulation.travel.world import Pruning
from bluelight.routing.assembly import costed_roads
from bluelight.routing.numbering import local_numbers, renumber
from bluelight.routing.seeds import Seeder
from bluelight.units import HOURS_PER_WEEK

TUESDAY_NOON = 36
_LARGE_NETWORK_LINKS = 50_000  # from here up, a week of costs is too much to keep in memory
# Where routes are chosen by one cost and timed by another, a dearer route may be the quicker.
_SLACK = 1.3
_MARGIN = 30.0
_CHEAP_LINK_SHARE = 0.02  # no route keeps to the very cheapest links


class Planner:
    def __init__(self, model: Model, method: str) -> None:
        self.model = model
        self.method = model.method(method)
        self.navigator = model.navigator(method)
        self.estimator = hold(make_estimator(self.method)) if isinstance(self.method, BestMethod) else None
        self.layout = model.router.layout(self.method.choice(0))
        self.room = make_room(self.layout.graph)
        self._choice_slots: list[int] = self.method.choice_slots(np.arange(model.slots)).tolist()
        self._times_vary = isinstance(self.method, MetricMethod) and self.method.time_by.varies

        slots_kept = 2 * HOURS_PER_WEEK if model.network.link_count < _LARGE_NETWORK_LINKS else 4
        self._chooser = lru_cache(maxsize=slots_kept)(self._make_chooser)
        self._timer = lru_cache(maxsize=slots_kept)(self._make_timer)
        least_cost = self._least_link_costs()
        self._landmarks = Landmarks(model.router, replace(self.method.choice(0), link=least_cost))
        self.pruning = self._pruning(least_cost)
        self._least_per_m = self._least_costs_per_m()

        graph, column = self.layout.graph, self._landmarks.column
        self._vertex = local_numbers(graph.x, graph.y)  # the number that searches give each of the graph's vertices
        junction = column[model.network.link_from] if self.layout.by_turn else column
        self._junction: Ints = junction[np.argsort(self._vertex)].astype(np.int32)
        self._forwards, self._backwards = (
            make_way(renumber(graph, self._vertex, forwards=forwards), self._junction, forwards=forwards)
            for forwards in (True, False)
        )
        self._link_ends = column[model.network.link_from], column[model.network.link_to]

    @property
    def varies(self) -> bool:
        """Whether the hour or the vehicle type makes any difference."""
        return self.estimator is not None or self._times_vary or any(self._choice_slots)

    def chooser(self, slot: int) -> Chooser:
        return self._chooser(self._choice_slots[slot])

    def timer(self, slot: int) -> Timer:
        return self._timer(slot if self._times_vary else TUESDAY_NOON)

    def guide(self, sites: Spots) -> Guide:
        return Guide(self._landmarks.potentials(*sites), self._junction, sites.x.copy(), sites.y.copy())

    def bounder(self, guide: Guide, places: PlaceArrays) -> Bounder:
        links = *self._link_ends, self._least_per_m, self.model.network.length_m
        return Bounder(guide.potential, *links, places.leaving, places.arriving)

    def _make_chooser(self, slot: int) -> Chooser:
        layout, costs = self.layout, self.method.choice(slot)
        weight = layout.weights(costs)
        return Chooser(
            forwards=weighted(self._forwards, weight),
            backwards=weighted(self._backwards, weight),
            leaving=self._renumbered(layout.seeder(costs, leaving=True)),
            arriving=self._renumbered(layout.seeder(costs, leaving=False)),
            roads=costed_roads(layout, costs),
        )

    def _renumbered(self, seeder: Seeder) -> Seeder:
        doors = seeder.doors
        return seeder._replace(doors=doors._replace(vertex=self._vertex[doors.vertex[: doors.first[-1]]]))

    def _make_timer(self, slot: int) -> Timer:
        method = self.method
        slope, intercept_s = (method.slope, method.intercept_s) if isinstance(method, MetricMethod) else (1, 0)
        return Timer(
            link_s=method.link_seconds(slot).link.astype(float),
            length_m=self.model.network.length_m,
            slope=float(slope),
            intercept_s=float(intercept_s),
            most_correction=float(MAX_CORRECTION),
            off_road_mps=method.off_road.mps,
            free_m=float(method.off_road.free_m),
        )

    def _least_link_costs(self) -> Floats:
        """In any slot, with the cheapest turn out of the link."""
        by_arc = np.full(len(self.layout.graph.link), np.inf)
        for slot in set(self._choice_slots):
            by_arc = np.minimum(by_arc, self.layout.by_arc(self.method.choice(slot)))
        by_link = np.full(self.model.network.link_count, np.inf)
        np.minimum.at(by_link, self.layout.graph.link, by_arc)
        return np.where(np.isinf(by_link), self.method.choice(0).link, by_link)

    def _least_costs_per_m(self) -> Floats:
        """In any slot, without turns. A link that is always closed counts as free, which is still a lower bound."""
        least = reduce(np.minimum, (self.method.choice(slot).link for slot in set(self._choice_slots)))
        return np.where(np.isinf(least), 0.0, least / np.maximum(self.model.network.length_m, 1e-9))

    def _pruning(self, least_cost: Floats) -> Pruning:
        method = self.method
        per_m = least_cost / np.maximum(self.model.network.length_m, 1e-9)
        off_road_m = 2.0 * self.model.routing.max_snap_m
        if isinstance(method, MetricMethod) and method.route_by is method.time_by and method.is_plain:
            return Pruning(float(per_m.min()), off_road_m, slack=1.0, margin=0.0)
        return Pruning(float(np.quantile(per_m, _CHEAP_LINK_SHARE)), off_road_m, _SLACK, _MARGIN)
