import pytest
from files.samples import CLEAN_ROWS

import bluelight


@pytest.mark.parametrize("ids", [[7.0, 8.0], ["7.0", "8.0"]])
def test_ids_that_were_turned_into_floats_are_whole_again(ids):
    assert bluelight.read_log(CLEAN_ROWS.assign(incident_id=ids)).incident_id.tolist() == ["7", "8"]
