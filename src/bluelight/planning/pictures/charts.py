"""Charts of siting plans, ranked vehicles and simulated scenarios."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bluelight.evaluation.report.charts import BLUE, new_figure
from bluelight.planning.costs import CostTable

RED = "#c0392b"
_LEAST_WEIGHT = 1e-9  # demand that has no weight must not be divided by zero
_VEHICLES_SHOWN = 15
_SCENARIO_FIGURES = {
    "within_target_a": "Category A within target",
    "within_target_c": "Category C within target",
    "response_a_p90_s": "Category A, 90th percentile (s)",
    "utilisation": "Utilisation",
}


def cost_curves(plans: Mapping[str, tuple[CostTable, Mapping[str, int]]], within: float | None) -> Figure:
    """`plans` has, by period, the costs and the vehicles at each chosen site."""
    figure, (panel,) = new_figure(1, 1, height=4)
    for period, (table, sites) in plans.items():
        chosen = np.isin(table.sites, list(sites))
        nearest_cost = table.cost[chosen].min(axis=0)
        order = np.argsort(nearest_cost)
        share_served = table.weight[order].cumsum() / max(table.weight.sum(), _LEAST_WEIGHT)
        label = period.replace("$", r"\$")  # or matplotlib would read it as mathematics
        panel.step(nearest_cost[order], share_served, where="post", label=label)
    if within is not None:
        panel.axvline(within, color="black", linewidth=0.6)
    panel.set(xlabel="Cost from the nearest chosen site", ylabel="Share of demand")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.legend(title="Period", frameon=False)
    return figure


def ranking_bars(ranked: pd.DataFrame) -> Figure:
    figure, (panel,) = new_figure(1, 1, height=4)
    top = ranked.dropna(subset="eta_s").head(_VEHICLES_SHOWN)
    spread_minutes = np.nan_to_num([top.eta_s - top.p10_s, top.p90_s - top.eta_s]) / 60
    panel.barh(np.arange(len(top)), top.eta_s / 60, xerr=spread_minutes, color=BLUE)
    panel.set_yticks(np.arange(len(top)), top["id"], parse_math=False)
    panel.set_xlabel("Minutes to arrive, with p10 to p90")
    panel.invert_yaxis()
    return figure


def scenario_bars(summary: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 2, height=3 + 0.5 * summary.scenario.nunique())
    for panel, (name, label) in zip(panels, _SCENARIO_FIGURES.items(), strict=True):
        rows = summary[summary.figure == name]
        half_interval = (rows.high - rows["mean"]).fillna(0).abs()
        panel.errorbar(rows["mean"], np.arange(len(rows)), xerr=half_interval, fmt="o", color=BLUE, capsize=3)
        panel.set_yticks(np.arange(len(rows)), rows.scenario, parse_math=False)
        panel.set(xlabel=f"{label}, with its 95% interval", ylim=(len(rows) - 0.4, -0.6))
        is_share = not name.endswith("_s")
        if is_share:
            panel.xaxis.set_major_formatter(PercentFormatter(1))
            panel.locator_params(axis="x", nbins=4)
    return figure
