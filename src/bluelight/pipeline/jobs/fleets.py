"""Fleets for the simulate job to compare. Each is a table of stations with their vehicles."""

from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import read_json


def read_plan(path: Path, stations: pd.DataFrame | None) -> pd.DataFrame:
    """A result of `locate`. One made from a cost table has no positions, so its sites must be among the stations."""
    require_file(path)
    known = {} if stations is None else stations.set_index("id")[["lat", "lon"]].to_dict("index")
    try:
        plan = read_json(path)
        places = known | plan.get("places", {})
        return pd.DataFrame([{"id": site, **places[site], "vehicles": count} for site, count in plan["sites"].items()])
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(
            f"{path}: not a plan from `bluelight locate` whose sites have positions ({error!r}). Give "
            "--stations that list them."
        ) from None


def resized(stations: pd.DataFrame, ambulances: int) -> pd.DataFrame:
    """With this many ambulances, shared out in the same proportions, and no cars."""
    one_each = pd.Series(1.0, index=stations.index)
    running_total = stations.get("vehicles", one_each).cumsum()
    running_share = running_total / max(running_total.iloc[-1], 1)
    # Rounding the running total, and not each station's number, makes the numbers add up.
    rounded = np.floor(running_share * ambulances + 0.5)
    return stations.assign(vehicles=np.diff(rounded, prepend=0), cars=0)
