"""Measure how closely simulated drives follow `predict`."""

import copy

import pandas as pd

from bluelight.planning.simulation.inputs import list_vehicles
from bluelight.planning.simulation.policies import Quickest
from bluelight.planning.simulation.study import Simulator

_MOST_CALLS = 100
_BETWEEN_CALLS = "5h"  # so that every vehicle is at home, and the calls fall in many hours of the week


def drives_beside_predictions(simulator: Simulator, stations: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """`simulated_s` and `predicted_s` of a free ambulance's drive, with no noise, to each of a sample of the calls.

    Both leave out the turnout, since the simulator's may be set apart from the model's.
    """
    settings = simulator.settings
    scenes = calls.filter(["lat", "lon", "road_kind"]).sample(min(len(calls), _MOST_CALLS), random_state=settings.seed)
    times = pd.date_range(calls.time.min(), periods=len(scenes), freq=_BETWEEN_CALLS)
    scenes = scenes.assign(time=times, category="C", scene_s=0, conveyed=0).reset_index(drop=True)
    vehicles = list_vehicles(stations).rename(columns={"station": "id"})
    bases = vehicles.filter(["id", "lat", "lon", "road_kind"]).drop_duplicates("id")

    noiseless = copy.copy(simulator)  # shares the roads that it has prepared
    noiseless.settings = settings.model_copy(update={"travel_noise": 0})
    outcomes = noiseless.run(bases, scenes, Quickest()).calls
    since_sent_s = outcomes.response_s - outcomes.wait_s - settings.call_handling_s
    drove = since_sent_s > (settings.turnout_s or 0)  # a call at the station itself has neither turnout nor drive
    origins = bases.set_index("id").loc[outcomes.station[drove]]
    predicted_s = _predicted_drives_s(simulator, origins, scenes[drove])
    simulated_s = since_sent_s[drove].to_numpy() - (settings.turnout_s or 0)
    return pd.DataFrame({"simulated_s": simulated_s, "predicted_s": predicted_s}).dropna()


def _predicted_drives_s(simulator: Simulator, origins: pd.DataFrame, scenes: pd.DataFrame) -> pd.Series:
    if scenes.empty:
        return pd.Series(dtype=float)
    model, settings = simulator.model, simulator.settings
    queries = scenes.rename(columns={"lat": "to_lat", "lon": "to_lon"}).filter(["to_lat", "to_lon"])
    queries = queries.assign(
        depart=scenes.time + pd.Timedelta(seconds=settings.call_handling_s),
        from_lat=origins.lat.to_numpy(),
        from_lon=origins.lon.to_numpy(),
        vehicle_type=settings.ambulance_type,
    )
    queries["vehicle_type"] = model.known_vehicles(queries)
    if "road_kind" in scenes and model.network.knows_road_kinds:
        queries["to_road_kind"] = scenes.road_kind
    eta_s = model.predict(queries, method=simulator.method_name, off_road=True).eta_s
    return eta_s - model.added_turnout.at_rest_s(model.to_queries(queries).slot)
