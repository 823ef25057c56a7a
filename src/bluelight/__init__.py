"""Learn emergency vehicles' routes and travel times from their own GPS logs or dispatch records.

docs/library.md lists this API.
"""

from importlib import import_module
from typing import Any

# Each name is imported on first use, so that the command line starts quickly.
_MODULES = {
    "errors": ("InputError", "RunError"),
    "files.columns": ("ReadSettings",),
    "network.roads": ("RoadNetwork",),
    "network.settings": ("NetworkSettings",),
    "network.reading": ("read_network",),
    "network.graphs": ("from_networkx", "to_networkx"),
    "files.places": ("read_places",),
    "avls.logs": ("read_log",),
    "avls.journeys": ("SelectionSettings",),
    "avls.cleaning": ("CleaningSettings",),
    "matching.settings": ("MatchSettings",),
    "matching.logs": ("match_log", "prepare_drives"),
    "matching.responses": ("prepare_responses",),
    "models.model": ("Model",),
    "models.closure": ("Closure",),
    "models.training": ("ModelSettings", "fit_model"),
    "models.storage": ("load_model", "save_model"),
    "models.travel_times": ("travel_times",),
    "models.osrm_speeds": ("osrm_speeds",),
    "models.warm": ("WarmModel",),
    "models.links": ("link_speeds", "reachable_roads"),
    "models.positions": ("predict_positions",),
    "models.alternatives": ("predict_alternatives",),
    "evaluation.journeys": ("evaluate_journeys",),
    "evaluation.scores": ("score_methods",),
    "planning.coverage": ("coverage", "isochrones", "rank_vehicles"),
    "planning.costs": ("model_costs", "read_costs"),
    "planning.siting": ("SitingSettings", "locate"),
    "planning.busy.chances": ("with_chances",),
    "planning.busy.busy_share": ("estimate_busy",),
    "planning.busy.improvement": ("improve_plan",),
    "planning.trips.model": ("TripModel",),
    "planning.trips.fitting": ("fit_trips",),
    "planning.trips.movements": ("read_trips",),
    "planning.trips.generation": ("GeneratorSettings", "generate_calls", "generate_trips"),
    "planning.trips.validation": ("validate_trips",),
    "planning.simulation.settings": ("SimulationSettings",),
    "planning.simulation.inputs": ("read_calls",),
    "planning.simulation.policies": ("Nearest", "Policy", "Quickest"),
    "planning.simulation.study": ("Simulator",),
    "planning.questions.sizing": ("size_fleet",),
    "planning.questions.changes": ("what_if",),
    "planning.questions.page": ("sizing_page", "what_if_page"),
    "synthetic.dataset": ("synthesise",),
    "pipeline.intake.creation": ("init_workspace", "set_roads"),
    "pipeline.intake.ingest": ("ingest", "withdraw_month"),
    "pipeline.launch.flows": ("train",),
    "pipeline.tracking.registry": ("load_registered", "promote", "rollback"),
    "pipeline.release.gate": ("judge",),
    "pipeline.retention.purging": ("purge",),
    "pipeline.launch.reproduction": ("reproduce",),
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'bluelight' has no attribute {name!r}")
    return getattr(import_module(f"bluelight.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
