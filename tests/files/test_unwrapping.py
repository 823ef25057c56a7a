import pandas as pd
import pytest

import bluelight
from bluelight.files.output import write_table


@pytest.mark.parametrize("name", ["gpkg_out.gpkg", "new!/roads.gpkg", "a;b?/roads!.gpkg", "(1).gpkg"])
def test_a_layer_is_written_and_read_whatever_its_path(tmp_path, name):
    road = pd.DataFrame({"highway": ["residential"], "geometry": ["LINESTRING (-0.1 51.5, -0.1 51.501)"]})
    write_table(road, tmp_path / name)
    assert bluelight.read_network(tmp_path / name).length_m.tolist() == pytest.approx([111.3] * 2, abs=0.2)
