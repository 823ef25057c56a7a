"""The stages that tune, fit and score."""

import logging

import pandas as pd

from bluelight.evaluation.journeys import evaluate_journeys
from bluelight.evaluation.scores import score_methods
from bluelight.files.atomic import read_json, write_json
from bluelight.files.output import write_table
from bluelight.matching.drives import Drives
from bluelight.models.model import Model
from bluelight.models.records import load_record
from bluelight.models.storage import load_model, save_model
from bluelight.models.sums import SpeedSums
from bluelight.models.training import finish_model, make_objective
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.study import run_study
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag import cluster
from bluelight.pipeline.dag.versions import STAGE_CODE, code_hash
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

log = logging.getLogger(__name__)


def tune(workspace: Workspace, params: Params) -> None:
    objective = make_objective(
        RoadNetwork.load(workspace.network_file), Drives.load(workspace.data / "training"), params
    )
    journal = workspace.private(f"tuning-{objective.fingerprint()}-{code_hash(*STAGE_CODE['tune'])}.jsonl")
    if journal.exists():
        log.info("  resuming from the trials of an interrupted run")
    with cluster.evaluator(objective, scheduler=params.cluster.scheduler) as evaluate_points:
        form = cost_form(params.tuning.form, params.speeds)
        trials = run_study(evaluate_points, form, params.tuning, seed=params.seed, journal=journal)
    write_table(trials, workspace.data / "trials.csv")
    for finished in workspace.state.glob("tuning-*.jsonl"):
        finished.unlink()
    log.info(f"  {params.tuning.objective} {trials.score[0]:.3f} to {trials.score.min():.3f} in {len(trials)} trials")


def fit(workspace: Workspace, params: Params) -> None:
    training = workspace.data / "training"
    facts = read_json(training / "training.json")
    model = Model(
        RoadNetwork.load(workspace.network_file),
        params.timezone,
        vehicles=tuple(facts["vehicles"]),
        sums=load_record(SpeedSums, training / "sums.npz"),
        trained_until_s=facts["trained_until_s"],
    )
    trials = pd.read_csv(workspace.data / "trials.csv", float_precision="round_trip")
    model = finish_model(model, Drives.load(training), trials, params)
    save_model(model, workspace.data / "model")
    log.info(f"  {model.added_turnout.describe(model.vehicles)}")


def evaluate(workspace: Workspace, params: Params) -> None:
    results = evaluate_journeys(load_model(workspace.data / "model"), Drives.load(workspace.data / "held_out"))
    write_table(results, workspace.data / "results.parquet")
    write_json(workspace.data / "scores.json", score_methods(results, seed=params.seed))
