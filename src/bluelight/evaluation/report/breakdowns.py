"""The report's charts of where `best` errs: its errors, group by group."""

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bluelight.evaluation.names import MIN_GROUP
from bluelight.evaluation.report.charts import BLUE, GREY, new_figure
from bluelight.evaluation.scores import errors_s
from bluelight.evaluation.slices import vehicle_type

_BANDS = 8
_MAX_NAME_LENGTH = 20
_MAX_HORIZONTAL_NAMES = 6


def error_by_slice(results: pd.DataFrame, centre: tuple[float, float]) -> Figure:
    centre_x, centre_y = centre
    from_centre_km = np.hypot(results.x - centre_x, results.y - centre_y) / 1000
    groupings = {
        "Actual duration (min)": _bands(results.actual_s / 60),
        "Vehicle type": vehicle_type(results),
        "Hour of departure": results.hour_of_week % 24,
        "Distance from the centre (km)": _bands(from_centre_km),
    }
    return _error_panels(results, groupings)


def error_by_district(results: pd.DataFrame, districts: dict[str, shapely.Geometry]) -> Figure:
    district = pd.Series("outside", index=results.index)
    for name, area in districts.items():
        district[shapely.contains_xy(area, results.to_lon, results.to_lat)] = name
    return _error_panels(results, {"District of the destination": district})


def error_by_route(results: pd.DataFrame) -> Figure:
    groupings = {
        "Route length (km)": _bands(results["best/length_m"] / 1000),
        "Turns of over 45°": _bands(results["best/turns"]),
        "Changes of road name": _bands(results["best/road_changes"]),
        "Total change of direction (°)": _bands(results["best/turned_deg"]),
    }
    return _error_panels(results, groupings)


def _bands(values: pd.Series) -> pd.Series:
    """Each value replaced by the median of its quantile band."""
    if values.nunique() <= _BANDS:
        return values
    band = pd.qcut(values, _BANDS, duplicates="drop")
    return values.groupby(band, observed=True).transform("median")


def _error_panels(results: pd.DataFrame, groupings: dict[str, pd.Series]) -> Figure:
    """A panel for each way to group the journeys, two to a row."""
    rows = math.ceil(len(groupings) / 2)
    columns = min(len(groupings), 2)
    figure, panels = new_figure(rows, columns, height=1 + 2.2 * rows)
    error_s = errors_s(results, "best")
    for panel, (label, group) in zip(panels, groupings.items(), strict=True):
        _draw_spread(panel, error_s, group)
        panel.axhline(0, color="black", linewidth=0.6)
        panel.set(xlabel=label, ylabel="Error (s)")
    return figure


def _draw_spread(panel: Axes, error_s: pd.Series, group: pd.Series) -> None:
    """For each group that is large enough: its median, its middle half, and its 10th to 90th percentile."""
    grouped = error_s.groupby(group)
    large_enough = grouped.size() >= MIN_GROUP
    quantile_s = {level: grouped.quantile(level)[large_enough] for level in (0.1, 0.25, 0.5, 0.75, 0.9)}
    groups = quantile_s[0.5].index
    are_numbers = pd.api.types.is_numeric_dtype(groups)
    x = groups if are_numbers else np.arange(len(groups))
    panel.vlines(x, quantile_s[0.1], quantile_s[0.9], color=GREY, linewidth=1)
    panel.vlines(x, quantile_s[0.25], quantile_s[0.75], color=BLUE, linewidth=5, alpha=0.5)
    panel.plot(x, quantile_s[0.5], "o", color=BLUE, markersize=4)
    if not are_numbers:
        names = [str(name)[:_MAX_NAME_LENGTH] for name in groups]
        rotation = 90 if len(names) > _MAX_HORIZONTAL_NAMES else 0
        panel.set_xticks(x, names, rotation=rotation, parse_math=False)  # a user's name may hold dollar signs
        panel.set_xlim(-0.7, len(names) - 0.3)
