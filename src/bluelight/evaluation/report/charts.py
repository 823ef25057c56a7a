"""The report's charts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.ndimage import gaussian_filter1d

from bluelight.arrays import Floats
from bluelight.evaluation.journeys import INTERVAL_LEVELS, quantile_column
from bluelight.evaluation.scores import Scores, errors_s

MIN_GROUP = 5  # positions are patients' addresses, so nothing is drawn from fewer journeys than this
BLUE = "#1559b7"
GREY = "#8b95a1"
# The few methods that the line charts compare, since more lines could not be told apart. The bars show every method.
HEADLINE = {"metric-2": GREY, "metric-5-corrected": "#2a9d6f", "hybrid": "#e08a1e", "best": BLUE}
_OBJECTIVE_LABELS = {"irlf": "IRLF", "position": "Position error (m)"}
_RESPONSE_TARGET_MIN = 8


def new_figure(rows: int, columns: int, *, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(11, height), layout="constrained")
    panels = list(np.ravel(figure.subplots(rows, columns)))
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def method_bars(scores: Scores) -> Figure:
    figure, (time_panel, route_panel) = new_figure(1, 2, height=3.4)
    table = pd.DataFrame(scores).T
    _draw_bars(time_panel, table, "mae_s", label="Mean absolute error (s)")
    _draw_bars(route_panel, table, "irlf", label="Route error (IRLF)")
    return figure


def _draw_bars(panel: Axes, table: pd.DataFrame, score: str, *, label: str) -> None:
    if score in table:
        below = (table[score] - table[f"{score}_low"]).clip(0)
        above = (table[f"{score}_high"] - table[score]).clip(0)
        colours = [BLUE if method == "best" else GREY for method in table.index]
        panel.barh(table.index, table[score], xerr=[below, above], color=colours)
    panel.set_xlabel(f"{label}; lower is better")
    panel.invert_yaxis()


def error_density(results: pd.DataFrame) -> Figure:
    figure, (unseen, seen) = new_figure(1, 2, height=3.2)
    reach_s = max(2 * errors_s(results, "best").abs().quantile(0.95), 60)
    edges_s = np.linspace(-reach_s, reach_s, 161)
    _draw_densities(unseen, results, "eta_s", edges_s, title="Route predicted (unseen)")
    _draw_densities(seen, results, "seen_s", edges_s, title="Route known (seen)")
    unseen.legend(frameon=False)
    return figure


def _draw_densities(panel: Axes, results: pd.DataFrame, column: str, edges_s: Floats, *, title: str) -> None:
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    for method, colour in HEADLINE.items():
        error_s = (results[f"{method}/{column}"] - results.actual_s).dropna()
        counts, _ = np.histogram(error_s, edges_s)
        density = counts / max(len(error_s), 1) / np.diff(edges_s)
        panel.plot(middles_s, gaussian_filter1d(density, sigma=3), color=colour, label=method)
    panel.set(title=title, xlabel="Predicted less actual time (s)", ylabel="Density", yticks=[])
    panel.axvline(0, color="black", linewidth=0.6)


def similarity_and_calibration(results: pd.DataFrame) -> Figure:
    figure, (similarity, calibration) = new_figure(1, 2, height=3.4)
    _draw_similarity(similarity, results)
    _draw_calibration(calibration, results)
    return figure


def _draw_similarity(panel: Axes, results: pd.DataFrame) -> None:
    for method, colour in HEADLINE.items():
        shares = results[[f"{method}/quarter_{quarter}" for quarter in (1, 2, 3, 4)]].mean()
        panel.plot(["First", "Second", "Third", "Last"], shares, "o-", color=colour, label=method)
    panel.set(title="Similarity by quarter of the route", ylabel="Share also driven by the crew", ylim=(0, 1))
    panel.legend(frameon=False)
    panel.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_calibration(panel: Axes, results: pd.DataFrame) -> None:
    arrived = [(results.actual_s <= results[f"best/{quantile_column(level)}"]).mean() for level in INTERVAL_LEVELS]
    panel.plot([0, 1], [0, 1], color=GREY, linestyle="--", label="ideal")
    panel.plot(INTERVAL_LEVELS, arrived, "o-", color=BLUE, label="best")
    panel.set(title="Interval calibration", xlabel="Stated chance of arriving in time", ylabel="Share that did")
    panel.legend(frameon=False)
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.yaxis.set_major_formatter(PercentFormatter(1))


def tuning_curve(trials: pd.DataFrame, objective: str) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=2.8)
    number = trials.index + 1
    panel.plot(number, trials.score, ".", color=GREY, markersize=3, label="trial")
    panel.step(number, trials.score.cummin(), where="post", color=BLUE, label="best so far")
    panel.set(xlabel="Evaluation", ylabel=_OBJECTIVE_LABELS.get(objective, objective))
    panel.legend(frameon=False)
    return figure


def call_flow(steps: pd.DataFrame) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=3.2)
    shares = np.linspace(0.01, 0.99, 99)
    for name, seconds in steps.items():
        panel.plot(seconds.quantile(shares) / 60, shares, label=name)
    panel.axvline(_RESPONSE_TARGET_MIN, color="black", linewidth=0.6)
    panel.set(xlabel=f"Minutes; the line marks {_RESPONSE_TARGET_MIN}", ylabel="Share of incidents")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.legend(frameon=False, loc="lower right")
    return figure
