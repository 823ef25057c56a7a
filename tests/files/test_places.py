import pytest
from files.samples import CLEAN_ROWS

import bluelight


@pytest.mark.parametrize(
    ("details", "fault"),
    [
        ({"name": ["North", "North"]}, "repeats an earlier id"),
        ({"vehicles": [1, -1]}, "has a negative count"),
        ({"vehicles": [1, None]}, "vehicles is empty"),
    ],
)
def test_one_bad_place_refuses_the_table(details, fault):
    with pytest.raises(bluelight.InputError, match=f"line 2: {fault}"):
        bluelight.read_places(CLEAN_ROWS[["lat", "lon"]].assign(**details))
