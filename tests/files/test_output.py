import json

import pandas as pd

from bluelight.files.output import write_table


def test_the_ending_picks_the_output_format(tmp_path):
    table = pd.DataFrame({"id": ["01", "02"], "eta_s": [1.5, None], "geometry": ["LINESTRING (0 1, 2 3)", None]})
    for name in ("a.csv.gz", "a.parquet", "a.geojson"):
        write_table(table, tmp_path / name)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv.gz", dtype={"id": str}), table)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), table)
    first, second = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert first["geometry"]["coordinates"] == [[0, 1], [2, 3]]
    assert (second["geometry"], second["properties"]) == (None, {"id": "02", "eta_s": None})


def test_cell_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(pd.DataFrame({"id": ["=1+1", "@SUM(A1)", "-2+cmd|x", "-17", "A-1"], "eta_s": -1.5}), tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv").id.tolist() == ["'=1+1", "'@SUM(A1)", "'-2+cmd|x", "-17", "A-1"]
