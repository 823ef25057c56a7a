"""Opens what a job reads, and notes what that was."""

from pathlib import Path

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.places import read_places
from bluelight.models.model import Model
from bluelight.network.extent import check_place
from bluelight.pipeline.intake.parts import file_sha256
from bluelight.pipeline.jobs.sources import Sources
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.planning.trips.model import TripModel

PAPER = "paper"  # in place of a trip model's file: the published parameters
NO_MODEL = "none"


class Inputs:
    def __init__(self, sources: Sources) -> None:
        self.params = sources.settings()
        self.model_name = NO_MODEL
        self.hashes: dict[str, str] = {}
        self._sources = sources
        self._model: Model | None = None

    def open_model(self) -> Model:
        """Places that are read after this are checked against the model's roads. Some jobs need no model."""
        if self._model is None:
            self._model, self.model_name = self._sources.open_model()
        return self._model

    def noted(self, name: str, path: Path) -> Path:
        """The same path, once its file's hash is noted. A missing file is left for its reader to report."""
        self.hashes[name] = file_sha256(path) if path.is_file() else ""
        return path

    def optional_places(self, given: Path | None, kind: str) -> pd.DataFrame | None:
        """From the file given, or else the ones of that kind that the workspace has ingested."""
        path = given or Workspace(self._sources.workspace).places_file(kind)
        if given is None and not path.exists():
            return None
        places = read_places(self.noted(kind, path), settings=self.params.avls)
        if self._model is not None:
            check_place(places, self._model.network, str(path), noun="places")
        return places

    def places(self, given: Path | None, kind: str, *, option: str | None = None) -> pd.DataFrame:
        """`option` is the flag that gives the file, if it is not named after the kind."""
        places = self.optional_places(given, kind)
        if places is None:
            raise InputError(
                f"this needs the {kind}. Give --{option or kind} FILE, or run `bluelight ingest --kind {kind} FILE`."
            )
        return places

    def trip_model(self, file: str) -> TripModel:
        if file == PAPER:
            return TripModel.paper(timezone=self.open_model().timezone)
        return TripModel.load(self.noted("trip_model", Path(file)))
