"""Fit every method. The pipeline runs these steps as separate stages; `fit_model` runs them all in memory."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bluelight.arrays import Bools, Floats
from bluelight.errors import InputError
from bluelight.files.times import require_zone
from bluelight.matching.drives import Drives
from bluelight.matching.packed_drives import AnyDrives
from bluelight.models.best.batching import Share, on_threads, routable
from bluelight.models.best.fitting import fit_best
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.training_set import Training
from bluelight.models.best.updating import Earlier, update_best
from bluelight.models.best.weights import journey_weights
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.model import NO_CORRECTION, Model, RoutingSettings
from bluelight.models.names import METHODS
from bluelight.models.one_ways import driven_both_ways, link_numbers_in, renumbered
from bluelight.models.public_holidays import holiday_dates
from bluelight.models.sums import SpeedSums
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.objectives import Objective, tuning_sample
from bluelight.models.tuning.settings import TuneSettings
from bluelight.models.tuning.study import best_values, run_study
from bluelight.models.turnout import measure_turnout
from bluelight.models.vehicles import vehicle_types
from bluelight.network.roads import RoadNetwork
from bluelight.settings import Settings

log = logging.getLogger(__name__)
NO_TRIALS = pd.DataFrame({"score": []})
_CORRECTION_JOURNEYS = 3000
_JOURNEYS_FOR_AN_UPDATE = 20_000  # with fewer, route choice still has much to gain from each new one


class ModelSettings(Settings):
    seed: int = 0
    speeds: SpeedSettings = SpeedSettings()
    routing: RoutingSettings = RoutingSettings()
    tuning: TuneSettings = TuneSettings()
    best: BestSettings = BestSettings()


def fit_model(network: RoadNetwork, drives: Drives, *, timezone: str, settings: ModelSettings | None = None) -> Model:
    """Learn every method from matched journeys."""
    settings = settings or ModelSettings()
    drives = renumbered(drives, network, usual_links=network.link_count)  # it may be another model's network
    vehicles = vehicle_types(drives.journeys.vehicle_type.value_counts())
    sums = SpeedSums.of_drives(drives, timezone=require_zone(timezone), vehicles=vehicles)
    trials = tune(network, drives, settings) if can_tune(network, drives) else NO_TRIALS
    model = Model(network, timezone, vehicles=vehicles, sums=sums, trained_until_s=float(drives.depart_s.max()))
    return finish_model(model, drives, trials, settings)


def tune(network: RoadNetwork, drives: Drives, settings: ModelSettings) -> pd.DataFrame:
    objective = make_objective(network, drives, settings)
    form = cost_form(settings.tuning.form, settings.speeds)
    return run_study(lambda points: map(objective, points), form, settings.tuning, seed=settings.seed)


def can_tune(network: RoadNetwork, drives: AnyDrives) -> bool:
    """Tuning needs GPS that shows whole routes."""
    return bool(routable(drives, network).any())


def make_objective(network: RoadNetwork, drives: AnyDrives, settings: ModelSettings) -> Objective:
    sample = tuning_sample(network, drives, settings.tuning, np.random.default_rng(settings.seed))
    return Objective(network, sample, settings.tuning, settings.speeds)


def finish_model(
    model: Model, drives: AnyDrives, trials: pd.DataFrame, settings: ModelSettings, *, share: Share = on_threads
) -> Model:
    """Add the tuned route choice, the corrections and `best` to a model whose sums include `drives`.

    Its network is the one that they were matched on.
    """
    model, training = _prepare(model, drives, trials, settings, share)
    sample_size = min(_CORRECTION_JOURNEYS, len(drives) // 5 + 1)
    sample = training.drives.sample(sample_size, np.random.default_rng(settings.seed))
    # The first steps of `best` leave a core idle.
    with _blas_on_one_thread(), ThreadPoolExecutor(1) as beside:
        corrections = beside.submit(_fit_corrections, model, sample)
        return replace(model, learned=fit_best(training), corrections=corrections.result())


def can_update(earlier: Model, model: Model, drives: AnyDrives, settings: BestSettings, *, max_share: float) -> bool:
    """Whether `update_model` would be about as accurate as `finish_model`, and would save enough to matter."""
    is_new = _are_new_to(earlier, drives)
    weight = journey_weights(drives.depart_s, settings)
    # A service may only now have begun to send GPS logs, or logs that are dense enough to show routes.
    weights = (weight, np.where(drives.is_response, 0, weight), np.where(drives.complete, weight, 0))
    is_small_share = all(each[is_new].sum() <= max_share * each.sum() for each in weights)
    has_enough = int(np.count_nonzero(~is_new)) >= _JOURNEYS_FOR_AN_UPDATE
    return is_small_share and has_enough and model.vehicles == earlier.vehicles


def update_model(
    earlier: Model,
    model: Model,
    drives: AnyDrives,
    trials: pd.DataFrame,
    settings: ModelSettings,
    *,
    share: Share = on_threads,
) -> Model:
    """As `finish_model`, but building on a model that it made from all but the newest of these drives."""
    assert earlier.learned is not None
    model, training = _prepare(model, drives, trials, settings, share)
    number = link_numbers_in(earlier.network, model.network, mapped_links=model.mapped_links)
    with _blas_on_one_thread():
        learned = update_best(Earlier(earlier.learned, earlier.network, number), training, _are_new_to(earlier, drives))
    return replace(model, learned=learned, corrections=earlier.corrections)


def _are_new_to(earlier: Model, drives: AnyDrives) -> Bools:
    assert earlier.trained_until_s is not None
    return drives.depart_s > earlier.trained_until_s


def _blas_on_one_thread() -> AbstractContextManager[Any]:
    """It would split its long sums among its threads, and the model would depend on how many those are."""
    return threadpool_limits(1, user_api="blas")


def _prepare(
    model: Model, drives: AnyDrives, trials: pd.DataFrame, settings: ModelSettings, share: Share
) -> tuple[Model, Training]:
    """The model with all but its corrections and `best`, and what `best` is to be fitted to."""
    if settings.best.burst_damping:
        log.warning("best.burst_damping no longer has any effect. You can remove it from params.yaml.")
    if settings.routing.learn_one_ways:
        model = _with_one_ways_as_driven(model, drives, settings.best)
        drives = renumbered(drives, model.network, usual_links=model.mapped_links)
    model = replace(
        model,
        speeds=settings.speeds,
        routing=settings.routing,
        holidays=holiday_dates(settings.routing.holidays, model.timezone, drives.depart_s),
        sums=model.sums if model.sums is not None and len(model.sums.key) else None,
        blrcm_s=_tuned_costs(model.network, trials, settings),
        turnout=measure_turnout(drives.journeys, model.vehicles, stated_s=settings.routing.turnout_s),
    )
    if model.sums is None and not drives.is_response.any():
        raise InputError("the training journeys teach no speed. Check that the road file covers the logs.")
    return model, Training(
        network=model.network,
        drives=drives,
        queries=model.to_queries(drives.journeys),
        base_s=model.method("metric-2").choice(0).link if model.blrcm_s is None else model.blrcm_s,
        turnout=model.added_turnout,
        slots=model.slots,
        max_snap_m=settings.routing.max_snap_m,
        settings=settings.best,
        seed=settings.seed,
        share=share,
    )


def _with_one_ways_as_driven(model: Model, drives: AnyDrives, settings: BestSettings) -> Model:
    links = driven_both_ways(model.network, drives, journey_weights(drives.depart_s, settings))
    if not len(links):
        return model
    log.warning(
        f"  Crews regularly drive the wrong way along {model.network.length_m[links].sum():,.0f} m of the road file's "
        "one-way streets, so routes may too. The column `against_one_way` of `bluelight speeds` shows where, and "
        "routing.learn_one_ways turns this off."
    )
    return replace(model, network=model.network.with_reverses(links), added_links=len(links))


def _tuned_costs(network: RoadNetwork, trials: pd.DataFrame, settings: ModelSettings) -> Floats | None:
    if trials.empty:
        return None
    form = cost_form(settings.tuning.form, settings.speeds)
    tuned = best_values(trials)
    return form.link_seconds(network, np.array([tuned[name] for name in form.names]))


def _fit_corrections(model: Model, sample: Drives) -> dict[str, tuple[float, float]]:
    """The least-squares line from predicted to driving time (Poulton 2019, 7.5), on journeys taken out of the sums."""
    names = [name for name, recipe in METHODS.items() if recipe.corrected]
    blind = replace(model, corrections=dict.fromkeys(names, NO_CORRECTION))
    if model.sums is not None:
        others = model.sums.minus(SpeedSums.of_drives(sample, timezone=model.timezone, vehicles=model.vehicles))
        if len(others.key):
            blind = replace(blind, sums=others)
    return {name: _fit_line(blind, name, sample) for name in names if name in blind.methods}


def _fit_line(model: Model, method: str, drives: Drives) -> tuple[float, float]:
    _, _, estimate = model.replay(drives.journeys.assign(under_way=True), method=method)
    known = (estimate.eta_s > 0) & drives.timed
    if len(np.unique(estimate.eta_s[known])) <= 2:
        return NO_CORRECTION
    driving_s = model.added_turnout.driving_s(drives.journeys, model.to_queries(drives.journeys))
    slope, intercept_s = np.polyfit(estimate.eta_s[known], driving_s[known], 1)
    return float(slope), float(intercept_s)
