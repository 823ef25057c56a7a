"""A fleet so large that no station runs out, which shows the most that more ambulances could do."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.errors import InputError
from bluelight.planning.questions.trials import Experiment

_FIRST_GUESS = 16  # ambulances at each station
_MOST_AT_A_STATION = 1024
_SPARE = 3  # beyond the most that were out at once, since other calls will have other peaks


class Ample(NamedTuple):
    stations: pd.DataFrame
    calls: pd.DataFrame  # of the replication that it was found on
    busy_vehicles: float  # on average, when no call has to wait


def find_ample_fleet(experiment: Experiment, stations: pd.DataFrame) -> Ample:
    """Double the ambulances of each station that runs out, until none does."""
    present = stations.vehicles.to_numpy(int)
    counts = np.maximum(present, _FIRST_GUESS)
    while True:
        result = experiment.run_once(stations.assign(vehicles=counts))
        peaks = _most_out_at_once(result.activities, counts)
        ran_out = peaks == counts
        if not ran_out.any():
            busy_vehicles = result.figures["utilisation"] * result.figures["vehicle_hours_per_day"] / 24
            return Ample(stations.assign(vehicles=np.maximum(present, peaks + _SPARE)), result.calls, busy_vehicles)
        if counts[ran_out].max() >= _MOST_AT_A_STATION:
            raise InputError(
                f"station {stations['id'][ran_out].iloc[0]} would have over {_MOST_AT_A_STATION:,} ambulances out at "
                "once. Check the calls' times, and their rate."
            )
        counts = np.where(ran_out, 2 * counts, counts)


def _most_out_at_once(activities: pd.DataFrame, ambulances: Ints) -> Ints:
    """By station. The simulator numbers the ambulances station by station, and the cars after them."""
    station_of = np.repeat(np.arange(len(ambulances)), ambulances)
    out = activities[~activities.activity.isin(["idle", "off"]) & (activities.vehicle < len(station_of))]
    station = station_of[out.vehicle]
    leaving = pd.DataFrame({"station": station, "time_s": out.start_s, "step": 1})
    ending = pd.DataFrame({"station": station, "time_s": out.end_s, "step": -1})
    events = pd.concat([leaving, ending], ignore_index=True).sort_values(["time_s", "step"])
    out_now = events.groupby("station").step.cumsum()
    return out_now.groupby(events.station).max().reindex(range(len(ambulances)), fill_value=0).to_numpy(int)
