"""A workspace: the folder that holds a service's configuration, data and runs."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock

from bluelight.errors import InputError
from bluelight.files.atomic import PARTIAL_PREFIX, read_json, remove, write_text
from bluelight.pipeline.workspace.remembered import remembered_yaml
from bluelight.shipped import shipped

# These are slow to import, and `status` needs neither.
if TYPE_CHECKING:
    import pandas as pd

    from bluelight.pipeline.workspace.params import Params

log = logging.getLogger(__name__)
FORMAT_VERSION = 4
_DVCS_HALF_COPIES = f".{'?' * 22}.tmp"
# The folders of data/ in which the stages write a file or folder for each month.
MONTHLY_OUTPUTS = ("valid", "quarantine", "clean", "journeys", "funnel", "matched", "movements")


class Workspace:
    def __init__(self, root: str | Path) -> None:
        self.root = Path(root).resolve()
        self.data = self.root / "data"
        # Locks, caches and Prefect's home. Nothing in it is the only copy of any data.
        self.state = self.root / ".bluelight"
        self.expectations = self.root / "expectations"
        self.params_file = self.root / "params.yaml"
        self.catalogue_file = self.data / "catalogue.json"
        self.months_file = self.data / "months.yaml"
        self.response_months_folder = self.data / "response_months"
        self.response_months_pointer = self.data / "response_months.dvc"
        self.overrides_file = self.data / "versions" / "overrides.json"

        # What the stages write, in their order. dvc.yaml names the same paths.
        self.network_file = self.data / "network.npz"
        self.journey_checks_file = self.data / "journey_checks.json"
        self.responses_folder = self.data / "valid_responses"
        self.responses_file = self.responses_folder / "responses.parquet"
        self.response_counts_file = self.responses_folder / "counts.json"
        self.training_folder = self.data / "training"
        self.held_out_folder = self.data / "held_out"
        self.split_file = self.held_out_folder / "split.json"
        self.trials_file = self.data / "trials.csv"
        self.model_folder = self.data / "model"
        self.results_file = self.data / "results.parquet"
        self.scores_file = self.data / "scores.json"
        self.metrics_file = self.data / "metrics.json"
        self.plots_folder = self.data / "plots"
        self.refit_folder = self.data / "refit"
        self.refit_record_file = self.refit_folder / "record.json"
        self.registered_model_folder = self.refit_folder / "model"

    @classmethod
    def open(cls, root: str | Path) -> "Workspace":
        workspace = cls(root)
        if not workspace.catalogue_file.is_file():
            raise InputError(
                f"{workspace.root}: not a workspace with roads. Name one with `bluelight -w DIR`, or make one with "
                "`bluelight init DIR --network FILE --timezone ZONE` or `bluelight demo`."
            )
        try:
            version = read_json(workspace.catalogue_file)["format_version"]
        except (ValueError, KeyError) as error:
            raise InputError(
                f"{workspace.catalogue_file}: damaged ({error}). Restore it from git or from a run's artifacts."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{workspace.root}: the workspace has format {version}, and this Bluelight reads up to "
                f"{FORMAT_VERSION}. Upgrade Bluelight."
            )
        return workspace

    def params(self, overrides: Mapping[str, Any] | None = None) -> "Params":
        from bluelight.pipeline.workspace.params import load_params

        return load_params(self.params_file, overrides)

    def params_of_run(self) -> "Params":
        """With the overrides of the run that is under way, if there is one."""
        return self.params(read_json(self.overrides_file) if self.overrides_file.exists() else {})

    def months(self) -> list[str]:
        """Those with logs or responses that training uses."""
        return sorted({*self.log_months(), *self.response_months()})

    def log_months(self) -> list[str]:
        return self._listed_months("months")

    def response_months(self) -> list[str]:
        return self._listed_months("response_months")

    def older_months(self) -> list[str]:
        """Those that lie before `training.max_months`, and so are not matched."""
        return self._listed_months("older_months")

    def _listed_months(self, key: str) -> list[str]:
        if not self.months_file.exists():
            return []
        return list(remembered_yaml(self.months_file).get(key, []))

    def make_folders(self) -> None:
        """DVC refuses a stage whose input is missing, and a workspace may have no logs, or no responses."""
        self.response_months_folder.mkdir(parents=True, exist_ok=True)
        for name in ("journeys", "matched"):
            keeper = self.data / name / ".gitkeep"  # `dvc exp run --temp` starts from what git holds
            if not keeper.exists():
                write_text(keeper, "")

    def suite(self, name: str) -> Path:
        """The workspace's own, or else the default."""
        own = self.expectations / name
        if own.exists():
            return own
        default = shipped("expectations") / name
        log.info(f"  expectations/{name} is missing, so the default is used. To edit it, copy {default} there")
        return default

    def response_month_file(self, month: str) -> Path:
        return self.response_months_folder / f"{month}.parquet"

    def version_file(self, stage: str) -> Path:
        return self.data / "versions" / f"{stage}.json"

    def funnel_file(self, month: str, ending: str) -> Path:
        """What a stage counted in a month. `ending` is validate.json, clean.json or cut.parquet."""
        return self.data / "funnel" / f"{month}.{ending}"

    def matched_folder(self, month: str) -> Path:
        return self.data / "matched" / month

    def journeys_file(self, month: str) -> Path:
        return self.data / "journeys" / f"{month}.parquet"

    def places_file(self, kind: str) -> Path:
        return self.data / "places" / f"{kind}.parquet"

    def places(self, kind: str) -> "pd.DataFrame | None":
        """The stations, hospitals, population or standby points, if they have been ingested."""
        import pandas as pd

        path = self.places_file(kind)
        return pd.read_parquet(path) if path.exists() else None

    def private(self, name: str) -> Path:
        """A path under .bluelight/, which git ignores."""
        if not (self.state / ".gitignore").exists():
            write_text(self.state / ".gitignore", "*\n")
        return self.state / name

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the workspace against other writers. The system frees the lock if its holder dies."""
        lock = filelock.FileLock(self.private("lock"), is_singleton=True)
        already_ours = lock.is_locked
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            log.warning("Another run is using this workspace; waiting for it to finish.")
            lock.acquire()
        try:
            if not already_ours:
                self._remove_half_written_files()
            yield
        finally:
            lock.release()

    def _remove_half_written_files(self) -> None:
        """A run that was killed leaves these behind, and so does DVC. They may hold positions."""
        ours = f"{PARTIAL_PREFIX}*"
        for leftover in [*self.root.glob(ours), *self.data.rglob(ours), *self.data.rglob(_DVCS_HALF_COPIES)]:
            remove(leftover)

    def use_for_prefect(self) -> None:
        """Keep Prefect's records in this workspace. It reads these variables when first imported."""
        os.environ.setdefault("PREFECT_HOME", str(self.private("prefect")))
        os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
        os.environ.setdefault("PREFECT_SERVER_ALLOW_EPHEMERAL_MODE", "true")
        os.environ.setdefault("PREFECT_LOGGING_EXTRA_LOGGERS", "bluelight")
