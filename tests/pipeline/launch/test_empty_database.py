import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from bluelight.pipeline.launch.empty_database import keep_if_empty, restore

START_AND_STOP = "from bluelight.pipeline.launch.temporary_server import *; temporary_server().wait_until_ready()"


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


@pytest.fixture
def database(tmp_path):
    path = tmp_path / "prefect.db"
    run_sql(path, "CREATE TABLE alembic_version (v); INSERT INTO alembic_version VALUES (1); CREATE TABLE flow (name)")
    return path


def test_a_database_that_holds_records_is_not_kept(database, tmp_path):
    run_sql(database, "INSERT INTO flow VALUES ('retrain')")
    keep_if_empty(database, tmp_path / "empty.db")
    assert not (tmp_path / "empty.db").exists()


@pytest.mark.parametrize("kept_bytes", [0, 100, 5000])
def test_a_damaged_copy_is_not_used(database, tmp_path, kept_bytes):
    empty = tmp_path / "empty.db"
    keep_if_empty(database, empty)
    assert restore(empty, tmp_path / "first.db")
    assert dump(tmp_path / "first.db") == dump(database)
    empty.write_bytes(empty.read_bytes()[:kept_bytes])
    assert not restore(empty, tmp_path / "second.db")
    assert not (tmp_path / "second.db").exists()


@pytest.mark.slow
def test_the_second_workspace_gets_a_copy_of_the_database_that_prefect_built_for_the_first(tmp_path):
    def start_server(home):
        variables = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
        variables |= {"PREFECT_HOME": str(home), "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        variables["PREFECT_SERVER_ALLOW_EPHEMERAL_MODE"] = "true"
        subprocess.run([sys.executable, "-c", START_AND_STOP], env=variables, check=True)
        return dump(home / "prefect.db")

    first = start_server(tmp_path / "first")
    (empty,) = (tmp_path / "kernels").rglob("prefect-*.db")
    run_sql(empty, "CREATE TABLE a_mark (name)")
    assert set(start_server(tmp_path / "second")) == {*first, "CREATE TABLE a_mark (name);"}
