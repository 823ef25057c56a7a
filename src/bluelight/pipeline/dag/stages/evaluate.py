"""The stage that scores every method, and the baselines, on the held-out journeys."""

from bluelight.evaluation.journeys import evaluate_journeys
from bluelight.evaluation.scores import score_methods
from bluelight.files.atomic import write_json
from bluelight.files.output import write_table
from bluelight.matching.drives import Drives
from bluelight.models.storage import load_model
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params


def evaluate(workspace: Workspace, params: Params) -> None:
    model = load_model(workspace.model_folder)
    held_out = Drives.load(workspace.held_out_folder)
    training = Drives.load(workspace.training_folder).without_legs()  # the baselines need none
    results = evaluate_journeys(model, held_out, training=training, seed=params.seed)
    write_table(results, workspace.results_file)
    write_json(workspace.scores_file, score_methods(results, seed=params.seed))
