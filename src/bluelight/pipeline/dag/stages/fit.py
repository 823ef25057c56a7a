"""The stage that fits the model to the training journeys."""

import logging
from pathlib import Path

import pandas as pd

from bluelight.files.atomic import read_json
from bluelight.matching.packed_drives import PackedDrives
from bluelight.models.model import Model
from bluelight.models.records import load_record
from bluelight.models.storage import save_model
from bluelight.models.sums import SpeedSums
from bluelight.models.training import finish_model
from bluelight.models.turnout import describe_turnout
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag import cluster
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

log = logging.getLogger(__name__)


def fit(workspace: Workspace, params: Params) -> None:
    training = workspace.training_folder
    facts = read_json(training / "training.json")
    model = Model(
        RoadNetwork.load(workspace.network_file),
        params.timezone,
        vehicles=tuple(facts["vehicles"]),
        sums=load_record(SpeedSums, training / "sums.npz"),
        trained_until_s=facts["trained_until_s"],
    )
    share = cluster.sharing(params.cluster.scheduler)
    trials = read_trials(workspace.trials_file)
    model = finish_model(model, PackedDrives.load(training, model.network), trials, params, share=share)
    save_model(model, workspace.model_folder)
    log.info(f"  {describe_turnout(model.turnout, model.vehicles)}")


def read_trials(path: Path) -> pd.DataFrame:
    """Python parses the numbers, since before 3.1 pandas's own parser can change their last bit."""
    return pd.read_csv(path, dtype=str).map(float)
