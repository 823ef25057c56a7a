"""Where to put bases and vehicles."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.sparse import csr_array

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError, RunError
from bluelight.planning.costs import CostTable
from bluelight.planning.solvers.covering import cover
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.placing import place
from bluelight.planning.solvers.problems import Covering, Limits, Solution, serving
from bluelight.planning.solvers.ties import nearer_sites
from bluelight.settings import Settings
from bluelight.words import counted

log = logging.getLogger(__name__)
SitingModel = Literal["lscp-ts", "lscp", "mclp", "p-median", "mexclp"]
_SET_COVERS = ("lscp", "lscp-ts")  # these find the number of sites; the others are given it
_IDS_NAMED = 8  # the most that a message lists
_ROUNDING_ERROR = 1e-9
_CHECK_FAILED = "the solver's plan does not meet the model's constraints when they are checked again."


class SitingSettings(Settings):
    model: SitingModel
    within: NonNegativeFloat | None = None  # in the unit of the costs
    sites: PositiveInt | None = None
    forced: tuple[str, ...] = ()
    max_per_site: PositiveInt | None = None  # for lscp-ts and mexclp
    acceptable_kmh: PositiveFloat = 75  # this and the next are for lscp-ts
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
      where C_i is the mean speed at i and S the acceptable one. Where the costs already hold the traffic,
      S / C_i is taken as 1.
    - mclp (Church and ReVelle 1974): with p sites, maximise the weight of the points that have one in N_i.
    - p-median (ReVelle and Swain 1970): with p sites, minimise the weighted cost from each point's nearest.
    - mexclp (Daskin 1983): with a given sum of x_j, each busy a share Q of the time, maximise the sum of weight times
      1 - Q^k, where k is the sum over N_i of x_j. If the table has `chance`, see `expected_cover`.

    The time limit does not cut short the greedy plan that every search starts from, so there is always a plan.
    """
    deadline = Deadline(settings.time_limit_s)
    _require_sound_settings(table, settings)
    forced = np.isin(table.sites, settings.forced).astype(np.int64)
    if settings.model in _SET_COVERS:
        solution = _fewest_vehicles(table, settings, forced, deadline)
    elif settings.model == "p-median":
        solution = _least_cost(table, settings, forced, deadline)
    else:
        solution = _most_covered(table, settings, forced, deadline)
    _require_constraints_met(settings, solution.vehicles, forced)
    return _measure(table, settings, solution)


def expected_cover(chance: Floats, vehicles: Ints, *, busy: float) -> Floats:
    """By demand point, the chance that its best free vehicle arrives in time. `vehicles` is by site.

    The r-th best vehicle goes when it is free and the better ones are not, which is (1 - Q) Q^(r - 1) of the time.
    """
    best_first = -np.sort(-np.repeat(chance, vehicles, axis=0), axis=0)
    return (1 - busy) * busy ** np.arange(len(best_first)) @ best_first


def _require_sound_settings(table: CostTable, settings: SitingSettings) -> None:
    for site in settings.forced:
        if site not in table.sites:
            raise InputError(f"there is no site {site!r} to force. The sites are {_listed(table.sites)}.")
    uses_chance = settings.model == "mexclp" and table.chance is not None
    if settings.model != "p-median" and settings.within is None and not uses_chance:
        raise InputError(f"{settings.model} needs --within, the most cost at which a site covers a demand point.")
    fewest = max(len(set(settings.forced)), 1)
    most = len(table.sites)
    if settings.model == "mexclp":
        _require_sound_fleet(table, settings, fewest=fewest)
    elif settings.vehicles is not None or settings.busy is not None:
        option = "--busy" if settings.vehicles is None else "--vehicles"
        raise InputError(f"{option} is for mexclp, not {settings.model}. Leave it out, or use mexclp.")
    elif settings.model in _SET_COVERS:
        if settings.sites:
            raise InputError(f"{settings.model} finds the number of sites itself. Leave out --sites, or use mclp.")
    elif settings.sites is None or not fewest <= settings.sites <= most:
        raise InputError(f"{settings.model} needs --sites, from {fewest} to {most}.")


