"""The report's charts of whether the chances that `best` states come true."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.stats import binomtest

from bluelight.evaluation.calibration import reliability
from bluelight.evaluation.journeys import INTERVAL_LEVELS, quantile_column
from bluelight.evaluation.names import BRIER, MIN_GROUP, TARGET_MIN
from bluelight.evaluation.report.charts import BLUE, GREY, new_figure


def calibration_plots(results: pd.DataFrame, best: dict[str, float]) -> Figure:
    figure, (quantiles, target) = new_figure(1, 2, height=3.8)
    _draw_quantiles(quantiles, results)
    _draw_reliability(target, results)
    brier = f" (Brier score {best[BRIER]:.3f})" if BRIER in best else ""
    _frame(quantiles, "Arriving by each quantile", xlabel="Stated chance of arriving by then")
    _frame(target, f"Arriving within {TARGET_MIN} minutes{brier}", xlabel="Stated chance, with the number of journeys")
    return figure


def _draw_quantiles(panel: Axes, results: pd.DataFrame) -> None:
    arrived = [(results.actual_s <= results[f"best/{quantile_column(level)}"]).mean() for level in INTERVAL_LEVELS]
    panel.plot(INTERVAL_LEVELS, arrived, "o-", color=BLUE, label="best")


def _draw_reliability(panel: Axes, results: pd.DataFrame) -> None:
    """Each band that is large enough, with the 95% interval of its share."""
    bands = reliability(results)
    bands = bands[bands.journeys >= MIN_GROUP]
    panel.plot(bands.chance, bands.arrived, "o-", color=BLUE, label="best")
    for band in bands.itertuples():
        low, high = binomtest(round(band.arrived * band.journeys), band.journeys).proportion_ci(method="wilson")
        panel.vlines(band.chance, low, high, color=BLUE, linewidth=1, alpha=0.5)
        panel.text(band.chance, high + 0.02, f"{band.journeys:,}", ha="center", fontsize=8)


def _frame(panel: Axes, title: str, *, xlabel: str) -> None:
    panel.plot([0, 1], [0, 1], color=GREY, linestyle="--", label="ideal", zorder=0)
    panel.set(title=title, xlabel=xlabel, ylabel="Share that did", xlim=(-0.04, 1.04), ylim=(-0.04, 1.1))
    panel.legend(frameon=False, loc="lower right")
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
