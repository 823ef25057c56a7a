"""Set a new model, or a version that is already registered, against the champion."""

from typing import Any

import numpy as np
import pandas as pd

from bluelight.evaluation.baselines import distance_curve_s
from bluelight.evaluation.comparison import Comparison, compare_with_champion, compare_with_curve, too_few
from bluelight.evaluation.contenders import Contender
from bluelight.evaluation.drift import ChampionMae
from bluelight.evaluation.names import DISTANCE_CURVE
from bluelight.matching.drives import Drives
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag.stages.split import journeys_around
from bluelight.pipeline.tracking.listing import CHAMPION
from bluelight.pipeline.tracking.registry import Registry
from bluelight.pipeline.workspace.params import Params
from bluelight.units import HOURS_PER_WEEK


def compare_new_model(
    registry: Registry, results: pd.DataFrame, params: Params
) -> tuple[Comparison, ChampionMae | None]:
    """The comparison, and the champion's error then and now if those can be set side by side."""
    if CHAMPION not in registry.aliases():
        return compare_with_curve(results, params.gate), None
    workspace = registry.workspace
    version = registry.find(CHAMPION)
    held_out = Drives.load(workspace.held_out_folder)
    champion = _contender(registry, version, from_s=held_out.depart_s.min())
    network = RoadNetwork.load(workspace.network_file)
    comparison = compare_with_champion(results, held_out, network, champion, params.gate, seed=params.seed)
    # A model of format 1 was scored on other kinds of journey.
    is_format_1 = champion.model.turnout is None and "trained_on" not in version.tags
    if is_format_1 or not comparison.slices or "mae_s" not in version.tags:
        return comparison, None
    all_journeys = comparison.slices[0]
    return comparison, ChampionMae(when_registered=float(version.tags["mae_s"]), now=all_journeys["champion_mae_s"])


def compare_version(registry: Registry, version: Any, params: Params) -> Comparison:
    """On every journey of the workspace that is new to both, however many months that spans."""
    challenger = _contender(registry, version)
    earlier, drives = journeys_around(registry.workspace, params, challenger.unseen_after_s)
    if earlier is None or drives is None:
        return too_few(0, params.gate)
    network = RoadNetwork.load(registry.workspace.network_file)
    queries = challenger.model.to_queries(drives.journeys)
    results = drives.journeys.join(challenger.answers(drives, network, name="best"))
    results["on_map"] = results.pop("best/on_map")
    results["hour_of_week"] = queries.slot % HOURS_PER_WEEK
    results[f"{DISTANCE_CURVE}/eta_s"] = distance_curve_s(challenger.model, earlier, queries)
    if CHAMPION not in registry.aliases():
        return compare_with_curve(results, params.gate)
    champion = _contender(registry, registry.find(CHAMPION), from_s=drives.depart_s.min())
    return compare_with_champion(results, drives, network, champion, params.gate, seed=params.seed)


def _contender(registry: Registry, version: Any, *, from_s: float = -np.inf) -> Contender:
    """Ready to answer for journeys from that time on."""
    model = registry.load(version)
    has_seen_some = (model.trained_until_s or -np.inf) >= from_s
    was_refitted = "trained_on" in version.tags
    return Contender(model, registry.load_scored(version) if has_seen_some and was_refitted else None)
