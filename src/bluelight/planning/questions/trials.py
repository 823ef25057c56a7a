"""Fleets that are tried on the same calls, with the same luck."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from math import ceil

import numpy as np
import pandas as pd

from bluelight.planning.questions.intervals import Interval, mean_interval, share_interval
from bluelight.planning.simulation.policies import Quickest
from bluelight.planning.simulation.runner import Replication
from bluelight.planning.simulation.shifts import with_defaults
from bluelight.planning.simulation.study import Calls, Simulator

LONGEST_S = 3600  # in a mean response time, a later response or none counts as this
_BATCHES = 10


@dataclass(frozen=True, eq=False)
class Trial:
    """What became of every call under one fleet."""

    stations: pd.DataFrame
    # Of all replications: `lat`, `lon`, `category`, `response_s`, `in_time`, `batch`, and `call`, a number that a
    # replayed call keeps in each.
    calls: pd.DataFrame
    busy_share: float  # of the time on duty

    @property
    def ambulances(self) -> int:
        return int(self.stations.vehicles.sum())

    @property
    def cars(self) -> int:
        return int(self.stations.cars.sum())

    def of(self, category: str) -> pd.DataFrame:
        return self.calls[self.calls.category == category]

    def share(self, category: str) -> Interval:
        """Of the calls that were reached within their target."""
        calls = self.of(category)
        return share_interval(calls.in_time, calls.batch, distinct_calls=calls.call.nunique())


@dataclass(frozen=True, eq=False)
class Contrast:
    """Two trials of one experiment. Changes are paired call by call."""

    before: Trial
    after: Trial

    def share_change(self, category: str) -> Interval:
        before, after = self.before.of(category), self.after.of(category)
        return mean_interval(after.in_time.astype(int) - before.in_time.astype(int), before.batch)

    def responses(self, category: str) -> pd.DataFrame:
        """The calls that either fleet reached, with `before_s`, `after_s` and `change_s`."""
        before, after = self.before.of(category), self.after.of(category)
        before_s = before.response_s.fillna(LONGEST_S).clip(upper=LONGEST_S)
        after_s = after.response_s.fillna(LONGEST_S).clip(upper=LONGEST_S)
        both = before[["lat", "lon", "batch", "call"]].assign(
            before_s=before_s, after_s=after_s, change_s=after_s - before_s
        )
        return both[before.response_s.notna() | after.response_s.notna()]

    def response_change_s(self, category: str) -> Interval:
        calls = self.responses(category)
        return mean_interval(calls.change_s, calls.batch)


class Experiment:
    """Tries fleets under the `quickest` policy, in replications that are numbered from `first_replication`."""

    def __init__(self, simulator: Simulator, calls: Calls, *, first_replication: int = 0) -> None:
        self.simulator = simulator
        self.replications = range(first_replication, first_replication + simulator.settings.replications)
        self._is_replayed = isinstance(calls, pd.DataFrame)
        self._calls: Calls = calls if isinstance(calls, pd.DataFrame) else cache(calls)

    def run_once(self, stations: pd.DataFrame) -> Replication:
        return self.simulator.run(stations, self._calls, Quickest(), replication=self.replications[0])

    def try_fleet(self, stations: pd.DataFrame) -> Trial:
        return self.try_fleets({"fleet": stations})["fleet"]

    def try_fleets(self, fleets: Mapping[str, pd.DataFrame]) -> dict[str, Trial]:
        scenarios = {name: (stations, Quickest()) for name, stations in fleets.items()}
        results = self.simulator.replicate(scenarios, self._calls, replications=self.replications)
        named = ((name, result) for (name, _), result in results)
        return {
            name: self._trial(fleets[name], [result for _, result in group])
            for name, group in groupby(named, key=lambda pair: pair[0])
        }

    def _trial(self, stations: pd.DataFrame, results: list[Replication]) -> Trial:
        settings = self.simulator.settings
        tables = [self._in_batches(result.calls, replication) for replication, result in enumerate(results)]
        calls = pd.concat(tables, ignore_index=True)
        if not self._is_replayed:
            calls["call"] = calls.index
        calls["in_time"] = calls.response_s <= np.where(calls.category == "A", settings.target_a_s, settings.target_c_s)
        busy_share = np.mean([result.figures["utilisation"] for result in results])
        return Trial(with_defaults(stations), calls, float(busy_share))

    def _in_batches(self, calls: pd.DataFrame, replication: int) -> pd.DataFrame:
        """A batch is a run of calls. Replaying a call adds no evidence about demand, so it stays in the one batch."""
        runs = _BATCHES if self._is_replayed else ceil(_BATCHES / len(self.replications))
        first_batch = 0 if self._is_replayed else replication * runs
        call = np.arange(len(calls))
        batch = first_batch + call * runs // len(calls)
        return calls[["lat", "lon", "category", "response_s"]].assign(call=call, batch=batch)
