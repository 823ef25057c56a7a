import pandas as pd
from helpers import START, make_log

from bluelight.avls.pinning import pin_to_activations


def times(seconds):
    return START + pd.to_timedelta(seconds, unit="s")


def pinned(**columns):
    """The seconds and incident of a standing vehicle's three fixes, taken at 0, 15 and 30 s."""
    rows = make_log([(0, 0)] * 3, **columns).astype({"callsign": "category"})
    rows = pin_to_activations(rows)
    return (rows.time - START).dt.total_seconds().tolist(), rows.incident_id.tolist()


def test_the_standing_fixes_on_either_side_join_an_activation_at_its_own_times():
    result = pinned(incident_id=[None, "1", None], dispatched=times([None, 10, None]), arrived=times([None, 20, None]))
    assert result == ([10, 15, 20], ["1", "1", "1"])


def test_an_arrival_does_not_take_the_first_fix_of_the_next_activation():
    result = pinned(incident_id=["1", "1", "2"], dispatched=times([0, 0, 30]), arrived=times([20, 20, None]))
    assert result == ([0, 15, 30], ["1", "1", "2"])
