"""The champion changes while the service runs."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import free_port, registry, wait_for
from serving import ends_of, serving

import bluelight
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.service.closures import ClosureStore
from bluelight.service.following import Alias
from bluelight.service.keeper import Keeper


@pytest.fixture(scope="module")
def two_versions(first_run, tmp_path_factory):
    folder = shutil.copytree(first_run[0], tmp_path_factory.mktemp("two") / "workspace")
    bluelight.train(folder, overrides={"routing.turnout_s": 200}, promote=False)
    return folder


@pytest.fixture
def workspace(two_versions, tmp_path):
    return shutil.copytree(two_versions, tmp_path / "workspace")


def test_a_promotion_and_a_rollback_fail_no_request(workspace, queries):
    query = queries.drop(columns="vehicle_type")[:1]
    expected_s = {
        str(number): bluelight.load_registered(workspace, number).predict(query).eta_s[0] for number in (1, 2)
    }
    seen, done = [], threading.Event()

    def keep_asking():
        while not done.wait(0.01):
            reply = server.osrm("route", ends_of(query.iloc[0]), f"depart={query.depart[0]}")
            seen.append((reply["data_version"], reply["routes"][0]["duration"]))

    with serving(workspace) as server, ThreadPoolExecutor() as pool:
        asking = pool.submit(keep_asking)
        try:
            wait_for(lambda: seen)
            bluelight.promote(workspace, 2)
            wait_for(lambda: seen[-1][0] == "2", 120)
            bluelight.rollback(workspace)
            wait_for(lambda: seen[-1][0] == "1", 120)
        finally:
            done.set()
        asking.result()
    assert expected_s["1"] != expected_s["2"]
    assert set(seen) == set(expected_s.items())


def keeper_of(workspace):
    alias = Alias(Workspace.open(workspace), "champion")
    return Keeper(bluelight.load_registered(workspace), "1", store=ClosureStore(None), alias=alias)


def test_an_alias_that_is_moved_in_mlflow_is_followed(workspace):
    keeper = keeper_of(workspace)
    with registry(workspace) as models:
        models.client.set_registered_model_alias("bluelight", "champion", "2")
    keeper.look_for_model()
    assert keeper.served.loaded.version == "2"


def test_a_broken_champion_leaves_the_last_one_answering(workspace):
    keeper = keeper_of(workspace)
    bluelight.promote(workspace, 2)
    (learned,) = workspace.glob(".bluelight/models/*/learned.npz")
    learned.write_bytes(b"damaged")
    keeper.look_for_model()
    assert keeper.served.loaded.version == "1"
    assert "Version 2 cannot be served" in keeper.problems["model"]
    bluelight.rollback(workspace)
    keeper.look_for_model()
    assert keeper.problems == {}


def test_it_starts_and_answers_while_mlflow_is_down(workspace, queries):
    with serving(workspace, MLFLOW_TRACKING_URI=f"http://127.0.0.1:{free_port()}") as server:
        wait_for(lambda: server.get("/health").json()["problems"] == ["mlflow"], 60)
        assert server.osrm("route", ends_of(queries.iloc[0]))["data_version"] == "1"
