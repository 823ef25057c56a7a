"""Bring the arrays of a model that an earlier release saved up to today's."""

from typing import Any

import numpy as np

from bluelight.models.best.periods import SPEED_PERIODS
from bluelight.models.records import Arrays
from bluelight.units import HOURS_PER_WEEK

_GETTING_AWAY_S = 30.0  # what every start took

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


def upgrade_learned(saved: Arrays, format_version: int) -> Arrays:
    """What a format lacks is given the value at which it changes no answer."""
    if format_version < 3:
        saved = _as_format_3(saved)
    if format_version < 4:
        saved = saved | {"off_road_m": np.array(np.inf)}
    return saved


def upgrade_routing(routing: dict[str, Any], format_version: int) -> dict[str, Any]:
    return routing | {"off_road_mph": None} if format_version < 4 else routing


def _as_format_3(saved: Arrays) -> Arrays:
    links = len(saved["link_cost"])
    slots = len(saved["speeds.factor"])
    upgraded = saved | {
        "costs.link": saved["link_cost"][None],
        "costs.turn": saved["turn_cost"],
        "costs.start": np.zeros(links),
        "costs.finish": np.zeros(links),
        "disused": np.zeros(links, dtype=bool),
        "speeds.stretch": np.zeros(links, dtype=np.int32),
        "speeds.stretch_factor": np.ones((1, SPEED_PERIODS)),
        "speeds.start_s": np.zeros((links, slots // HOURS_PER_WEEK)),
        "speeds.start_by_slot_s": np.full(slots, _GETTING_AWAY_S),
        "speeds.finish_s": np.zeros(links),
        "speeds.by_minute": np.array(False),
        "correction.direct_share": np.array(0.0),
        "distribution.z_quantiles": saved["z_quantiles"],
    }
    driving_spread = "driving_spread" if "driving_spread.roots" in saved else "spread"  # format 1 has just one
    upgraded |= _trees(saved, "correction", "correction.ratio")
    upgraded |= _trees(saved, "correction", "correction.direct")  # never consulted, as its share is nothing
    for side in ("early", "late"):
        upgraded |= _trees(saved, "spread", f"distribution.at_rest.{side}")
        upgraded |= _trees(saved, driving_spread, f"distribution.under_way.{side}")
    return upgraded


def _trees(saved: Arrays, old_name: str, new_name: str) -> Arrays:
    trees = {f"{new_name}.feature_names": np.array(_UNNAMED_FEATURES)}
    for key, array in saved.items():
        owner, _, field = key.partition(".")
        if owner == old_name:
            trees[f"{new_name}.{field}"] = array
    return trees
