"""The locate job."""

import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import PositiveFloat

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.models.model import Model
from bluelight.network.projection import to_metres
from bluelight.pipeline.jobs.base import Job, Result
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.planning import pictures
from bluelight.planning.costs import CostTable, model_costs, read_costs, with_speeds
from bluelight.planning.siting import Plan, SitingSettings, locate
from bluelight.words import counted

log = logging.getLogger(__name__)
_POINTS_NAMED = 8  # in a warning


@dataclass(frozen=True, eq=False)
class _Solution:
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

    def work(self, inputs: Inputs) -> Result:
        if self.costs:
            return self._from_cost_table(inputs, self.costs)
        return self._from_model(inputs)

    def _from_cost_table(self, inputs: Inputs, path: Path) -> Result:
        tables = read_costs(inputs.noted("costs", path), settings=inputs.params.avls)
        solution = self._solve(inputs, tables)
        curves = {period: (solution.tables[period], plan.sites) for period, plan in solution.plans.items()}
        return _result(solution, self._document(solution), pictures.cost_curves(curves, self.siting.within))

    def _from_model(self, inputs: Inputs) -> Result:
        model = inputs.open_model()
        demand = inputs.places(self.demand, "population", option="demand")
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
        solution = self._solve(inputs, tables)
        document = self._document(solution) | {"places": _positions(sites, solution), "unreachable": left_out}
        return _result(solution, document, self._map(model, solution, sites=sites, demand=demand[reachable]))

    def _candidate_sites(self, inputs: Inputs, demand: pd.DataFrame) -> pd.DataFrame:
        if self.grid_m is None:
            return inputs.places(self.candidates, "stations", option="candidates")
        grid = _grid_sites(inputs.open_model(), demand, cell_m=self.grid_m, method=self.method)
        given = inputs.optional_places(self.candidates, "stations")
        return pd.concat([given, grid], ignore_index=True)

    def _solve(self, inputs: Inputs, tables: dict[str, CostTable]) -> _Solution:
        if self.speeds:
            tables = with_speeds(tables, inputs.noted("speeds", self.speeds), settings=inputs.params.avls)
        plans = {}
        for period, table in tables.items():
            try:
                plans[period] = locate(table, self.siting)
            except InputError as error:
                if len(tables) == 1:
                    raise
                raise InputError(f"period {period}: {error}") from None
        worst = min if self.siting.model == "mclp" else max  # mclp alone maximises its objective
        return _Solution(tables, plans, hardest=worst(plans, key=lambda period: plans[period].objective))

    def _document(self, solution: _Solution) -> dict[str, Any]:
        document = asdict(solution.plans[solution.hardest])
        document["model"] = self.siting.model
        if len(solution.plans) > 1:
            document["period"] = solution.hardest
            document["periods"] = {period: asdict(plan) for period, plan in solution.plans.items()}
        return document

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


def _grid_sites(model: Model, demand: pd.DataFrame, *, cell_m: float, method: str) -> pd.DataFrame:
    """The most central demand point of each cell, among those that are on the roads."""
    x, y = to_metres(model.network.crs, demand.lat, demand.lon)
    on_roads = model.navigator(method).snap(x, y, leaving=True).found
    points = demand.assign(x=x, y=y)[on_roads]
    cell = points.groupby([points.x // cell_m, points.y // cell_m])
    off_middle_m = np.hypot(points.x - cell.x.transform("mean"), points.y - cell.y.transform("mean"))
    most_central = off_middle_m.groupby(cell.ngroup()).idxmin()
    grid = points.loc[most_central, ["lat", "lon"]]
    grid.insert(0, "id", [f"grid-{number + 1}" for number in range(len(grid))])
    return grid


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


def _result(solution: _Solution, document: dict[str, Any], picture: Figure) -> Result:
    answer = solution.plans[solution.hardest]
    figures = {name: value for name, value in asdict(answer).items() if isinstance(value, int | float)}
    figures["vehicles"] = sum(answer.sites.values())
    if len(solution.plans) == 1:
        summary = _describe(answer)
    else:
        summary = "\n".join(f"{period}: {_describe(plan)}" for period, plan in solution.plans.items())
    return Result(output=document, figures=figures, picture=picture, summary=summary)


def _describe(plan: Plan) -> str:
    gap = "unknown size" if plan.gap is None else f"{plan.gap:.2%}"
    proof = "optimal" if plan.optimal else f"stopped at the time limit, with a gap of {gap}"
    facts = [
        f"objective {plan.objective:,.1f} ({proof})",
        f"{counted(sum(plan.sites.values()), 'vehicle')} at {counted(len(plan.sites), 'site')}",
    ]
    if plan.covered_share is not None:
        facts.append(f"{plan.covered_share:.1%} of demand covered")
    if plan.mean_cost is not None:
        facts.append(f"mean cost {plan.mean_cost:,.1f}")
    return ", ".join(facts)
