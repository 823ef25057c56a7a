"""The report's maps. They show cells of several journeys, never one journey."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from bluelight.arrays import Bools, Floats, totals
from bluelight.evaluation.report.charts import MIN_GROUP, new_figure
from bluelight.evaluation.scores import errors_s
from bluelight.models.sums import SpeedSums
from bluelight.network.road_types import ROAD_TYPE_NAMES, RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.units import MPS_PER_MPH

_CELLS_ACROSS = 28


def draw_maps(network: RoadNetwork, sums: SpeedSums, results: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 3, height=4.2)
    x, y = network.midpoints
    metres, seconds, passes = (
        totals(sums.link, column, network.link_count) for column in (sums.metres, sums.seconds, sums.count)
    )
    busy = passes >= MIN_GROUP
    span_m = max(float(np.ptp(x)), float(np.ptp(y)), 100)

    def ratio(at: tuple[Floats, Floats], above: Floats, below: Floats, across: int, least: float) -> tuple[Floats, ...]:
        cell_m = span_m / across
        edges = [np.arange(axis.min(), axis.max() + 1.001 * cell_m, cell_m) for axis in (x, y)]
        top, bottom = (np.histogram2d(*at, edges, weights=weights)[0].T for weights in (above, below))
        return *edges, top / np.where(bottom >= least, bottom, np.nan)

    error_s = errors_s(results, "best").to_numpy()
    error_cells = int(np.clip(np.sqrt(len(results) / (2 * MIN_GROUP)), 5, _CELLS_ACROSS))
    error = ratio((results.x, results.y), error_s, np.ones(len(results)), error_cells, MIN_GROUP)
    reach_s = max(np.nan_to_num(np.abs(error[2])).max(), 1)
    layers = [
        (
            "Mean speed in training (mph)",
            ratio((x, y), busy * metres / MPS_PER_MPH, busy * seconds, _CELLS_ACROSS, 1),
            "viridis",
            None,
            None,
        ),
        (
            "Road length driven in training (%)",
            ratio((x, y), 100 * busy * network.length_m, network.length_m, _CELLS_ACROSS, 1),
            "Blues",
            0,
            100,
        ),
        ("Mean error of best, by midpoint (s)", error, "coolwarm", -reach_s, reach_s),
    ]
    main = network.is_road & (network.road_type <= RoadType.B_ROAD)
    nodes = np.column_stack([network.node_x, network.node_y])
    roads = list(np.stack([nodes[network.link_from[main]], nodes[network.link_to[main]]], axis=1))
    for panel, (title, cells, colours, low, high) in zip(panels, layers, strict=True):
        figure.colorbar(
            panel.pcolormesh(*cells, cmap=colours, vmin=low, vmax=high), location="bottom", shrink=0.8, pad=0.02
        )
        panel.add_collection(LineCollection(roads, colors="black", linewidths=0.3, alpha=0.5))
        panel.set(
            title=title,
            aspect="equal",
            xlim=(x.min(), x.min() + np.ptp(x) + 1),
            ylim=(y.min(), y.min() + np.ptp(y) + 1),
        )
        panel.set_axis_off()
    return figure


def road_coverage(network: RoadNetwork, sums: SpeedSums, snapped: Bools) -> pd.DataFrame:
    """By road type, the links that matching gave a speed and the roads that snapping touched."""
    matched = np.bincount(sums.link, minlength=network.link_count) > 0
    links = pd.DataFrame(
        {"links": 1, "matched": matched, "roads": network.is_road, "snapped": snapped & network.is_road}
    )
    counts = links.groupby(np.array(ROAD_TYPE_NAMES)[network.road_type]).sum().reindex(list(ROAD_TYPE_NAMES)).dropna()
    counts.loc["all"] = counts.sum()
    return counts.assign(matched=counts.matched / counts.links, snapped=counts.snapped / counts.roads)


def district_of(results: pd.DataFrame, districts: dict[str, shapely.Geometry]) -> pd.Series:
    names = pd.Series("outside", index=results.index)
    for name, area in districts.items():
        names[shapely.contains_xy(area, results.to_lon, results.to_lat)] = name
    return names
