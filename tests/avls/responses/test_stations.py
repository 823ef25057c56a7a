import numpy as np
import pandas as pd
import pytest

from bluelight import InputError, read_places
from bluelight.avls.responses.stations import with_station_starts


def start_lats(names, ids, own_lat=np.nan):
    rows = pd.DataFrame({"station": names, "from_lat": own_lat, "from_lon": own_lat})
    stations = pd.DataFrame({"id": ids, "lat": np.arange(len(ids)) + 50.0, "lon": 1.0})
    return with_station_starts(rows, stations).from_lat.fillna(0).tolist()


def test_spellings_of_one_id_meet():
    assert start_lats(["3", "003", "3.0", "30", "SOHO", None], ["03", "Soho"]) == [50, 50, 50, 0, 51, 0]


def test_two_stations_are_never_merged():
    assert start_lats(["3", "03", "3.0"], ["3", "03"]) == [50, 51, 0]


def test_coordinates_win_unless_they_are_unset():
    assert start_lats(["3", "3", "3"], ["3"], own_lat=[40, 0, np.nan]) == [40, 50, 50]


def test_row_numbers_are_not_taken_for_ids(tmp_path):
    read_places(pd.DataFrame({"No.": [7], "lat": [50.0], "lon": [1.0]})).to_parquet(tmp_path / "stations.parquet")
    rows = pd.DataFrame({"station": ["1"], "from_lat": np.nan, "from_lon": np.nan})
    with pytest.raises(InputError, match="no column of ids"):
        with_station_starts(rows, pd.read_parquet(tmp_path / "stations.parquet"))
