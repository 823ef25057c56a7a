"""The stage that scores every method, and the baselines, on the held-out journeys."""

import pandas as pd

from bluelight.evaluation.journeys import evaluate_journeys
from bluelight.evaluation.scores import score_methods
from bluelight.files.atomic import write_json
from bluelight.files.output import write_table
from bluelight.matching.drives import JOURNEYS_FILE, Drives, Journeys
from bluelight.models.storage import load_model
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params


def evaluate(workspace: Workspace, params: Params) -> None:
    model = load_model(workspace.model_folder)
    held_out = Drives.load(workspace.held_out_folder)
    training = Journeys(pd.read_parquet(workspace.training_folder / JOURNEYS_FILE))  # the baselines need no legs
    results = evaluate_journeys(model, held_out, training=training, seed=params.seed)
    write_table(results, workspace.results_file)
    write_json(workspace.scores_file, score_methods(results, seed=params.seed))
