"""The locate job."""

import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.models.model import Model
from bluelight.pipeline.jobs.base import Job, Result
from bluelight.pipeline.jobs.busy_siting import BusySiting, Notes
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.pipeline.jobs.scenarios import ScenarioJob
from bluelight.pipeline.jobs.siting_options import SIMULATION_OPTIONS, check_options
from bluelight.pipeline.jobs.sources import Sources
from bluelight.planning import pictures
from bluelight.planning.busy.chances import with_chances
from bluelight.planning.candidates import grid_sites
from bluelight.planning.costs import CostTable, model_costs, read_costs, with_speeds
from bluelight.planning.response_clock import describe_eta
from bluelight.planning.siting import Plan, SitingSettings, locate
from bluelight.words import counted

log = logging.getLogger(__name__)
_POINTS_NAMED = 8  # in a warning
_MAXIMISED = ("mclp", "mexclp")
_INDEPENDENCE = (
    "mexclp takes vehicles to be busy independently. Neighbours are often busy together, so expect a lower share."
)


@dataclass(frozen=True, eq=False)
class _Solution:
    siting: SitingSettings  # with the limit and the busy share that were used
    tables: dict[str, CostTable]  # by period, like `plans`
    plans: dict[str, Plan]
    hardest: str  # the period whose plan is the answer


class LocateJob(Job):
    name = "locate"

    siting: SitingSettings
    costs: Path | None = None
    speeds: Path | None = None
    candidates: Path | None = None  # the rest is for costs from a model
    grid_m: PositiveFloat | None = None
    demand: Path | None = None
    periods: tuple[str, ...] = ()  # departure times
    improve: PositiveInt | None = None  # trials
    hospitals: Path | None = None  # the rest is for simulating mexclp's plans, as in a ScenarioJob
    population: Path | None = None
    calls: Path | None = None
    trip_model_file: str | None = None
    start: str | None = None
    days: PositiveFloat | None = None
    calls_per_day: PositiveFloat | None = None
    replications: PositiveInt | None = None
    seed: NonNegativeInt | None = None

    def work(self, inputs: Inputs) -> Result:
        check_options(self)
        if self.costs:
            return self._from_cost_table(inputs, self.costs)
        return self._from_model(inputs)

    @property
    def simulates(self) -> bool:
        return self.siting.model == "mexclp" and not self.costs and (self.siting.busy is None or bool(self.improve))

    def _from_cost_table(self, inputs: Inputs, path: Path) -> Result:
        tables = read_costs(inputs.noted("costs", path), settings=inputs.params.avls)
        solution = self._solve(inputs, tables, self.siting)
        curves = {period: (solution.tables[period], plan.sites) for period, plan in solution.plans.items()}
        return _result(solution, Notes(), pictures.cost_curves(curves, self.siting.within))

    def _from_model(self, inputs: Inputs) -> Result:
        model = inputs.open_model()
        demand = inputs.places(self.demand or self.population, "population", option="demand")
        sites = self._candidate_sites(inputs, demand)
        tables = {
            depart: model_costs(model, sites, demand, depart=depart, vehicle_type=self.vehicle_type, method=self.method)
            for depart in self.periods or [self.depart]
        }
        reachable = _reachable_in_every_period(tables)
        left_out = demand["id"][~reachable].tolist()
        if left_out:
            examples = ", ".join(left_out[:_POINTS_NAMED])
            log.warning(f"no road reaches {len(left_out):,} demand points, which are left out: {examples}")
            tables = {period: _only(table, reachable) for period, table in tables.items()}
            demand = demand[reachable]
        if self.siting.model == "mexclp":
            solution, notes = self._solve_for_busy_vehicles(inputs, tables, sites=sites, demand=demand)
        else:
            solution, notes = self._solve(inputs, tables, self.siting), Notes()
        notes.lines.insert(0, describe_eta(model, self.method))
        notes.document |= {"places": _positions(sites, solution), "unreachable": left_out}
        return _result(solution, notes, self._map(model, solution, sites=sites, demand=demand))

    def _candidate_sites(self, inputs: Inputs, demand: pd.DataFrame) -> pd.DataFrame:
        if self.grid_m is None:
            return inputs.places(self.candidates, "stations", option="candidates")
        grid = grid_sites(inputs.open_model(), demand, cell_m=self.grid_m, method=self.method)
        given = inputs.optional_places(self.candidates, "stations")
        if given is not None:
            # An earlier plan's sites may be among the candidates, and a plan knows its sites only by their ids.
            while grid["id"].isin(given["id"]).any():
                grid["id"] = "new-" + grid["id"]
        return pd.concat([given, grid], ignore_index=True)

    def _solve_for_busy_vehicles(
        self, inputs: Inputs, tables: dict[str, CostTable], *, sites: pd.DataFrame, demand: pd.DataFrame
    ) -> tuple[_Solution, Notes]:
        steps = BusySiting(inputs, self._scenario(), simulates=self.simulates, trials=self.improve)
        siting = steps.with_limit(self.siting)
        assert siting.within is not None
        tables = {
            depart: with_chances(
                table,
                inputs.open_model(),
                sites,
                demand,
                within_s=siting.within,
                depart=depart,
                vehicle_type=self.vehicle_type,
                method=self.method,
                noise=inputs.params.simulation.travel_noise,
            )
            for depart, table in tables.items()
        }
        first = next(iter(tables))
        siting = steps.with_busy_share(siting, tables[first], sites)
        solution = self._solve(inputs, tables, siting)
        if self.improve:
            improved = steps.improved(solution.plans[first], siting, tables[first], sites, first)
            solution = replace(solution, plans={first: improved})
        return solution, steps.notes

    def _scenario(self) -> ScenarioJob:
        """Calls are generated where the demand is, unless a population is given."""
        given = self.model_dump(include={*Sources.model_fields, *SIMULATION_OPTIONS}, exclude_none=True)
        return ScenarioJob(**given | {"population": self.population or self.demand})

    def _solve(self, inputs: Inputs, tables: dict[str, CostTable], siting: SitingSettings) -> _Solution:
        if self.speeds:
            tables = with_speeds(tables, inputs.noted("speeds", self.speeds), settings=inputs.params.avls)
        plans = {}
        for period, table in tables.items():
            try:
                plans[period] = locate(table, siting)
            except InputError as error:
                if len(tables) == 1:
                    raise
                raise InputError(f"period {period}: {error}") from None
        worst = min if siting.model in _MAXIMISED else max
        return _Solution(siting, tables, plans, hardest=worst(plans, key=lambda period: plans[period].objective))

    def _map(self, model: Model, solution: _Solution, *, sites: pd.DataFrame, demand: pd.DataFrame) -> Figure:
        chosen = sites["id"].isin(solution.plans[solution.hardest].sites)
        minutes = solution.tables[solution.hardest].cost[chosen].min(axis=0) / 60
        return pictures.demand_map(
            model.network,
            demand,
            sites[chosen],
            value=np.where(np.isinf(minutes), np.nan, minutes),
            label="Minutes from the nearest base",
            title=f"{self.siting.model} at {solution.hardest}",
        )


