"""Fit every method. The pipeline runs these steps as separate stages; `fit_model` runs them all in memory."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.times import require_zone
from bluelight.matching.drives import Drives
from bluelight.models.best.fitting import fit_best
from bluelight.models.best.settings import BestSettings
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.model import NO_CORRECTION, Model, RoutingSettings
from bluelight.models.names import METHODS
from bluelight.models.sums import SpeedSums
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.objectives import Objective, tuning_sample
from bluelight.models.tuning.settings import TuneSettings
from bluelight.models.tuning.study import best_values, run_study
from bluelight.models.turnout import measure_turnout
from bluelight.models.vehicles import vehicle_types
from bluelight.network.roads import RoadNetwork
from bluelight.settings import Settings

_CORRECTION_JOURNEYS = 3000


class ModelSettings(Settings):
    seed: int = 0
    speeds: SpeedSettings = SpeedSettings()
    routing: RoutingSettings = RoutingSettings()
    tuning: TuneSettings = TuneSettings()
    best: BestSettings = BestSettings()


def fit_model(network: RoadNetwork, drives: Drives, *, timezone: str, settings: ModelSettings | None = None) -> Model:
    """Learn every method from matched journeys."""
    settings = settings or ModelSettings()
    vehicles = vehicle_types(drives.journeys.vehicle_type.value_counts())
    sums = SpeedSums.of_drives(drives, timezone=require_zone(timezone), vehicles=vehicles)
    objective = make_objective(network, drives, settings)
    form = cost_form(settings.tuning.form, settings.speeds)
    trials = run_study(lambda points: map(objective, points), form, settings.tuning, seed=settings.seed)
    model = Model(network, timezone, vehicles=vehicles, sums=sums, trained_until_s=float(drives.depart_s.max()))
    return finish_model(model, drives, trials, settings)


def make_objective(network: RoadNetwork, drives: Drives, settings: ModelSettings) -> Objective:
    sample = tuning_sample(network, drives, settings.tuning, np.random.default_rng(settings.seed))
    return Objective(network, sample, settings.tuning, settings.speeds)


def finish_model(model: Model, drives: Drives, trials: pd.DataFrame, settings: ModelSettings) -> Model:
    """Add the tuned route choice, the corrections and `best` to a model whose sums include `drives`."""
    if model.sums is None or not len(model.sums.key):
        raise InputError("the training journeys teach no speed. Check that the road file covers the logs.")
    form = cost_form(settings.tuning.form, settings.speeds)
    tuned = best_values(trials)
    blrcm_s = form.link_seconds(model.network, np.array([tuned[name] for name in form.names]))
    turnout = measure_turnout(drives.journeys, model.vehicles, stated_s=settings.routing.turnout_s)
    model = replace(model, speeds=settings.speeds, routing=settings.routing, blrcm_s=blrcm_s, turnout=turnout)
    learned = fit_best(
        model.router,
        drives,
        model.to_queries(drives.journeys),
        blrcm_s,
        settings.best,
        turnout=turnout,
        slots=model.slots,
        max_snap_m=settings.routing.max_snap_m,
        seed=settings.seed,
    )
    return replace(model, learned=learned, corrections=_fit_corrections(model, drives, settings.seed))


def _fit_corrections(model: Model, drives: Drives, seed: int) -> dict[str, tuple[float, float]]:
    """The least-squares line from predicted to driving time (Poulton 2019, 7.5), on journeys taken out of the sums."""
    assert model.sums is not None
    sample = drives.sample(min(_CORRECTION_JOURNEYS, len(drives) // 5 + 1), np.random.default_rng(seed))
    others = model.sums.minus(SpeedSums.of_drives(sample, timezone=model.timezone, vehicles=model.vehicles))
    names = [name for name, recipe in METHODS.items() if recipe.corrected]
    blind = replace(
        model, sums=others if len(others.key) else model.sums, corrections=dict.fromkeys(names, NO_CORRECTION)
    )
    return {name: _fit_line(blind, name, sample) for name in names}


def _fit_line(model: Model, method: str, drives: Drives) -> tuple[float, float]:
    _, _, estimate = model.replay(drives.journeys.assign(under_way=True), method=method)
    known = (estimate.eta_s > 0) & drives.timed
    if len(np.unique(estimate.eta_s[known])) <= 2:
        return NO_CORRECTION
    slope, intercept_s = np.polyfit(estimate.eta_s[known], drives.driving_s[known], 1)
    return float(slope), float(intercept_s)
