"""Runs replications, in this process or in a worker."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from bluelight.models.model import Model
from bluelight.planning.simulation.engine import Engine, Setting
from bluelight.planning.simulation.figures import measure
from bluelight.planning.simulation.ordinary_driving import OrdinaryDriving
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.travel.planner import Planner


@dataclass(frozen=True, eq=False)
class Replication:
    calls: pd.DataFrame  # with `outcome`, `vehicles`, `wait_s`, `response_s` and the first vehicle's `station`
    activities: pd.DataFrame
    figures: dict[str, float]
    troubles: dict[str, int] = field(default_factory=dict)  # how often, by warning


class Run(NamedTuple):
    vehicles: pd.DataFrame
    calls: pd.DataFrame
    policy: Policy


class Runner:
    """What it has prepared stays behind when it is pickled."""

    def __init__(
        self, model: Model, method: str, hospitals: pd.DataFrame, standby: pd.DataFrame, settings: SimulationSettings
    ) -> None:
        self.model = model
        self._method = method
        self._hospitals = hospitals
        self._standby = standby
        self._settings = settings

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (replace(self.model), self._method, self._hospitals, self._standby, self._settings)

    def __call__(self, run: Run) -> Replication:
        """Without its activities, which are bulky."""
        return replace(self.run(run), activities=pd.DataFrame())

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.model, self._method)

    @cached_property
    def roads(self) -> SimplifiedRoads:
        return SimplifiedRoads(self.model, method=self._method)

    def run(self, run: Run) -> Replication:
        ordinary = OrdinaryDriving.of(self._settings)
        setting = Setting(self.planner, lambda: self.roads, self._hospitals, self._standby, self._settings, ordinary)
        engine = Engine(run.vehicles, run.calls, run.policy, setting)
        engine.run()
        outcomes, activities = engine.outcomes(), engine.activities()
        figures = measure(outcomes, activities, run.vehicles, self._settings)
        return Replication(outcomes, activities, figures, engine.troubles())
