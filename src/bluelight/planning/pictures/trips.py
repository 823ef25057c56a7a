"""Charts that hold a trip model, or the trips that it generates, against real trips."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bluelight.evaluation.report.charts import BLUE, GREY, new_figure
from bluelight.planning.pictures.charts import RED
from bluelight.planning.trips.curves import StopTimes, TravelCurve
from bluelight.planning.trips.model import MOVEMENTS, STOPS, TripModel
from bluelight.planning.trips.validation import densities, samples

_MOST_DOTS = 3000
_STOPS_DRAWN = 100_000


def trip_model_plots(model: TripModel, trips: pd.DataFrame) -> Figure:
    figure, panels = new_figure(3, 3, height=8)
    travel_panels = panels[: len(MOVEMENTS)]
    stop_panels = panels[len(MOVEMENTS) : -1]
    hour_panel = panels[-1]
    for panel, name in zip(travel_panels, MOVEMENTS, strict=True):
        _plot_travel(panel, model.travel[name], trips[trips.movement == name])
        panel.set(title=name, xlabel="Length (km)", ylabel="Minutes")
    for panel, name in zip(stop_panels, STOPS, strict=True):
        _plot_stops(panel, model.stops[name], trips[trips.movement == name])
        panel.set(title=f"Stop after {name}", xlabel="Minutes", ylabel="Share")
    stop_panels[0].legend(frameon=False)
    hour_panel.bar(range(24), model.by_hour, color=BLUE)
    hour_panel.set(title="Starts", xlabel="Hour", ylabel="Relative rate")
    return figure


def _plot_travel(panel: Axes, curve: TravelCurve, movements: pd.DataFrame) -> None:
    dots = movements.head(_MOST_DOTS)
    longest_m = max(movements.length_m.max(), 1) if len(movements) else 1
    along_m = np.linspace(0, longest_m, 200)
    panel.plot(dots.length_m / 1000, dots.duration_s / 60, ".", color=GREY, markersize=2)
    panel.plot(along_m / 1000, curve.minutes(along_m), color=RED)


def _plot_stops(panel: Axes, stops: StopTimes, movements: pd.DataFrame) -> None:
    edges = np.linspace(0, 90, 46)  # every two minutes
    real_minutes = movements.stop_s.dropna() / 60
    drawn_minutes = stops.draw_minutes(_STOPS_DRAWN, np.random.default_rng(0))
    real_counts, _ = np.histogram(real_minutes, edges)
    drawn_counts, _ = np.histogram(drawn_minutes, edges)
    panel.stairs(real_counts / max(len(real_minutes), 1), edges, color=GREY, fill=True, label="trips")
    panel.stairs(drawn_counts / _STOPS_DRAWN, edges, color=RED, label="model")


def trip_densities(real: pd.DataFrame, generated: pd.DataFrame) -> Figure:
    figure, panels = new_figure(3, 4, height=7.5)
    generated_samples = samples(generated)
    for panel, (quantity, real_sample) in zip(panels, samples(real).items(), strict=True):
        is_length = quantity.measure == "length_m"
        unit = 1000 if is_length else 60
        curves = densities(real_sample / unit, generated_samples[quantity] / unit)
        panel.fill_between(curves.grid, curves.real, color=GREY, alpha=0.5, label="held out")
        panel.plot(curves.grid, curves.generated, color=RED, label="generated")
        panel.set(title=quantity.of, xlabel="Length (km)" if is_length else "Minutes", yticks=[])
    panels[0].legend(frameon=False)
    return figure
