"""Maps of reach and of demand. Demand is drawn in cells, never as single points, which may be patients' addresses."""

import numpy as np
import pandas as pd
import shapely
import shapely.plotting
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bluelight.arrays import Bools, Floats
from bluelight.evaluation.report.charts import BLUE
from bluelight.network.projection import to_metres
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.planning.pictures.charts import RED
from bluelight.planning.positions import positions_m

_HEIGHT_INCHES = 8
_LEAST_MARGIN_M = 300
_MARGIN_SHARE = 0.04
_BEYOND_FRAME_M = 1000  # a link whose middle is this far outside the frame may still reach into it
_MOST_LINKS = 40_000  # with more, the smallest roads are left out
_CELLS_ACROSS = 45
_FINEST_CELL_M = 250.0
_ROAD_LAYER = 2
_MARKER_LAYER = 3


def isochrone_map(network: RoadNetwork, bands: pd.DataFrame, origin: pd.DataFrame, title: str) -> Figure:
    def in_metres(lon_lat: Floats) -> Floats:
        lon, lat = lon_lat.T
        return np.column_stack(to_metres(network.crs, lat, lon))

    areas = shapely.transform(shapely.from_wkt(bands.geometry), in_metres)
    origin_xy = positions_m(network.crs, origin)
    figure, panel = _base_map(network, np.vstack([shapely.get_coordinates(areas), origin_xy]), title)
    colours = colormaps["YlGnBu"](np.linspace(0.6, 0.12, len(bands)))
    for area, colour in zip(areas[::-1], colours[::-1], strict=True):  # the largest first, so that it hides no other
        if not area.is_empty:
            shapely.plotting.plot_polygon(area, panel, add_points=False, facecolor=colour, edgecolor="none")
    _draw_markers(panel, origin_xy, "*", colour=RED, size=15)
    labels = [f"{minutes:g} min" for minutes in bands.minutes]
    panel.legend(handles=[Patch(color=colour, label=label) for colour, label in zip(colours, labels, strict=True)])
    return figure


def demand_map(
    network: RoadNetwork, demand: pd.DataFrame, sites: pd.DataFrame, *, value: Floats, label: str, title: str
) -> Figure:
    """`value` is by demand point, and is shown as its weighted mean in each cell."""
    demand_xy = np.nan_to_num(positions_m(network.crs, demand), posinf=0)
    site_xy = positions_m(network.crs, sites)
    shown_xy = np.vstack([demand_xy[_within_extent(network, demand_xy)], site_xy])
    figure, panel = _base_map(network, shown_xy, title)

    x_edges, y_edges = _cell_edges(shown_xy)
    means = _cell_means(demand_xy, value, demand.weight.to_numpy(), [x_edges, y_edges])
    top_of_scale = np.nanmax(np.append(value, 1))
    cells = panel.pcolormesh(x_edges, y_edges, means.T, cmap="YlOrRd", vmin=0, vmax=top_of_scale)
    figure.colorbar(cells, label=label, shrink=0.5)
    _draw_markers(panel, site_xy, "^", colour=BLUE, size=10, label="Base or vehicle")
    panel.legend(loc="upper left")
    return figure


def _within_extent(network: RoadNetwork, xy: Floats) -> Bools:
    west, east = network.point_x.min(), network.point_x.max()
    south, north = network.point_y.min(), network.point_y.max()
    x, y = xy.T
    return (west <= x) & (x <= east) & (south <= y) & (y <= north)


def _cell_edges(xy: Floats) -> list[Floats]:
    """Along x and along y."""
    span_m = float(np.ptp(xy, axis=0).max())
    cell_m = max(span_m / _CELLS_ACROSS, _FINEST_CELL_M)
    return [np.arange(axis.min() - 1, axis.max() + cell_m, cell_m) for axis in xy.T]


def _cell_means(xy: Floats, value: Floats, weight: Floats, edges: list[Floats]) -> Floats:
    """By x and y, over the points that have a value; NaN where there are none."""
    x, y = xy.T
    weight = np.where(np.isfinite(value), weight, 0)
    total, _, _ = np.histogram2d(x, y, edges, weights=weight * np.nan_to_num(value))
    total_weight, _, _ = np.histogram2d(x, y, edges, weights=weight)
    return total / np.where(total_weight > 0, total_weight, np.nan)


def _draw_markers(panel: Axes, xy: Floats, marker: str, *, colour: str, size: int, label: str | None = None) -> None:
    x, y = xy.T
    panel.plot(x, y, marker, color=colour, markersize=size, markeredgecolor="white", zorder=_MARKER_LAYER, label=label)


def frame_around(shown_xy: Floats) -> tuple[Floats, Floats]:
    """Its south-west and north-east corners."""
    margin_m = _LEAST_MARGIN_M + _MARGIN_SHARE * np.ptp(shown_xy, axis=0).max()
    return shown_xy.min(axis=0) - margin_m, shown_xy.max(axis=0) + margin_m


def draw_roads(panel: Axes, network: RoadNetwork, south_west: Floats, north_east: Floats) -> LineCollection:
    """Make the panel a map of the roads in this frame."""
    roads = _road_lines(network, south_west - _BEYOND_FRAME_M, north_east + _BEYOND_FRAME_M)
    panel.add_collection(roads)
    panel.set(aspect="equal", xlim=(south_west[0], north_east[0]), ylim=(south_west[1], north_east[1]))
    panel.set_axis_off()
    return roads


def _base_map(network: RoadNetwork, shown_xy: Floats, title: str) -> tuple[Figure, Axes]:
    """The roads, in a frame that holds these points."""
    south_west, north_east = frame_around(shown_xy)
    width_m, height_m = north_east - south_west
    width_inches = float(np.clip(_HEIGHT_INCHES * width_m / height_m, 5.5, 10)) + 1  # an inch for the colour bar
    figure = Figure(figsize=(width_inches, _HEIGHT_INCHES), layout="constrained")
    panel = figure.subplots()
    draw_roads(panel, network, south_west, north_east)
    panel.set_title(title)
    return figure, panel


def _road_lines(network: RoadNetwork, south_west: Floats, north_east: Floats) -> LineCollection:
    middle = np.column_stack(network.midpoints)
    in_view = ((middle > south_west) & (middle < north_east)).all(axis=1)
    links = np.flatnonzero(network.is_road & in_view)
    if len(links) > _MOST_LINKS:
        links = links[network.road_type[links] <= RoadType.MINOR_ROAD]
    points = np.column_stack([network.point_x, network.point_y])
    lines = [points[network.first_point[link] : network.first_point[link + 1]] for link in links]
    widths = np.where(network.road_type[links] <= RoadType.B_ROAD, 0.7, 0.25)
    return LineCollection(lines, colors="#444", linewidths=widths, alpha=0.6, zorder=_ROAD_LAYER)
