import numpy as np
import pandas as pd
import pytest
from files.samples import CLEAN_ROWS

import bluelight
from bluelight.files.values.numbers import parse_numbers


def populations(tmp_path, cells, decimal=None):
    (tmp_path / "a.csv").write_text("lat;lon;population\n" + "".join(f"51;0;{cell}\n" for cell in cells))
    return bluelight.read_places(tmp_path / "a.csv", settings=bluelight.ReadSettings(decimal=decimal)).weight.tolist()


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234", "2,345,678"], None, [1234, 2345678]),
        (["1.234,5", "2.345"], None, [1234.5, 2345]),
        (["1 234", "0,5"], None, [1234, 0.5]),
        (["1,234", "12"], ",", [1.234, 12]),
    ],
)
def test_thousands_separators_are_worked_out(tmp_path, cells, decimal, expected):
    assert populations(tmp_path, cells, decimal) == expected


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_mark_that_could_be_either_is_asked_about(tmp_path, cell):
    with pytest.raises(bluelight.InputError, match=r"avls\.decimal"):
        populations(tmp_path, [cell, "12"])


def test_south_and_west_are_negative():
    rows = bluelight.read_log(CLEAN_ROWS.assign(lat=["51.5 N", "33.9°S"], lon=["8.61 W", "18.4E"]))
    assert rows.lat.tolist() == [51.5, -33.9]
    assert rows.lon.tolist() == [-8.61, 18.4]


def test_a_cell_reads_the_same_among_plain_numbers_as_beside_a_word():
    cells = ["", "1", "+1", "-.5", "5.", "1e5", "1E-2", "1e", "1e999", "inf", "NaN", "0x10", "1_0", "1d2", "--1", "."]
    alone = [parse_numbers(pd.Series([cell], dtype="str"))[0] for cell in cells]
    np.testing.assert_array_equal(alone, parse_numbers(pd.Series([*cells, "word"], dtype="str"))[:-1])
