"""The simulate job."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pydantic import NonNegativeInt, PositiveInt

from bluelight.errors import InputError
from bluelight.pipeline.jobs.base import Result
from bluelight.pipeline.jobs.comparison_text import describe_comparison, describe_fleet
from bluelight.pipeline.jobs.fleets import fleets_to_compare, mlflow_key, plan_names
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.pipeline.jobs.scenarios import ScenarioJob
from bluelight.planning import pictures
from bluelight.planning.simulation.agreement import drives_beside_predictions
from bluelight.planning.simulation.loading import load_policy
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.study import Calls, Simulator
from bluelight.planning.simulation.tuners import PolicyTuner


class _Scenarios(NamedTuple):
    by_name: dict[str, tuple[pd.DataFrame, Policy]]
    tuned_weights: dict[str, float]


class SimulateJob(ScenarioJob):
    name = "simulate"

    policies: tuple[str, ...] = ("quickest",)
    plans: tuple[Path, ...] = ()
    fleet_size: PositiveInt | None = None
    tune_trials: NonNegativeInt = 20
    plan_fleet: bool = False

    def work(self, inputs: Inputs) -> Result:
        inputs.open_model()
        fleets = self._fleets(inputs)
        policies = {name: load_policy(name) for name in self.policies}
        any_learns = any(isinstance(policy, PolicyTuner) for policy in policies.values())
        periods = self.periods(inputs, keep_half_back=any_learns)
        setup = self.set_up(inputs)

        scenarios = self._scenarios(setup.simulator, fleets, policies, periods.past)
        comparison = setup.simulator.compare(scenarios.by_name, periods.scored)
        agreement = _agreement_with_model(setup.simulator, next(iter(fleets.values())), periods.scored)
        means = {f"{row.figure}/{mlflow_key(row.scenario)}": row.mean for row in comparison.itertuples()}
        fleet_lines = [f"{name}: {describe_fleet(fleet)}." for name, fleet in fleets.items()]
        results = describe_comparison(comparison, setup.simulator.settings)
        return Result(
            output=comparison,
            figures=agreement | setup.figures | scenarios.tuned_weights | means,
            picture=pictures.scenario_bars(comparison),
            summary="\n".join([*fleet_lines, "", results, setup.assumptions]),
        )

    def _fleets(self, inputs: Inputs) -> dict[str, pd.DataFrame]:
        """The stations as they are, and each plan. With a plan, the stations may be left out."""
        if self.plans:
            stations = inputs.optional_places(self.stations, "stations")
        elif self.plan_fleet:
            raise InputError("--plan-fleet goes with --plan. Give a plan, or leave it out.")
        else:
            stations = inputs.places(self.stations, "stations")
        plans = {name: inputs.noted(f"plan.{mlflow_key(name)}", path) for name, path in plan_names(self.plans).items()}
        return fleets_to_compare(stations, plans, ambulances=self.fleet_size, own_vehicles=self.plan_fleet)

    def _scenarios(
        self,
        simulator: Simulator,
        fleets: dict[str, pd.DataFrame],
        policies: dict[str, Policy | PolicyTuner],
        past_calls: pd.DataFrame,
    ) -> _Scenarios:
        """Each fleet under each policy."""
        scenarios = _Scenarios(by_name={}, tuned_weights={})
        for fleet_name, fleet in fleets.items():
            for policy_name, policy in policies.items():
                if isinstance(policy, PolicyTuner):
                    policy, weights = policy.tune(simulator, fleet, past_calls, trials=self.tune_trials)
                    for weight, value in weights.items():
                        scenarios.tuned_weights[f"{policy_name}_weight/{mlflow_key(fleet_name)}/{weight}"] = value
                name = f"{fleet_name}, {policy_name}" if len(fleets) > 1 else policy_name
                scenarios.by_name[name] = (fleet, policy)
        return scenarios


def _agreement_with_model(simulator: Simulator, stations: pd.DataFrame, calls: Calls) -> dict[str, float]:
    drives = drives_beside_predictions(simulator, stations, calls if isinstance(calls, pd.DataFrame) else calls(0))
    if drives.empty:
        return {}
    return {
        "travel_factor": drives.predicted_s.sum() / drives.simulated_s.sum(),
        "travel_difference_s": (drives.predicted_s - drives.simulated_s).abs().mean(),
    }
