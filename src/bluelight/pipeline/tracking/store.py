"""Connect to MLflow: the workspace's own SQLite store, or the server that MLFLOW_TRACKING_URI names."""

import logging
import os
import re
import sqlite3
import urllib.parse
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bluelight.errors import RunError
from bluelight.files.atomic import atomic_path, write_text
from bluelight.pipeline.workspace.environment import environment
from bluelight.pipeline.workspace.folder import Workspace

if TYPE_CHECKING:
    from mlflow import MlflowClient, MlflowException

_DEFAULTS = {
    "MLFLOW_LOG_UV_FILES": "false",
    "MLFLOW_UV_AUTO_DETECT": "false",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING": "false",
    # MLflow's own seven retries keep a dispatcher waiting for minutes on a server that is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
}
# By table of MLflow's database, the columns that hold absolute paths.
_STORED_PATHS = {
    "experiments": ["artifact_location"],
    "runs": ["artifact_uri"],
    "logged_models": ["artifact_location"],
    "model_versions": ["storage_location", "source"],
}


def database_file(workspace: Workspace) -> Path:
    return workspace.root / "mlruns" / "mlflow.db"


def _own_uri(workspace: Workspace) -> str:
    return _sqlite_uri(database_file(workspace))


def _sqlite_uri(database: Path) -> str:
    """In a URI, ? would end the path and % would begin a code."""
    return "sqlite:///" + database.as_posix().replace("%", "%25").replace("?", "%3F")


def tracking_uri(workspace: Workspace) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or _own_uri(workspace)


def is_own_store(workspace: Workspace) -> bool:
    return tracking_uri(workspace) == _own_uri(workspace)


def artifact_root(workspace: Workspace) -> str:
    return (workspace.root / "mlruns" / "artifacts").as_uri()


@contextmanager
def connect(workspace: Workspace) -> Iterator["MlflowClient"]:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow

    for noisy in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(noisy).setLevel(logging.ERROR)
    uri = tracking_uri(workspace)
    if is_own_store(workspace):
        _create_store(workspace)
        _follow_move(workspace)
    try:
        with _process_wide(uri):
            yield mlflow.MlflowClient(uri, uri)
    except mlflow.MlflowException as error:
        raise RunError(f"MLflow at {_without_password(uri)} {_describe_failure(error)}") from error


def _describe_failure(error: "MlflowException") -> str:
    if error.error_code in ("UNAUTHENTICATED", "PERMISSION_DENIED") or re.search(r"error code 40[13]\b", error.message):
        return (
            "refuses us access. Set MLFLOW_TRACKING_TOKEN, or MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, "
            "to those of an account that may use it."
        )
    if "API request to" in error.message:
        return "does not answer. Start it, or unset MLFLOW_TRACKING_URI."
    return f"failed: {error.message[:300]}"


def _without_password(uri: str) -> str:
    parts = urllib.parse.urlsplit(uri)
    _, _, host = parts.netloc.rpartition("@")
    return f"{parts.scheme}://{host}{parts.path}"


@contextmanager
def _process_wide(uri: str) -> Iterator[None]:
    """Logging and registering a model read MLflow's global address, not the client's. It is put back afterwards."""
    import mlflow

    before = mlflow.get_tracking_uri() if mlflow.is_tracking_uri_set() else None
    # set_tracking_uri also sets this variable, so it must be put back too.
    with environment(MLFLOW_TRACKING_URI=os.environ.get("MLFLOW_TRACKING_URI")), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="mlflow")
        mlflow.set_tracking_uri(uri)
        try:
            yield
        finally:
            mlflow.set_tracking_uri(before)  # type: ignore[arg-type]


def _create_store(workspace: Workspace) -> None:
    """Build the database under another name, since MLflow cannot finish one that a kill left half made."""
    database = database_file(workspace)
    if database.exists():
        return
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with workspace.locked():
        if not database.exists():  # another process may have made it while we waited for the lock
            with atomic_path(database) as partial:
                SqlAlchemyStore(_sqlite_uri(partial), artifact_root(workspace)).engine.dispose()
            write_text(workspace.root / "mlruns" / ".gitignore", "*\n")


def stored_artifact_root(database: sqlite3.Connection) -> str:
    """The default experiment's folder shows where the workspace was when the paths were stored."""
    (location,) = database.execute("SELECT artifact_location FROM experiments WHERE experiment_id = 0").fetchone()
    return str(location).removesuffix("/0")


def _follow_move(workspace: Workspace) -> None:
    """MLflow stores absolute paths, so rewrite them if the workspace has moved."""
    connection = sqlite3.connect(database_file(workspace), timeout=60)
    with closing(connection), connection as database:
        old = stored_artifact_root(database)
        new = artifact_root(workspace)
        if old == new:
            return
        for table, columns in _STORED_PATHS.items():
            for column in columns:
                database.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old) + 1) = :old || '/'",
                    {"old": old, "new": new},
                )


def experiment_id(client: "MlflowClient", workspace: Workspace, name: str) -> str:
    """The experiment is made if it is new, and restored if it was deleted."""
    experiment = client.get_experiment_by_name(name)
    if experiment:
        if experiment.lifecycle_stage == "deleted":
            client.restore_experiment(experiment.experiment_id)
        return experiment.experiment_id
    location = artifact_root(workspace) + "/runs" if is_own_store(workspace) else None
    return client.create_experiment(name, location, tags={"mlflow.experimentKind": "custom_model_development"})