def _require_sound_fleet(table: CostTable, settings: SitingSettings, *, fewest: int) -> None:
    if settings.sites:
        raise InputError("mexclp places vehicles, and may put several at a site. Give --vehicles in place of --sites.")
    if settings.vehicles is None:
        raise InputError("mexclp needs --vehicles, the number to place.")
    if settings.busy is None:
        raise InputError("mexclp needs --busy, the share of the time that a vehicle is not free, such as 0.3.")
    if settings.vehicles < fewest:
        raise InputError(f"each of the {fewest} forced sites needs a vehicle. Raise --vehicles, or force fewer sites.")
    if settings.max_per_site and settings.vehicles > settings.max_per_site * len(table.sites):
        raise InputError(
            f"{settings.vehicles:,} vehicles do not fit at {counted(len(table.sites), 'site')} with at most "
            f"{settings.max_per_site} each. Raise --max-per-site, or lower --vehicles."
        )
    chance = table.chance
    if chance is not None and not (chance.shape == table.cost.shape and ((chance >= 0) & (chance <= 1)).all()):
        raise InputError("the table's `chance` must hold a number from 0 to 1 for each site and demand point.")


def _fewest_vehicles(table: CostTable, settings: SitingSettings, forced: Ints, deadline: Deadline) -> Solution:
    assert settings.within is not None
    needed = _vehicles_needed(table, settings)
    max_per_site = int(needed.max())  # more than that at one site is never of use
    if settings.max_per_site:
        max_per_site = min(max_per_site, settings.max_per_site)
    _require_reach(table, sites_needed=np.ceil(needed / max_per_site).astype(int), within=settings.within)
    problem = _covering(table.cost <= settings.within, needed, Limits(forced, np.full_like(forced, max_per_site)))
    solution = cover(problem, deadline)
    if problem.lacking(solution.vehicles).any():
        raise RunError(_CHECK_FAILED)
    return solution


def _least_cost(table: CostTable, settings: SitingSettings, forced: Ints, deadline: Deadline) -> Solution:
    assert settings.sites is not None
    limits = Limits(forced, np.ones_like(forced))
    dearest = table.cost.max(axis=0)
    start = _serving_everyone(table, settings, limits, deadline) if np.isinf(dearest).any() else None
    solution = place(serving(table.cost, table.weight, fallback=dearest, fleet=settings.sites), limits, deadline, start)
    if np.isinf(table.cost[solution.vehicles > 0].min(axis=0)).any():
        raise RunError(_CHECK_FAILED)
    return solution


def _serving_everyone(table: CostTable, settings: SitingSettings, limits: Limits, deadline: Deadline) -> Ints:
    """Where some pairs have no route: few enough sites that have a route to every demand point between them."""
    assert settings.sites is not None
    needed = np.ones(len(table.demand), dtype=np.int64)
    _require_reach(table, sites_needed=needed, within=np.inf)
    vehicles, slack = cover(_covering(np.isfinite(table.cost), needed, limits), deadline, enough=settings.sites)
    if vehicles.sum() - slack > settings.sites:
        raise InputError(
            f"no {settings.sites} sites can serve every demand point, given the pairs that have no cost. "
            f"Allow more sites: {vehicles.sum()} are enough."
        )
    if vehicles.sum() > settings.sites:
        raise RunError(
            f"no {settings.sites} sites were found that serve every demand point, given the pairs that have no cost. "
            f"Raise the time limit, or allow more sites: {vehicles.sum()} are enough."
        )
    return vehicles


def _most_covered(table: CostTable, settings: SitingSettings, forced: Ints, deadline: Deadline) -> Solution:
    """The same as missing the least. mclp is mexclp with vehicles that are never busy, and one to a site."""
    fleet = settings.vehicles or settings.sites
    assert fleet is not None
    max_per_site = 1 if settings.model == "mclp" else min(settings.max_per_site or fleet, fleet)
    missed = 1 - _chance(table, settings)
    problem = serving(missed, table.weight, fallback=np.ones(len(table.demand)), fleet=fleet, busy=settings.busy or 0)
    solution = place(problem, Limits(forced, np.full_like(forced, max_per_site)), deadline)
    if settings.model != "mclp":
        return solution
    assert settings.within is not None
    nearer = nearer_sites(table.cost, table.weight, solution.vehicles, within=settings.within, forced=forced)
    return solution._replace(vehicles=nearer)


