import json

import pytest
from dispatch_records import make_responses
from helpers import grid_ways, make_network

import bluelight

CATEGORIES = ["A"] * 14 + ["R1"] * 6 + [None] * 80


def prepare(folder, **options):
    kwargs = {"column": "category", "value_set": ["A"], "mostly": 0.9}
    expectation = {"type": "expect_column_values_to_be_in_set", "kwargs": kwargs, **options}
    (folder / "suite.json").write_text(json.dumps({"name": "ours", "expectations": [expectation]}))
    return bluelight.prepare_responses(
        make_responses(100, category=CATEGORIES),
        make_network(folder, grid_ways()),
        selection=bluelight.SelectionSettings(categories=[]),
        suite=folder / "suite.json",
    )


def test_mostly_is_a_share_of_the_cells_that_are_not_empty(tmp_path):
    with pytest.raises(bluelight.InputError, match=r"6 of the 20 rows .*\(30%\)"):
        prepare(tmp_path)


def test_a_warning_stops_nothing_and_sets_no_row_aside(tmp_path, caplog):
    assert len(prepare(tmp_path, severity="warning")) == 100
    assert "in suite.json fails" in caplog.text
