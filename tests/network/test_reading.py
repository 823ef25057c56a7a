import numpy as np
import pandas as pd
import pytest
from helpers import STREET, degrees, grid_ways, make_network, write_osm
from network.road_files import LINE

import bluelight
from bluelight.network.lines import RoadLines
from bluelight.network.reading import FORMATS, RoadFormat
from bluelight.network.road_types import RoadType
from bluelight.network.summary import describe_network


def read_track(files, settings):
    """A new format: one street, as a latitude and a longitude on each line."""
    lat, lon = np.loadtxt(files[0], unpack=True)
    point = np.arange(len(lat))
    street = {
        "road_type": RoadType.LOCAL_STREET,
        "one_way": False,
        "name_id": -1,
        "speed_limit_kmh": np.nan,
        "roundabout": False,
    }
    return RoadLines(
        points=pd.DataFrame({"id": point, "lat": lat, "lon": lon, "signal": False, "blocked": False}),
        lines=pd.DataFrame([street]),
        segments=pd.DataFrame({"start": point[:-1], "end": point[1:], "line": 0}),
    )


@pytest.fixture
def track_format(monkeypatch):
    monkeypatch.setitem(FORMATS, "track", RoadFormat(read_track, (".track",)))


def test_a_new_format_takes_one_reader_and_one_line(tmp_path, track_format):
    np.savetxt(tmp_path / "a.track", np.column_stack(degrees(LINE)))
    assert bluelight.read_network(tmp_path / "a.track").length_m == pytest.approx([200, 200], abs=0.05)


def test_a_file_of_unknown_format_is_named_with_every_known_ending(tmp_path, track_format):
    (tmp_path / "a.txt").touch()
    with pytest.raises(bluelight.InputError, match=r"a\.txt.*unknown road format.*\.pbf.*\.track"):
        bluelight.read_network(tmp_path / "a.txt")


def test_a_folder_with_two_files_of_a_format_without_tiles_is_refused(tmp_path):
    write_osm(tmp_path / "a.osm", [(LINE, STREET)])
    write_osm(tmp_path / "b.osm", [(LINE, STREET)])
    with pytest.raises(bluelight.InputError, match="holds 2 files of the OpenStreetMap format"):
        bluelight.read_network(tmp_path)


def test_the_summary_counts_each_road_once_and_finds_islands(tmp_path):
    island = ([(0, -500), (300, -500)], {"highway": "primary", "oneway": "yes"})
    assert describe_network(make_network(tmp_path, [*grid_ways(), island])).splitlines() == [
        "73 links on 8.3 km of road, 0.3 km one-way, 0.3 km on 1 island",
        "  km by type: a_road 0.3, local_street 8.0",
    ]


def test_the_synthetic_city_has_every_road_type_and_one_ways(tmp_path):
    city = bluelight.read_network(bluelight.synthesise(tmp_path, months=1, journeys=5).roads)
    assert set(city.road_type) == set(RoadType)
    assert 0.02 < (city.reverse < 0).mean() < 0.3
