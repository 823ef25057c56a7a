import numpy as np
import pandas as pd
from helpers import make_log, make_network
from matching.scenes import ALONG, MAIN

import bluelight


def test_every_row_and_journey_is_accounted_for(tmp_path):
    lost = make_log([(0, 4000), (100, 4000)]).assign(incident_id="2")
    lone = make_log([(0, 0)]).assign(incident_id="3")
    broken = make_log([(0, 0)]).assign(incident_id="4", lat=np.nan)
    log = pd.concat([broken, lost, make_log(ALONG)[::-1], lone])
    matched = bluelight.match_log(log, make_network(tmp_path, [MAIN]))
    assert matched.parts().status.tolist() == [
        "ok",
        "unmatched: no fix is near a road",
        "unmatched: only one fix is near a road",
        "unmatched: no fix is near a road",
    ]
    fixes = matched.fixes()
    off_road = "no road within the search radius"
    assert fixes.status.tolist() == ["lat is empty", off_road, off_road] + ["matched"] * 10 + ["outlier"]
    assert fixes.link.notna().tolist() == (fixes.status == "matched").tolist()
