"""The trip models: on a synthetic fleet of the paper's size, and on the London Fire Brigade's real records."""

import tempfile

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import SHARED, show
from bluelight.avls.shapes import select_journeys
from bluelight.files.places import in_degrees
from bluelight.planning.trips.curves import TravelCurve
from bluelight.planning.trips.model import is_held_out
from bluelight.planning.trips.places import Ranks, distances_m

OPTIONS = (
    {},
    {"noise": True},
    {"location": "L2"},
    {"location": "L3"},
    {"allocation": "A2"},
    {"allocation": "A3"},
    {"routing": "R2"},
)


def synthetic_fleet():
    with tempfile.TemporaryDirectory() as scratch:
        files = bluelight.synthesise(scratch, shape="trace", blocks=100, months=37, journeys=925)
        network = bluelight.read_network(files.roads)
        places = {kind: bluelight.read_places(path) for kind, path in files.places.items()}
        truth, log = pd.concat(map(pd.read_csv, files.truths), ignore_index=True), bluelight.read_log(files.logs[0])
    trips, sites = bluelight.read_trips(truth), {kind: places[kind] for kind in ("stations", "hospitals")}

    found = select_journeys(log, bluelight.SelectionSettings(), network, **sites).movements
    true, cut = (
        rows.dropna(subset="trip").groupby("trip").first()[["callsign", "depart", "pattern"]]
        for rows in (truth[truth.trip.str.startswith("2024-01")].astype({"depart": found.depart.dtype}), found)
    )
    right = len(true.merge(cut))
    show(
        "Trips cut from one month's synthetic trace",
        [{"True": len(true), "Found": len(cut), "Right in start and pattern": right}],
    )

    held_out, rows = trips[is_held_out(trips)], []
    fitted = bluelight.fit_trips(trips[~is_held_out(trips)], **places, timezone="Europe/London")
    for options in OPTIONS:
        settings = bluelight.GeneratorSettings(count=held_out.trip.nunique(), **options)
        table = bluelight.validate_trips(
            held_out, bluelight.generate_trips(bluelight.Model(network), fitted, **places, settings=settings)
        )
        kl, name = (
            table.groupby("measure").kl.mean(),
            f"{settings.location} {settings.allocation} {settings.routing}" + ", with noise" * settings.noise,
        )
        rows.append(
            {
                "Options": name,
                "Lengths": f"{kl.length_m:.3f}",
                "Durations": f"{kl.duration_s:.3f}",
                "Whole trips": f"{kl.trip_duration_s:.3f}",
                "Mean KS": f"{table.ks.mean():.3f}",
            }
        )
    show(f"Mean KL on {held_out.trip.nunique():,} held-out of {trips.trip.nunique():,} synthetic trips", rows)


def fire_brigade():
    stations = bluelight.read_places(SHARED / "data/london/fire_stations.csv")
    names = {
        "Easting_rounded": "easting",
        "Northing_rounded": "northing",
        "FirstPumpArriving_AttendanceTime": "seconds",
    }
    every = in_degrees(
        pd.read_csv(SHARED / "data/london/fire_incidents_2023.csv.gz").rename(columns=names), "EPSG:27700"
    )
    every["station"] = pd.Index(stations["id"].str.lower()).get_indexer(
        every.FirstPumpArriving_DeployedFromStation.str.lower()
    )
    calls = every[(every.station >= 0) & every.seconds.notna()]
    early, away_m, station = (
        (calls.DateOfCall < calls.DateOfCall.sort_values().iloc[int(0.8 * len(calls))]).to_numpy(),
        distances_m(calls, stations),
        calls.station.to_numpy(),
    )
    length_m, seconds = away_m[np.arange(len(calls)), station], calls.seconds.to_numpy()
    curve, ranks = (
        TravelCurve.fit(length_m[early], seconds[early] / 60),
        Ranks.fit(away_m[early], station[early], bands=5),
    )
    later = Ranks.fit(away_m[~early], station[~early]).chances[0][:3]
    expected = np.array(ranks.chances)[np.searchsorted(ranks.band_edges_m, away_m[~early].min(axis=1))].mean(axis=0)[:3]
    figures = {
        "Records fitted, held out, and with no known station or time": f"{early.sum():,}; "
        f"{(~early).sum():,}; {len(every) - len(calls):,}",
        "Curve, in minutes and metres": f"{curve.c:.4f} sqrt(d) to {curve.d0:,.0f} m, then {curve.a:.5f} d "
        f"+ {curve.b:.2f}",
        "Held-out MAE of the curve": f"{np.abs(60 * curve.minutes(length_m[~early]) - seconds[~early]).mean():.1f} s",
        "Held-out MAE of the training median": f"{np.abs(np.median(seconds[early]) - seconds[~early]).mean():.1f} s",
        "1st, 2nd and 3rd nearest station, predicted": ", ".join(f"{share:.1%}" for share in expected),
        "The same, held out": ", ".join(f"{share:.1%}" for share in later),
        "Nearest station, by fifth of the distance to it": ", ".join(f"{band[0]:.0%}" for band in ranks.chances),
    }
    show(
        "London Fire Brigade, 2023; the last fifth by date is held out",
        [{"Figure": name, "Value": value} for name, value in figures.items()],
    )


def main():
    fire_brigade()
    synthetic_fleet()
