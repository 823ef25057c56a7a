"""The chance that a vehicle from each site reaches each demand point in time."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bluelight.arrays import Bools, Floats
from bluelight.kernels import map_threads
from bluelight.models.best.method import BestMethod
from bluelight.models.departure import departure
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.pairs import Moment, Stops, Trips
from bluelight.models.queries import stated_kinds
from bluelight.planning.costs import CostTable
from bluelight.planning.coverage import When
from bluelight.planning.positions import positions_m
from bluelight.planning.simulation.inputs import ASSUMED_NOISE
from bluelight.progress import progress
from bluelight.routing.graph import Pairs

_HOPELESS = 4  # a drive whose median is this many times the limit is not timed again, and counts as never in time


def with_chances(
    table: CostTable,
    model: Model,
    sites: pd.DataFrame,
    demand: pd.DataFrame,
    *,
    within_s: float,
    depart: When,
    vehicle_type: str | None = None,
    method: str = "best",
    noise: float | None = None,
) -> CostTable:
    """`table` is what `model_costs` gives for the same arguments. Times scatter as they do in the simulator.

    That is by the method's own distribution, or else lognormally. `noise` is `simulation.travel_noise`.
    """
    timing = model.method(method)
    log_sd = assumed_noise(model, method, noise)
    if log_sd is None:
        assert isinstance(timing, BestMethod)
        navigator = model.navigator(method)
        when = departure(model, depart, vehicle_type)
        moment = Moment(float(when.depart_s[0]), int(when.slot[0]), float(when.minute[0]))
        trips = Trips(
            navigator, _stops(navigator, sites, leaving=True), _stops(navigator, demand, leaving=False), moment
        )
        return replace(table, chance=_learned_chances(trips, timing, table.cost <= _HOPELESS * within_s, within_s))
    # `best` predicts a median, and the other methods predict a mean.
    median_s = table.cost if isinstance(timing, BestMethod) else table.cost * np.exp(-(log_sd**2) / 2)
    return replace(table, chance=lognormal_chances(median_s, within_s=within_s, log_sd=log_sd))


def assumed_noise(model: Model, method: str, noise: float | None) -> float | None:
    """The standard deviation of the log of a time, or None where the method's own distribution serves."""
    if noise is not None:
        return noise
    return None if isinstance(model.method(method), BestMethod) else ASSUMED_NOISE


def lognormal_chances(median_s: Floats, *, within_s: float, log_sd: float) -> Floats:
    if not log_sd or not within_s:
        return (median_s <= within_s).astype(float)
    with np.errstate(divide="ignore"):
        return np.asarray(ndtr(np.log(within_s / median_s) / log_sd))


def _stops(navigator: Navigator, places: pd.DataFrame, *, leaving: bool) -> Stops:
    """All are at rest."""
    network = navigator.router.network
    x, y = positions_m(network.crs, places).T.copy()
    kinds = stated_kinds(places, "road_kind") if network.knows_road_kinds else None
    return Stops(x, y, navigator.snap(x, y, leaving=leaving, kinds=kinds), under_way=np.zeros(len(x), dtype=bool))


def _learned_chances(trips: Trips, timing: BestMethod, wanted: Bools, within_s: float) -> Floats:
    chance = np.zeros(wanted.shape)

    def fill(site: int) -> None:
        points = np.flatnonzero(wanted[site])
        pairs = Pairs(np.full(len(points), site), points)
        chance[site, points] = timing.estimate(trips.queries(pairs), trips.routes(pairs)).chance_within(within_s)

    sites = np.flatnonzero(wanted.any(axis=1)).tolist()
    for site in sites[:1]:  # alone, since it prepares what the threads share
        fill(site)
    filling = map_threads(fill, sites[1:], trips.navigator.threads)
    list(progress("Chances", filling, total=len(sites), unit=" sites"))
    return np.nan_to_num(chance)
