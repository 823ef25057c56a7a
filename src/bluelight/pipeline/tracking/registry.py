"""Registered models: find, load, promote and roll back."""

import json
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bluelight.errors import InputError, RunError
from bluelight.files.atomic import atomic_path
from bluelight.models.model import Model
from bluelight.models.storage import load_model
from bluelight.pipeline.tracking.champion_copy import KeptChampion, copy_folder, kept_champion, record_champion
from bluelight.pipeline.tracking.listing import CHALLENGER, CHAMPION, choose_version, list_versions
from bluelight.pipeline.tracking.store import connect
from bluelight.pipeline.workspace.environment import environment
from bluelight.pipeline.workspace.folder import Workspace

if TYPE_CHECKING:
    from mlflow import MlflowClient

log = logging.getLogger(__name__)
SCORED_MODEL = "scored_model"  # among a run's artifacts
_HISTORY_TAG = "former_champions"
_HISTORY_LENGTH = 100
# With a copy of the champion to answer from, a server that hangs is not worth waiting for.
IMPATIENT = {"MLFLOW_HTTP_REQUEST_TIMEOUT": "5", "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}


class Registry:
    """The versions of one registered model. A `version` is MLflow's record of one, and not just its number."""

    def __init__(self, client: "MlflowClient", workspace: Workspace, name: str) -> None:
        self.client = client
        self.workspace = workspace
        self.name = name

    def create(self) -> None:
        if not self._registered():
            self.client.create_registered_model(self.name, description="Routes and arrival times learned by Bluelight.")

    def versions(self) -> list[Any]:
        """Newest first."""
        found = self.client.search_model_versions(f"name = '{self.name}'")
        return sorted(found, key=lambda version: int(version.version), reverse=True)

    def aliases(self) -> dict[str, int]:
        registered = self._registered()
        if not registered:
            return {}
        return {alias: int(number) for alias, number in registered.aliases.items()}

    def former_champions(self) -> list[int]:
        """Their numbers, oldest first."""
        return json.loads(self._registered().tags.get(_HISTORY_TAG, "[]"))

    def find(self, wanted: str | int) -> Any:
        """A version by its alias or number."""
        versions = {int(version.version): version for version in self.versions()}
        return versions[choose_version(self.workspace, wanted, list(versions), self.aliases())]

    def load(self, version: Any) -> Model:
        copy = copy_folder(self.workspace, version.run_id)
        if copy.exists():
            return load_model(copy)
        with self._downloaded(version) as folder:
            return load_model(folder)

    def load_scored(self, version: Any) -> Model:
        """The model that a version's scores are of. It has not learned from the journeys that it was scored on."""
        with self._fetched(f"{self.client.get_run(version.run_id).info.artifact_uri}/{SCORED_MODEL}") as folder:
            return load_model(folder)

    def crown(self, version: Any, *, history: list[int] | None = None) -> None:
        """Make a version the champion. `history` replaces the former champions; without it, the last one joins them."""
        number = int(version.version)
        aliases = self.aliases()
        if history is None:
            history = self._history_after(aliases.get(CHAMPION), successor=number)
        self.client.set_registered_model_tag(self.name, _HISTORY_TAG, json.dumps(history[-_HISTORY_LENGTH:]))
        self.client.set_registered_model_alias(self.name, CHAMPION, str(number))
        if aliases.get(CHALLENGER) == number:
            self.client.delete_registered_model_alias(self.name, CHALLENGER)
        self._keep_copy(version)

    def tag(self, version: Any, **tags: str) -> None:
        for key, value in tags.items():
            self.client.set_model_version_tag(self.name, version.version, key, value)

    def _registered(self) -> Any:
        """MLflow's record of the registered model, or None before the first run."""
        if not self.client.search_registered_models(f"name = '{self.name}'"):
            return None
        return self.client.get_registered_model(self.name)

    def _history_after(self, outgoing: int | None, *, successor: int) -> list[int]:
        history = self.former_champions()
        already_recorded = history[-1:] == [outgoing]  # by a run that was killed before it moved the alias
        if outgoing is None or outgoing == successor or already_recorded:
            return history
        return [*history, outgoing]

    def _keep_copy(self, version: Any) -> None:
        champion = KeptChampion(int(version.version), version.run_id)
        copy = copy_folder(self.workspace, version.run_id)
        if copy.exists() and kept_champion(self.workspace) == champion:
            return
        if not copy.exists():
            with self._downloaded(version) as folder, atomic_path(copy) as partial:
                shutil.copytree(folder, partial)
        record_champion(self.workspace, champion)

    def _downloaded(self, version: Any) -> AbstractContextManager[Path]:
        logged = self.client.get_model_version_download_uri(self.name, version.version)
        return self._fetched(f"{logged}/artifacts/model")

    @contextmanager
    def _fetched(self, uri: str) -> Iterator[Path]:
        """An artifact's folder, until the block ends. One that is on this machine is not copied."""
        from mlflow.artifacts import download_artifacts

        with tempfile.TemporaryDirectory() as scratch:
            destination = None if uri.startswith("file:") else scratch
            yield Path(download_artifacts(uri, dst_path=destination, tracking_uri=self.client.tracking_uri))


@contextmanager
def open_registry(workspace: Workspace, name: str | None = None) -> Iterator[Registry]:
    """`name` is that of the registered model; by default, the one in params.yaml."""
    name = name or workspace.params().tracking.model_name
    with connect(workspace) as client:
        yield Registry(client, workspace, name)


def load_registered(folder: str | Path, model: str | int = CHAMPION) -> Model:
    """A workspace's model, by alias or version."""
    loaded, _ = load_numbered(folder, model)
    return loaded


def load_numbered(folder: str | Path, model: str | int) -> tuple[Model, int]:
    """A workspace's model, and the number of its version."""
    workspace = Workspace.open(folder)
    name = workspace.params().tracking.model_name
    kept = kept_champion(workspace) if model == CHAMPION else None
    try:
        with environment(**(IMPATIENT if kept else {})):
            return _load_listed(workspace, name, model)
    except (RunError, OSError) as error:
        if kept is None:
            raise
        log.warning(f"{error}\nAnswering from the workspace's copy of the champion, version {kept.version}.")
        return load_model(copy_folder(workspace, kept.run_id)), kept.version


def _load_listed(workspace: Workspace, name: str, wanted: str | int) -> tuple[Model, int]:
    """MLflow is asked for the model's files only if they are not in the workspace."""
    listing = list_versions(workspace, name)
    run_ids = {version.number: version.run_id for version in listing.versions}
    number = choose_version(workspace, wanted, list(run_ids), listing.aliases)
    run_id = run_ids[number]
    kept_copy = copy_folder(workspace, run_id) if run_id else None
    for folder in (kept_copy, listing.folders.get(number)):
        if folder and folder.exists():
            return load_model(folder), number
    with open_registry(workspace, name) as registry:
        return registry.load(registry.find(number)), number


def promote(folder: str | Path, model: str | int = CHALLENGER) -> int:
    """Make a version the champion, whatever the gate said. Returns its number."""
    workspace = Workspace.open(folder)
    with workspace.locked(), open_registry(workspace) as registry:
        version = registry.find(model)
        registry.load(version)  # a model that will not load must not become the champion
        registry.crown(version)
        registry.tag(version, action="promoted by hand")
        return int(version.version)


def rollback(folder: str | Path) -> int:
    """Make the champion before this one the champion again. Returns its number."""
    workspace = Workspace.open(folder)
    with workspace.locked(), open_registry(workspace) as registry:
        current = registry.find(CHAMPION)
        other_versions = {int(version.version) for version in registry.versions()} - {int(current.version)}
        history = [number for number in registry.former_champions() if number in other_versions]
        if not history:
            raise InputError(
                f"version {current.version} had no champion before it. Choose one with `bluelight promote VERSION`."
            )
        previous = history.pop()
        registry.crown(registry.find(previous), history=history)
        registry.tag(current, action="rolled back")
        return previous
