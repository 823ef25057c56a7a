"""The pictures of the pages that answer a planner's questions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bluelight.arrays import Floats
from bluelight.evaluation.report.charts import BLUE, GREY, new_figure
from bluelight.network.roads import RoadNetwork
from bluelight.planning.pictures.charts import RED
from bluelight.planning.pictures.maps import draw_roads, frame_around
from bluelight.planning.positions import positions_m
from bluelight.planning.questions.cells import Cells
from bluelight.planning.questions.intervals import Interval

_NO_CLEAR_CHANGE = "#e6e6e6"
# The colours jump at zero, so that the smallest change that stands out is not taken for none.
_GAIN_TO_LOSS = LinearSegmentedColormap.from_list(
    "gain to loss", [(0, "#0b3c85"), (0.5, "#b5d8f5"), (0.5, "#fdd0a8"), (1, "#a01c10")]
)
_WIDTH_INCHES = 11
_MOST_LABELS = 30  # with more stations, only those that change are named
_STATION_LAYER = 4


def size_curve(
    shares: Mapping[int, Interval], *, target: float, ceiling: float, present: int, chosen: int | None, label: str
) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=4)
    mean, low, high = np.array(list(shares.values())).T
    errors = np.abs([mean - low, high - mean])
    panel.errorbar(list(shares), mean, errors, fmt="o-", color=BLUE, capsize=3, markersize=4, label="95% interval")
    panel.axhline(target, color=RED, linewidth=1, label="Target")
    panel.axhline(ceiling, color=GREY, linestyle="--", linewidth=1, label="Ceiling: no station runs out")
    for size, marker, name in ((present, "s", "Present fleet"), (chosen, "o", "Search's choice")):
        if size is not None:
            panel.plot(size, shares[size].mean, marker, color="black", fillstyle="none", markersize=12, label=name)
    panel.set(xlabel="Ambulances", ylabel=label)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right center", frameon=False, labelspacing=1)
    return figure


def gains_and_losses(
    network: RoadNetwork, cells: Mapping[str, Cells], before: pd.DataFrame, after: pd.DataFrame
) -> Figure:
    """A map for each category. The frame holds the stations and the cells that are shown, and so betrays no call."""
    corners = [_squares(grid).reshape(-1, 2) for grid in cells.values()]
    south_west, north_east = frame_around(np.vstack([*corners, positions_m(network.crs, pd.concat([before, after]))]))
    width_m, height_m = north_east - south_west
    columns = max(len(cells), 1)
    height_inches = float(np.clip(_WIDTH_INCHES / 2 * height_m / width_m, 2.5, 8)) + 1.5
    figure = Figure(figsize=(_WIDTH_INCHES, height_inches), layout="constrained")
    panels = figure.subplots(1, columns, squeeze=False)[0]
    for panel in panels:
        draw_roads(panel, network, south_west, north_east).set_alpha(0.3)
        _draw_stations(panel, network.crs, before, after)
    for panel, (category, grid) in zip(panels, cells.items(), strict=False):
        _draw_cells(figure, panel, grid)
        panel.set_title(f"Category {category}" + ("" if grid.table.stands_out.any() else ": no cell stands out"))
        panel.set_anchor("N")  # so that the maps line up when only one has a colour bar
    handles, _ = panels[0].get_legend_handles_labels()
    handles.append(Patch(color=_NO_CLEAR_CHANGE, label="No clear change"))
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def _squares(cells: Cells) -> Floats:
    """By cell and corner, x and y."""
    south_west = cells.table[["west_m", "south_m"]].to_numpy(float)
    return south_west[:, None] + cells.size_m * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def _draw_cells(figure: Figure, panel: Axes, cells: Cells) -> None:
    """Each category has its own scale, since a queue delays Category C far more than Category A."""
    change_s = cells.table.change_s.to_numpy(float)
    stands_out = cells.table.stands_out.to_numpy(bool)
    reach_s = np.abs(change_s[stands_out]).max(initial=1)
    scale = ScalarMappable(Normalize(-reach_s, reach_s), _GAIN_TO_LOSS)
    colours = scale.to_rgba(change_s)
    colours[~stands_out] = to_rgba(_NO_CLEAR_CHANGE)
    panel.add_collection(PolyCollection(list(_squares(cells)), facecolors=colours, edgecolors="white"))
    if stands_out.any():
        label = "Change in mean response (s): blue gains, red loses"
        figure.colorbar(scale, ax=panel, location="bottom", shrink=0.8, pad=0.02, aspect=30, label=label)


def _draw_stations(panel: Axes, crs: str, before: pd.DataFrame, after: pd.DataFrame) -> None:
    sides = [_sites(stations) for stations in (before, after)]
    sites = sides[0].merge(sides[1], on=["lat", "lon"], how="outer", suffixes=("_before", "_after"))
    xy = positions_m(crs, sites)
    is_new, is_gone = sites.id_before.isna(), sites.id_after.isna()
    for chosen, marker, size, label in (
        (~is_new & ~is_gone, "^", 9, "Station, with any change in vehicles"),
        (is_gone, "X", 11, "Site given up"),
        (is_new, "*", 16, "New site"),
    ):
        if chosen.any():
            x, y = xy[chosen].T
            panel.plot(x, y, marker, color="black", markersize=size, mec="white", zorder=_STATION_LAYER, label=label)
    added = sites.fleet_after.fillna(0) - sites.fleet_before.fillna(0)
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    for name, change, position in zip(sites.id_before.fillna(sites.id_after), added, xy, strict=True):
        if change or len(sites) <= _MOST_LABELS:
            text = f"{str(name)[:20]} {change:+.0f}" if change else str(name)[:20]
            panel.annotate(text, position, (8, 4), textcoords="offset points", size=9, bbox=backing, parse_math=False)


def _sites(stations: pd.DataFrame) -> pd.DataFrame:
    by_site = stations.assign(fleet=stations.vehicles + stations.cars).groupby(["lat", "lon"], as_index=False)
    return by_site.agg(id=("id", "first"), fleet=("fleet", "sum"))
