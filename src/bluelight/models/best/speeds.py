"""The time that a route takes, as a sum over its legs, its turns and its two ends."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.best.periods import speed_blend
from bluelight.models.methods import legal_links
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import HOURS_PER_WEEK

BANDS = 3
MOTORWAY, THROUGH_ROAD, LOCAL_ROAD = range(BANDS)
ENDS_FADE_S = 30  # the time spent at a route's ends fades away for routes much shorter than this
LEAST_SHARE = 0.5  # of a route's time that is left, however quick its ends are


def road_bands(road_type: Ints) -> Ints:
    """Motorways, through roads and the rest each have their own rush hours."""
    return np.select(
        [road_type > RoadType.MINOR_ROAD, road_type > RoadType.MOTORWAY], [LOCAL_ROAD, THROUGH_ROAD], MOTORWAY
    )


@dataclass(frozen=True, eq=False)
class Speeds:
    """A leg takes its metres * pace * the city's factor for the hour * its stretch's factor, plus its turn's delay."""

    pace_s_per_m: Floats  # by link
    factor: Floats  # by slot and band
    stretch: Ints  # by link: a few links of one street, in one direction, which share their rush hours
    stretch_factor: Floats  # by stretch and period
    delay_s: Floats  # by turn
    start_s: Floats  # by link and vehicle type: what setting off there adds, such as leaving a station
    start_by_slot_s: Floats
    finish_s: Floats  # by link: what stopping there adds
    passes: Floats  # by link, as a share of journeys
    by_minute: bool  # whether the city's factor glides from one hour to the next; in formats 1 and 2 it steps

    def moving_seconds(self, network: RoadNetwork, link: Ints, metres: Floats, slot: Ints) -> Floats:
        blend = speed_blend(slot)
        stretch = self.stretch[link]
        earlier = self.stretch_factor[stretch, blend.earlier]
        local = earlier + blend.share * (self.stretch_factor[stretch, blend.later] - earlier)
        return metres * self.pace_s_per_m[link] * self.factor[slot, road_bands(network.road_type[link])] * local

    def link_seconds(self, network: RoadNetwork, slot: int) -> Floats:
        return self.moving_seconds(network, np.arange(network.link_count), network.length_m, np.array([slot]))

    def usual_seconds(self, network: RoadNetwork) -> Floats:
        """By link, at any hour, with the mean delay of the turns out of it."""
        turns = network.turns
        delay_s = totals(turns.from_link, self.delay_s, network.link_count) / np.maximum(np.diff(turns.first), 1)
        return network.length_m * self.pace_s_per_m + delay_s

    def leg_seconds(self, network: RoadNetwork, routes: Routes, slot: Ints, turn: Ints) -> Floats:
        moving_s = self.moving_seconds(network, legal_links(network, routes.link), routes.leg_m, slot[routes.route])
        return moving_s + np.where(turn >= 0, self.delay_s[turn], 0)

    def ends_seconds(self, first_link: Ints, last_link: Ints, slot: Ints) -> Floats:
        start_s = self.start_s[first_link, slot // HOURS_PER_WEEK] + self.start_by_slot_s[slot]
        return start_s + self.finish_s[last_link]


class SpeedFits(NamedTuple):
    """The two differ where crews stray from the model's route, which tells the trees something."""

    final: Speeds
    by_gps: Speeds | None  # as they were before the whole times were learned


def with_ends(route_s: Floats, ends_s: Floats) -> Floats:
    return np.maximum(route_s - ends_s * np.expm1(-route_s / ENDS_FADE_S), LEAST_SHARE * route_s)
