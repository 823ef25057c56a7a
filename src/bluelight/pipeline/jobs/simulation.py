"""The simulate job."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pydantic import NonNegativeInt, PositiveInt

from bluelight.pipeline.jobs.base import Result
from bluelight.pipeline.jobs.fleets import read_plan, resized
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.pipeline.jobs.scenarios import ScenarioJob
from bluelight.planning import pictures
from bluelight.planning.simulation.loading import load_policy
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.study import Simulator
from bluelight.planning.simulation.tuners import PolicyTuner

_HEADINGS = {
    "within_target_a": "A in target",
    "within_target_c": "C in target",
    "response_a_p90_s": "A p90 (s)",
    "utilisation": "utilisation",
}


class _Scenarios(NamedTuple):
    by_name: dict[str, tuple[pd.DataFrame, Policy]]
    tuned_weights: dict[str, float]


class SimulateJob(ScenarioJob):
    name = "simulate"

    policies: tuple[str, ...] = ("quickest",)
    plans: tuple[Path, ...] = ()
    fleet_size: PositiveInt | None = None
    tune_trials: NonNegativeInt = 20

    def work(self, inputs: Inputs) -> Result:
        inputs.open_model()
        fleets = self._fleets(inputs)
        policies = {name: load_policy(name) for name in self.policies}
        any_learns = any(isinstance(policy, PolicyTuner) for policy in policies.values())
        periods = self.periods(inputs, keep_half_back=any_learns)
        simulator = self.set_up(inputs).simulator
        scenarios = self._scenarios(simulator, fleets, policies, periods.past)
        comparison = simulator.compare(scenarios.by_name, periods.scored)
        return Result(
            output=comparison,
            figures=_figures(simulator, scenarios, comparison),
            picture=pictures.scenario_bars(comparison),
            summary=_describe(comparison, simulator.settings.replications),
        )

    def _fleets(self, inputs: Inputs) -> dict[str, pd.DataFrame]:
        """The stations as they are, and each plan. With a plan, the stations may be left out."""
        if self.plans:
            stations = inputs.optional_places(self.stations, "stations")
        else:
            stations = inputs.places(self.stations, "stations")
        fleets = {} if stations is None else {"stations": stations}
        for path in self.plans:
            name = "stations-plan" if path.stem == "stations" else path.stem
            fleets[name] = read_plan(inputs.noted(f"plan.{_mlflow_key(path.stem)}", path), stations)
        if self.fleet_size:
            return {name: resized(fleet, self.fleet_size) for name, fleet in fleets.items()}
        return fleets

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
                        scenarios.tuned_weights[f"{policy_name}_weight/{_mlflow_key(fleet_name)}/{weight}"] = value
                name = f"{fleet_name}, {policy_name}" if len(fleets) > 1 else policy_name
                scenarios.by_name[name] = (fleet, policy)
        return scenarios


def _figures(simulator: Simulator, scenarios: _Scenarios, comparison: pd.DataFrame) -> dict[str, float]:
    calibration = {"travel_factor": simulator.roads.factor, "travel_difference_s": simulator.roads.mean_error_s}
    means = {f"{row.figure}/{_mlflow_key(row.scenario)}": row.mean for row in comparison.itertuples()}
    return calibration | scenarios.tuned_weights | means


def _mlflow_key(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)


def _describe(comparison: pd.DataFrame, replications: int) -> str:
    calls = comparison["mean"][comparison.figure == "calls"].max()
    missed = comparison["mean"][comparison.figure == "not_served"].max()
    note = f"{calls:,.0f} calls in each of {replications} replications"
    if missed:
        note += f"; up to {missed:,.1f} were off the roads or unserved"
    return f"{_main_figures(comparison, with_margins=replications > 1)}\n{note}."


def _main_figures(comparison: pd.DataFrame, *, with_margins: bool) -> str:
    """A table with one row for each scenario."""
    shown = comparison[comparison.figure.isin(_HEADINGS)]
    cells = [_cell(row.figure, row.mean, row.high - row.mean if with_margins else None) for row in shown.itertuples()]
    table = shown.assign(cell=cells).pivot(index="scenario", columns="figure", values="cell")
    table = table.reindex(shown.scenario.unique()).filter(_HEADINGS)  # pivot sorts both by name
    return table.rename(columns=_HEADINGS).rename_axis(index=None, columns=None).to_string()


def _cell(figure: str, mean: float, margin: float | None) -> str:
    """Seconds, or else a share."""
    if figure.endswith("_s"):
        return f"{mean:.0f}" if margin is None else f"{mean:.0f} ± {margin:.0f}"
    return f"{mean:.1%}" if margin is None else f"{mean:.1%} ± {100 * margin:.1f}"
