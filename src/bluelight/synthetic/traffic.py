"""The hidden truth of a synthetic city: how fast vehicles go, and which way crews like.

It belongs to none of our model families. Times have effects by link and by street, rush hours that bite most in the
centre and inbound in the morning, random waits at junctions, and a pace for each crew and journey. Crews fall into
schools, each with its own beliefs about streets and its own dislike of turns.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.costs import Costs

SCHOOLS = 6

# By road type.
_FREE_MPS = np.array([26.0, 17.0, 14.5, 13.0, 9.5, 4.5, 3.5, 5.5, 5.0])
_DISLIKE = np.array([0.9, 0.85, 0.7, 1.1, 1.7, 1.2, 1.2, 1.2, 1.5])  # multiplies the time that crews believe in

_FRU_SPEED_FACTOR = 1.15
_TOP_MPS = 33.0
_CENTRAL_SHARE = 0.35  # of the junctions, which sets the radius of the centre
_CENTRAL_DELAY = 0.3
_STREET_SQUARE_M = 1500  # a longer street counts as several

# Each random factor is log-normal. These are the standard deviations of their logarithms.
_STREET_SPREAD = 0.18
_LINK_SPREAD = 0.15
_JUNCTION_SPREAD = 0.5
_SHARED_BELIEF_SPREAD = 0.1
_SCHOOL_BELIEF_SPREAD = 0.08
_JOURNEY_SPREAD = 0.07
_LEG_SPREAD = 0.15

# The mean wait at a junction.
_ANY_JUNCTION_S = 0.3
_RIGHT_ANGLE_S = 3
_ACROSS_TRAFFIC_FACTOR = 1.4  # for a right turn
_GIVE_WAY_S = 2.5
_SIGNALS_S = 7
_WAIT_GAMMA_SHAPE = 0.6
_WAIT_CONGESTION_POWER = 1.5

# What crews believe.
_UNKNOWN_LUCK_POWER = 0.6  # crews know the kinds of road well, and single streets only in part
_BELIEVED_WAIT_SHARE = 0.3
_BELIEVED_RIGHT_ANGLE_S = (1, 5)  # the range over schools
_BELIEVED_U_TURN_S = 30

# Congestion.
_WEEKDAY_HOURS = 5 * 24
_TIDAL_SHARE = 0.6  # how much worse the rush is inbound in the morning, and outbound in the evening
_MIDDAY_SHARE = 0.5  # of a rush hour
_OUTSKIRTS_EXPOSURE = 0.25
_CENTRAL_EXPOSURE = 0.5  # on top of that
_SIDE_STREET_EXPOSURE = 0.4  # times that of a main road


class LegTimes(NamedTuple):
    moving_s: Floats
    wait_s: Floats  # at the leg's end


class Traffic:
    def __init__(self, network: RoadNetwork, rng: np.random.Generator) -> None:
        self.network = network
        from_centre_m = np.hypot(network.node_x - np.median(network.node_x), network.node_y - np.median(network.node_y))
        centre_radius_m = np.quantile(from_centre_m, _CENTRAL_SHARE)
        # By link: from 0 far out to 1 at the centre, and from -1 straight out to 1 straight in.
        self.centrality = np.exp(-((from_centre_m[network.link_to] / centre_radius_m) ** 2))
        self.inbound = (from_centre_m[network.link_from] - from_centre_m[network.link_to]) / network.length_m

        street = _streets(network)
        luck = _street_factors(street, _STREET_SPREAD, rng) * rng.lognormal(0, _LINK_SPREAD, network.link_count)
        self.free_s = network.length_m / _FREE_MPS[network.road_type] * luck * (1 + _CENTRAL_DELAY * self.centrality)
        self.turn_wait_s = _turn_waits_s(network, rng)
        self.beliefs = self._beliefs(street, luck, rng)

    def expected(self, routes: Routes, hour_of_week: Floats, is_fru: Bools) -> LegTimes:
        """The mean times of each leg, from each route's hour and vehicle. Hours may be fractional."""
        link = routes.link
        congestion = self._congestion(link, hour_of_week[routes.route])
        vehicle_pace = np.where(is_fru[routes.route], 1 / _FRU_SPEED_FACTOR, 1)
        free_s = self.free_s[link] * routes.leg_m / self.network.length_m[link]
        turn_out = np.append(routes.turns(self.network), -1)[1:]
        wait_s = np.where(turn_out >= 0, self.turn_wait_s[turn_out], 0)
        return LegTimes(
            moving_s=free_s * congestion * vehicle_pace,
            wait_s=wait_s * congestion**_WAIT_CONGESTION_POWER * vehicle_pace,
        )

    def drive(self, routes: Routes, expected: LegTimes, pace: Floats, rng: np.random.Generator) -> LegTimes:
        """What one drive of each route makes of the expected times. Its `pace` multiplies the time spent moving."""
        journey_pace = pace * rng.lognormal(0, _JOURNEY_SPREAD, len(routes))
        leg_pace = journey_pace[routes.route] * rng.lognormal(0, _LEG_SPREAD, len(routes.link))
        return LegTimes(
            moving_s=np.maximum(expected.moving_s * leg_pace, routes.leg_m / _TOP_MPS),
            wait_s=rng.gamma(_WAIT_GAMMA_SHAPE, expected.wait_s / _WAIT_GAMMA_SHAPE),
        )

    def _beliefs(self, street: Ints, luck: Floats, rng: np.random.Generator) -> list[Costs]:
        """The costs by which each school chooses its routes."""
        known_s = self.free_s / luck**_UNKNOWN_LUCK_POWER * _DISLIKE[self.network.road_type]
        shared_s = known_s * _street_factors(street, _SHARED_BELIEF_SPREAD, rng)
        sharpness = _sharpness(self.network)
        u_turn_s = np.where(self.network.turns.is_u_turn, _BELIEVED_U_TURN_S, 0)
        beliefs = []
        for _ in range(SCHOOLS):
            link_s = shared_s * _street_factors(street, _SCHOOL_BELIEF_SPREAD, rng)
            right_angle_s = rng.uniform(*_BELIEVED_RIGHT_ANGLE_S)
            turn_s = _BELIEVED_WAIT_SHARE * self.turn_wait_s + right_angle_s * sharpness + u_turn_s
            beliefs.append(Costs(link_s, turn_s))
        return beliefs

    def _congestion(self, link: Ints, hour_of_week: Floats) -> Floats:
        """How many times longer than on empty roads each link takes."""
        hour = hour_of_week % 24
        tide = _TIDAL_SHARE * self.inbound[link]
        morning = _peak(hour, at=8.3, width=1.4) * (1 + tide)
        evening = _peak(hour, at=17.5, width=1.8) * (1 - tide)
        rush = np.where(hour_of_week < _WEEKDAY_HOURS, morning + evening, 0.0)
        midday = _MIDDAY_SHARE * _peak(hour, at=13.5, width=5)
        exposure = _OUTSKIRTS_EXPOSURE + _CENTRAL_EXPOSURE * self.centrality[link]
        exposure[self.network.road_type[link] > RoadType.MINOR_ROAD] *= _SIDE_STREET_EXPOSURE
        return 1 + exposure * (rush + midday)


