"""The hidden truth of a synthetic city: how fast vehicles go, and which way crews like.

It belongs to none of our model families. Times have effects by link and by street, rush hours that bite most in the
centre and inbound in the morning, random waits at junctions, and a pace for each crew and run. Crews fall into
schools, each with its own beliefs about streets and its own dislike of turns.
"""

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.routing.router import Costs

SCHOOLS = 6
_FREE_MPS = np.array([26.0, 17.0, 14.5, 13.0, 9.5, 4.5, 3.5, 5.5, 5.0])
_APPEAL = np.array([0.9, 0.85, 0.7, 1.1, 1.7, 1.2, 1.2, 1.2, 1.5])
_FRU_SPEED = 1.15
_TOP_MPS = 33.0


class Traffic:
    def __init__(self, network: RoadNetwork, rng: np.random.Generator) -> None:
        self.network = network
        links, turns = network.link_count, network.turns
        self.centre = np.array([np.median(network.node_x), np.median(network.node_y)])
        from_centre_m = np.hypot(network.node_x - self.centre[0], network.node_y - self.centre[1])
        self.central = np.exp(-((from_centre_m[network.link_to] / np.quantile(from_centre_m, 0.35)) ** 2))
        self.inbound = (from_centre_m[network.link_from] - from_centre_m[network.link_to]) / network.length_m
        x, y = network.midpoints
        street = np.unique(
            np.column_stack([network.name_id, network.road_type, x // 1500, y // 1500]), axis=0, return_inverse=True
        )[1]
        luck = rng.lognormal(0, 0.18, street.max() + 1)[street] * rng.lognormal(0, 0.15, links)
        self.free_s = network.length_m / _FREE_MPS[network.road_type] * luck * (1 + 0.3 * self.central)

        junction = network.link_to[turns.from_link]
        gives_way = network.road_type[turns.to_link] < network.road_type[turns.from_link]
        on_streets = network.road_type[turns.from_link] != RoadType.MOTORWAY
        sharpness = (np.abs(turns.angle_deg) / 90) ** 2 * np.where(turns.angle_deg > 0, 1.4, 1.0)
        wait_s = 3 * sharpness + 2.5 * gives_way + 7 * (network.signals[turns.from_link] > 0) + 0.3
        self.wait_s = wait_s * on_streets * rng.lognormal(0, 0.5, network.node_count)[junction]

        # Crews know the kinds of road well and single streets only in part.
        believed_s = (
            self.free_s / luck**0.6 * _APPEAL[network.road_type] * rng.lognormal(0, 0.1, street.max() + 1)[street]
        )
        self.beliefs = [
            Costs(
                believed_s * rng.lognormal(0, 0.08, street.max() + 1)[street],
                0.3 * self.wait_s + rng.uniform(1, 5) * sharpness + 30 * turns.is_u_turn,
            )
            for _ in range(SCHOOLS)
        ]

    def expected(self, routes: Routes, hour_of_week: Floats, is_fru: Bools) -> tuple[Floats, Floats]:
        """By leg: the mean seconds moving, and the mean wait at its end. Hours may be fractional."""
        link, hour, weekday = routes.link, hour_of_week[routes.route] % 24, hour_of_week[routes.route] < 120

        def peak(at: float, width: float) -> Floats:
            return np.exp(-(((hour - at) / width) ** 2))

        rush = weekday * (
            peak(8.3, 1.4) * (1 + 0.6 * self.inbound[link]) + peak(17.5, 1.8) * (1 - 0.6 * self.inbound[link])
        )
        exposure = (0.25 + 0.5 * self.central[link]) * np.where(
            self.network.road_type[link] <= RoadType.MINOR_ROAD, 1, 0.4
        )
        congestion = 1 + exposure * (rush + 0.5 * peak(13.5, 5))
        agility = np.where(is_fru[routes.route], 1 / _FRU_SPEED, 1)
        moving_s = self.free_s[link] * routes.leg_m / self.network.length_m[link] * congestion * agility
        turn = np.append(routes.turns(self.network)[1:], -1)[: len(link)]
        return moving_s, np.where(turn >= 0, self.wait_s[turn], 0) * congestion**1.5 * agility

    def drive(
        self, routes: Routes, moving_s: Floats, wait_s: Floats, crew_pace: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """What one run makes of the expected times."""
        pace = (crew_pace * rng.lognormal(0, 0.07, len(routes)))[routes.route] * rng.lognormal(0, 0.15, len(moving_s))
        return np.maximum(moving_s * pace, routes.leg_m / _TOP_MPS), rng.gamma(0.6, wait_s / 0.6)
