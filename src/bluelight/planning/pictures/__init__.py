"""Maps and charts for the planning jobs."""

from bluelight.planning.pictures.charts import cost_curves, ranking_bars, scenario_bars
from bluelight.planning.pictures.maps import demand_map, isochrone_map
from bluelight.planning.pictures.trips import trip_densities, trip_model_plots

__all__ = [
    "cost_curves",
    "demand_map",
    "isochrone_map",
    "ranking_bars",
    "scenario_bars",
    "trip_densities",
    "trip_model_plots",
]
