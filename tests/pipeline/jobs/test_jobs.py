import json

import pandas as pd
from helpers import registry, run

import bluelight


def test_every_planning_command_runs_as_a_flow_and_is_logged(workspace, city, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, path in city.places.items():
        bluelight.ingest(workspace, [path], kind=kind)
    (tmp_path / "mine.py").write_text(
        "import bluelight\nclass First(bluelight.Policy):\n    def choose(self, call, vehicles, desk):\n    "
        "    return vehicles[0]\n"
    )
    folder = city.roads.parent
    commands = [
        "isochrone --lat 54.001 --lon -12 --minutes 1 --minutes 2 -o bands.geojson",
        "coverage --minutes 2 -o gaps.gpkg",
        "rank --lat 54.001 --lon -12 -o ranked.csv",
        "locate --model lscp-ts --within 300 --grid-m 1000 --force S1 --depart 2024-03-05T03:00 --depart "
        "2024-03-05T08:30 -o plan.json",
        f"trips fit {folder}/trips.csv --cell-m 500 -o trips.json",
        "trips generate --trip-model trips.json --count 50 --location L3 -o made.csv",
        f"trips validate {folder}/trips.csv --trip-model trips.json -o kl.csv",
        f"simulate --calls {folder}/calls.csv --plan plan.json --fleet-size 6 --policy card --policy "
        "mine.py:First --tune 1 --replications 2 -o sim.csv",
    ]
    for command in commands:
        result = run("-w", workspace, *command.split())
        assert result.exit_code == 0, result.stderr
    assert [
        feature["properties"]["minutes"] for feature in json.loads((tmp_path / "bands.geojson").read_text())["features"]
    ] == [1, 2]
    assert (tmp_path / "bands.png").read_bytes()[1:4] == b"PNG"
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert (len(plan["periods"]), plan["sites"]["S1"] >= 1, set(plan["sites"]) <= set(plan["places"])) == (
        2,
        True,
        True,
    )
    assert pd.read_csv("sim.csv").scenario.unique().tolist() == [
        "stations, card",
        "stations, mine.py:First",
        "plan, card",
        "plan, mine.py:First",
    ]
    with registry(workspace) as models:
        runs = {
            each.info.run_name: each
            for each in models.client.search_runs(
                [models.client.get_experiment_by_name("bluelight-planning").experiment_id]
            )
        }
        assert len(runs) == len(commands)
        for name, logged in runs.items():
            assert logged.data.metrics
            assert logged.data.params["model_version"] == ("none" if name == "trips-fit" else "1")
            assert f"{name}.png" in [item.path for item in models.client.list_artifacts(logged.info.run_id)]
    assert "lat" not in runs["rank"].data.params
    assert len(runs["simulate"].data.params["data.calls.sha256"]) == 64
