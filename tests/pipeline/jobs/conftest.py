import pandas as pd
import pytest
from helpers import START, degrees, grid_ways, write_osm


def write_places(path, points, **columns):
    lat, lon = degrees(points)
    pd.DataFrame({"lat": lat, "lon": lon, **columns}).to_csv(path, index=False)


@pytest.fixture
def town(tmp_path, monkeypatch):
    """The current folder holds a small grid of roads, two stations, a hospital, and four calls by the first station."""
    monkeypatch.chdir(tmp_path)
    write_osm(tmp_path / "roads.osm", grid_ways())
    write_places("stations.csv", [(0, 0), (800, 800)], id=["near", "far"])
    write_places("hospitals.csv", [(400, 400)], id=["H"])
    write_places("calls.csv", [(200, 0)] * 4, time=pd.date_range(START, periods=4, freq="6h"), category="C")
    return tmp_path
