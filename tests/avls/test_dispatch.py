import pandas as pd
from helpers import START, make_log

import bluelight
from bluelight.avls.dispatch import join_incidents


def test_a_reused_incident_id_takes_the_category_of_its_nearest_call():
    rows = bluelight.read_log(make_log([(0, 0)] * 2))
    yesterday = START - pd.Timedelta(days=1)
    just_after_the_rows = START + pd.Timedelta(minutes=1)
    incidents = pd.DataFrame({"incident_id": "1", "time": [yesterday, just_after_the_rows], "category": ["C", "A"]})
    incidents["time"] = incidents.time.astype(rows.time.dtype)
    assert join_incidents(rows, incidents).category.tolist() == ["A", "A"]
