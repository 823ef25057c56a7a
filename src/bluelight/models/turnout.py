"""Turnout: the time for which a vehicle at rest still stands once it is sent. docs/models.md states the clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints
from bluelight.models.queries import Queries
from bluelight.models.vehicles import vehicle_numbers_or_commonest
from bluelight.units import HOURS_PER_WEEK

_OWN_JOURNEYS = 30  # a vehicle type with fewer takes the whole fleet's turnout
_LEAST_SHARE = 0.05  # if fewer of the journeys begin at rest, those are oddities of the log
_CAP_QUANTILE = 0.95
_LEAST_DRIVE_S = 1.0


@dataclass(frozen=True)
class Turnout:
    seconds: tuple[float, ...] = ()  # by vehicle type; empty if it is not known

    def at_rest_s(self, slot: Ints) -> Floats:
        if not self.seconds:
            return np.zeros(len(slot))
        return np.array(self.seconds)[slot // HOURS_PER_WEEK]

    def of_queries_s(self, queries: Queries, driving_s: Floats) -> Floats:
        """None for a vehicle that is under way, or that is there already."""
        return np.where(queries.under_way | (driving_s == 0), 0.0, self.at_rest_s(queries.slot))

    def driving_s(self, journeys: pd.DataFrame, queries: Queries) -> Floats:
        """Each journey's time without its turnout: its own if GPS showed it, and else its vehicle type's."""
        own_s = journeys.turnout_s.to_numpy(dtype=float)
        turnout_s = np.where(np.isnan(own_s), self.at_rest_s(queries.slot), own_s)
        return np.maximum(journeys.actual_s.to_numpy() - turnout_s, _LEAST_DRIVE_S)

    def describe(self, vehicles: Sequence[str]) -> str:
        if not self.seconds:
            return (
                "The logs do not show vehicles at rest being sent, so no turnout was measured, and ETAs are of the "
                "drive alone. State one in routing.turnout_s."
            )
        names = [f" for {name}" for name in vehicles] or [""]
        figures = ", ".join(f"{seconds:.0f} s{name}" for seconds, name in zip(self.seconds, names, strict=True))
        return f"The ETA of a vehicle at rest includes a turnout of {figures}."


NO_TURNOUT = Turnout()


def describe_turnout(turnout: Turnout | None, vehicles: Sequence[str]) -> str:
    if turnout is None:
        return (
            "Dispatch records do not show when a vehicle began to move, so every ETA holds whatever turnout lies "
            "between their two times. State it in routing.turnout_s, to leave it out for a vehicle that is under way."
        )
    return turnout.describe(vehicles)


def measure_turnout(
    journeys: pd.DataFrame, vehicles: Sequence[str], *, stated_s: float | None = None
) -> Turnout | None:
    """The mean for each vehicle type, over the journeys that began at rest. None with no GPS at all.

    It is added to a drive that varies far more than it does, so its mean, and not its median, moves the total's median.
    """
    types = range(max(len(vehicles), 1))
    if stated_s is not None:
        return Turnout(tuple(float(stated_s) for _ in types))
    tracked = journeys[journeys.turnout_s.notna()]
    if tracked.empty:
        return None
    at_rest = tracked[~tracked.under_way]
    if at_rest.empty or len(at_rest) < _LEAST_SHARE * len(tracked):
        return NO_TURNOUT
    vehicle = vehicle_numbers_or_commonest(at_rest, vehicles)
    fleet_s = at_rest.turnout_s.to_numpy()
    seconds = []
    for number in types:
        own_s = fleet_s[vehicle == number]
        seconds.append(_capped_mean(own_s if len(own_s) >= _OWN_JOURNEYS else fleet_s))
    return Turnout(tuple(seconds))


def _capped_mean(seconds: Floats) -> float:
    """A status that was set and forgotten must not count in full."""
    return round(float(np.minimum(seconds, np.quantile(seconds, _CAP_QUANTILE)).mean()), 1)
