import pytest
from helpers import grid_ways, make_log, make_queries, write_osm


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with a grid of roads, one journey, and two queries of which the second is off the roads."""
    monkeypatch.chdir(tmp_path)
    write_osm(tmp_path / "roads.osm", grid_ways())
    make_queries(((0, 0), (600, 0)), ((0, -900), (0, 0))).to_csv("queries.csv", index=False)
    make_log([(50 + 150 * step, 0) for step in range(5)]).to_csv("fixes.csv", index=False)
    return tmp_path
