"""Plans as the simulator sees them."""

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.errors import InputError
from bluelight.words import quoted


def vehicles_by_site(sites: pd.DataFrame, plan: dict[str, int]) -> Ints:
    unknown = sorted(plan.keys() - set(sites["id"]))
    if unknown:
        raise InputError(f"the plan has vehicles at {quoted(unknown)}, which the candidate sites lack. Add them.")
    return np.array([plan.get(site, 0) for site in sites["id"]], dtype=np.int64)


def as_stations(sites: pd.DataFrame, plan: dict[str, int]) -> pd.DataFrame:
    """Every vehicle is an ambulance that is on duty all day, whatever `sites` says of cars and shifts."""
    stations = sites[["id", "lat", "lon"]].assign(vehicles=vehicles_by_site(sites, plan))
    return stations[stations.vehicles > 0].reset_index(drop=True)
