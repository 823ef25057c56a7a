import io
import json
import subprocess
import sys
import typing

import pandas as pd
import pytest
from helpers import ROOT, grid_ways, make_log, make_queries, run, write_osm

import bluelight
from bluelight.cli import main
from bluelight.matching.settings import MatchMethod


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_osm(tmp_path / "roads.osm", grid_ways())
    make_queries(((0, 0), (600, 0)), ((0, -900), (0, 0))).to_csv("queries.csv", index=False)
    make_log([(50 + 150 * step, 0) for step in range(5)]).to_csv("fixes.csv", index=False)
    return tmp_path


def test_help_imports_nothing_heavy():
    check = "import sys, bluelight.cli; print(sorted({'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, text=True).stdout == "[]\n"


def test_predict_with_a_road_file_alone(folder):
    result = run("predict", "queries.csv", "--network", "roads.osm")
    table = pd.read_csv(io.StringIO(result.stdout), dtype={"id": str})
    assert list(table) == ["id", "eta_s", "p10_s", "p90_s", "distance_m", "status"]
    assert (table.id.tolist(), table.distance_m[0], table.status[0]) == (["000", "001"], 600, "ok")
    assert "1 of 2 rows have no answer" in result.stderr
    run("predict", "queries.csv", "--network", "roads.osm", "-o", "routes.geojson")
    assert json.loads((folder / "routes.geojson").read_text())["features"][0]["geometry"]["type"] == "LineString"


def test_positions_alternatives_and_a_closed_area(folder):
    assert (
        run("positions", "queries.csv", "--network", "roads.osm", "--after", 10, "--after", 20).stdout.count(",ok") == 2
    )
    assert run("alternatives", "queries.csv", "--network", "roads.osm", "--count", 2).stdout.count(",ok") == 2
    ring = [[-0.0960, 51.4999], [-0.0955, 51.4999], [-0.0955, 51.5001], [-0.0960, 51.4999]]
    (folder / "works.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    assert (
        ",1000.0,ok" in run("predict", "queries.csv", "--network", "roads.osm", "--close-area", "works.geojson").stdout
    )


def test_match_writes_its_tables(folder):
    run(
        "match",
        "fixes.csv",
        "--network",
        "roads.osm",
        "-o",
        "m.csv",
        "--stats",
        "s.json",
        "--links",
        "l.csv",
        "--fixes",
        "f.csv",
    )
    assert pd.read_csv("m.csv").iloc[0, :5].tolist() == [1, "A1", 0, "ok", 600]
    assert (
        json.loads((folder / "s.json").read_text())["fixes"],
        len(pd.read_csv("f.csv")),
        len(pd.read_csv("l.csv")),
    ) == (5, 5, 4)
    offered = next(option for option in main.commands["match"].params if option.name == "method").type.choices
    assert tuple(offered) == typing.get_args(MatchMethod)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train", "not a workspace"),
        ("predict queries.csv --network roads.osm --method hybrid", "needs a trained model"),
        ("predict queries.csv --network roads.osm -o out.xls", "unknown output format"),
        ("predict fixes.csv --network roads.osm", "no column for from_lat"),
        ("match fixes.csv --network none.osm", "no such file"),
        ("init w --network roads.osm --timezone London", "not a time zone"),
        ("demo .", "not empty"),
    ],
)
def test_bad_input_exits_2_with_a_message(folder, arguments, message):
    result = run(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr.splitlines()[-1]


def test_the_same_seed_gives_the_same_synthetic_logs_over_any_roads(folder):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        run("synth", name, "--network", "roads.osm", "--months", 1, "--journeys", 30, "--seed", seed)
    a, b, c = ((folder / name / "avls/2024-01.csv").read_bytes() for name in "abc")
    assert a == b != c
    rows = pd.read_csv(io.BytesIO(a))
    assert (set(rows.speed_mph % 5), set(rows.heading_deg % 15), set(rows.vehicle_type)) == ({0}, {0}, {"AEU", "FRU"})


def test_the_manual_lists_every_command_and_public_name():
    commands, library = ((ROOT / "docs" / name).read_text() for name in ("commands.md", "library.md"))
    assert not [name for name, command in main.commands.items() if f"`{name}" not in commands and not command.hidden]
    assert not [name for name in bluelight.__all__ if f"`{name}" not in library or getattr(bluelight, name) is None]
