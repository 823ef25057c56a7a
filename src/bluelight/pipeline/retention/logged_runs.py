"""What a workspace's training runs left in MLflow that bears on a purge."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bluelight.pipeline.retention.objects import Record, records_in
from bluelight.pipeline.tracking.store import connect, tracking_uri
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace

_JOURNEYS = "tables/journeys.parquet"  # logged only with report.log_journeys


class LoggedRuns(NamedTuple):
    records: list[Record]
    with_journeys: list[str]  # the ids of the runs that logged single journeys of these months


def survey_runs(workspace: Workspace, catalogue: Catalogue, months: Sequence[str]) -> LoggedRuns:
    """A server may hold other workspaces' runs. Ours are those that were made from any of our raw files."""
    own_files = _record_hashes(catalogue)
    found = LoggedRuns([], [])
    with connect(workspace) as client:
        for run in _training_runs(client):
            run_id = run.info.run_id
            if run.info.status != "FINISHED":  # its files may be half written, and it pushed nothing
                if run.data.tags.get("workspace") == workspace.root.name and _has_journeys(client, run_id):
                    found.with_journeys.append(run_id)
                continue
            if not client.list_artifacts(run_id, "recipe"):
                continue
            with tempfile.TemporaryDirectory() as scratch:
                recipe = Workspace(client.download_artifacts(run_id, "recipe", scratch))
                if own_files.isdisjoint(_record_hashes(Catalogue.load(recipe))):
                    continue
                found.records.extend(records_in(recipe.root))
                if _has_journeys(client, run_id) and _logged_months(client, run_id, scratch).intersection(months):
                    found.with_journeys.append(run_id)
    return found


def _record_hashes(catalogue: Catalogue) -> set[str]:
    return {file.sha256 for file in catalogue.files if file.kind in ("log", "responses")}


def _training_runs(client: Any) -> list[Any]:
    """Deleted ones too, since MLflow only hides those."""
    from mlflow.entities import ViewType

    experiments = [experiment.experiment_id for experiment in client.search_experiments(ViewType.ALL)]
    runs: list[Any] = []
    token = None
    while True:
        page = client.search_runs(
            experiments, "tags.`mlflow.source.name` = 'bluelight train'", ViewType.ALL, page_token=token
        )
        runs += page
        token = page.token
        if not token:
            return runs


def _has_journeys(client: Any, run_id: str) -> bool:
    return _JOURNEYS in [artifact.path for artifact in client.list_artifacts(run_id, "tables")]


def _logged_months(client: Any, run_id: str, scratch: str) -> set[str]:
    journeys = pd.read_parquet(Path(client.download_artifacts(run_id, _JOURNEYS, scratch)), columns=["depart"])
    return set(journeys.depart.dt.strftime("%Y-%m"))


def remove_logged_journeys(workspace: Workspace, run_ids: Sequence[str]) -> None:
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    with connect(workspace) as client:
        for run_id in run_ids:
            location = client.get_run(run_id).info.artifact_uri
            get_artifact_repository(location, tracking_uri(workspace)).delete_artifacts(_JOURNEYS)