def _peak(hour: Floats, *, at: float, width: float) -> Floats:
    return np.exp(-(((hour - at) / width) ** 2))


def _streets(network: RoadNetwork) -> Ints:
    """Each link's street: the links of one name and type within one square."""
    x, y = network.midpoints
    keys = np.column_stack([network.name_id, network.road_type, x // _STREET_SQUARE_M, y // _STREET_SQUARE_M])
    _, street = np.unique(keys, axis=0, return_inverse=True)
    return street


def _street_factors(street: Ints, spread: float, rng: np.random.Generator) -> Floats:
    """A random factor for each link, which the links of a street share."""
    return rng.lognormal(0, spread, street.max() + 1)[street]


def _sharpness(network: RoadNetwork) -> Floats:
    """Of each turn: 1 for a right angle to the left."""
    angle_deg = network.turns.angle_deg
    return (np.abs(angle_deg) / 90) ** 2 * np.where(angle_deg > 0, _ACROSS_TRAFFIC_FACTOR, 1.0)


def _turn_waits_s(network: RoadNetwork, rng: np.random.Generator) -> Floats:
    turns = network.turns
    from_type = network.road_type[turns.from_link]
    onto_higher_class = network.road_type[turns.to_link] < from_type
    wait_s = _RIGHT_ANGLE_S * _sharpness(network)
    wait_s[onto_higher_class] += _GIVE_WAY_S
    wait_s[network.signals[turns.from_link] > 0] += _SIGNALS_S
    wait_s += _ANY_JUNCTION_S
    wait_s[from_type == RoadType.MOTORWAY] = 0
    junction_factor = rng.lognormal(0, _JUNCTION_SPREAD, network.node_count)
    return wait_s * junction_factor[network.link_to[turns.from_link]]
