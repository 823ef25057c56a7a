import pandas as pd
from dispatch_records import make_responses

from bluelight.avls.responses.overlap import describe_strangers, held_by_gps


def test_a_callsign_and_a_close_departure_make_one_drive():
    journeys = make_responses(4)
    responses = make_responses(4, callsign=["a-1", "A1", "A1", "B2"])
    responses["depart"] += pd.to_timedelta([100, -100, 200, 0], unit="s")
    assert held_by_gps(responses, journeys).tolist() == [True, True, False, False]
    assert describe_strangers(responses, journeys)[0].startswith("1 responses")


def test_with_no_callsign_a_journey_stands_for_one_response_to_its_destination():
    journeys = make_responses(2)
    responses = make_responses(2, callsign=None).iloc[[0, 0, 1]].reset_index(drop=True)
    responses.loc[0, "from_lat"] += 0.01  # another vehicle, sent to the same call
    responses.loc[2, "to_lat"] += 0.01
    assert held_by_gps(responses, journeys).tolist() == [False, True, False]
