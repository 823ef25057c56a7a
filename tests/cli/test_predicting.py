import io
import json

import pandas as pd
from helpers import run


def ask(command, *options):
    return run(command, "queries.csv", "--network", "roads.osm", *options)


def test_predict_with_a_road_file_alone(folder):
    result = ask("predict")
    table = pd.read_csv(io.StringIO(result.stdout), dtype={"id": str})
    assert list(table) == ["id", "eta_s", "p10_s", "p90_s", "distance_m", "status"]
    assert table.id.tolist() == ["000", "001"]
    assert table.distance_m[0] == 600
    assert table.status[0] == "ok"
    assert "No answer for 1 of 2 rows" in result.stderr


def test_geojson_always_has_the_route(folder):
    ask("predict", "-o", "routes.geojson")
    features = json.loads((folder / "routes.geojson").read_text())["features"]
    assert features[0]["geometry"]["type"] == "LineString"


def test_positions_and_alternatives_give_a_row_for_each_one_asked_for(folder):
    assert ask("positions", "--after", 10, "--after", 20).stdout.count(",ok") == 2
    assert ask("alternatives", "--count", 2).stdout.count(",ok") == 2


def test_a_closed_area_is_driven_round(folder):
    ring = [[-0.0960, 51.4999], [-0.0955, 51.4999], [-0.0955, 51.5001], [-0.0960, 51.4999]]
    (folder / "works.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    assert ",1000.0,ok" in ask("predict", "--close-area", "works.geojson").stdout


def test_a_closed_link_is_driven_round(folder):
    run("match", "fixes.csv", "--network", "roads.osm", "--links", "links.csv")
    second_block = pd.read_csv("links.csv").link[1]
    assert ",1000.0,ok" in ask("predict", "--close-link", second_block).stdout
