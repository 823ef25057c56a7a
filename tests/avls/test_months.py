import pandas as pd
from helpers import make_log

import bluelight
from bluelight.avls.months import assign_months


def test_wrong_clocks_and_null_islands_open_no_month():
    log = make_log([(0, 0)] * 8)
    log.loc[0, "time"] = pd.Timestamp(0, tz="UTC")
    log.loc[1:5, "time"] -= pd.Timedelta(weeks=1024)
    log.loc[6, "time"] = pd.Timestamp("2024-04-20T00:00Z")
    log.loc[6, ["lat", "lon"]] = 0
    months, problems = assign_months(bluelight.read_log(log), source="log", newest_known_s=None)
    assert set(months) == {"2024-03"}
    assert problems.notna().tolist() == [True] * 6 + [False] * 2


def test_a_sliver_of_rows_opens_the_next_month_but_not_a_distant_one():
    log = make_log([(0, 0)] * 3000)
    log.loc[0, "time"] = pd.Timestamp("2024-04-01T00:00Z")
    log.loc[1, "time"] = pd.Timestamp("2024-09-01T00:00Z")
    months, problems = assign_months(bluelight.read_log(log), source="log", newest_known_s=None)
    assert months[:3].tolist() == ["2024-04", "2024-03", "2024-03"]
    assert problems.dropna().to_dict() == {1: "time is on 2024-09-01, far from the rest of the log"}
