"""The stage that updates the model or fits it again, with the held-out journeys too. This one is registered.

It is never scored, since no journey is left that it has not seen. Its scores are those of the model that `fit` made.
"""

import logging
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints, sample_in_order
from bluelight.files.atomic import atomic_path, read_json, write_json
from bluelight.matching.drives import JOURNEYS_FILE, Drives
from bluelight.matching.packed_drives import PackedDrives
from bluelight.memory import release_memory
from bluelight.models.model import Model
from bluelight.models.storage import load_model, save_model
from bluelight.models.sums import SpeedSums
from bluelight.models.training import can_update, finish_model, update_model
from bluelight.models.vehicles import UNKNOWN, vehicle_numbers, vehicle_types
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag import cluster
from bluelight.pipeline.dag.stages.fit import read_trials
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

log = logging.getLogger(__name__)
_COMPARED_JOURNEYS = 2000


def refit(workspace: Workspace, params: Params) -> None:
    training = _departures(workspace.training_folder)
    held_out = _departures(workspace.held_out_folder)
    record = {"scored_model_trained_on": _describe(training), "scored_on": _describe(held_out)}
    held_back = "training.refit is off"
    with atomic_path(workspace.refit_folder) as partial:
        if params.training.refit:
            added_rows = _sample_like_training(workspace, params, len(held_out))
            model, held_back = _fit_again(workspace, params, added_rows)
        if held_back:
            shutil.copytree(workspace.model_folder, partial / "model")
            record |= {"trained_on": record["scored_model_trained_on"], "held_back": held_back}
            log.warning(f"  The model has not learned from the held-out journeys: {held_back}.")
        else:
            save_model(model, partial / "model")
            record["trained_on"] = _describe(pd.concat([training, held_out.iloc[added_rows]]))
            log.info(f"  The model to be registered has learned from {record['trained_on']}.")
            _warn_of_disused_roads(model)
        write_json(partial / workspace.refit_record_file.name, record)


def _departures(folder: Path) -> pd.Series:
    return pd.read_parquet(folder / JOURNEYS_FILE, columns=["depart"]).depart


def _describe(depart: pd.Series) -> str:
    return f"{counted(len(depart), 'journey')}, {depart.min():%Y-%m-%d %H:%M} to {depart.max():%Y-%m-%d %H:%M} UTC"


def _sample_like_training(workspace: Workspace, params: Params, held_out_count: int) -> Ints:
    """Rows of the held-out journeys. If training drew only a share of its own, the same share of these is drawn."""
    share = min(1.0, params.training.max_journeys / read_json(workspace.split_file)["training_journeys"])
    count = min(int(np.ceil(share * held_out_count)), params.training.max_journeys)
    return sample_in_order(held_out_count, count, np.random.default_rng(params.seed))


def _fit_again(workspace: Workspace, params: Params, added_rows: Ints) -> tuple[Model, str]:
    """The model, and the reason to hold it back, if there is one."""
    scored = load_model(workspace.model_folder)
    untrained, compared = _with_held_out_sums(workspace, params, scored)
    before_s = scored.replay(compared)[2].eta_s
    scored = replace(scored, sums=None)  # this also lets go of the tables that answering has built
    release_memory()
    drives = _all_drives(workspace, untrained.network, added_rows)
    trials = read_trials(workspace.trials_file)
    share = cluster.sharing(params.cluster.scheduler)
    if can_update(scored, untrained, drives, params.best, max_share=params.training.max_update_share):
        log.info("  The held-out journeys are few beside the others, so the scored model is brought up to date.")
        model = update_model(scored, untrained, drives, trials, params, share=share)
        del scored
    else:
        del scored
        model = finish_model(untrained, drives, trials, params, share=share)
    del drives
    release_memory()
    return model, _too_different(before_s, model.replay(compared)[2].eta_s, params)


def _all_drives(workspace: Workspace, network: RoadNetwork, added_rows: Ints) -> PackedDrives:
    added = PackedDrives.of(PackedDrives.load(workspace.held_out_folder, network)[added_rows], network)
    return PackedDrives.join([PackedDrives.load(workspace.training_folder, network), added])


def _with_held_out_sums(workspace: Workspace, params: Params, scored: Model) -> tuple[Model, pd.DataFrame]:
    """An untrained model with the sums of all journeys, and some of the held-out ones."""
    held_out = Drives.load(workspace.held_out_folder)
    vehicles = _with_new_vehicles(scored.vehicles, held_out.journeys)
    sums = SpeedSums.of_drives(held_out, timezone=params.timezone, vehicles=vehicles)
    if scored.sums is not None:
        sums = scored.sums.plus(sums)
    network = RoadNetwork.load(workspace.network_file) if scored.added_links else scored.network
    untrained = Model(
        network, params.timezone, vehicles=vehicles, sums=sums, trained_until_s=float(held_out.depart_s.max())
    )
    compared = held_out.sample(_COMPARED_JOURNEYS, np.random.default_rng(params.seed)).journeys
    return untrained, compared


def _with_new_vehicles(known: tuple[str, ...], journeys: pd.DataFrame) -> tuple[str, ...]:
    """New types go last, so that the others keep their numbers."""
    new = journeys[vehicle_numbers(journeys, known) == UNKNOWN] if known else journeys
    return known + vehicle_types(new.vehicle_type.value_counts())


def _too_different(before_s: Floats, after_s: Floats, params: Params) -> str:
    """Nothing can judge the refitted model, so it may stray only a little from the one that was judged.

    Returns the reason to hold it back, if there is one.
    """
    answered = (before_s > 0) & (after_s > 0)
    if not answered.any():
        return ""
    shift = np.expm1(np.abs(np.log(after_s[answered] / before_s[answered])).mean())
    if shift <= params.training.max_refit_shift:
        return ""
    return (
        f"they would move its ETAs by {shift:.0%} on average, and training.max_refit_shift allows "
        f"{params.training.max_refit_shift:.0%}. Check them for a fault; once a later month is in, the gate judges them"
    )


def _warn_of_disused_roads(model: Model) -> None:
    assert model.learned is not None
    disused = model.learned.disused
    if disused.any():
        links = counted(disused.sum(), "link")
        log.warning(
            f"  Crews have stopped using {links} ({model.network.length_m[disused].sum():,.0f} m), "
            "so routes now avoid them. The column `disused` of `bluelight speeds` shows which."
        )
