"""Replications on common random numbers, their summary, and the tuning of CARD."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

from bluelight.errors import InputError
from bluelight.files.times import epoch_seconds
from bluelight.models.model import Model
from bluelight.planning.coverage import require_on_roads
from bluelight.planning.simulation.card import Card, CardWeights, CoverageMap
from bluelight.planning.simulation.engine import BUSY, Desk
from bluelight.planning.simulation.inputs import draw_luck, list_vehicles
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.roads import Roads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.turnout import turnouts_s
from bluelight.planning.trips.model import TripModel
from bluelight.progress import progress

Calls: TypeAlias = (
    pd.DataFrame | Callable[[int], pd.DataFrame]
)  # the same in every replication, or made from its number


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
        self.roads = Roads(model, method=method)
        self.trips = trips or TripModel.paper()
        self._ambulance_turnout_s, self._car_turnout_s = turnouts_s(model, method, settings)
        self.settings = settings.model_copy(update={"turnout_s": self._ambulance_turnout_s})
        self._hospitals = self._junctions(hospitals, "hospital")
        self._standby = np.zeros(0, dtype=np.int64) if standby is None else self._junctions(standby, "standby point")

    def _junctions(self, places: pd.DataFrame, noun: str) -> np.ndarray:
        require_on_roads(self.roads.model, places, noun=noun)
        return self.roads.junctions(places)

    def run(self, stations: pd.DataFrame, calls: Calls, policy: Policy, *, replication: int = 0) -> Replication:
        vehicles = list_vehicles(stations)
        vehicles["junction"] = self._junctions(vehicles.assign(id=vehicles.station), "station")
        vehicles["turnout_s"] = np.where(vehicles.is_car, self._car_turnout_s, self._ambulance_turnout_s)
        calls = calls if isinstance(calls, pd.DataFrame) else calls(replication)
        calls = draw_luck(
            calls.sort_values("time", kind="stable", ignore_index=True),
            self.trips,
            self.settings,
            replication=replication,
        )
        calls["junction"] = self.roads.junctions(calls)
        if not (calls.junction >= 0).any():
            raise InputError("there is no call near the roads to simulate. Check the calls' latitude and longitude.")
        outcomes, activities = Desk(
            self.roads, vehicles, self._hospitals, self._standby, calls, policy, self.settings
        ).run()
        return Replication(outcomes, activities, _figures(outcomes, activities, self.settings))

    def compare(self, scenarios: Mapping[str, tuple[pd.DataFrame, Policy]], calls: Calls) -> pd.DataFrame:
        """Each figure's mean over replications, and its paired change from the first scenario, with 95% intervals."""
        runs = {
            (name, replication): self.run(stations, calls, policy, replication=replication).figures
            for name, (stations, policy) in scenarios.items()
            for replication in progress(name, range(self.settings.replications), unit=" replications")
        }
        table, rows = pd.DataFrame(runs).T, []
        baseline = table.loc[next(iter(scenarios))]
        for name in scenarios:
            for figure, values in table.loc[name].items():
                rows.append((name, figure, *_interval(values), *_interval(values - baseline[figure])))
        return pd.DataFrame(
            rows, columns=["scenario", "figure", "mean", "low", "high", "change", "change_low", "change_high"]
        ).round(4)

    def card(self, past_calls: pd.DataFrame, weights: CardWeights | None = None) -> Card:
        """CARD, expecting calls where `past_calls` were. Those should not be the calls that it is scored on."""
        driving_s = max(self.settings.target_a_s - self.settings.call_handling_s - self._ambulance_turnout_s, 60)
        return Card(CoverageMap(self.roads, past_calls, within_s=driving_s), weights)

    def tune_card(self, stations: pd.DataFrame, calls: pd.DataFrame, *, trials: int) -> Card:
        """Optuna's choice of weights, to put the most calls within target; Category A counts double."""
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        start = self.card(calls)
        study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=self.settings.seed))
        study.enqueue_trial(start.weights.model_dump())
        for _ in progress("Tuning CARD", range(trials), unit=" trials"):
            trial = study.ask()
            weights = {
                name: trial.suggest_float(name, value / 10, value * 10, log=True) for name, value in start.weights
            }
            figures = self.run(stations, calls, Card(start.zones, CardWeights(**weights))).figures
            study.tell(trial, 2 * figures.get("within_target_a", 0) + figures.get("within_target_c", 0))
        return Card(start.zones, CardWeights(**study.best_params)) if trials else start


def _figures(calls: pd.DataFrame, activities: pd.DataFrame, settings: SimulationSettings) -> dict[str, float]:
    """A call that no vehicle reached is outside its target, and absent from the percentiles."""
    figures = {
        "calls": len(calls),
        "not_served": (calls.outcome != "served").sum(),
        "queued": (calls.wait_s.fillna(1) > 1e-6).mean(),
    }
    for category, target_s in (("a", settings.target_a_s), ("c", settings.target_c_s)):
        if len(response_s := calls.response_s[calls.category == category.upper()]):
            figures[f"within_target_{category}"] = (response_s <= target_s).mean()
            figures |= {f"response_{category}_p{level}_s": response_s.quantile(level / 100) for level in (50, 90, 95)}
    called_s = epoch_seconds(calls.time)
    seconds = activities.end_s.clip(upper=called_s.max()) - activities.start_s.clip(upper=called_s.max())
    figures["utilisation"] = seconds[activities.activity.isin(BUSY)].sum() / max(
        seconds[activities.activity != "off"].sum(), 1e-9
    )
    return {name: float(value) for name, value in figures.items()}


def _interval(values: pd.Series) -> tuple[float, float, float]:
    """Student's t; open with one replication."""
    half = stats.t.ppf(0.975, values.count() - 1) * values.sem() if values.count() > 1 else np.nan
    return values.mean(), values.mean() - half, values.mean() + half
