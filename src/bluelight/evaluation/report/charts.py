"""The report's charts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.ndimage import gaussian_filter1d

from bluelight.arrays import Floats
from bluelight.evaluation.names import BASELINES, COORDINATE_BOOSTING, TARGET_MIN, label
from bluelight.evaluation.scores import Scores, errors_s
from bluelight.evaluation.summary import has_route_scores

BLUE = "#1559b7"
GREY = "#8b95a1"
PURPLE = "#b48ad1"
# The few methods that the line charts compare, since more lines could not be told apart. The bars show every method.
HEADLINE = {
    "metric-2": GREY,
    "metric-5-corrected": "#2a9d6f",
    "hybrid": "#e08a1e",
    COORDINATE_BOOSTING: PURPLE,
    "best": BLUE,
}
_OBJECTIVE_LABELS = {"irlf": "IRLF", "position": "Position error (m)"}


def new_figure(rows: int, columns: int, *, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(11, height), layout="constrained")
    panels = list(np.ravel(figure.subplots(rows, columns)))
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def method_bars(scores: Scores) -> Figure:
    axis_labels = {"mae_s": "Mean absolute error (s)"}
    if has_route_scores(scores):
        axis_labels["irlf"] = "Route error (IRLF)"
    figure, panels = new_figure(1, len(axis_labels), height=1 + 0.25 * len(scores))
    table = pd.DataFrame(scores).T
    for panel, (score, axis_label) in zip(panels, axis_labels.items(), strict=True):
        _draw_bars(panel, table.dropna(subset=score), score)
        panel.set_xlabel(f"{axis_label}; lower is better")
    return figure


def _draw_bars(panel: Axes, table: pd.DataFrame, score: str) -> None:
    below = (table[score] - table[f"{score}_low"]).clip(0)
    above = (table[f"{score}_high"] - table[score]).clip(0)
    special_colours = {"best": BLUE} | dict.fromkeys(BASELINES, PURPLE)
    colours = [special_colours.get(method, GREY) for method in table.index]
    panel.barh(table.index.map(label), table[score], xerr=[below, above], color=colours)
    panel.invert_yaxis()


def _headline(results: pd.DataFrame, column: str) -> dict[str, str]:
    """The colours of the headline methods that have any value in this column."""
    filled = results.columns[results.notna().any()]
    return {method: colour for method, colour in HEADLINE.items() if f"{method}/{column}" in filled}


def error_density(results: pd.DataFrame) -> Figure:
    titles = {"eta_s": "Route predicted (unseen)"}
    if _headline(results, "seen_s"):
        titles["seen_s"] = "Route known (seen)"
    figure, panels = new_figure(1, len(titles), height=3.2)
    reach_s = max(2 * errors_s(results, "best").abs().quantile(0.95), 60)
    edges_s = np.linspace(-reach_s, reach_s, 161)
    for panel, (column, title) in zip(panels, titles.items(), strict=True):
        _draw_densities(panel, results, column, edges_s, title=title)
    panels[0].legend(frameon=False, fontsize="small", loc="upper left")
    return figure


def _draw_densities(panel: Axes, results: pd.DataFrame, column: str, edges_s: Floats, *, title: str) -> None:
    middles_s = (edges_s[1:] + edges_s[:-1]) / 2
    for method, colour in _headline(results, column).items():
        error_s = (results[f"{method}/{column}"] - results.actual_s).dropna()
        counts, _ = np.histogram(error_s, edges_s)
        density = counts / len(error_s) / np.diff(edges_s)
        panel.plot(middles_s, gaussian_filter1d(density, sigma=3), color=colour, label=method)
    panel.set(title=title, xlabel="Predicted less actual time (s)", ylabel="Density", yticks=[])
    panel.axvline(0, color="black", linewidth=0.6)


def route_similarity(results: pd.DataFrame) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=2.8)
    for method, colour in _headline(results, "irlf").items():
        shares = results[[f"{method}/quarter_{quarter}" for quarter in (1, 2, 3, 4)]].mean()
        panel.plot(["First", "Second", "Third", "Last"], shares, "o-", color=colour, label=method)
    panel.set(xlabel="Quarter of the predicted route", ylabel="Share also driven by the crew", ylim=(0, 1))
    panel.legend(frameon=False, ncols=len(HEADLINE), loc="lower center")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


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
    panel.axvline(TARGET_MIN, color="black", linewidth=0.6)
    panel.set(xlabel=f"Minutes; the line marks {TARGET_MIN}", ylabel="Share of incidents")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.legend(frameon=False, loc="lower right")
    return figure
