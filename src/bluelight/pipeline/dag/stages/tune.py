"""The stage that tunes the costs by which routes are chosen."""

import logging

from bluelight.files.output import write_table
from bluelight.matching.packed_drives import PackedDrives
from bluelight.models.training import NO_TRIALS, can_tune, make_objective
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.study import run_study
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag import cluster
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.source_code import code_hash
from bluelight.words import counted

log = logging.getLogger(__name__)


def tune(workspace: Workspace, params: Params) -> None:
    network = RoadNetwork.load(workspace.network_file)
    drives = PackedDrives.load(workspace.training_folder, network)
    if not can_tune(network, drives):
        write_table(NO_TRIALS, workspace.trials_file)
        log.info("  No GPS shows a whole route, so there is nothing to tune.")
        return
    objective = make_objective(network, drives, params)
    form = cost_form(params.tuning.form, params.speeds)

    # A journal's scores hold only for the objective and the code that gave them, so both are in its name.
    journal = workspace.private(f"tuning-{objective.fingerprint()}-{code_hash(__file__)}.jsonl")
    if journal.exists():
        log.info("  resuming from the trials of an interrupted run")
    with cluster.evaluator(objective, scheduler=params.cluster.scheduler) as evaluate:
        trials = run_study(evaluate, form, params.tuning, seed=params.seed, journal=journal)

    write_table(trials, workspace.trials_file)
    for old_journal in workspace.state.glob("tuning-*.jsonl"):
        old_journal.unlink()
    tried = counted(len(trials), "trial")
    log.info(f"  {params.tuning.objective} {trials.score[0]:.3f} to {trials.score.min():.3f} in {tried}")
