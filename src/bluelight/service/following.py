"""Which version of a workspace's model should be answering."""

import math
import time

from bluelight.errors import RunError
from bluelight.models.model import Model
from bluelight.models.storage import load_model
from bluelight.pipeline.tracking.champion_copy import copy_folder, kept_champion
from bluelight.pipeline.tracking.listing import CHAMPION
from bluelight.pipeline.tracking.registry import IMPATIENT, open_registry
from bluelight.pipeline.workspace.environment import environment
from bluelight.pipeline.workspace.folder import Workspace

_ASK_MLFLOW_EVERY_S = 15


class Alias:
    """A promotion in this workspace shows in its copy of the champion at once. One made elsewhere shows in MLflow."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        self._workspace = workspace
        self._name = name
        self._model_name = workspace.params().tracking.model_name
        self._kept = kept_champion(workspace)
        self._asked_s = -math.inf
        self._version: int | None = None
        self.mlflow_problem: str | None = None

    def version(self) -> int | None:
        """As last heard. None until then."""
        kept = kept_champion(self._workspace)
        if kept != self._kept and kept is not None and self._name == CHAMPION:
            self._kept = kept
            self._version = kept.version
        elif time.monotonic() - self._asked_s >= _ASK_MLFLOW_EVERY_S:
            self._ask_mlflow()
        return self._version

    def load(self, version: int) -> Model:
        if self._kept is not None and self._kept.version == version:
            return load_model(copy_folder(self._workspace, self._kept.run_id))
        with environment(**IMPATIENT), open_registry(self._workspace, self._model_name) as registry:
            return registry.load(registry.find(version))

    def _ask_mlflow(self) -> None:
        try:
            with environment(**IMPATIENT), open_registry(self._workspace, self._model_name) as registry:
                self._version = registry.aliases().get(self._name, self._version)
            self.mlflow_problem = None
        except (RunError, OSError) as error:
            self.mlflow_problem = str(error)
        self._asked_s = time.monotonic()
