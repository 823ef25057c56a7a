"""A validation split of San Francisco's taxi hires, and fitting `best` alone on it. The test hires are not read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import bluelight
from benchmarks.common import SHARED
from bluelight.evaluation.journeys import on_map
from bluelight.matching.drives import Drives
from bluelight.models.best.fitting import Training, fit_best
from bluelight.models.turnout import measure_turnout

CITY = SHARED / "data" / "san_francisco"
ZONE = "America/Los_Angeles"
VALIDATION_START = "2008-06-01"
VALIDATION_HIRES = 20_000
TUNING_HIRES = 2000


class Split(NamedTuple):
    model: bluelight.Model  # has tuned costs, from which every fit of `best` starts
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
    model = bluelight.fit_model(network, sample(drives[~late], TUNING_HIRES), timezone=ZONE)
    scorable = late & on_map(model, model.to_queries(drives.journeys))
    return Split(model, drives[~late], sample(drives[scorable], VALIDATION_HIRES))


def sample(drives, size):
    return drives.sample(size, np.random.default_rng(0))


def with_best(model, drives, settings):
    """The model with `best` fitted anew on these drives."""
    model = replace(model, turnout=measure_turnout(drives.journeys, model.vehicles))
    training = Training(
        router=model.router,
        drives=drives,
        queries=model.to_queries(drives.journeys),
        base_s=model.blrcm_s,
        turnout=model.added_turnout,
        slots=model.slots,
        max_snap_m=model.routing.max_snap_m,
        settings=settings,
        seed=0,
    )
    return replace(model, learned=fit_best(training))
