import shapely
from helpers import degrees
from pyogrio.raw import write

import bluelight


def test_a_shapefile_is_stored_with_its_sidecars_and_nothing_else(folder, tmp_path):
    lat, lon = degrees([(0, 0), (500, 0)])
    street = shapely.to_wkb([shapely.linestrings(lon, lat)])
    write(str(tmp_path / "streets.shp"), street, [], [], geometry_type="LineString", crs="EPSG:4326")
    (tmp_path / "streets.txt").write_text("Notes")
    bluelight.set_roads(folder, tmp_path / "streets.shp")
    assert {path.suffix for path in (folder / "data/roads").iterdir()} == {".shp", ".shx", ".dbf", ".prj", ".cpg"}
