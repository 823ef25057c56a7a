"""The report's charts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.ndimage import gaussian_filter1d

from bluelight.evaluation.journeys import INTERVAL_LEVELS
from bluelight.evaluation.scores import Scores, errors_s

MIN_GROUP = 5  # positions are patients' addresses, so nothing is drawn from fewer journeys than this
BLUE, GREY = "#1559b7", "#8b95a1"
HEADLINE = {"metric-2": GREY, "metric-5-corrected": "#2a9d6f", "hybrid": "#e08a1e", "best": BLUE}


def new_figure(rows: int, columns: int, *, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(11, height), layout="constrained")
    panels = list(np.ravel(figure.subplots(rows, columns)))
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def method_bars(scores: Scores) -> Figure:
    figure, panels = new_figure(1, 2, height=3.4)
    table = pd.DataFrame(scores).T
    for panel, name, label in zip(
        panels, ("mae_s", "irlf"), ("Mean absolute error (s)", "Route error (IRLF)"), strict=True
    ):
        if name in table:
            spread = [(table[name] - table[f"{name}_low"]).clip(0), (table[f"{name}_high"] - table[name]).clip(0)]
            panel.barh(
                table.index,
                table[name],
                xerr=spread,
                color=[BLUE if method == "best" else GREY for method in table.index],
            )
        panel.set_xlabel(f"{label}; lower is better")
        panel.invert_yaxis()
    return figure


def error_density(results: pd.DataFrame) -> Figure:
    figure, panels = new_figure(1, 2, height=3.2)
    reach_s = max(2 * errors_s(results, "best").abs().quantile(0.95), 60)
    edges = np.linspace(-reach_s, reach_s, 161)
    for method, colour in HEADLINE.items():
        for panel, column in zip(panels, ("eta_s", "seen_s"), strict=True):
            error = (results[f"{method}/{column}"] - results.actual_s).dropna()
            density = gaussian_filter1d(np.histogram(error, edges)[0] / max(len(error), 1) / np.diff(edges), 3)
            panel.plot((edges[1:] + edges[:-1]) / 2, density, color=colour, label=method)
    for panel, title in zip(panels, ("Route predicted (unseen)", "Route known (seen)"), strict=True):
        panel.set(title=title, xlabel="Predicted less actual time (s)", ylabel="Density", yticks=[])
        panel.axvline(0, color="black", linewidth=0.6)
    panels[0].legend(frameon=False)
    return figure


def _bands(values: pd.Series, count: int = 8) -> pd.Series:
    """Each value replaced by the median of its quantile band."""
    if values.nunique() <= count:
        return values
    return values.groupby(pd.qcut(values, count, duplicates="drop"), observed=True).transform("median")


def _error_by(panel: Axes, error_s: pd.Series, group: pd.Series, label: str) -> None:
    grouped = error_s.groupby(group)
    large = grouped.size() >= MIN_GROUP
    low, lower, middle, upper, high = (grouped.quantile(level)[large] for level in (0.1, 0.25, 0.5, 0.75, 0.9))
    numeric = pd.api.types.is_numeric_dtype(middle.index)
    at = middle.index if numeric else np.arange(len(middle))
    panel.vlines(at, low, high, color=GREY, linewidth=1)
    panel.vlines(at, lower, upper, color=BLUE, linewidth=5, alpha=0.5)
    panel.plot(at, middle, "o", color=BLUE, markersize=4)
    if not numeric:
        panel.set_xticks(
            at, [str(name)[:20] for name in middle.index], rotation=90 if len(at) > 6 else 0, parse_math=False
        )
        panel.set_xlim(-0.7, len(at) - 0.3)
    panel.axhline(0, color="black", linewidth=0.6)
    panel.set(xlabel=label, ylabel="Error (s)")


def _error_panels(results: pd.DataFrame, groups: dict[str, pd.Series]) -> Figure:
    figure, panels = new_figure((len(groups) + 1) // 2, min(len(groups), 2), height=1 + 2.2 * ((len(groups) + 1) // 2))
    for panel, (label, group) in zip(panels, groups.items(), strict=True):
        _error_by(panel, errors_s(results, "best"), group, label)
    return figure


def error_by_slice(results: pd.DataFrame, centre: tuple[float, float]) -> Figure:
    groups = {
        "Actual duration (min)": _bands(results.actual_s / 60),
        "Vehicle type": results.vehicle_type.fillna("not given"),
        "Hour of departure": results.hour_of_week % 24,
        "Distance from the centre (km)": _bands(np.hypot(results.x - centre[0], results.y - centre[1]) / 1000),
    }
    return _error_panels(results, groups)


def error_by_district(results: pd.DataFrame, district: pd.Series) -> Figure:
    return _error_panels(results, {"District of the destination": district})


def error_by_route(results: pd.DataFrame) -> Figure:
    groups = {
        "Route length (km)": results["best/length_m"] / 1000,
        "Turns of over 45°": results["best/turns"],
        "Changes of road name": results["best/road_changes"],
        "Total change of direction (°)": results["best/turned_deg"],
    }
    return _error_panels(results, {label: _bands(values) for label, values in groups.items()})


def similarity_and_calibration(results: pd.DataFrame) -> Figure:
    figure, (quarters, calibration) = new_figure(1, 2, height=3.4)
    for method, colour in HEADLINE.items():
        shares = results[[f"{method}/quarter_{number}" for number in range(1, 5)]].mean()
        quarters.plot(["First", "Second", "Third", "Last"], shares, "o-", color=colour, label=method)
    quarters.set(title="Similarity by quarter of the route", ylabel="Share also driven by the crew", ylim=(0, 1))
    quarters.legend(frameon=False)
    arrived = [(results.actual_s <= results[f"best/p{round(100 * level)}_s"]).mean() for level in INTERVAL_LEVELS]
    calibration.plot([0, 1], [0, 1], color=GREY, linestyle="--", label="ideal")
    calibration.plot(INTERVAL_LEVELS, arrived, "o-", color=BLUE, label="best")
    calibration.set(title="Interval calibration", xlabel="Stated chance of arriving in time", ylabel="Share that did")
    calibration.legend(frameon=False)
    for axis in (quarters.yaxis, calibration.xaxis, calibration.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return figure


def tuning_curve(trials: pd.DataFrame, objective: str) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=2.8)
    panel.plot(trials.index + 1, trials.score, ".", color=GREY, markersize=3, label="trial")
    panel.step(trials.index + 1, trials.score.cummin(), where="post", color=BLUE, label="best so far")
    panel.set(xlabel="Evaluation", ylabel={"irlf": "IRLF", "position": "Position error (m)"}[objective])
    panel.legend(frameon=False)
    return figure


def call_flow(steps: pd.DataFrame) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=3.2)
    for name, seconds in steps.items():
        shares = np.linspace(0.01, 0.99, 99)
        panel.plot(seconds.quantile(shares) / 60, shares, label=name)
    panel.axvline(8, color="black", linewidth=0.6)
    panel.set(xlabel="Minutes; the line marks 8", ylabel="Share of incidents")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.legend(frameon=False, loc="lower right")
    return figure