def _reachable_in_every_period(tables: dict[str, CostTable]) -> Bools:
    """By demand point, from any site."""
    by_period = [np.isfinite(table.cost).any(axis=0) for table in tables.values()]
    return np.all(by_period, axis=0)


def _only(table: CostTable, points: Bools) -> CostTable:
    return replace(
        table,
        demand=np.array(table.demand)[points].tolist(),
        cost=table.cost[:, points],
        weight=table.weight[points],
        speed_kmh=None if table.speed_kmh is None else table.speed_kmh[points],
    )


def _positions(sites: pd.DataFrame, solution: _Solution) -> dict[str, dict[str, float]]:
    """Of the sites that any period's plan uses."""
    used = {site for plan in solution.plans.values() for site in plan.sites}
    return sites[sites["id"].isin(used)].set_index("id")[["lat", "lon"]].to_dict("index")


def _result(solution: _Solution, notes: Notes, picture: Figure) -> Result:
    answer, siting = solution.plans[solution.hardest], solution.siting
    document = asdict(answer) | {"model": siting.model}
    if siting.model == "mexclp":
        document |= {"busy": siting.busy, "within": siting.within}
    figures = {name: value for name, value in document.items() if isinstance(value, int | float)}
    figures["vehicles"] = sum(answer.sites.values())
    if len(solution.plans) == 1:
        lines = [_describe(answer, was_improved=bool(notes.figures.get("moves")))]
    else:
        document["period"] = solution.hardest
        document["periods"] = {period: asdict(plan) for period, plan in solution.plans.items()}
        lines = [f"{period}: {_describe(plan)}" for period, plan in solution.plans.items()]
    if siting.model == "mexclp":
        lines.append(_INDEPENDENCE)
    summary = "\n".join([*lines, *notes.lines])
    return Result(output=document | notes.document, figures=figures | notes.figures, picture=picture, summary=summary)


def _describe(plan: Plan, *, was_improved: bool = False) -> str:
    gap = "unknown size" if plan.gap is None else f"{plan.gap:.2%}"
    proof = "optimal" if plan.optimal else f"not proved optimal, with a gap of {gap}"
    facts = [
        f"objective {plan.objective:,.1f} ({'after the search by simulation' if was_improved else proof})",
        f"{counted(sum(plan.sites.values()), 'vehicle')} at {counted(len(plan.sites), 'site')}",
    ]
    if plan.expected_share is not None:
        facts.append(f"{plan.expected_share:.1%} of demand expected to be reached in time")
    elif plan.covered_share is not None:
        facts.append(f"{plan.covered_share:.1%} of demand covered")
    if plan.mean_cost is not None:
        facts.append(f"mean cost {plan.mean_cost:,.1f}")
    return ", ".join(facts)
