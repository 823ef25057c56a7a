"""Simulations on one straight street, where every time can be worked out by hand."""

import pandas as pd
from helpers import START, degrees

import bluelight

NO_DELAYS = {"call_handling_s": 0, "turnout_s": 0, "travel_noise": 0, "to_hospital_factor": 1, "return_factor": 1}
KM_S = 1000 / (14 * 0.44704) + 2.5  # Metric II on one link of the street
SCENE_S = 600


def at(*km, **columns):
    lat, lon = degrees([(1000 * each, 0) for each in km])
    return pd.DataFrame({"id": [f"at {each}" for each in km], "lat": lat, "lon": lon, **columns})


def make_calls(*calls):
    """Each call is (seconds, km, category)."""
    seconds, km, category = zip(*calls, strict=True)
    time = START + pd.to_timedelta(seconds, unit="s")
    return at(*km, time=time, category=category, scene_s=SCENE_S, hospital_s=300)


def make_simulator(street, *, hospitals_km=(10,), **settings):
    """There are no delays, and nobody is conveyed, unless the settings say so."""
    settings = NO_DELAYS | {"conveyed_share": 0} | settings
    return bluelight.Simulator(street, at(*hospitals_km), settings=bluelight.SimulationSettings(**settings))


def simulate(street, stations, *calls, policy=None, **settings):
    return make_simulator(street, **settings).run(stations, make_calls(*calls), policy or bluelight.Quickest())


def activities(result, vehicle):
    """Those that took any time."""
    own = result.activities[result.activities.vehicle == vehicle]
    return own[own.end_s > own.start_s]


def steps(result, vehicle):
    return activities(result, vehicle).activity.tolist()


def seconds_spent(result, vehicle, activity):
    own = activities(result, vehicle)
    return (own.end_s - own.start_s)[own.activity == activity].sum()
