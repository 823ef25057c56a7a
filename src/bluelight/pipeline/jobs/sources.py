"""Where a command outside the pipeline gets its model and its settings."""

from pathlib import Path
from typing import Literal

from bluelight.errors import InputError
from bluelight.files.columns import SpeedUnit
from bluelight.models.model import Model
from bluelight.models.storage import load_model
from bluelight.pipeline.tracking.listing import CHAMPION
from bluelight.pipeline.tracking.registry import load_numbered
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, load_params
from bluelight.settings import Settings
from bluelight.shipped import shipped

_READ_SETTINGS = ("date_order", "encoding", "decimal", "crs", "speed_unit")


class Sources(Settings):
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
    speed_unit: SpeedUnit | None = None

    @property
    def in_workspace(self) -> bool:
        return Workspace(self.workspace).catalogue_file.exists()

    def settings(self) -> Params:
        """Those of the params file, with any that are given here in their place."""
        given = {f"avls.{name}": getattr(self, name) for name in _READ_SETTINGS}
        given["timezone"] = self.timezone
        overrides = {key: value for key, value in given.items() if value}
        params = load_params(self._params_file(), overrides)
        if self.params:
            return params
        # A workspace's column mapping is for its logs. It may swap lat and lon, which would be wrong for other files.
        unmapped = params.avls.model_copy(update={"columns": {}})
        return params.model_copy(update={"avls": unmapped})

    def open_model(self) -> tuple[Model, str]:
        """The model, and a name for it that a log can hold."""
        if self.network:
            from bluelight.network.reading import read_network  # its readers are slow to import

            params = self.settings()
            network = read_network(self.network, settings=params.network)
            return Model(network, params.timezone, params.speeds, params.routing), f"Metric II on {self.network.name}"
        if self.timezone:
            raise InputError("--timezone goes with --network. A trained model keeps its workspace's zone.")
        if (Path(self.model) / "manifest.json").is_file():
            return load_model(self.model), Path(self.model).name
        model, version = load_numbered(self.workspace, self.model)
        return model, str(version)

    def _params_file(self) -> Path:
        if self.params:
            return self.params
        return self.workspace / "params.yaml" if self.in_workspace else shipped("params.yaml")
