"""Ways to group journeys by what is known at dispatch. Each gives every journey the name of its group."""

import numpy as np
import pandas as pd

# By the hour at which each begins.
TIME_BANDS = {
    0: "00:00 to 07:00",
    7: "07:00 to 10:00",
    10: "10:00 to 16:00",
    16: "16:00 to 19:00",
    19: "19:00 to 24:00",
}
# By the metres at which each begins.
_LENGTH_BANDS = {
    0: "under 0.5 km",
    500: "0.5 to 1 km",
    1000: "1 to 2 km",
    2000: "2 to 4 km",
    4000: "4 to 8 km",
    8000: "8 km or more",
}
_NO_ROUTE = "no route"


def time_of_day(results: pd.DataFrame) -> pd.Series:
    return _in_bands(results.hour_of_week % 24, TIME_BANDS)


def route_length(results: pd.DataFrame) -> pd.Series:
    """Of the route that `best` predicts. Groups by actual time would put the late journeys together."""
    return _in_bands(results["best/length_m"], _LENGTH_BANDS).cat.add_categories(_NO_ROUTE).fillna(_NO_ROUTE)


def vehicle_type(results: pd.DataFrame) -> pd.Series:
    given = results.reindex(columns=["vehicle_type"]).vehicle_type
    return given.astype(object).fillna("not given")


def _in_bands(values: pd.Series, bands: dict[int, str]) -> pd.Series:
    return pd.cut(values, bins=[*bands, np.inf], right=False, labels=list(bands.values()))
