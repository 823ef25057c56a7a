"""A registered model's versions and aliases, as MLflow has them now.

Importing MLflow takes seconds, so the workspace's own store is read directly.
"""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote

from bluelight.errors import InputError
from bluelight.pipeline.tracking.store import connect, database_file, is_own_store, stored_artifact_root
from bluelight.pipeline.workspace.folder import Workspace

if TYPE_CHECKING:
    from mlflow import MlflowClient

CHAMPION = "champion"
CHALLENGER = "challenger"
_KNOWN_SCHEMA = "f4a9b2c7d1e6"  # of MLflow's database. Any other is left to MLflow.
_OF_MODEL = "WHERE name = ? AND workspace = 'default'"


class Version(NamedTuple):
    number: int
    run_id: str | None
    created_ms: int
    description: str | None
    tags: dict[str, str]


class Listing(NamedTuple):
    versions: list[Version]  # newest first
    aliases: dict[str, int]
    folders: dict[int, Path]  # by version, its saved model, if that is known to be in the workspace's own store


def list_versions(workspace: Workspace, name: str) -> Listing:
    if is_own_store(workspace):
        if not database_file(workspace).exists():
            return Listing([], {}, {})
        with suppress(sqlite3.Error), closing(sqlite3.connect(database_file(workspace), timeout=60)) as database:
            database.execute("BEGIN")  # so that a promotion cannot come between two of the reads
            if database.execute("SELECT version_num FROM alembic_version").fetchall() == [(_KNOWN_SCHEMA,)]:
                return _read_database(workspace, database, name)
    with connect(workspace) as client:
        return ask_mlflow(client, name)


def ask_mlflow(client: "MlflowClient", name: str) -> Listing:
    versions = [
        Version(int(each.version), each.run_id, each.creation_timestamp, each.description, dict(each.tags))
        for each in client.search_model_versions(f"name = '{name}'")
    ]
    is_registered = bool(client.search_registered_models(f"name = '{name}'"))
    aliases = client.get_registered_model(name).aliases if is_registered else {}
    numbers = {alias: int(aliases[alias]) for alias in sorted(aliases)}
    return Listing(sorted(versions, reverse=True), numbers, folders={})


def _read_database(workspace: Workspace, database: sqlite3.Connection, name: str) -> Listing:
    tags: dict[int, dict[str, str]] = {}
    tag_rows = database.execute(f"SELECT version, key, value FROM model_version_tags {_OF_MODEL}", [name])
    for number, key, value in tag_rows:
        tags.setdefault(number, {})[key] = value
    rows = database.execute(
        f"SELECT version, run_id, creation_time, description, storage_location FROM model_versions {_OF_MODEL} "
        "AND current_stage != 'Deleted_Internal' ORDER BY version DESC",
        [name],
    )
    stored_root = f"{stored_artifact_root(database)}/"
    versions = []
    folders = {}
    for number, run_id, created_ms, description, location in rows:
        versions.append(Version(number, run_id, created_ms, description, tags.get(number, {})))
        if location and location.startswith(stored_root):
            logged = workspace.root / "mlruns" / "artifacts" / unquote(location.removeprefix(stored_root))
            folders[number] = logged / "artifacts" / "model"
    aliases = database.execute(f"SELECT alias, version FROM registered_model_aliases {_OF_MODEL}", [name])
    return Listing(versions, dict(sorted(aliases)), folders)


def choose_version(workspace: Workspace, wanted: str | int, numbers: list[int], aliases: dict[str, int]) -> int:
    """The number that an alias or a number stands for."""
    if not numbers:
        raise InputError(
            f"{workspace.root}: no model is registered yet. Run `bluelight train`, or predict with --network."
        )
    known = [str(number) for number in numbers]
    chosen = str(aliases.get(str(wanted), wanted))
    if chosen not in known:
        raise InputError(
            f"there is no model {wanted}. Choose from {', '.join([*aliases, *known])}, or run `bluelight promote`."
        )
    return int(chosen)
