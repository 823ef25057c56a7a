"""Each command that takes rows gives a batch what it gives them one at a time, and says nothing twice."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import degrees, make_log, make_queries, run

ROWS = 6
NOON = "--depart=2024-03-05T12:00"
INCIDENT = ["--lat=51.503", "--lon=-0.095"]


@pytest.fixture
def points():
    """Pairs of points, some of them well off the roads."""
    return np.random.default_rng(0).uniform(-330, 800, (ROWS, 2, 2))


@pytest.fixture
def headings():
    return [10, None, 100, 200, None, 300]


def answer(rows, *arguments):
    rows.to_csv("rows.csv", index=False)
    result = run(*arguments, "--network=roads.osm")
    assert result.exit_code == 0, result.stderr
    said = [line for line in result.stderr.splitlines() if line.strip()]
    assert len(said) == len(set(said))
    assert not re.search(r"(?<![\d,.])1 [a-z]{3,}s\b", result.stderr)
    return pd.read_csv(io.StringIO(result.stdout), dtype=str)


def assert_same_apart(rows, *arguments, by="id", shared_columns=()):
    together = answer(rows, *arguments)
    apart = pd.concat(answer(part, *arguments) for _, part in rows.groupby(by))
    tables = [
        table.drop(columns=list(shared_columns)).sort_values(by, kind="stable", ignore_index=True)
        for table in (together, apart)
    ]
    assert tables[0][by].nunique() == rows[by].nunique()
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    "command",
    [
        ["predict"],
        ["predict", "--geometry", "--mean", "--off-road", "--within=60", "--threads=1"],
        ["predict", "--close-link=3", "--close-area=works.geojson"],
        ["positions", "--after=10", "--after=40"],
        ["alternatives", "--count=2", "--close-link=3"],
    ],
    ids=" ".join,
)
def test_queries(command, folder, points, headings):
    works = shapely.Point(-0.0958, 51.5).buffer(0.0002)
    (folder / "works.geojson").write_text(json.dumps(shapely.geometry.mapping(works)))
    assert_same_apart(make_queries(*points, heading_deg=headings), *command, "rows.csv")


def places(points, **columns):
    lat, lon = degrees(points)
    return pd.DataFrame({"id": list("abcdef"), "lat": lat, "lon": lon, **columns})


def test_rank(folder, points, headings):
    vehicles = places(points[:, 0].clip(-100), heading_deg=headings)
    assert_same_apart(vehicles, "rank", "--vehicles=rows.csv", *INCIDENT, NOON, "--geometry", shared_columns=["rank"])


def test_coverage(folder, points):
    places(points[:, 0].clip(0)).to_csv("vehicles.csv", index=False)
    demand = places(points[:, 1], weight=1)
    assert_same_apart(demand, "coverage", "--vehicles=vehicles.csv", "--demand=rows.csv", "--minutes=2", NOON)


def test_match(folder):
    logs = [
        make_log([(50 + 150 * step, y_m + 5) for step in range(5)], callsign=f"A{y_m}", incident_id=str(y_m))
        for y_m in (0, 200, 400)
    ]
    assert_same_apart(pd.concat(logs), "match", "rows.csv", by="callsign")
