"""Replications on common random numbers, their comparison, and the tuning of CARD."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.kernels import core_count
from bluelight.models.model import Model
from bluelight.planning.positions import require_on_roads
from bluelight.planning.simulation.card import Card, CardWeights
from bluelight.planning.simulation.figures import summarise
from bluelight.planning.simulation.inputs import draw_luck, list_vehicles
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.runner import Replication, Run, Runner
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.state.slots import type_numbers, warn_of_unknown_types
from bluelight.planning.simulation.turnout import turnouts_s
from bluelight.planning.simulation.workers import LocalWorkers, Spread
from bluelight.planning.simulation.zones import CoverageMap
from bluelight.planning.trips.model import TripModel
from bluelight.progress import progress
from bluelight.units import HOURS_PER_WEEK

log = logging.getLogger(__name__)
# The same in every replication, or made from its number.
Calls: TypeAlias = pd.DataFrame | Callable[[int], pd.DataFrame]
Scenarios: TypeAlias = Mapping[str, tuple[pd.DataFrame, Policy]]

_LEAST_DRIVING_S = 60  # that CARD's map allows, however tight the target
_WEIGHT_RANGE = 10  # tuning may divide or multiply each of CARD's weights by this
_REPAYS_WORKERS = 100_000  # calls. Fewer are done before other processes could start
_TYPES_UNUSED = (
    "The stations' vehicle_type is not used. `vehicles` are timed as simulation.ambulance_type, and `cars` as "
    "simulation.car_type."
)
_CARS_UNUSED = "simulation.vehicles_to_a is 1 and every call needs an ambulance, so no car is ever sent."
_NO_PLACES = pd.DataFrame({"lat": np.zeros(0), "lon": np.zeros(0)})


class Simulator:
    """Holds what scenarios share: the roads, the hospitals, any standby points, and the times spent at stops.

    Long comparisons use every core, or else the workers of `spread`.
    """

    def __init__(
        self,
        model: Model,
        hospitals: pd.DataFrame,
        *,
        standby: pd.DataFrame | None = None,
        trips: TripModel | None = None,
        settings: SimulationSettings | None = None,
        method: str = "best",
        spread: Spread | None = None,
    ) -> None:
        settings = settings or SimulationSettings()
        standby = _NO_PLACES if standby is None else standby
        self.model = model
        self.method_name = method
        self.trips = trips or TripModel.paper()
        self._method = model.method(method)
        warn_of_unknown_types(model, settings)
        self._turnouts = turnouts_s(model, method, settings)
        # Policies read `turnout_s` as a number, so it is filled in even where the model supplied it.
        self.settings = settings.model_copy(update={"turnout_s": self._turnouts.ambulance_s})
        require_on_roads(model, hospitals, noun="hospital")
        require_on_roads(model, standby, noun="standby point")
        self._runner = Runner(model, method, hospitals, standby, self.settings)
        self._spread = spread
        self._local_workers = LocalWorkers()
        self._calls_asked_for = 0
        self._warned: set[str] = set()

    @property
    def roads(self) -> SimplifiedRoads:
        return self._runner.roads

    def run(self, stations: pd.DataFrame, calls: Calls, policy: Policy, *, replication: int = 0) -> Replication:
        run = Run(self._prepare_vehicles(stations), self._prepare_calls(calls, replication), policy)
        return self._warn(self._runner.run(run))

    def compare(self, scenarios: Mapping[str, tuple[pd.DataFrame, Policy]], calls: Calls) -> pd.DataFrame:
        """Each figure's mean over replications, and its paired change from the first scenario, with 95% intervals."""
        return summarise({key: result.figures for key, result in self.replicate(scenarios, calls)})

    def replicate(
        self, scenarios: Scenarios, calls: Calls, *, replications: Sequence[int] | None = None
    ) -> Iterator[tuple[tuple[str, int], Replication]]:
        """Every scenario in every replication, by name and number, with no activities."""
        numbers = range(self.settings.replications) if replications is None else replications
        tables = {number: self._prepare_calls(calls, number) for number in numbers}
        runs: dict[tuple[str, int], Run] = {}
        for name, (stations, policy) in scenarios.items():
            vehicles = self._prepare_vehicles(stations)
            runs |= {(name, number): Run(vehicles, table, policy) for number, table in tables.items()}
        results = progress("Simulating", self._run_all(list(runs.values())), total=len(runs), unit=" replications")
        return zip(runs, map(self._warn, results), strict=True)

    def card(self, past_calls: pd.DataFrame, weights: CardWeights | None = None) -> Card:
        """CARD, expecting calls where `past_calls` were. Those should not be the calls that it is scored on."""
        driving_s = self.settings.target_a_s - self.settings.call_handling_s - self._turnouts.ambulance_s
        first_slot = HOURS_PER_WEEK * int(type_numbers(self.model, np.array([False]), self.settings)[0])
        within_s = max(driving_s, _LEAST_DRIVING_S)
        return Card(CoverageMap(self._runner.planner, past_calls, within_s=within_s, first_slot=first_slot), weights)

    def tune_card(self, stations: pd.DataFrame, calls: pd.DataFrame, *, trials: int) -> Card:
        """Optuna's choice of weights, to put the most calls within target; Category A counts double."""
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        untuned = self.card(calls)
        if not trials:
            return untuned
        study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=self.settings.seed))
        study.enqueue_trial(untuned.weights.model_dump())
        for _ in progress("Tuning CARD", range(trials), unit=" trials"):
            trial = study.ask()
            weights = {
                name: trial.suggest_float(name, value / _WEIGHT_RANGE, value * _WEIGHT_RANGE, log=True)
                for name, value in untuned.weights
            }
            figures = self.run(stations, calls, Card(untuned.zones, CardWeights(**weights))).figures
            study.tell(trial, 2 * figures.get("within_target_a", 0) + figures.get("within_target_c", 0))
        return Card(untuned.zones, CardWeights(**study.best_params))

    def _run_all(self, runs: list[Run]) -> Iterator[Replication]:
        self._calls_asked_for += sum(len(run.calls) for run in runs)
        spread = self._spread
        if spread is None and self._calls_asked_for > _REPAYS_WORKERS and core_count() > 1 and len(runs) > 1:
            spread = self._local_workers
        away = [run for run in runs if _may_be_copied(run.policy)]
        if spread is None or not away:
            yield from map(self._runner, runs)
            return
        with spread(self._runner) as run_each:
            results = run_each(away)
            for run in runs:
                yield next(results) if _may_be_copied(run.policy) else self._runner(run)
            next(results, None)  # so that the workers know that they have finished

    def _warn(self, result: Replication) -> Replication:
        for trouble in sorted(result.troubles.keys() - self._warned):
            self._warn_once(trouble, f" That happened to {result.troubles[trouble]:,} in one replication.")
        return result

    def _warn_once(self, message: str, detail: str = "") -> None:
        if message not in self._warned:
            log.warning(message + detail)
            self._warned.add(message)

    def _prepare_vehicles(self, stations: pd.DataFrame) -> pd.DataFrame:
        vehicles = list_vehicles(stations)
        if "vehicle_type" in stations:
            self._warn_once(_TYPES_UNUSED)
        if self.settings.vehicles_to_a == 1 and vehicles.is_car.any():
            self._warn_once(_CARS_UNUSED)
        require_on_roads(self.model, vehicles.assign(id=vehicles.station), noun="station")
        return vehicles.assign(turnout_s=np.where(vehicles.is_car, self._turnouts.car_s, self._turnouts.ambulance_s))

    def _prepare_calls(self, calls: Calls, replication: int) -> pd.DataFrame:
        table = calls if isinstance(calls, pd.DataFrame) else calls(replication)
        if table.empty:
            raise InputError("there is no call to simulate. Give more calls, or a longer period.")
        table = table.sort_values("time", kind="stable", ignore_index=True)
        return draw_luck(table, self.trips, self.settings, self._method, replication=replication)


def _may_be_copied(policy: Policy) -> bool:
    return bool(vars(type(policy)).get("may_be_copied"))
