"""Maps and plots for the planning jobs. Demand is drawn in cells, never as single points."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
import shapely.plotting
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from bluelight.arrays import Floats
from bluelight.evaluation.report.charts import BLUE, GREY, new_figure
from bluelight.network.projection import to_metres
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.planning.costs import CostTable
from bluelight.planning.trips.model import MOVEMENTS, STOPS, TripModel
from bluelight.planning.trips.validation import densities, samples

_RED = "#c0392b"


def _xy(network: RoadNetwork, places: pd.DataFrame) -> Floats:
    return np.column_stack(to_metres(network.crs, places.lat.to_numpy(), places.lon.to_numpy()))


def _base_map(network: RoadNetwork, around: Floats, title: str) -> tuple[Figure, Axes]:
    low, high = around.min(axis=0), around.max(axis=0)
    margin_m = 300 + 0.04 * (high - low).max()
    low, high = low - margin_m, high + margin_m
    figure = Figure(
        figsize=(float(np.clip(8 * (high - low)[0] / (high - low)[1], 5.5, 10)) + 1, 8), layout="constrained"
    )
    panel = figure.subplots()
    middle = np.column_stack(network.midpoints)
    shown = np.flatnonzero(network.is_road & ((middle > low - 1000) & (middle < high + 1000)).all(axis=1))
    shown = shown[network.road_type[shown] <= RoadType.MINOR_ROAD] if len(shown) > 40_000 else shown
    points = np.column_stack([network.point_x, network.point_y])
    lines = [points[network.first_point[link] : network.first_point[link + 1]] for link in shown]
    widths = np.where(network.road_type[shown] <= RoadType.B_ROAD, 0.7, 0.25)
    panel.add_collection(LineCollection(lines, colors="#444", linewidths=widths, alpha=0.6, zorder=2))
    panel.set(title=title, aspect="equal", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    panel.set_axis_off()
    return figure, panel


def isochrone_map(network: RoadNetwork, bands: pd.DataFrame, origin: pd.DataFrame, title: str) -> Figure:
    areas = shapely.transform(
        shapely.from_wkt(bands.geometry), lambda at: np.column_stack(to_metres(network.crs, at[:, 1], at[:, 0]))
    )
    figure, panel = _base_map(network, np.vstack([shapely.get_coordinates(areas), _xy(network, origin)]), title)
    colours = colormaps["YlGnBu"](np.linspace(0.6, 0.12, len(bands)))
    for area, colour in zip(areas[::-1], colours[::-1], strict=True):
        if not area.is_empty:
            shapely.plotting.plot_polygon(area, panel, add_points=False, facecolor=colour, edgecolor="none")
    panel.plot(*_xy(network, origin).T, "*", color=_RED, markersize=15, markeredgecolor="white", zorder=3)
    panel.legend(
        handles=[
            Patch(color=colour, label=f"{minutes:g} min")
            for minutes, colour in zip(bands.minutes, colours, strict=True)
        ]
    )
    return figure


def demand_map(
    network: RoadNetwork, demand: pd.DataFrame, sites: pd.DataFrame, *, value: Floats, label: str, title: str
) -> Figure:
    """`value` is by demand point, and is shown as its weighted mean in each cell."""
    xy = np.nan_to_num(_xy(network, demand), posinf=0)
    inside = (xy >= [network.point_x.min(), network.point_y.min()]).all(axis=1) & (
        xy <= [network.point_x.max(), network.point_y.max()]
    ).all(axis=1)
    around = np.vstack([xy[inside], _xy(network, sites)])
    figure, panel = _base_map(network, around, title)
    cell_m = max(float(np.ptp(around, axis=0).max()) / 45, 250.0)
    edges = [np.arange(axis.min() - 1, axis.max() + cell_m, cell_m) for axis in around.T]
    weight = demand.weight.to_numpy() * np.isfinite(value)
    top, bottom = (
        np.histogram2d(xy[:, 0], xy[:, 1], edges, weights=each)[0].T for each in (weight * np.nan_to_num(value), weight)
    )
    cells = panel.pcolormesh(
        *edges,
        top / np.where(bottom > 0, bottom, np.nan),
        cmap="YlOrRd",
        vmin=0,
        vmax=max(np.nanmax(np.append(value, 1)), 1),
    )
    figure.colorbar(cells, label=label, shrink=0.5)
    panel.plot(
        *_xy(network, sites).T,
        "^",
        color=BLUE,
        markersize=10,
        markeredgecolor="white",
        zorder=3,
        label="Base or vehicle",
    )
    panel.legend(loc="upper left")
    return figure


def cost_curves(plans: Mapping[str, tuple[CostTable, Mapping[str, int]]], within: float | None) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=4)
    for period, (table, sites) in plans.items():
        nearest = table.cost[np.isin(table.sites, list(sites))].min(axis=0)
        order = np.argsort(nearest)
        panel.step(
            nearest[order],
            table.weight[order].cumsum() / max(table.weight.sum(), 1e-9),
            where="post",
            label=period.replace("$", r"\$"),
        )
    if within is not None:
        panel.axvline(within, color="black", linewidth=0.6)
    panel.set(xlabel="Cost from the nearest chosen site", ylabel="Share of demand")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.legend(title="Period", frameon=False)
    return figure


def ranking_bars(ranked: pd.DataFrame) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=4)
    top = ranked.dropna(subset="eta_s").head(15)
    spread = np.nan_to_num([top.eta_s - top.p10_s, top.p90_s - top.eta_s]) / 60
    panel.barh(np.arange(len(top)), top.eta_s / 60, xerr=spread, color=BLUE)
    panel.set_yticks(np.arange(len(top)), top["id"], parse_math=False)
    panel.set_xlabel("Minutes to arrive, with p10 to p90")
    panel.invert_yaxis()
    return figure


def trip_model_plots(model: TripModel, trips: pd.DataFrame) -> Figure:
    figure, panels = new_figure(3, 3, height=8)
    for panel, name in zip(panels, MOVEMENTS, strict=False):
        rows = trips[trips.movement == name]
        along_m = np.linspace(0, max(rows.length_m.max(), 1) if len(rows) else 1, 200)
        panel.plot(rows.length_m[:3000] / 1000, rows.duration_s[:3000] / 60, ".", color=GREY, markersize=2)
        panel.plot(along_m / 1000, model.travel[name].minutes(along_m), color=_RED)
        panel.set(title=name, xlabel="Length (km)", ylabel="Minutes")
    for panel, name in zip(panels[len(MOVEMENTS) :], STOPS, strict=False):
        edges = np.linspace(0, 90, 46)
        seen, drawn = (
            trips.stop_s[trips.movement == name].dropna() / 60,
            model.stops[name].draw_minutes(100_000, np.random.default_rng(0)),
        )
        panel.stairs(np.histogram(seen, edges)[0] / max(len(seen), 1), edges, color=GREY, fill=True, label="trips")
        panel.stairs(np.histogram(drawn, edges)[0] / len(drawn), edges, color=_RED, label="model")
        panel.set(title=f"Stop after {name}", xlabel="Minutes", ylabel="Share")
    panels[len(MOVEMENTS)].legend(frameon=False)
    panels[-1].bar(range(24), model.by_hour, color=BLUE)
    panels[-1].set(title="Starts", xlabel="Hour", ylabel="Relative rate")
    return figure


def trip_densities(real: pd.DataFrame, generated: pd.DataFrame) -> Figure:
    figure, panels = new_figure(3, 4, height=7.5)
    ours = samples(generated)
    for panel, ((measure, name), theirs) in zip(panels, samples(real).items(), strict=True):
        unit, label = (1000, "Length (km)") if measure == "length_m" else (60, "Minutes")
        grid, held_out, drawn = densities(theirs / unit, ours[measure, name] / unit)
        panel.fill_between(grid, held_out, color=GREY, alpha=0.5, label="held out")
        panel.plot(grid, drawn, color=_RED, label="generated")
        panel.set(title=name, xlabel=label, yticks=[])
    panels[0].legend(frameon=False)
    return figure


def scenario_bars(summary: pd.DataFrame) -> Figure:
    labels = {
        "within_target_a": "Category A within target",
        "within_target_c": "Category C within target",
        "response_a_p90_s": "Category A, 90th percentile (s)",
        "utilisation": "Utilisation",
    }
    figure, panels = new_figure(2, 2, height=3 + 0.5 * summary.scenario.nunique())
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        rows = summary[summary.figure == name]
        panel.errorbar(
            rows["mean"],
            np.arange(len(rows)),
            xerr=(rows.high - rows["mean"]).fillna(0).abs(),
            fmt="o",
            color=BLUE,
            capsize=3,
        )
        panel.set_yticks(np.arange(len(rows)), rows.scenario, parse_math=False)
        panel.set(xlabel=f"{label}, with its 95% interval", ylim=(len(rows) - 0.4, -0.6))
        if not name.endswith("_s"):
            panel.xaxis.set_major_formatter(PercentFormatter(1))
            panel.locator_params(axis="x", nbins=4)
    return figure
