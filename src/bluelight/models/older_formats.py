"""Bring the arrays of a model that an earlier release saved up to today's."""

import numpy as np

from bluelight.models.records import Arrays

# The columns that the trees of a model saw, if it was saved without their names.
_UNNAMED_FEATURES = (
    "route_s",
    "length_m",
    "detour_ratio",
    "route_s_per_straight_m",
    "any_hour_s_per_m",
    "hour_factor",
    "vehicle",
    "hour_of_day",
    "weekday",
    "from_x",
    "from_y",
    "to_x",
    "to_y",
    "eastward",
    "northward",
    "motorway_share",
    "through_road_share",
    "local_road_share",
    "turns_per_m",
    "signals_per_m",
    "links_per_m",
    "mean_passes",
    "never_driven_share",
    "first_link_passes",
    "last_link_passes",
)


def upgrade_learned(saved: Arrays) -> Arrays:
    supplied = {}
    for trees in ("correction", "spread", "driving_spread"):
        supplied[f"{trees}.feature_names"] = np.array(_UNNAMED_FEATURES)
    # Format 1 has one spread, for vehicles at rest and under way.
    for key, array in saved.items():
        if key.startswith("spread."):
            supplied[f"driving_{key}"] = array
    return supplied | saved
