"""The methods, by name. This module imports nothing heavy, so that `--help` stays quick."""

from typing import NamedTuple


class Recipe(NamedTuple):
    """A metric is named by its module in `bluelight.models.metrics`."""

    route_by: str
    time_by: str
    corrected: bool = False  # whether training fits a line from its times to the true ones


METHODS = {
    "metric-1": Recipe(route_by="constant", time_by="constant"),
    "metric-2": Recipe(route_by="road_type", time_by="road_type"),
    "metric-2-corrected": Recipe(route_by="road_type", time_by="road_type", corrected=True),
    "metric-3": Recipe(route_by="daily", time_by="daily"),
    "metric-4": Recipe(route_by="weekly", time_by="weekly"),
    "metric-5": Recipe(route_by="by_link", time_by="by_link"),
    "metric-5-corrected": Recipe(route_by="by_link", time_by="by_link", corrected=True),
    "blrcm": Recipe(route_by="blrcm", time_by="blrcm"),
    "hybrid": Recipe(route_by="blrcm", time_by="by_link"),
    "best": Recipe(route_by="road_type", time_by="road_type"),  # until a model has been trained
}
