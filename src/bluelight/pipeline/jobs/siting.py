"""The locate job."""

import logging
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from bluelight.errors import InputError
from bluelight.network.projection import to_metres
from bluelight.pipeline.jobs.base import Inputs, Job
from bluelight.planning import pictures
from bluelight.planning.costs import CostTable, model_costs, read_costs, with_speeds
from bluelight.planning.siting import Siting, SitingSettings, locate

log = logging.getLogger(__name__)


class LocateJob(Job):
    name = "locate"
    siting: SitingSettings
    costs: Path | None = None
    speeds: Path | None = None
    candidates: Path | None = None  # the rest is for costs from a model
    grid_m: PositiveFloat | None = None
    demand: Path | None = None
    periods: tuple[str, ...] = ()  # departure times

    def work(self, inputs: Inputs) -> Any:
        reading, sites, demand = inputs.params.avls, None, None
        if self.costs:
            tables = read_costs(inputs.noted("costs", self.costs), settings=reading)
        else:
            model = inputs.model
            demand = inputs.places(self.demand, "population", "demand")
            sites = self._candidates(inputs, demand)
            tables = {
                depart: model_costs(model, sites, demand, **self.when | {"depart": depart})
                for depart in self.periods or [self.depart]
            }
            reachable = np.logical_and.reduce([np.isfinite(table.cost).any(axis=0) for table in tables.values()])
            if not reachable.all():
                log.warning(
                    f"no road reaches {(~reachable).sum():,} demand points, which are left out: "
                    f"{', '.join(demand['id'][~reachable][:8])}"
                )
                tables = {period: _only(table, reachable) for period, table in tables.items()}
            left_out, demand = demand["id"][~reachable].tolist(), demand[reachable]
        if self.speeds:
            tables = with_speeds(tables, inputs.noted("speeds", self.speeds), settings=reading)
        plans = {period: self._solve(period, table, named=len(tables) > 1) for period, table in tables.items()}
        hardest = (min if self.siting.model == "mclp" else max)(plans, key=lambda period: plans[period].objective)
        document = {**asdict(plans[hardest]), "model": self.siting.model}
        if len(plans) > 1:
            document |= {"period": hardest, "periods": {period: asdict(plan) for period, plan in plans.items()}}
        if sites is None or demand is None:
            picture = pictures.cost_curves(
                {period: (tables[period], plan.sites) for period, plan in plans.items()}, self.siting.within
            )
        else:
            chosen, used = (
                sites["id"].isin(plans[hardest].sites),
                sites["id"].isin({site for plan in plans.values() for site in plan.sites}),
            )
            document |= {
                "places": sites[used].set_index("id")[["lat", "lon"]].to_dict("index"),
                "unreachable": left_out,
            }
            minutes = tables[hardest].cost[chosen].min(axis=0) / 60
            picture = pictures.demand_map(
                inputs.model.network,
                demand,
                sites[chosen],
                value=np.where(np.isinf(minutes), np.nan, minutes),
                label="Minutes from the nearest base",
                title=f"{self.siting.model} at {hardest}",
            )
        figures = {name: value for name, value in asdict(plans[hardest]).items() if isinstance(value, int | float)}
        lines = [f"{period}: " * (len(plans) > 1) + _describe(plan) for period, plan in plans.items()]
        return document, figures | {"vehicles": sum(plans[hardest].sites.values())}, picture, "\n".join(lines)

    def _candidates(self, inputs: Inputs, demand: pd.DataFrame) -> pd.DataFrame:
        """The given sites and, with `grid_m`, the most central demand point of each cell."""
        if self.grid_m is None:
            return inputs.places(self.candidates, "stations", "candidates")
        network = inputs.model.network
        x, y = to_metres(network.crs, demand.lat, demand.lon)
        on_roads = inputs.model.navigator(self.method).places(x, y, leaving=True).found
        points = demand.assign(x=x, y=y)[on_roads]
        cell = points.groupby([points.x // self.grid_m, points.y // self.grid_m])
        off_middle_m = np.hypot(points.x - cell.x.transform("mean"), points.y - cell.y.transform("mean"))
        grid = points.loc[off_middle_m.groupby(cell.ngroup()).idxmin(), ["lat", "lon"]]
        grid.insert(0, "id", [f"grid-{number + 1}" for number in range(len(grid))])
        return pd.concat([inputs.optional_places(self.candidates, "stations"), grid], ignore_index=True)

    def _solve(self, period: str, table: CostTable, *, named: bool) -> Siting:
        try:
            return locate(table, self.siting)
        except InputError as error:
            raise InputError(f"period {period}: " * named + str(error)) from None


def _only(table: CostTable, points: np.ndarray) -> CostTable:
    speed_kmh = None if table.speed_kmh is None else table.speed_kmh[points]
    return replace(
        table,
        demand=np.array(table.demand)[points].tolist(),
        cost=table.cost[:, points],
        weight=table.weight[points],
        speed_kmh=speed_kmh,
    )


def _describe(plan: Siting) -> str:
    gap = "unknown size" if plan.gap is None else f"{plan.gap:.2%}"
    proof = "optimal" if plan.optimal else f"stopped at the time limit, with a gap of {gap}"
    facts = [
        f"objective {plan.objective:,.1f} ({proof})",
        f"{sum(plan.sites.values())} vehicles at {len(plan.sites)} sites",
    ]
    facts += [f"{plan.covered_share:.1%} of demand covered"] if plan.covered_share is not None else []
    return ", ".join(facts + ([f"mean cost {plan.mean_cost:,.1f}"] if plan.mean_cost is not None else []))
