"""Replications on common random numbers, their comparison, and the tuning of CARD."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.errors import InputError
from bluelight.models.model import Model
from bluelight.planning.positions import require_on_roads
from bluelight.planning.simulation.card import Card, CardWeights
from bluelight.planning.simulation.engine import Engine
from bluelight.planning.simulation.figures import measure, summarise
from bluelight.planning.simulation.inputs import draw_luck, list_vehicles
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.state.slots import type_numbers, warn_of_unknown_types
from bluelight.planning.simulation.turnout import turnouts_s
from bluelight.planning.simulation.zones import CoverageMap
from bluelight.planning.trips.model import TripModel
from bluelight.progress import progress

# The same in every replication, or made from its number.
Calls: TypeAlias = pd.DataFrame | Callable[[int], pd.DataFrame]

_LEAST_DRIVING_S = 60  # that CARD's map allows, however tight the target
_WEIGHT_RANGE = 10  # tuning may divide or multiply each of CARD's weights by this


@dataclass(frozen=True, eq=False)
class Replication:
    calls: pd.DataFrame  # with `outcome`, `vehicles`, `wait_s` and `response_s`
    activities: pd.DataFrame
    figures: dict[str, float]


class Simulator:
    """Holds what scenarios share: the roads, the hospitals, any standby points, and the times spent at stops."""

    def __init__(
        self,
        model: Model,
        hospitals: pd.DataFrame,
        *,
        standby: pd.DataFrame | None = None,
        trips: TripModel | None = None,
        settings: SimulationSettings | None = None,
        method: str = "best",
    ) -> None:
        settings = settings or SimulationSettings()
        self.roads = SimplifiedRoads(model, method=method)
        self.trips = trips or TripModel.paper()
        warn_of_unknown_types(model, settings)
        self._turnouts = turnouts_s(model, method, settings)
        # Policies read `turnout_s` as a number, so it is filled in even where the model supplied it.
        self.settings = settings.model_copy(update={"turnout_s": self._turnouts.ambulance_s})
        self._hospitals = self._junctions(hospitals, "hospital")
        self._standby = np.zeros(0, dtype=np.int64) if standby is None else self._junctions(standby, "standby point")

    def run(self, stations: pd.DataFrame, calls: Calls, policy: Policy, *, replication: int = 0) -> Replication:
        engine = Engine(
            self._prepare_vehicles(stations),
            self._prepare_calls(calls, replication),
            policy,
            roads=self.roads,
            hospitals=self._hospitals,
            standby_points=self._standby,
            settings=self.settings,
        )
        engine.run()
        outcomes = engine.outcomes()
        activities = engine.activities()
        return Replication(outcomes, activities, measure(outcomes, activities, self.settings))

    def compare(self, scenarios: Mapping[str, tuple[pd.DataFrame, Policy]], calls: Calls) -> pd.DataFrame:
        """Each figure's mean over replications, and its paired change from the first scenario, with 95% intervals."""
        figures = {}
        for name, (stations, policy) in scenarios.items():
            for replication in progress(name, range(self.settings.replications), unit=" replications"):
                figures[name, replication] = self.run(stations, calls, policy, replication=replication).figures
        return summarise(figures)

    def card(self, past_calls: pd.DataFrame, weights: CardWeights | None = None) -> Card:
        """CARD, expecting calls where `past_calls` were. Those should not be the calls that it is scored on."""
        driving_s = self.settings.target_a_s - self.settings.call_handling_s - self._turnouts.ambulance_s
        zones = CoverageMap(self.roads, past_calls, within_s=max(driving_s, _LEAST_DRIVING_S))
        return Card(zones, weights)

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

    def _prepare_vehicles(self, stations: pd.DataFrame) -> pd.DataFrame:
        vehicles = list_vehicles(stations)
        vehicles["junction"] = self._junctions(vehicles.assign(id=vehicles.station), "station")
        vehicles["turnout_s"] = np.where(vehicles.is_car, self._turnouts.car_s, self._turnouts.ambulance_s)
        types = type_numbers(self.roads.model, vehicles.is_car.to_numpy(), self.settings)
        homes = zip(vehicles.lat, vehicles.lon, types.tolist(), strict=True)
        vehicles["station_extra_s"] = [self.roads.station_extra_s(*home) for home in homes]
        return vehicles

    def _prepare_calls(self, calls: Calls, replication: int) -> pd.DataFrame:
        table = calls if isinstance(calls, pd.DataFrame) else calls(replication)
        table = table.sort_values("time", kind="stable", ignore_index=True)
        table = draw_luck(table, self.trips, self.settings, replication=replication)
        table["junction"] = self.roads.junctions(table)
        if not (table.junction >= 0).any():
            raise InputError("there is no call near the roads to simulate. Check the calls' latitude and longitude.")
        return table

    def _junctions(self, places: pd.DataFrame, noun: str) -> Ints:
        require_on_roads(self.roads.model, places, noun=noun)
        return self.roads.junctions(places)
