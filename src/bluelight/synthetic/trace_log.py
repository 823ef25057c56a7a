"""Report synthetic journeys as Žilina's vehicles did: no incidents, a siren flag, and silence with the engine off."""

import numpy as np
import pandas as pd

from bluelight.arrays import spans
from bluelight.files.times import from_epoch_seconds
from bluelight.network.roads import RoadNetwork
from bluelight.synthetic.journeys import FIX_INTERVAL_S, TrueJourneys, rounded_degrees
from bluelight.units import MPS_PER_KMH

_NOISE_M = 4


def report_trace(network: RoadNetwork, journeys: TrueJourneys, rng: np.random.Generator) -> pd.DataFrame:
    counts = journeys.fix_counts
    journey = np.repeat(np.arange(len(counts)), counts)
    elapsed_s = spans(np.zeros_like(counts), counts) * FIX_INTERVAL_S
    motion = journeys.motion(network, journey, elapsed_s)
    error_x, error_y = rng.normal(0, _NOISE_M, (2, len(journey)))
    lat, lon = rounded_degrees(network, motion.x + error_x, motion.y + error_y)
    labels = journeys.table.iloc[journey].reset_index(drop=True)
    columns = {
        "time": from_epoch_seconds(labels.depart_s.to_numpy() + elapsed_s),
        "callsign": labels.callsign,
        "lat": lat,
        "lon": lon,
        "speed_kmh": np.round(motion.speed_mps / MPS_PER_KMH).astype(int),
        "siren": np.where(labels.siren, "on", "off"),
    }
    return pd.DataFrame(columns).sort_values("time", kind="stable")
