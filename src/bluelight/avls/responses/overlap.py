"""Find the responses that GPS holds too, so that each drive counts once."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, firsts, owners
from bluelight.files.columns import plain
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import great_circle_m

HELD_BY_GPS = "a response that GPS holds too"
_WITHIN_S = 120
_WITHIN_M = 300


def held_by_gps(responses: pd.DataFrame, journeys: pd.DataFrame) -> Bools:
    """By response, whether a journey departs with it and has its callsign or, if it has none, its destination."""
    held = np.zeros(len(responses), dtype=bool)
    if responses.empty or journeys.empty:
        return held
    pairs = _departing_together(responses, journeys)
    own_callsign = _plain_callsigns(responses)[pairs.response]
    same_callsign = own_callsign == _plain_callsigns(journeys)[pairs.journey]
    named = own_callsign != ""
    by_callsign = pairs[named & same_callsign]
    held[by_callsign.response] = True

    unclaimed = pairs[~named & ~pairs.journey.isin(by_callsign.journey)]
    unclaimed = unclaimed[_apart_m(responses, journeys, unclaimed, "to") <= _WITHIN_M]
    # The start only ranks the pairs, since a response's may be a station at which the vehicle was not.
    unclaimed = unclaimed.assign(starts_m=_apart_m(responses, journeys, unclaimed, "from"))
    held[_paired_off(unclaimed.sort_values(["starts_m", "apart_s"]))] = True
    return held


def describe_strangers(responses: pd.DataFrame, journeys: pd.DataFrame) -> list[str]:
    """A note if the two sources seem to call the same vehicles by different names."""
    if responses.empty or journeys.empty:
        return []
    callsigns = pd.Series(_plain_callsigns(responses))
    strangers = responses[((callsigns != "") & ~callsigns.isin(_plain_callsigns(journeys))).to_numpy()]
    count = held_by_gps(strangers.assign(callsign=None), journeys).sum()
    if not count:
        return []
    return [
        f"{count:,} responses have the time and destination of a GPS journey, but a callsign that no journey has, so "
        "they count apart. If they are the same drives, give the vehicles the same callsigns in both"
    ]


def _departing_together(responses: pd.DataFrame, journeys: pd.DataFrame) -> pd.DataFrame:
    """The positions of every such `response` and `journey`."""
    response_s = epoch_seconds(responses.depart)
    journey_s = epoch_seconds(journeys.depart)
    in_order = np.argsort(journey_s, kind="stable")
    earliest = np.searchsorted(journey_s[in_order], response_s - _WITHIN_S)
    after_latest = np.searchsorted(journey_s[in_order], response_s + _WITHIN_S, side="right")
    first_pair = firsts(after_latest - earliest)
    response = owners(first_pair)
    rank = np.arange(len(response)) - first_pair[response]
    journey = in_order[earliest[response] + rank]
    apart_s = np.abs(response_s[response] - journey_s[journey])
    return pd.DataFrame({"response": response, "journey": journey, "apart_s": apart_s})


def _plain_callsigns(rows: pd.DataFrame) -> np.ndarray:
    """Empty where there is none."""
    codes, names = pd.factorize(rows.callsign)
    return np.array([*map(plain, names), ""], dtype=object)[codes]  # a blank has the code -1, which picks the last


def _apart_m(responses: pd.DataFrame, journeys: pd.DataFrame, pairs: pd.DataFrame, end: str) -> Floats:
    columns = [f"{end}_lat", f"{end}_lon"]
    lat, lon = responses[columns].to_numpy()[pairs.response].T
    journey_lat, journey_lon = journeys[columns].to_numpy()[pairs.journey].T
    return great_circle_m(lat, lon, journey_lat, journey_lon)


def _paired_off(pairs: pd.DataFrame) -> list[int]:
    """Several vehicles may go to one call, so a journey stands for only one response. The best pairs come first."""
    responses = set()
    journeys = set()
    for response, journey in zip(pairs.response, pairs.journey, strict=True):
        if response not in responses and journey not in journeys:
            responses.add(response)
            journeys.add(journey)
    return sorted(responses)
