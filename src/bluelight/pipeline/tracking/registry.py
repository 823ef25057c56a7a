"""Registered models: find, load, promote and roll back."""

import json
import logging
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bluelight.errors import InputError, RunError
from bluelight.files.atomic import atomic_path, read_json, remove, write_json
from bluelight.models.model import Model
from bluelight.models.storage import load_model
from bluelight.pipeline.tracking.store import connect
from bluelight.pipeline.workspace.folder import Workspace

if TYPE_CHECKING:
    from mlflow import MlflowClient

log = logging.getLogger(__name__)
CHAMPION, CHALLENGER = "champion", "challenger"
_HISTORY_TAG = "former_champions"


class Registry:
    def __init__(self, client: "MlflowClient", workspace: Workspace, name: str) -> None:
        self.client, self.workspace, self.name = client, workspace, name

    def versions(self) -> list[Any]:
        """Newest first."""
        found = self.client.search_model_versions(f"name = '{self.name}'")
        return sorted(found, key=lambda version: -int(version.version))

    def _registered(self) -> Any:
        return (
            self.client.get_registered_model(self.name)
            if self.client.search_registered_models(f"name = '{self.name}'")
            else None
        )

    def aliases(self) -> dict[str, int]:
        registered = self._registered()
        return {alias: int(version) for alias, version in registered.aliases.items()} if registered else {}

    def create(self) -> None:
        if not self._registered():
            self.client.create_registered_model(self.name, description="Routes and arrival times learned by Bluelight.")

    def find(self, wanted: str | int) -> Any:
        """A version by its alias or number."""
        versions, aliases = {str(version.version): version for version in self.versions()}, self.aliases()
        if not versions:
            raise InputError(
                f"{self.workspace.root}: no model is registered yet. Run `bluelight train`, or predict with --network."
            )
        number = str(aliases.get(str(wanted), wanted))
        if number not in versions:
            raise InputError(
                f"there is no model {wanted}. Choose from {', '.join([*aliases, *versions])}, or run "
                "`bluelight promote`."
            )
        return versions[number]

    def load(self, version: Any) -> Model:
        copy = self._copy_of(version)
        if copy.exists():
            return load_model(copy)
        with tempfile.TemporaryDirectory() as scratch:
            return load_model(self._download(version, Path(scratch)))

    def _copy_of(self, version: Any) -> Path:
        return self.workspace.state / "models" / version.run_id

    def _download(self, version: Any, scratch: Path) -> Path:
        from mlflow.artifacts import download_artifacts

        uri = self.client.get_model_version_download_uri(self.name, version.version)
        return Path(
            download_artifacts(f"{uri}/artifacts/model", dst_path=str(scratch), tracking_uri=self.client.tracking_uri)
        )

    def keep_champion(self, version: Any) -> None:
        """Keep a copy of the champion in the workspace, to answer from while MLflow is down."""
        copy, pointer = self._copy_of(version), self.workspace.private("champion.json")
        record = {"version": int(version.version), "run_id": version.run_id}
        if copy.exists() and pointer.exists() and read_json(pointer) == record:
            return
        if not copy.exists():
            with tempfile.TemporaryDirectory() as scratch, atomic_path(copy) as partial:
                shutil.copytree(self._download(version, Path(scratch)), partial)
        write_json(pointer, record)
        for other in copy.parent.glob("[0-9a-f]*"):
            if other != copy:
                remove(other)

    def former_champions(self) -> list[int]:
        return json.loads(self._registered().tags.get(_HISTORY_TAG, "[]"))

    def crown(self, version: Any, *, history: list[int] | None = None) -> None:
        number, aliases = int(version.version), self.aliases()
        if history is None:
            history = self.former_champions()
            if aliases.get(CHAMPION, number) not in (number, *history[-1:]):
                history.append(aliases[CHAMPION])
        self.client.set_registered_model_tag(self.name, _HISTORY_TAG, json.dumps(history[-100:]))
        self.client.set_registered_model_alias(self.name, CHAMPION, str(number))
        if aliases.get(CHALLENGER) == number:
            self.client.delete_registered_model_alias(self.name, CHALLENGER)
        self.keep_champion(version)

    def tag(self, version: Any, **tags: str) -> None:
        for key, value in tags.items():
            self.client.set_model_version_tag(self.name, version.version, key, value)


def load_registered(folder: str | Path, model: str | int = CHAMPION) -> Model:
    """A workspace's model, by alias or version."""
    return load_numbered(folder, model)[0]


def load_numbered(folder: str | Path, model: str | int) -> tuple[Model, int]:
    workspace = Workspace.open(folder)
    name, pointer = workspace.params().tracking.model_name, workspace.state / "champion.json"
    try:
        with connect(workspace) as client:
            registry = Registry(client, workspace, name)
            version = registry.find(model)
            return registry.load(version), int(version.version)
    except (RunError, OSError) as error:
        if model != CHAMPION or not pointer.exists():
            raise
        kept = read_json(pointer)
        log.warning(f"{error}\nAnswering from the workspace's copy of the champion, version {kept['version']}.")
        return load_model(workspace.state / "models" / kept["run_id"]), kept["version"]


def promote(folder: str | Path, model: str | int = CHALLENGER) -> int:
    """Make a version the champion, whatever the gate said. Returns its number."""
    workspace = Workspace.open(folder)
    with workspace.locked(), connect(workspace) as client:
        registry = Registry(client, workspace, workspace.params().tracking.model_name)
        version = registry.find(model)
        registry.load(version)  # a model that will not load must not become the champion
        registry.crown(version)
        registry.tag(version, action="promoted by hand")
        return int(version.version)


def rollback(folder: str | Path) -> int:
    """Make the champion before this one the champion again. Returns its number."""
    workspace = Workspace.open(folder)
    with workspace.locked(), connect(workspace) as client:
        registry = Registry(client, workspace, workspace.params().tracking.model_name)
        current = registry.find(CHAMPION)
        others = {int(version.version) for version in registry.versions()} - {int(current.version)}
        history = [number for number in registry.former_champions() if number in others]
        if not history:
            raise InputError(
                f"version {current.version} had no champion before it. Choose one with `bluelight promote VERSION`."
            )
        registry.crown(registry.find(history[-1]), history=history[:-1])
        registry.tag(current, action="rolled back")
        return history[-1]
