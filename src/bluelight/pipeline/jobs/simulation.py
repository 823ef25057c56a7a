"""The simulate job."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from bluelight.models.departure import departure
from bluelight.network.extent import check_place
from bluelight.pipeline.jobs.base import PlacesJob, Result
from bluelight.pipeline.jobs.fleets import read_plan, resized
from bluelight.pipeline.jobs.inputs import PAPER, Inputs
from bluelight.planning import pictures
from bluelight.planning.simulation.inputs import read_calls
from bluelight.planning.simulation.loading import load_policy
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.study import Calls, Simulator
from bluelight.planning.simulation.tuners import PolicyTuner
from bluelight.planning.trips.generation import GeneratorSettings, generate_calls
from bluelight.planning.trips.model import TripModel

_PERIODS_PER_SEED = 100_000  # keeps one seed's generated periods apart from the next seed's
_HEADINGS = {
    "within_target_a": "A in target",
    "within_target_c": "C in target",
    "response_a_p90_s": "A p90 (s)",
    "utilisation": "utilisation",
}


class _Periods(NamedTuple):
    past: pd.DataFrame  # calls that a policy may learn from
    scored: Calls


class _Scenarios(NamedTuple):
    by_name: dict[str, tuple[pd.DataFrame, Policy]]
    tuned_weights: dict[str, float]


class SimulateJob(PlacesJob):
    name = "simulate"

    policies: tuple[str, ...] = ("quickest",)
    plans: tuple[Path, ...] = ()
    fleet_size: PositiveInt | None = None
    standby: Path | None = None
    calls: Path | None = None
    trip_model_file: str = PAPER
    start: str = "2024-01-08"
    days: PositiveFloat = 14
    calls_per_day: PositiveFloat | None = None
    tune_trials: NonNegativeInt = 20
    replications: PositiveInt | None = None
    seed: NonNegativeInt | None = None

    def work(self, inputs: Inputs) -> Result:
        model = inputs.open_model()
        trips = inputs.trip_model(self.trip_model_file)
        overrides = self.model_dump(include={"replications", "seed"}, exclude_none=True)
        settings = inputs.params.simulation.model_copy(update=overrides)
        fleets = self._fleets(inputs)
        policies = {name: load_policy(name) for name in self.policies}
        hospitals = inputs.places(self.hospitals, "hospitals")
        standby = inputs.optional_places(self.standby, "standby")
        if self.calls:
            any_learns = any(isinstance(policy, PolicyTuner) for policy in policies.values())
            periods = _replayed_periods(inputs, self.calls, keep_half_back=any_learns)
        else:
            periods = self._generated_periods(inputs, trips, settings.seed)

        simulator = Simulator(model, hospitals, standby=standby, trips=trips, settings=settings, method=self.method)
        scenarios = self._scenarios(simulator, fleets, policies, periods.past)
        comparison = simulator.compare(scenarios.by_name, periods.scored)
        return Result(
            output=comparison,
            figures=_figures(simulator, scenarios, comparison),
            picture=pictures.scenario_bars(comparison),
            summary=_describe(comparison, settings.replications),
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

    def _generated_periods(self, inputs: Inputs, trips: TripModel, seed: int) -> _Periods:
        """The past period is whole weeks earlier, so that it has the same weekdays."""
        model = inputs.open_model()
        population = inputs.optional_places(self.population, "population")
        count = max(round(self.calls_per_day * self.days), 1) if self.calls_per_day else None
        as_counted = population is None and trips.demand.counted

        def generate(start: str, number: int) -> pd.DataFrame:
            settings = GeneratorSettings(
                start=start,
                days=self.days,
                count=count,
                location="L3" if as_counted else "L1",
                seed=_PERIODS_PER_SEED * seed + number,
            )
            return generate_calls(model, trips, population, settings)

        def scored(replication: int) -> pd.DataFrame:
            return generate(self.start, replication + 1)

        start_s = departure(model, self.start, None).depart_s[0]
        past_start = pd.Timestamp(start_s, unit="s", tz="UTC") - pd.Timedelta(weeks=np.ceil(self.days / 7))
        return _Periods(past=generate(past_start.isoformat(), 0), scored=scored)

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


def _replayed_periods(inputs: Inputs, path: Path, *, keep_half_back: bool) -> _Periods:
    model = inputs.open_model()
    calls = read_calls(inputs.noted("calls", path), timezone=model.timezone, settings=inputs.params.avls)
    check_place(calls, model.network, str(path), noun="calls")
    first_scored = len(calls) // 2 if keep_half_back else 0
    return _Periods(past=calls[:first_scored], scored=calls[first_scored:])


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
