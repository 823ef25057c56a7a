"""What all planning jobs share: doing the work, writing the result, and logging it."""

import json
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
from matplotlib.figure import Figure

from bluelight.evaluation.report.figures import to_png
from bluelight.files.atomic import atomic_path, write_json, write_text
from bluelight.files.output import write_table
from bluelight.pipeline.jobs.inputs import NO_MODEL, Inputs
from bluelight.pipeline.jobs.sources import Sources
from bluelight.pipeline.tracking.runs import log_values
from bluelight.pipeline.tracking.store import connect, experiment_id
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.progress import long_step


@dataclass(frozen=True, eq=False)
class Result:
    output: pd.DataFrame | dict[str, Any] | str  # a table, JSON or a web page
    figures: dict[str, float]  # logged as MLflow's metrics
    picture: Figure
    summary: str  # a few lines for the terminal
    model_name: str = NO_MODEL
    inputs: dict[str, str] = field(default_factory=dict)  # the hashes of the files read


class Job(Sources):
    """A request, whose fields are its flow's parameters."""

    name: ClassVar[str]
    output_is_aggregate: ClassVar[bool] = True  # a table that is not may hold patients' addresses, and is not logged

    output: Path | None = None
    picture: Path | None = None
    depart: str = "2024-01-09T12:00"
    vehicle_type: str | None = None

    def work(self, inputs: Inputs) -> Result:
        """What each kind of job does. It writes nothing."""
        raise NotImplementedError

    def run(self) -> Result:
        inputs = Inputs(self)
        with long_step():
            result = self.work(inputs)
        self._write_output(result.output)
        self._write_picture(result.picture)
        return replace(result, model_name=inputs.model_name, inputs=inputs.hashes)

    def log(self, result: Result) -> str:
        """Returns the id of the MLflow run."""
        workspace = Workspace.open(self.workspace)
        with connect(workspace) as client, tempfile.TemporaryDirectory() as scratch:
            experiment = experiment_id(client, workspace, f"{workspace.params().tracking.experiment}-planning")
            run_id = client.create_run(experiment, run_name=self.name, tags={"job": self.name}).info.run_id
            log_values(client, run_id, params=self._logged_params(result), metrics=result.figures)
            self._write_artifacts(result, Path(scratch))
            client.log_artifacts(run_id, scratch)
            client.set_terminated(run_id)
        return str(run_id)

    def _write_output(self, output: pd.DataFrame | dict[str, Any] | str) -> None:
        if isinstance(output, pd.DataFrame):
            write_table(output, self.output)
            return
        text = output if isinstance(output, str) else json.dumps(output, indent=2) + "\n"
        if self.output:
            write_text(self.output, text)
        else:
            sys.stdout.write(text)

    def _write_picture(self, picture: Figure) -> None:
        if self.picture:
            with atomic_path(self.picture) as partial:
                partial.write_bytes(to_png(picture))

    def _logged_params(self, result: Result) -> dict[str, Any]:
        unlogged = {"workspace", "output", "picture"}
        asked = self.model_dump(mode="json", exclude=unlogged, exclude_none=True)
        hashes = {f"data.{name}.sha256": digest for name, digest in result.inputs.items()}
        return asked | hashes | {"model_version": result.model_name}

    def _write_artifacts(self, result: Result, folder: Path) -> None:
        (folder / f"{self.name}.png").write_bytes(to_png(result.picture))
        if isinstance(result.output, dict):
            write_json(folder / f"{self.name}.json", result.output)
        elif isinstance(result.output, str):
            write_text(folder / f"{self.name}.html", result.output)
        elif self.output_is_aggregate:
            write_table(result.output, folder / f"{self.name}.csv")


class PlacesJob(Job):
    """A job that needs a service's places. Each is the workspace's, unless a file is given."""

    stations: Path | None = None
    hospitals: Path | None = None
    population: Path | None = None
