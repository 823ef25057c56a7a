"""One trip by `best`, from its two positions to its route and time, in a single call to compiled code.

A service that waits between requests finds the processor's caches cold, and then each step in Python costs more than
the whole search. The steps here are the same kernels that answer batches.
"""

import math
from typing import NamedTuple

import numpy as np

from bluelight.held import Held, hold
from bluelight.kernels import brief_kernel
from bluelight.models.best.features import Asked
from bluelight.models.best.method import BestMethod
from bluelight.models.best.one_estimate import Estimator, Figures, estimate_one, make_estimator
from bluelight.models.navigation import Navigator
from bluelight.models.pairs import Moment
from bluelight.network.legs import Legs
from bluelight.network.road_kinds import UNSTATED
from bluelight.network.routes import Routes
from bluelight.network.stopping import Places, StopFinder, find_stops, stop_finder
from bluelight.routing.hierarchy_search import Scratch, new_scratch
from bluelight.routing.prepared import RouterArrays, route_one


class _Tools(NamedTuple):
    starts: StopFinder
    finishes: StopFinder
    router: RouterArrays
    scratch: Scratch
    estimator: Estimator


class OneTrip:
    """Threads may share it, since its kernel holds the interpreter's lock."""

    def __init__(self, navigator: Navigator, method: BestMethod, *, slots: int) -> None:
        network = navigator.router.network
        starts, finishes = (
            stop_finder(network, usable, within_m=navigator.max_snap_m, slack_m=method.snap_slack_m)
            for usable in (navigator.starts, navigator.finishes)
        )
        choice_slots = method.choice_slots(np.arange(slots)).tolist()
        routers = {slot: navigator.prepared(slot).arrays for slot in set(choice_slots)}
        scratch, estimator = new_scratch(routers[choice_slots[0]].hierarchy), make_estimator(method)
        tools = {slot: hold(_Tools(starts, finishes, router, scratch, estimator)) for slot, router in routers.items()}
        self._tools_by_slot = [tools[slot] for slot in choice_slots]

    def __call__(
        self, x: tuple[float, float], y: tuple[float, float], heading_deg: float, moment: Moment
    ) -> tuple[Routes, Figures]:
        """`x` and `y` are the origin's and the destination's. With no route, the figures mean nothing."""
        depart_s, slot, minute = moment
        legs, figures = _trip(self._tools_by_slot[slot], *x, *y, heading_deg, depart_s, minute, slot)
        return Routes(*legs), Figures(*figures)


@brief_kernel
def _trip(
    held: Held,
    from_x: float,
    to_x: float,
    from_y: float,
    to_y: float,
    heading_deg: float,
    depart_s: float,
    minute: float,
    slot: int,
) -> tuple[Legs, Figures]:
    tools = held.value
    unstated = np.full(1, UNSTATED)
    origin = Places(np.array([from_x]), np.array([from_y]), np.array([heading_deg]), unstated)
    destination = Places(np.array([to_x]), np.array([to_y]), np.array([np.nan]), unstated)
    ends = find_stops(tools.starts, origin), find_stops(tools.finishes, destination)
    legs = route_one(tools.router, tools.scratch, *ends)
    when = np.array([depart_s]), np.array([minute]), np.array([slot])
    asked = Asked(origin.x, origin.y, destination.x, destination.y, *when)
    return legs, estimate_one(tools.estimator, legs, asked, not math.isnan(heading_deg))
