import pandas as pd
import pytest
from helpers import make_log

import bluelight

CLOCKS_GO_BACK = pd.Timestamp("2024-10-27T01:00Z")


@pytest.mark.parametrize("sort_by", ["lon", "time"], ids=["as driven", "by stamp"])
def test_a_short_drive_across_the_change_of_the_clocks_stays_whole(sort_by):
    log = make_log([(150 * step, 0) for step in range(12)], start=CLOCKS_GO_BACK - pd.Timedelta(seconds=90))
    local = log.assign(time=log.time.dt.tz_convert("Europe/London").dt.strftime("%F %T"))
    rows = bluelight.read_log(local.sort_values(sort_by), timezone="Europe/London")
    assert rows.sort_values("lon").time.tolist() == log.time.tolist()
