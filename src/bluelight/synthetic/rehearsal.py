"""Train on a tiny synthetic town, for the sake of the kernels that this compiles. See `compile_ahead`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.evaluation.journeys import evaluate_journeys
from bluelight.matching.logs import prepare_drives
from bluelight.models.training import ModelSettings, fit_model
from bluelight.network.projection import to_degrees
from bluelight.network.reading import read_network
from bluelight.network.roads import RoadNetwork
from bluelight.synthetic.city import TIMEZONE, generate_city
from bluelight.synthetic.dataset import synthesise

_BLOCKS = 12
_JOURNEYS = 120
_FIXES_ACROSS_TOWN = 12
_BRIEF = {"tuning": {"evaluations": 2, "journeys": 40}, "best": {"route_steps": 2, "trees": 2, "folds": 2}}


def rehearse(folder: Path) -> None:
    roads = folder / "roads.osm.pbf"
    generate_city(roads, blocks=_BLOCKS)
    network = read_network(roads)
    # Cleaning and matching come first. A run needs them soonest, and the demo is itself busy compiling the router.
    prepare_drives(_log_across_town(network), network)

    files = synthesise(folder, roads=roads, months=1, journeys=_JOURNEYS, idle_rows=2)
    drives = prepare_drives(files.logs, network)
    model = fit_model(network, drives, timezone=TIMEZONE, settings=ModelSettings.model_validate(_BRIEF))
    evaluate_journeys(model, drives)


def _log_across_town(network: RoadNetwork) -> pd.DataFrame:
    """One journey in a straight line, which takes no router to make."""
    x = np.linspace(network.node_x.min(), network.node_x.max(), _FIXES_ACROSS_TOWN)
    y = np.full(_FIXES_ACROSS_TOWN, np.median(network.node_y))
    lat, lon = to_degrees(network.crs, x, y)
    time = pd.date_range("2024-01-01", periods=_FIXES_ACROSS_TOWN, freq="15s", tz="UTC")
    return pd.DataFrame({"time": time, "callsign": "A1", "incident_id": "1", "lat": lat, "lon": lon})


if __name__ == "__main__":
    folder, receipt = map(Path, sys.argv[1:])
    rehearse(folder)
    receipt.touch()
