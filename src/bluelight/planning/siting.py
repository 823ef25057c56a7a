"""Where to put bases: exact models, solved by HiGHS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.optimize import OptimizeResult

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError, RunError
from bluelight.planning.costs import CostTable
from bluelight.planning.programs import Program, maximal_cover, p_median, set_cover
from bluelight.settings import Settings

SitingModel = Literal["lscp-ts", "lscp", "mclp", "p-median", "mexclp"]
_SET_COVERS = ("lscp", "lscp-ts")  # these find the number of sites; the others are given it
_IDS_NAMED = 8  # the most that a message lists
_ROUNDING_ERROR = 1e-9
# The statuses of scipy's `milp`.
_OPTIMAL = 0
_INFEASIBLE = 2


class SitingSettings(Settings):
    model: SitingModel
    within: NonNegativeFloat | None = None  # in the unit of the costs
    sites: PositiveInt | None = None
    forced: tuple[str, ...] = ()
    max_per_site: PositiveInt | None = None  # this and the next two are for lscp-ts
    acceptable_kmh: PositiveFloat = 75
    theta: PositiveFloat = 1
    time_limit_s: PositiveFloat = 600
    vehicles: PositiveInt | None = None  # this and the next are for mexclp
    busy: Annotated[float, Field(ge=0, lt=1)] | None = None  # the share of the time that a vehicle is not free


@dataclass(frozen=True)
class Plan:
    """A plan and its figures. Every figure is worked out again from `sites`, not taken from the solver."""

    objective: float
    sites: dict[str, int]  # vehicles, by site
    optimal: bool
    gap: float | None  # how far the optimum may lie from `objective`, as a share of it
    covered_share: float | None  # of the weight, within the limit
    mean_cost: float | None
    max_cost: float | None  # None if some demand cannot be served at all
    expected_share: float | None = None  # for mexclp: `objective` as a share of the weight


def locate(table: CostTable, settings: SitingSettings) -> Plan:
    """Solve one of these, where x_j is the vehicles at site j, and N_i the sites within the limit of demand point i.

    - lscp (Toregas et al. 1971): minimise sum x_j, with sum over N_i of x_j >= 1.
    - lscp-ts (Nilsang et al., 3.2): the same, with x_j any whole number and at least ceil(theta * S / C_i) over N_i,
      where C_i is the mean speed at i and S the acceptable one.
    - mclp (Church and ReVelle 1974): with p sites, maximise the weight of the points that have one in N_i.
    - p-median (ReVelle and Swain 1970): with p sites, minimise the weighted cost from each point's nearest.
    """
    _require_sound_settings(table, settings)
    if settings.model == "mexclp":
        return _greedy_expected_cover(table, settings)
    vehicles_needed = _vehicles_needed(table, settings)
    program = _formulate(table, settings, vehicles_needed)
    result = program.solve(forced=np.isin(table.sites, settings.forced), time_limit_s=settings.time_limit_s)
    _require_a_plan(result, settings)
    vehicles = result.x[: len(table.sites)].round().astype(int)
    _require_constraints_met(table, settings, vehicles, vehicles_needed)
    return _measure(table, settings, vehicles, result)


def _require_sound_settings(table: CostTable, settings: SitingSettings) -> None:
    for site in settings.forced:
        if site not in table.sites:
            raise InputError(f"there is no site {site!r} to force. The sites are {_listed(table.sites)}.")
    if settings.model == "mexclp":
        if settings.vehicles is None or settings.busy is None or settings.sites:
            raise InputError("mexclp needs --vehicles and --busy, and takes no --sites.")
        if table.chance is not None:
            return
    elif settings.vehicles is not None or settings.busy is not None:
        raise InputError(f"--vehicles and --busy are for mexclp, not {settings.model}. Leave them out.")
    if settings.model != "p-median" and settings.within is None:
        raise InputError(f"{settings.model} needs --within, the most cost at which a site covers a demand point.")
    if settings.model == "mexclp":
        return
    if settings.model in _SET_COVERS:
        if settings.sites:
            raise InputError(f"{settings.model} finds the number of sites itself. Leave out --sites, or use mclp.")
        return
    fewest = max(len(set(settings.forced)), 1)
    most = len(table.sites)
    if settings.sites is None or not fewest <= settings.sites <= most:
        raise InputError(f"{settings.model} needs --sites, from {fewest} to {most}.")


def expected_cover(chance: Floats, vehicles: Ints, *, busy: float) -> Floats:
    """By demand point, the chance that its best free vehicle arrives in time. `vehicles` is by site."""
    best_first = -np.sort(-np.repeat(chance, vehicles, axis=0), axis=0)
    return (1 - busy) * busy ** np.arange(len(best_first)) @ best_first


def _greedy_expected_cover(table: CostTable, settings: SitingSettings) -> Plan:
    assert settings.vehicles is not None and settings.busy is not None
    chance = (table.cost <= settings.within).astype(float) if table.chance is None else table.chance
    vehicles = np.isin(table.sites, settings.forced).astype(np.int64)
    one_more = np.eye(len(vehicles), dtype=np.int64)
    while vehicles.sum() < settings.vehicles:
        value = np.array([expected_cover(chance, vehicles + row, busy=settings.busy) @ table.weight for row in one_more])
        value[vehicles >= (settings.max_per_site or settings.vehicles)] = -np.inf
        vehicles[value.argmax()] += 1
    unproven = OptimizeResult(status=1, mip_gap=math.inf)
    plan = _measure(table, settings.model_copy(update={"model": "mclp"}), vehicles, unproven)
    objective = float(expected_cover(chance, vehicles, busy=settings.busy) @ table.weight)
    return replace(plan, objective=objective, expected_share=objective / table.weight.sum())


def _vehicles_needed(table: CostTable, settings: SitingSettings) -> Ints:
    """By demand point, how many must be within the limit."""
    if settings.model != "lscp-ts":
        return np.ones(len(table.demand), dtype=np.int64)
    speed_kmh = np.full(len(table.demand), np.nan) if table.speed_kmh is None else table.speed_kmh
    lacking = [table.demand[point] for point in np.flatnonzero(~(speed_kmh > 0))]
    if lacking:
        raise InputError(
            f"lscp-ts needs a speed above zero at {_listed(lacking)}. Add a speed_kmh column, or give --speeds."
        )
    slowness = settings.theta * settings.acceptable_kmh / speed_kmh
    return np.maximum(np.ceil(slowness - _ROUNDING_ERROR), 1).astype(np.int64)


def _formulate(table: CostTable, settings: SitingSettings, vehicles_needed: Ints) -> Program:
    if settings.model == "p-median":
        assert settings.sites is not None
        _require_reach(table, sites_needed=vehicles_needed, within=np.inf)
        return p_median(table, open_sites=settings.sites)
    assert settings.within is not None
    if settings.model == "mclp":
        assert settings.sites is not None
        return maximal_cover(table, within=settings.within, open_sites=settings.sites)
    max_per_site = int(vehicles_needed.max())  # more than that at one site is never of use
    if settings.max_per_site:
        max_per_site = min(max_per_site, settings.max_per_site)
    _require_reach(table, sites_needed=np.ceil(vehicles_needed / max_per_site).astype(int), within=settings.within)
    return set_cover(table, within=settings.within, vehicles_needed=vehicles_needed, max_per_site=max_per_site)


def _require_reach(table: CostTable, *, sites_needed: Ints, within: float) -> None:
    """Name the demand points that no plan can serve, since the solver would say only that there is none."""
    least_limit = np.full(len(table.demand), np.inf)  # by demand point, the limit at which it has enough sites
    possible = np.flatnonzero(sites_needed <= len(table.sites))
    least_limit[possible] = np.sort(table.cost, axis=0)[sites_needed[possible] - 1, possible]
    never = [table.demand[point] for point in np.flatnonzero(np.isinf(least_limit))]
    if never:
        raise InputError(
            f"no limit works: too few sites can reach {_listed(never)} at all. Add sites, or leave those "
            "demand points out."
        )
    worst_first = np.argsort(-least_limit, kind="stable")
    beyond = [table.demand[point] for point in worst_first if least_limit[point] > within]
    if beyond:
        rounded_up = math.ceil(least_limit.max() * 100) / 100
        raise InputError(
            f"infeasible: {len(beyond):,} demand points have too few sites within {within:,.10g}: {_listed(beyond)}. "
            f"The smallest limit that works is {rounded_up:.2f}."
        )


def _require_a_plan(result: OptimizeResult, settings: SitingSettings) -> None:
    if result.status == _INFEASIBLE:
        raise InputError(
            f"no {settings.sites} sites can serve every demand point, given the pairs that have no cost. "
            "Allow more sites."
        )
    if result.x is None:
        raise RunError(
            f"no plan was found in {settings.time_limit_s:g} s. Raise the time limit, or use fewer sites or "
            "demand points."
        )


def _require_constraints_met(table: CostTable, settings: SitingSettings, vehicles: Ints, vehicles_needed: Ints) -> None:
    if settings.model in _SET_COVERS:
        met = (_vehicles_in_reach(table, vehicles, settings.within) >= vehicles_needed).all()
    else:
        met = vehicles.sum() == settings.sites
    if not met:
        raise RunError("the solver's plan does not meet the model's constraints when they are checked again.")


def _vehicles_in_reach(table: CostTable, vehicles: Ints, within: float | None) -> Ints:
    """By demand point."""
    in_reach = table.cost <= (np.inf if within is None else within)
    return np.where(in_reach, vehicles[:, None], 0).sum(axis=0)


def _measure(table: CostTable, settings: SitingSettings, vehicles: Ints, result: OptimizeResult) -> Plan:
    total_weight = table.weight.sum()
    covered = _vehicles_in_reach(table, vehicles, settings.within) > 0
    covered_weight = float(table.weight[covered].sum())
    nearest_cost = table.cost[vehicles > 0].min(axis=0)
    all_served = bool(np.isfinite(nearest_cost).all())
    weighted_cost = float(nearest_cost @ table.weight) if all_served else math.inf
    vehicle_count = int(vehicles.sum())
    objectives = {"lscp": vehicle_count, "lscp-ts": vehicle_count, "mclp": covered_weight, "p-median": weighted_cost}
    return Plan(
        objective=objectives[settings.model],
        sites={table.sites[site]: int(vehicles[site]) for site in np.flatnonzero(vehicles)},
        optimal=result.status == _OPTIMAL,
        gap=_gap(result),
        covered_share=covered_weight / total_weight if total_weight and settings.within is not None else None,
        mean_cost=weighted_cost / total_weight if total_weight and all_served else None,
        max_cost=float(nearest_cost.max()) if all_served else None,
    )


def _gap(result: OptimizeResult) -> float | None:
    if result.status == _OPTIMAL:
        return 0.0
    return float(result.mip_gap) if math.isfinite(result.mip_gap) else None


def _listed(ids: Sequence[str]) -> str:
    listed = ", ".join(ids[:_IDS_NAMED])
    if len(ids) > _IDS_NAMED:
        listed += f" and {len(ids) - _IDS_NAMED:,} more"
    return listed
