"""What the boosted correction sees: the predicted route and the query, and nothing that happened after dispatch."""

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.best.speeds import BANDS, PooledSpeeds, road_bands
from bluelight.models.best.turn_kinds import TURN_DEG
from bluelight.models.methods import legal_links
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import HOURS_PER_WEEK

ROUTE_S = 0  # the column that holds the route's time


def route_features(network: RoadNetwork, speeds: PooledSpeeds, trips: Queries, routes: Routes) -> Floats:
    """One row per trip; NaN without a route. Saved models depend on the order of the columns."""
    link, turn = legal_links(network, routes.link), routes.turns(network)
    route_s = routes.total(speeds.leg_seconds(network, routes, trips.slot, turn))
    length_m = np.maximum(routes.length_m, 1)
    any_hour_s = np.maximum(routes.total(routes.leg_m * speeds.pace_s_per_m[link]), 0.1)
    east_m, north_m = (
        np.where(routes.found, end, np.nan) - start
        for start, end in ((trips.from_x, trips.to_x), (trips.from_y, trips.to_y))
    )
    straight_m = np.maximum(np.hypot(east_m, north_m), 1)
    vehicle, hour = np.divmod(trips.slot, HOURS_PER_WEEK)
    band = road_bands(network.road_type[link])
    passes = speeds.passes[link]
    padded = np.append(passes, np.nan)
    columns = [
        route_s,
        length_m,
        length_m / straight_m,
        route_s / straight_m,
        any_hour_s / length_m,
        route_s / any_hour_s,
        vehicle,
        hour % 24 + trips.depart_s % 3600 / 3600,
        hour // 24,
        trips.from_x,
        trips.from_y,
        trips.to_x,
        trips.to_y,
        east_m / straight_m,
        north_m / straight_m,
        *(routes.total(routes.leg_m * (band == each)) / length_m for each in range(BANDS)),
        routes.total((turn >= 0) & (np.abs(network.turns.angle_deg[turn]) > TURN_DEG)) / length_m,
        routes.total(network.signals[link]) / length_m,
        routes.counts / length_m,
        routes.total(routes.leg_m * passes) / length_m,
        routes.total(routes.leg_m * (passes == 0)) / length_m,
        padded[routes.first[:-1]],
        padded[routes.first[1:] - 1],
    ]
    return np.column_stack(columns)
