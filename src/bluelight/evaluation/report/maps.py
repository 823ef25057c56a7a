"""The report's maps. They show cells of several journeys, never one journey."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from bluelight.arrays import Bools, Floats, totals
from bluelight.evaluation.names import MIN_GROUP
from bluelight.evaluation.report.charts import new_figure
from bluelight.evaluation.scores import errors_s
from bluelight.models.sums import SpeedSums
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.units import MPS_PER_MPH

_CELLS_ACROSS = 28
_MIN_CELLS_ACROSS = 5
_MIN_SPAN_M = 100
_MAP_WIDTH_INCHES = 3.7
_SHARE_ON_SCALE = 0.95  # of the error map's cells, so that an outlier does not wash out the rest


class _Grid(NamedTuple):
    """Square cells over the roads."""

    x_edges: Floats
    y_edges: Floats

    @classmethod
    def over(cls, network: RoadNetwork, *, cells_across: int) -> "_Grid":
        x, y = network.midpoints
        cell_m = max(float(np.ptp(x)), float(np.ptp(y)), _MIN_SPAN_M) / cells_across
        margin_m = 1.001 * cell_m  # a little over one cell, so that the last edge lies beyond the last link
        return cls(np.arange(x.min(), x.max() + margin_m, cell_m), np.arange(y.min(), y.max() + margin_m, cell_m))

    def totals(self, x: Floats, y: Floats, amounts: Floats) -> Floats:
        by_x_and_y, _, _ = np.histogram2d(x, y, [self.x_edges, self.y_edges], weights=amounts)
        return by_x_and_y.T


class _Layer(NamedTuple):
    title: str
    grid: _Grid
    values: Floats  # NaN in a cell that is left blank
    colours: str
    lowest: float | None = None
    highest: float | None = None
    is_clipped: bool = False


def draw_maps(network: RoadNetwork, sums: SpeedSums | None, results: pd.DataFrame) -> Figure:
    """Without sums, which come from GPS, there is only the map of error."""
    layers = []
    if sums is not None:
        often_driven = totals(sums.link, sums.count, network.link_count) >= MIN_GROUP
        layers += [_speed_layer(network, sums, often_driven), _driven_layer(network, often_driven)]
    layers.append(_error_layer(network, results))
    figure, panels = new_figure(1, len(layers), height=4.2)
    figure.set_figwidth(_MAP_WIDTH_INCHES * len(layers))
    main_roads = _main_roads(network)
    for panel, layer in zip(panels, layers, strict=True):
        cells = panel.pcolormesh(
            layer.grid.x_edges,
            layer.grid.y_edges,
            layer.values,
            cmap=layer.colours,
            vmin=layer.lowest,
            vmax=layer.highest,
        )
        pointed_ends = "both" if layer.is_clipped else "neither"
        figure.colorbar(cells, location="bottom", shrink=0.8, pad=0.02, extend=pointed_ends)
        roads = PathCollection([main_roads], facecolors="none", edgecolors="black", linewidths=0.3, alpha=0.5, zorder=2)
        panel.add_collection(roads, autolim=False)
        _frame(panel, network, layer.title)
    return figure


def _speed_layer(network: RoadNetwork, sums: SpeedSums, often_driven: Bools) -> _Layer:
    grid = _Grid.over(network, cells_across=_CELLS_ACROSS)
    x, y = network.midpoints
    metres = np.where(often_driven, totals(sums.link, sums.metres, network.link_count), 0)
    seconds = np.where(often_driven, totals(sums.link, sums.seconds, network.link_count), 0)
    speed_mph = grid.totals(x, y, metres / MPS_PER_MPH) / _blank_below(1, grid.totals(x, y, seconds))
    return _Layer("Mean speed in training (mph)", grid, speed_mph, colours="viridis")


def _driven_layer(network: RoadNetwork, often_driven: Bools) -> _Layer:
    grid = _Grid.over(network, cells_across=_CELLS_ACROSS)
    x, y = network.midpoints
    length_m = network.length_m.astype(float)
    driven_m = np.where(often_driven, length_m, 0)
    percent = grid.totals(x, y, 100 * driven_m) / _blank_below(1, grid.totals(x, y, length_m))
    return _Layer("Road length driven in training (%)", grid, percent, colours="Blues", lowest=0, highest=100)


def _error_layer(network: RoadNetwork, results: pd.DataFrame) -> _Layer:
    cell_count = len(results) / (2 * MIN_GROUP)  # so that an average cell has twice the journeys that it needs
    cells_across = int(np.clip(np.sqrt(cell_count), _MIN_CELLS_ACROSS, _CELLS_ACROSS))
    grid = _Grid.over(network, cells_across=cells_across)
    total_error_s = grid.totals(results.x, results.y, errors_s(results, "best").to_numpy())
    journeys = grid.totals(results.x, results.y, np.ones(len(results)))
    error_s = total_error_s / _blank_below(MIN_GROUP, journeys)
    title = "Mean error of best, by midpoint (s)"
    shown_s = error_s[~np.isnan(error_s)]
    reach_s = max(np.quantile(np.abs(shown_s), _SHARE_ON_SCALE, method="higher"), 1) if shown_s.size else 1
    is_clipped = any(np.abs(shown_s) > reach_s)
    if is_clipped:
        title += f"\nThe worst cell is off the scale, at {max(shown_s, key=abs):+,.0f}"
    return _Layer(title, grid, error_s, colours="coolwarm", lowest=-reach_s, highest=reach_s, is_clipped=is_clipped)


def _blank_below(least: float, values: Floats) -> Floats:
    return np.where(values >= least, values, np.nan)


def _main_roads(network: RoadNetwork) -> Path:
    """A straight line for each, all in one path, since a city has 50,000."""
    is_main = network.is_road & (network.road_type <= RoadType.B_ROAD)
    nodes = np.column_stack([network.node_x, network.node_y])
    starts = nodes[network.link_from[is_main]]
    ends = nodes[network.link_to[is_main]]
    return Path(np.stack([starts, ends], axis=1).reshape(-1, 2), np.tile([Path.MOVETO, Path.LINETO], len(starts)))


def _frame(panel: Axes, network: RoadNetwork, title: str) -> None:
    x, y = network.midpoints
    # The extra metre keeps the frame open when all roads lie on one line.
    panel.set(
        title=title,
        aspect="equal",
        xlim=(x.min(), x.min() + np.ptp(x) + 1),
        ylim=(y.min(), y.min() + np.ptp(y) + 1),
    )
    panel.set_axis_off()
