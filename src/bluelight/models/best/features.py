"""What the boosted trees see: the predicted route and the query, and nothing that happened after dispatch.

A saved model asks for its features by name, so a name must keep its meaning for good.
"""

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.route_sums import Records, RouteSummer
from bluelight.models.best.speeds import LOCAL_ROAD, MOTORWAY, THROUGH_ROAD, SpeedFits, with_ends
from bluelight.models.methods import legal_links
from bluelight.models.queries import Queries
from bluelight.network.geometry import Poses
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import HOURS_PER_WEEK

Columns = dict[str, Floats | Ints]
FROM_SPEEDS = (
    "route_s",
    "base_s",
    "ends_s",
    "gps_s_per_base_s",
    "base_s_per_m",
    "route_s_per_straight_m",
    "any_hour_s_per_m",
    "hour_factor",
)


def route_features(network: RoadNetwork, fits: SpeedFits, queries: Queries, routes: Routes) -> Features:
    return FeatureMaker(network, fits).features(queries, routes)


class FeatureMaker:
    def __init__(self, network: RoadNetwork, fits: SpeedFits) -> None:
        self._network = network
        self._fits = fits
        self._summer = RouteSummer(network, fits)

    def features(self, queries: Queries, routes: Routes) -> Features:
        """One row per query; NaN without a route."""
        network, speeds = self._network, self._fits.final
        sums = self._summer.sums(routes, legal_links(network, routes.link), queries.slot)
        end_link, poses = routes.end_poses(network)
        first_link, last_link = legal_links(network, end_link).reshape(2, -1)

        length_m = np.maximum(sums["length_m"], 1)
        route_s = sums["route_s"]
        any_hour_s = np.maximum(sums["any_hour_s"], 0.1)
        east_m = np.where(routes.found, queries.to_x, np.nan) - queries.from_x
        north_m = np.where(routes.found, queries.to_y, np.nan) - queries.from_y
        straight_m = np.maximum(np.hypot(east_m, north_m), 1)
        eastward, northward = east_m / straight_m, north_m / straight_m

        ends_s = speeds.ends_seconds(first_link, last_link, queries.slot)
        base_s = with_ends(speeds.at_minute(route_s, sums["delay_s"], queries.slot, queries.minute), ends_s)
        by_gps = self._fits.by_gps or speeds
        gps_s = by_gps.at_minute(sums["gps_s"], sums["gps_delay_s"], queries.slot, queries.minute)
        starts, ends = Poses(*(each[: len(routes)] for each in poses)), Poses(*(each[len(routes) :] for each in poses))
        return Features.of(
            {
                "route_s": route_s,
                "base_s": base_s,
                "ends_s": ends_s,
                "gps_s_per_base_s": gps_s / np.maximum(base_s, 0.1),
                "base_s_per_m": base_s / length_m,
                "straight_m": straight_m,
                "length_m": length_m,
                "detour_ratio": length_m / straight_m,
                "route_s_per_straight_m": route_s / straight_m,
                "any_hour_s_per_m": any_hour_s / length_m,
                "hour_factor": route_s / any_hour_s,
                **_when_and_where(queries),
                "centre_x": _mean(sums["x_by_s"], route_s),  # where the route spends its time
                "centre_y": _mean(sums["y_by_s"], route_s),
                "eastward": eastward,
                "northward": northward,
                "from_off_road_m": np.hypot(starts.x - queries.from_x, starts.y - queries.from_y),
                "from_alignment": starts.east * eastward + starts.north * northward,
                "from_road_type": network.road_type[first_link],
                "to_off_road_m": np.hypot(ends.x - queries.to_x, ends.y - queries.to_y),
                "to_alignment": ends.east * eastward + ends.north * northward,
                "to_road_type": network.road_type[last_link],
                **_roads(sums, length_m),
                **_familiarity(sums, length_m, speeds.passes[first_link], speeds.passes[last_link]),
            }
        )


def _when_and_where(queries: Queries) -> Columns:
    vehicle, hour = np.divmod(queries.slot, HOURS_PER_WEEK)
    with np.errstate(invalid="ignore"):  # a place off the projection is infinite
        return {
            "vehicle": vehicle,
            "hour_of_day": hour % 24 + queries.depart_s % 3600 / 3600,
            "weekday": hour // 24,
            "from_x": queries.from_x,
            "from_y": queries.from_y,
            "to_x": queries.to_x,
            "to_y": queries.to_y,
            # Trees cut only along an axis, and districts do not lie along them.
            "from_northeast": queries.from_x + queries.from_y,
            "from_southeast": queries.from_x - queries.from_y,
            "to_northeast": queries.to_x + queries.to_y,
            "to_southeast": queries.to_x - queries.to_y,
        }


def _roads(sums: Records, length_m: Floats) -> Columns:
    band_m = sums["band_m"]
    return {
        "motorway_share": band_m[:, MOTORWAY] / length_m,
        "through_road_share": band_m[:, THROUGH_ROAD] / length_m,
        "local_road_share": band_m[:, LOCAL_ROAD] / length_m,
        "turns_per_m": sums["sharp_turns"] / length_m,
        "signals_per_m": sums["signals"] / length_m,
        "links_per_m": sums["links"] / length_m,
    }


def _familiarity(sums: Records, length_m: Floats, first_passes: Floats, last_passes: Floats) -> Columns:
    """How much the route's links were driven in training."""
    return {
        "mean_passes": sums["passes_by_m"] / length_m,
        "never_driven_share": sums["never_driven_m"] / length_m,
        "first_link_passes": first_passes,
        "last_link_passes": last_passes,
        "log_passes": _mean(sums["log_passes_by_m"], sums["length_m"]),
        "starting_log_passes": _mean(sums["starting_log_passes_by_m"], sums["starting_m"]),
        "ending_log_passes": _mean(sums["ending_log_passes_by_m"], sums["ending_m"]),
    }


def _mean(weighted: Floats, weight: Floats) -> Floats:
    return weighted / np.maximum(weight, 0.1)