def _chance(table: CostTable, settings: SitingSettings) -> Floats:
    if settings.model == "mexclp" and table.chance is not None:
        return table.chance.astype(np.float64, copy=False)
    assert settings.within is not None
    return (table.cost <= settings.within).astype(np.float32)


def _covering(in_reach: Bools, needed: Ints, limits: Limits) -> Covering:
    return Covering(csr_array(in_reach.T).astype(float), needed, limits)


def _vehicles_needed(table: CostTable, settings: SitingSettings) -> Ints:
    """By demand point, how many must be within the limit."""
    if settings.model != "lscp-ts":
        return np.ones(len(table.demand), dtype=np.int64)
    if table.speeds_in_costs:
        needed = max(math.ceil(settings.theta - _ROUNDING_ERROR), 1)
        log.warning(
            f"the model's times already allow for traffic, so lscp-ts asks for {counted(needed, 'vehicle')} in reach "
            "of each demand point, however slow its roads, and does not use --acceptable-kmh. Raise --theta for more."
        )
        return np.full(len(table.demand), needed, dtype=np.int64)
    speed_kmh = np.full(len(table.demand), np.nan) if table.speed_kmh is None else table.speed_kmh
    lacking = [table.demand[point] for point in np.flatnonzero(~(speed_kmh > 0))]
    if lacking:
        raise InputError(
            f"lscp-ts needs a speed above zero at {_listed(lacking)}. Add a speed_kmh column, or give --speeds."
        )
    slowness = settings.theta * settings.acceptable_kmh / speed_kmh
    return np.maximum(np.ceil(slowness - _ROUNDING_ERROR), 1).astype(np.int64)


def _require_reach(table: CostTable, *, sites_needed: Ints, within: float) -> None:
    """Name the demand points that no plan can serve, since the solver would say only that there is none."""
    if ((table.cost <= min(within, np.finfo(float).max)).sum(axis=0) >= sites_needed).all():
        return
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


def _require_constraints_met(settings: SitingSettings, vehicles: Ints, forced: Ints) -> None:
    fleet = settings.vehicles or settings.sites or vehicles.sum()
    if vehicles.sum() != fleet or (vehicles < forced).any() or vehicles.max() > (settings.max_per_site or fleet):
        raise RunError(_CHECK_FAILED)


def _measure(table: CostTable, settings: SitingSettings, solution: Solution) -> Plan:
    vehicles = solution.vehicles
    total_weight = float(table.weight.sum())
    nearest_cost = table.cost[vehicles > 0].min(axis=0)
    all_served = bool(np.isfinite(nearest_cost).all())
    weighted_cost = float(nearest_cost @ table.weight) if all_served else math.inf
    covered_weight = 0.0 if settings.within is None else float(table.weight[nearest_cost <= settings.within].sum())
    objective: float
    if settings.model == "mexclp":
        objective = float(expected_cover(_chance(table, settings), vehicles, busy=settings.busy or 0) @ table.weight)
    else:
        objective = {"mclp": covered_weight, "p-median": weighted_cost}.get(settings.model, int(vehicles.sum()))
    return Plan(
        objective=objective,
        sites={table.sites[site]: int(vehicles[site]) for site in np.flatnonzero(vehicles)},
        optimal=solution.slack == 0,
        gap=0.0 if solution.slack == 0 else solution.slack / objective if objective else None,
        covered_share=covered_weight / total_weight if total_weight and settings.within is not None else None,
        mean_cost=weighted_cost / total_weight if total_weight and all_served else None,
        max_cost=float(nearest_cost.max()) if all_served else None,
        expected_share=objective / total_weight if total_weight and settings.model == "mexclp" else None,
    )


def _listed(ids: Sequence[str]) -> str:
    listed = ", ".join(ids[:_IDS_NAMED])
    if len(ids) > _IDS_NAMED:
        listed += f" and {len(ids) - _IDS_NAMED:,} more"
    return listed
