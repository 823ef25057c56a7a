"""The trip models' travel curve and choice of station, on the London Fire Brigade's real records."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import SHARED, show
from bluelight.files.places import in_degrees
from bluelight.planning.trips.curves import TravelCurve
from bluelight.planning.trips.places import Ranks, distances_m

DATA = SHARED / "data" / "london"
COLUMNS = {
    "DateOfCall": "date",
    "Easting_rounded": "easting",
    "Northing_rounded": "northing",
    "FirstPumpArriving_AttendanceTime": "seconds",
    "FirstPumpArriving_DeployedFromStation": "station_name",
}
TRAINING_SHARE = 0.8
DISTANCE_BANDS = 5
RANKS_SHOWN = 3


class Responses(NamedTuple):
    """By call."""

    seconds: np.ndarray
    station: np.ndarray  # the one that responded
    away_m: np.ndarray  # from every station

    @property
    def length_m(self):
        return self.away_m[np.arange(len(self.station)), self.station]


def read_records(stations):
    """With `station` as a row of `stations`, or -1 if it is not known."""
    records = pd.read_csv(DATA / "fire_incidents_2023.csv.gz").rename(columns=COLUMNS)
    records = in_degrees(records, "EPSG:27700")
    known_names = pd.Index(stations["id"].str.lower())
    return records.assign(station=known_names.get_indexer(records.station_name.str.lower()))


def to_responses(records, stations):
    return Responses(records.seconds.to_numpy(), records.station.to_numpy(), distances_m(records, stations))


def curve_figures(training, held_out):
    curve = TravelCurve.fit(training.length_m, training.seconds / 60)
    curve_mae_s = np.abs(60 * curve.minutes(held_out.length_m) - held_out.seconds).mean()
    median_mae_s = np.abs(np.median(training.seconds) - held_out.seconds).mean()
    formula = f"{curve.c:.4f} sqrt(d) to {curve.d0:,.0f} m, then {curve.a:.5f} d + {curve.b:.2f}"
    return {
        "Curve, in minutes and metres": formula,
        "Held-out MAE of the curve": f"{curve_mae_s:.1f} s",
        "Held-out MAE of the training median": f"{median_mae_s:.1f} s",
    }


def station_figures(training, held_out):
    ranks = Ranks.fit(training.away_m, training.station, bands=DISTANCE_BANDS)
    band = np.searchsorted(ranks.band_edges_m, held_out.away_m.min(axis=1))
    predicted = np.array(ranks.chances)[band].mean(axis=0)[:RANKS_SHOWN]
    observed = Ranks.fit(held_out.away_m, held_out.station).chances[0][:RANKS_SHOWN]
    nearest_by_band = [chances[0] for chances in ranks.chances]
    return {
        "1st, 2nd and 3rd nearest station, predicted": ", ".join(f"{share:.1%}" for share in predicted),
        "The same, held out": ", ".join(f"{share:.1%}" for share in observed),
        "Nearest station, by fifth of the distance to it": ", ".join(f"{share:.0%}" for share in nearest_by_band),
    }


def main():
    stations = bluelight.read_places(DATA / "fire_stations.csv")
    records = read_records(stations)
    usable = records[(records.station >= 0) & records.seconds.notna()]
    first_held_out_date = usable.date.sort_values().iloc[int(TRAINING_SHARE * len(usable))]
    early = usable.date < first_held_out_date
    training = to_responses(usable[early], stations)
    held_out = to_responses(usable[~early], stations)

    counts = f"{len(training.seconds):,}; {len(held_out.seconds):,}; {len(records) - len(usable):,}"
    figures = {"Records fitted, held out, and with no known station or time": counts}
    figures |= curve_figures(training, held_out)
    figures |= station_figures(training, held_out)
    rows = [{"Figure": name, "Value": value} for name, value in figures.items()]
    show("London Fire Brigade, 2023; the last fifth by date is held out", rows)
