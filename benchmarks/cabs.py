"""A validation split of San Francisco's taxi hires, and fitting models on it. The test hires are not read."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import SHARED
from bluelight.evaluation.journeys import on_map
from bluelight.matching.drives import Drives
from bluelight.models.sums import SpeedSums
from bluelight.models.training import finish_model, tune

CITY = SHARED / "data" / "san_francisco"
ZONE = "America/Los_Angeles"
VALIDATION_START = "2008-06-01"
VALIDATION_HIRES = 20_000
TUNING_HIRES = 2000


class Split(NamedTuple):
    network: bluelight.RoadNetwork
    trials: pd.DataFrame  # of one tuning, from which every fit starts
    training: Drives
    validation: Drives


def read_split():
    network = bluelight.read_network(CITY / "roads.osm.pbf")
    selection = bluelight.SelectionSettings(statuses=["occupied"])
    logs = sorted((CITY / "cabs" / "avls").iterdir())
    return split_drives(network, bluelight.prepare_drives(logs, network, timezone=ZONE, selection=selection))


def split_drives(network, drives):
    """May trains. The validation hires are drawn from all of June's that are on the map, errands included."""
    late = (drives.journeys.depart >= VALIDATION_START).to_numpy()
    model = bluelight.Model(network, ZONE)
    scorable = late & on_map(model, model.to_queries(drives.journeys))
    trials = tune(network, sample(drives[~late], TUNING_HIRES), bluelight.ModelSettings())
    return Split(network, trials, drives[~late], sample(drives[scorable], VALIDATION_HIRES))


def sample(drives, size):
    return drives.sample(size, np.random.default_rng(0))


def untrained(split, drives):
    sums = SpeedSums.of_drives(drives, timezone=ZONE, vehicles=())
    return bluelight.Model(split.network, ZONE, sums=sums, trained_until_s=drives.depart_s.max())


def fit(split, drives, **settings):
    return finish_model(untrained(split, drives), drives, split.trials, bluelight.ModelSettings(**settings))
