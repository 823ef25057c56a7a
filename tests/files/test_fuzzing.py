"""Any input gives a result or an InputError."""

from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bluelight

CASES = Path(__file__).parents[1] / "field/cases"
fuzz = settings(
    max_examples=60, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
PIECES = [
    *"0123456789-+:./,; TZ()[]°\"'\n\r\t\0e٣²",
    *["2024", "07", "99", "1719820815", "99999999999999999999", "Jul", "PM", "UTC", "BST", "CST", "GMT+99", "Europe/X"],
    *[
        "km/h",
        "min",
        "N",
        "POINT",
        "LINESTRING",
        "EMPTY",
        "nan",
        "inf",
        "1e999",
        "SRID=9;",
        "<",
        ">",
        "&",
        "{",
        "}",
        "null",
    ],
]
cells = st.lists(st.sampled_from(PIECES), max_size=7).map("".join)
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), cells | st.text(max_size=3)), min_size=1, max_size=3)
ITN = """<osgb:FeatureCollection xmlns:osgb="o" xmlns:gml="g" xmlns:xlink="x"><osgb:RoadLink fid="1">
<osgb:descriptiveTerm>A Road</osgb:descriptiveTerm><gml:coordinates>530000,180000 530100,180000</gml:coordinates>
<osgb:directedNode orientation="-" xlink:href="#a"/>
<osgb:directedNode orientation="+" gradeSeparation="1" xlink:href="#b"/>
</osgb:RoadLink></osgb:FeatureCollection>"""
SAMPLES = {
    "traccar-csv/log.csv": bluelight.read_log,
    "gpx-same-name/medic-1/Current.gpx": bluelight.read_log,
    "kml-track/track.kml": bluelight.read_log,
    "calls-point-column/calls.csv": bluelight.read_calls,
    "cost-nan/costs.csv": bluelight.read_costs,
    "places-geojson/stations.geojson": bluelight.read_places,
    "node-ids-against-line/links.csv": bluelight.read_network,
    "overpass-json/export.json": bluelight.read_network,
    "josm-deleted-way/roads.osm": bluelight.read_network,
    "graphml-strings/roads.graphml": bluelight.read_network,
    "tile.gml": bluelight.read_network,
}


@pytest.mark.parametrize("sample", SAMPLES)
@fuzz
@given(edits=edits)
def test_a_damaged_file(tmp_path, sample, edits):
    text = ITN if sample == "tile.gml" else (CASES / sample).read_text()
    for share, length, new in edits:
        start = int(share * len(text))
        text = text[:start] + new + text[start + length :]
    path = tmp_path / Path(sample).name
    path.write_bytes(text.encode(errors="surrogatepass"))
    with suppress(bluelight.InputError):
        assert SAMPLES[sample](path) is not None


@pytest.mark.parametrize(
    "columns", [["time"], ["date", "time"], ["lat", "speed_mph", "heading", "valid"]], ids=" ".join
)
@fuzz
@given(data=st.data())
def test_any_cells_give_a_value_or_a_problem(columns, data):
    log = pd.DataFrame({"time": ["2024-07-01T08:00Z"] * 5, "callsign": "A1", "lat": "51.5", "lon": "0"})
    log = log.assign(**{name: data.draw(st.lists(cells, min_size=5, max_size=5)) for name in columns})
    with suppress(bluelight.InputError):
        rows = bluelight.read_log(log, timezone="Europe/London")
        assert len(rows) == 5
        assert (rows.problem.notna() | (rows.time.notna() & rows.lat.notna())).all()


@fuzz
@given(shapes=st.lists(cells.map("LINESTRING (0 51, {})".format) | cells, min_size=1, max_size=3))
def test_any_wkt(tmp_path, shapes):
    pd.DataFrame({"wkt": shapes}).to_csv(tmp_path / "links.csv", index=False)
    with suppress(bluelight.InputError):
        assert bluelight.read_network(tmp_path / "links.csv").link_count
