"""Which model, and which settings, a command outside the pipeline works with."""

from pathlib import Path
from typing import Literal

from bluelight.errors import InputError
from bluelight.models.model import Model
from bluelight.models.storage import load_model
from bluelight.network.reading import read_network
from bluelight.pipeline.tracking.registry import CHAMPION, load_numbered
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, load_params
from bluelight.settings import Settings
from bluelight.shipped import shipped

_READING = ("date_order", "encoding", "decimal", "crs", "speed_unit")


class Choices(Settings):
    workspace: Path = Path()
    model: str = CHAMPION  # an alias, a version, or the folder of a saved model
    network: Path | None = None  # in its place: a road file, with Metric II
    method: str = "best"
    timezone: str | None = None
    params: Path | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    crs: str | None = None
    speed_unit: Literal["mph", "km/h", "m/s"] | None = None

    @property
    def in_workspace(self) -> bool:
        return Workspace(self.workspace).catalogue_file.exists()

    def settings(self) -> Params:
        """Those of `params`, or else the workspace's, or else the defaults; under the ones given here."""
        overrides = {f"avls.{name}": getattr(self, name) for name in _READING} | {"timezone": self.timezone}
        stated = self.params or (self.workspace / "params.yaml" if self.in_workspace else shipped("params.yaml"))
        params = load_params(stated, {key: value for key, value in overrides.items() if value})
        # A workspace maps its logs' headings, swapped ones perhaps, which says nothing of other files.
        return (
            params
            if self.params
            else params.model_copy(update={"avls": params.avls.model_copy(update={"columns": {}})})
        )

    def open_model(self) -> tuple[Model, str]:
        """The model, and a name for it that a log can hold."""
        if self.network:
            params = self.settings()
            network = read_network(self.network, settings=params.network)
            return Model(network, params.timezone, params.speeds, params.routing), f"Metric II on {self.network.name}"
        if self.timezone:
            raise InputError("--timezone goes with --network. A trained model keeps its workspace's zone.")
        if (Path(self.model) / "manifest.json").is_file():
            return load_model(self.model), Path(self.model).name
        model, version = load_numbered(self.workspace, self.model)
        return model, str(version)
