import pytest
from helpers import grid_ways, make_queries, run, write_osm

SWAPPED = {"from_lat": "from_lon", "from_lon": "from_lat", "to_lat": "to_lon", "to_lon": "to_lat"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.rename(columns=SWAPPED), "swapped"),
        (lambda rows: rows.assign(from_lat=48.8, to_lat=48.9), "another city"),
        (lambda rows: rows.assign(from_lat=180_000, to_lat=181_000), "projection"),
    ],
)
def test_queries_in_the_wrong_place_exit_2_with_the_cause(tmp_path, change, message):
    change(make_queries(((0, 0), (200, 0)))).to_csv(tmp_path / "q.csv")
    result = run("predict", tmp_path / "q.csv", "--network", write_osm(tmp_path / "roads.osm", grid_ways()))
    assert result.exit_code == 2
    assert message in result.stderr
