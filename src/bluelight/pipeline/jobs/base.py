"""What all planning jobs share."""

import json
import sys
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
from matplotlib.figure import Figure

from bluelight.errors import InputError
from bluelight.evaluation.report.page import to_png
from bluelight.files.atomic import atomic_path, write_json
from bluelight.files.output import write_table
from bluelight.files.places import read_places
from bluelight.models.model import Model
from bluelight.network.extent import check_place
from bluelight.pipeline.intake.parts import file_sha256
from bluelight.pipeline.jobs.choices import Choices
from bluelight.pipeline.tracking.runs import log_values
from bluelight.pipeline.tracking.store import connect, experiment_id
from bluelight.pipeline.workspace.folder import Workspace


@dataclass(frozen=True, eq=False)
class Result:
    output: pd.DataFrame | dict[str, Any]
    figures: dict[str, float]
    picture: Figure
    summary: str
    model_name: str = "none"
    inputs: dict[str, str] = field(default_factory=dict)  # the hashes of the files read


class Job(Choices):
    """A request, whose fields are its flow's parameters."""

    name: ClassVar[str]
    private: ClassVar[tuple[str, ...]] = ()  # fields that may hold a patient's address, and are not logged
    output_is_aggregate: ClassVar[bool] = True

    output: Path | None = None
    picture: Path | None = None
    depart: str = "2024-01-09T12:00"
    vehicle_type: str | None = None

    def work(self, inputs: "Inputs") -> tuple[pd.DataFrame | dict[str, Any], dict[str, float], Figure, str]:
        """The output, figures to log, a picture, and a few lines for the terminal."""
        raise NotImplementedError

    @property
    def when(self) -> dict[str, Any]:
        return {"depart": self.depart, "vehicle_type": self.vehicle_type, "method": self.method}

    def run(self) -> Result:
        inputs = Inputs(self)
        result = Result(*self.work(inputs), inputs.model_name, inputs.hashes)
        if isinstance(result.output, pd.DataFrame):
            write_table(result.output, self.output)
        elif self.output:
            write_json(self.output, result.output)
        else:
            sys.stdout.write(json.dumps(result.output, indent=2) + "\n")
        if self.picture:
            with atomic_path(self.picture) as partial:
                partial.write_bytes(to_png(result.picture))
        return result

    def log(self, result: Result) -> str:
        """Returns the id of the MLflow run."""
        workspace = Workspace.open(self.workspace)
        asked = self.model_dump(
            mode="json", exclude={"workspace", "output", "picture", *self.private}, exclude_none=True
        )
        with connect(workspace) as client, tempfile.TemporaryDirectory() as scratch:
            experiment = experiment_id(client, workspace, f"{workspace.params().tracking.experiment}-planning")
            run_id = client.create_run(experiment, run_name=self.name, tags={"job": self.name}).info.run_id
            hashes = {f"data.{name}.sha256": digest for name, digest in result.inputs.items()}
            log_values(
                client, run_id, params=asked | hashes | {"model_version": result.model_name}, metrics=result.figures
            )
            (Path(scratch) / f"{self.name}.png").write_bytes(to_png(result.picture))
            if isinstance(result.output, dict):
                write_json(Path(scratch) / f"{self.name}.json", result.output)
            elif self.output_is_aggregate:
                write_table(result.output, Path(scratch) / f"{self.name}.csv")
            client.log_artifacts(run_id, scratch)
            client.set_terminated(run_id)
        return str(run_id)


class Inputs:
    """Opens what a job reads, and notes what that was."""

    def __init__(self, job: Job) -> None:
        self.job, self.params, self.model_name = job, job.settings(), "none"
        self.hashes: dict[str, str] = {}

    @cached_property
    def model(self) -> Model:
        model, self.model_name = self.job.open_model()
        return model

    def noted(self, name: str, path: Path) -> Path:
        self.hashes[name] = file_sha256(path) if path.is_file() else ""
        return path

    def optional_places(self, given: Path | None, kind: str) -> pd.DataFrame | None:
        """From the file given, or else the ones of that kind that the workspace has ingested."""
        path = given or Workspace(self.job.workspace).places_file(kind)
        if given is None and not path.exists():
            return None
        places = read_places(self.noted(kind, path), settings=self.params.avls)
        if "model" in vars(self):
            check_place(places, self.model.network, str(path), noun="places")
        return places

    def places(self, given: Path | None, kind: str, option: str | None = None) -> pd.DataFrame:
        places = self.optional_places(given, kind)
        if places is None:
            raise InputError(
                f"this needs the {kind}. Give --{option or kind} FILE, or run `bluelight ingest --kind {kind} FILE`."
            )
        return places
