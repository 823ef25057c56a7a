"""Where the next ambulance matters most, and where one would be missed least.

Simulating every choice would take too long, so a queueing approximation makes them. A call tries the stations in order
of nearness. Each is empty with the chance that Erlang's loss formula gives for the calls that get as far as it. The
approximation only chooses the fleets: every figure that is reported is simulated.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln, ndtr
from scipy.stats import poisson

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.travel_times import travel_times
from bluelight.planning.questions.ample import Ample
from bluelight.planning.simulation.study import Simulator

_SAMPLE_CALLS = 2000
_STATIONS_TRIED = 12  # by each call
_ROUNDS = 12  # of working out the loads from the chances, and the chances from the loads
_SPREAD = 0.3  # of the logarithm of a drive's time
_TYPICAL_TIME = "2024-01-09T12:00"
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class _Period:
    """The hours of the day in which the same stations are on duty."""

    share_of_calls: float
    load: float  # the vehicles that each call of the sample keeps busy
    station: Ints  # by call and rank of nearness
    chance: Floats  # of being in time from that station
    urgent: Floats  # by call, its part of the Category A calls

    def worth(self, servers: Ints, more: Ints) -> Floats:
        """By station, about what the share in time would gain if that station alone had `more`, which may be fewer."""
        empty = np.zeros(len(servers))
        for _ in range(_ROUNDS):
            loads = totals(self.station.ravel(), self.load * self._asked(empty).ravel(), len(servers))
            empty = (empty + _all_busy(servers, loads)) / 2
        if_passed_on = np.zeros_like(self.chance)
        for rank in reversed(range(1, self.station.shape[1])):
            is_empty = empty[self.station[:, rank]]
            if_passed_on[:, rank - 1] = (1 - is_empty) * self.chance[:, rank] + is_empty * if_passed_on[:, rank]
        at_stake = self.urgent[:, None] * self._asked(empty) * (self.chance - if_passed_on)
        less_often_empty = _all_busy(servers, loads) - _all_busy(more, loads)
        return self.share_of_calls * totals(self.station.ravel(), at_stake.ravel(), len(servers)) * less_often_empty

    def _asked(self, empty: Floats) -> Floats:
        """By call and rank, the chance that all nearer stations are empty."""
        all_empty = np.cumprod(empty[self.station], axis=1)
        return np.column_stack([np.ones(len(all_empty)), all_empty[:, :-1]])


class FleetLadder:
    """A fleet of each size up to the ample one. Each holds the one below it, and the present fleet is among them."""

    def __init__(self, simulator: Simulator, stations: pd.DataFrame, ample: Ample) -> None:
        self._stations = stations
        self._cars = stations.cars.to_numpy(int)
        self._most = ample.stations.vehicles.to_numpy(int)
        self._periods = _list_periods(simulator, stations, ample)
        self.present = int(stations.vehicles.sum())
        self.largest = int(self._most.sum())
        self._counts = {self.present: stations.vehicles.to_numpy(int)}

    def fleet(self, ambulances: int) -> pd.DataFrame:
        for size in range(max(self._counts), ambulances):
            self._counts[size + 1] = self._stepped(self._counts[size], +1)
        for size in range(min(self._counts), ambulances, -1):
            self._counts[size - 1] = self._stepped(self._counts[size], -1)
        return self._stations.assign(vehicles=self._counts[ambulances])

    def _stepped(self, counts: Ints, step: int) -> Ints:
        servers = counts + self._cars
        worth = np.zeros(len(counts))
        for period in self._periods:
            worth += period.worth(servers, np.maximum(servers + step, 0))
        is_allowed = counts < self._most if step > 0 else counts > 0
        stepped = counts.copy()
        stepped[np.where(is_allowed, worth, -np.inf).argmax()] += step
        return stepped


def _all_busy(servers: Ints, loads: Floats) -> Floats:
    """Erlang's loss formula. Where the load is so great that it underflows, every server is as good as always busy."""
    loads = np.maximum(loads, _TINY)
    exactly = np.exp(servers * np.log(loads) - loads - gammaln(servers + 1))
    at_most = poisson.cdf(servers, loads)
    return np.divide(exactly, at_most, out=1 - servers / loads, where=at_most > 0)


def _list_periods(simulator: Simulator, stations: pd.DataFrame, ample: Ample) -> list[_Period]:
    calls = ample.calls
    sample = calls.sample(min(len(calls), _SAMPLE_CALLS), random_state=0)
    times_s = _times_s(simulator, stations, sample)
    chance = ndtr(np.log(_driving_limit_s(simulator) / np.maximum(times_s, 1)) / _SPREAD)
    is_urgent = (sample.category == "A").to_numpy(float)
    share_by_hour = np.bincount(calls.time.dt.tz_convert(simulator.model.timezone).dt.hour, minlength=24) / len(calls)
    half_past = np.arange(24)[:, None] + 0.5
    on_duty = (half_past - stations.shift_start_h.to_numpy()) % 24 < stations.shift_hours.to_numpy()
    periods = []
    for rota in np.unique(on_duty[on_duty.any(axis=1)], axis=0):
        shares = share_by_hour[(on_duty == rota).all(axis=1)]
        working = np.flatnonzero(rota)
        nearest = working[np.argsort(times_s[:, working], axis=1, kind="stable")[:, :_STATIONS_TRIED]]
        periods.append(
            _Period(
                share_of_calls=shares.sum(),
                load=ample.busy_vehicles * 24 * shares.mean() / len(sample),
                station=nearest,
                chance=np.take_along_axis(chance, nearest, axis=1),
                urgent=is_urgent / max(is_urgent.sum(), 1),
            )
        )
    return periods


def _times_s(simulator: Simulator, stations: pd.DataFrame, calls: pd.DataFrame) -> Floats:
    """By call and station, with the model's own turnout. Very long where there is no route."""
    times_s = travel_times(simulator.model, stations, calls, depart=_TYPICAL_TIME, method=simulator.method_name)
    return np.nan_to_num(times_s.T, nan=1 / _TINY)


def _driving_limit_s(simulator: Simulator) -> float:
    """The longest of the model's times that is still in time."""
    settings = simulator.settings
    own_turnout_s = next(iter(simulator.model.added_turnout.seconds), 0.0)
    return max(settings.target_a_s - settings.call_handling_s - (settings.turnout_s or 0) + own_turnout_s, 1.0)
