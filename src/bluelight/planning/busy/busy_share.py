"""Estimate the share of the time that a vehicle is busy, which depends a little on where the vehicles are."""

import logging

import pandas as pd

from bluelight.planning.busy.fleets import as_stations
from bluelight.planning.costs import CostTable
from bluelight.planning.simulation.policies import Quickest
from bluelight.planning.simulation.study import Simulator
from bluelight.planning.siting import SitingSettings, locate

log = logging.getLogger(__name__)
_FIRST_GUESS = 0.5
_MOST_ROUNDS = 2
_SETTLED = 0.02  # a guess this near to what is then measured needs no other round
_OVERLOADED = 0.95
_ROUGH_SHARE_OF_TIME = 0.1  # of the time limit, for each rough plan
_ROUGH_PLAN_S = 5.0


def estimate_busy(
    simulator: Simulator, table: CostTable, sites: pd.DataFrame, settings: SitingSettings, calls: pd.DataFrame
) -> float:
    """Solve mexclp with a guess, simulate `calls` with that plan, and take its utilisation as the next guess."""
    time_limit_s = min(_ROUGH_SHARE_OF_TIME * settings.time_limit_s, _ROUGH_PLAN_S)
    busy = _FIRST_GUESS
    for _ in range(_MOST_ROUNDS):
        guess = busy
        plan = locate(table, settings.model_copy(update={"busy": guess, "time_limit_s": time_limit_s}))
        busy = simulator.run(as_stations(sites, plan.sites), calls, Quickest()).figures["utilisation"]
        if busy > _OVERLOADED:
            log.warning(
                f"The vehicles are busy {busy:.0%} of the time, so calls queue wherever the vehicles are put. The plan "
                f"takes {_OVERLOADED:.0%}, and its figures mean little. Check the rate of calls, or add vehicles."
            )
            return _OVERLOADED
        if abs(busy - guess) <= _SETTLED:
            break
    return round(busy, 3)
