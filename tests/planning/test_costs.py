import math

import pandas as pd
import pytest

import bluelight


@pytest.mark.parametrize(
    ("row", "message"),
    [("a,1,7,5", "repeats"), ("b,1,7,6", "weight"), ("b,1,-7,5", "negative"), ("b,1,far,5", "not a number")],
)
def test_a_bad_cost_row_is_named(tmp_path, row, message):
    (tmp_path / "costs.csv").write_text(f"site,demand_id,cost,weight\na,1,3,5\n{row}\n")
    with pytest.raises(bluelight.InputError, match=f"costs.csv, line 3.*{message}"):
        bluelight.read_costs(tmp_path / "costs.csv")


def test_a_pair_that_is_left_out_cannot_be_served():
    rows = pd.DataFrame({"site": ["a", "a", "b"], "demand_id": ["1", "2", "1"], "cost": [3, 4, 5]})
    assert bluelight.read_costs(rows)["all"].cost.tolist() == [[3, 4], [5, math.inf]]
