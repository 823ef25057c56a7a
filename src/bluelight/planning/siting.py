"""Where to put bases: exact models, solved by HiGHS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError, RunError
from bluelight.planning.costs import CostTable
from bluelight.settings import Settings

SitingModel = Literal["lscp-ts", "lscp", "mclp", "p-median"]
_NAMED = 8


class SitingSettings(Settings):
    model: SitingModel
    within: NonNegativeFloat | None = None  # in the unit of the costs
    sites: PositiveInt | None = None
    forced: tuple[str, ...] = ()
    max_per_site: PositiveInt | None = None  # the rest is for lscp-ts
    acceptable_kmh: PositiveFloat = 75
    theta: PositiveFloat = 1
    time_limit_s: PositiveFloat = 600


@dataclass(frozen=True)
class Siting:
    """Every figure is worked out again from `sites`, not taken from the solver."""

    objective: float
    sites: dict[str, int]  # vehicles, by site
    optimal: bool
    gap: float | None  # how far the optimum may lie from `objective`, as a share of it
    covered_share: float | None  # of the weight, within the limit
    mean_cost: float | None
    max_cost: float | None  # None if some demand cannot be served at all


@dataclass(frozen=True, eq=False)
class _Program:
    """The first variables are the sites' whole numbers of vehicles; the rest are continuous."""

    objective: Floats
    constraints: list[LinearConstraint]
    upper: Floats


def locate(table: CostTable, settings: SitingSettings) -> Siting:
    """Solve one of these, where x_j is the vehicles at site j, and N_i the sites within the limit of demand point i.

    - lscp (Toregas et al. 1971): minimise sum x_j, with sum over N_i of x_j >= 1.
    - lscp-ts (Nilsang et al., 3.2): the same, with x_j any whole number and at least ceil(theta * S / C_i) over N_i,
      where C_i is the mean speed at i and S the acceptable one.
    - mclp (Church and ReVelle 1974): with p sites, maximise the weight of the points that have one in N_i.
    - p-median (ReVelle and Swain 1970): with p sites, minimise the weighted cost from each point's nearest.
    """
    forced, sites = _forced(table, settings), len(table.sites)
    need = _need(table, settings)
    builders = {"lscp": _set_cover, "lscp-ts": _set_cover, "mclp": _maximal_cover, "p-median": _median}
    program = builders[settings.model](table, settings, need)
    others = np.zeros(len(program.objective) - sites)
    result = milp(
        program.objective,
        constraints=program.constraints,
        integrality=np.append(np.ones(sites), others),
        bounds=Bounds(np.append(forced, others), program.upper),
        options={"time_limit": settings.time_limit_s, "mip_rel_gap": 0},
    )
    if result.status == 2:
        raise InputError(
            f"no {settings.sites} sites can serve every demand point, given the pairs that have no cost. "
            "Allow more sites."
        )
    if result.x is None:
        raise RunError(
            f"no plan was found in {settings.time_limit_s:g} s. Raise the time limit, or use fewer sites or "
            "demand points."
        )
    return _measure(table, settings, result.x[:sites].round().astype(int), need, result)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)


def _forced(table: CostTable, settings: SitingSettings) -> Floats:
    if unknown := [site for site in settings.forced if site not in table.sites]:
        raise InputError(f"there is no site {unknown[0]!r} to force. The sites are {_listed(table.sites)}.")
    if settings.model != "p-median" and settings.within is None:
        raise InputError(f"{settings.model} needs --within, the most cost at which a site covers a demand point.")
    if settings.model in ("mclp", "p-median"):
        least, most = max(len(set(settings.forced)), 1), len(table.sites)
        if not least <= (settings.sites or 0) <= most:
            raise InputError(f"{settings.model} needs --sites, from {least} to {most}.")
    elif settings.sites:
        raise InputError(f"{settings.model} finds the number of sites itself. Leave out --sites, or use mclp.")
    return np.isin(table.sites, settings.forced).astype(float)


def _need(table: CostTable, settings: SitingSettings) -> Ints:
    if settings.model != "lscp-ts":
        return np.ones(len(table.demand), dtype=np.int64)
    speed_kmh = np.full(len(table.demand), np.nan) if table.speed_kmh is None else table.speed_kmh
    if lacking := [table.demand[point] for point in np.flatnonzero(~(speed_kmh > 0))]:
        raise InputError(
            f"lscp-ts needs a speed above zero at {_listed(lacking)}. Add a speed_kmh column, or give --speeds."
        )
    return np.maximum(np.ceil(settings.theta * settings.acceptable_kmh / speed_kmh - 1e-9), 1).astype(np.int64)


def _require_reach(table: CostTable, sites_needed: Ints, within: float) -> None:
    ordered = np.vstack([np.sort(table.cost, axis=0), np.full(len(table.demand), np.inf)])
    least = ordered[np.minimum(sites_needed - 1, len(table.sites)), np.arange(len(table.demand))]
    if never := [table.demand[point] for point in np.flatnonzero(np.isinf(least))]:
        raise InputError(
            f"no limit works: too few sites can reach {_listed(never)} at all. Add sites, or leave those "
            "demand points out."
        )
    if beyond := [table.demand[point] for point in np.argsort(-least, kind="stable") if least[point] > within]:
        raise InputError(
            f"infeasible: {len(beyond):,} demand points have too few sites within {within:,.10g}: {_listed(beyond)}. "
            f"The smallest limit that works is {math.ceil(least.max() * 100) / 100:.2f}."
        )


def _set_cover(table: CostTable, settings: SitingSettings, need: Ints) -> _Program:
    assert settings.within is not None
    most = min(settings.max_per_site or need.max(), need.max())
    _require_reach(table, -(-need // most), settings.within)
    covers = csr_array(settings.within >= table.cost.T, dtype=float)
    return _Program(
        np.ones(len(table.sites)), [LinearConstraint(covers, lb=need)], np.full(len(table.sites), float(most))
    )


def _exactly(sites: int, of: int, variables: int) -> LinearConstraint:
    return LinearConstraint((np.arange(variables) < of).astype(float), sites, sites)


def _maximal_cover(table: CostTable, settings: SitingSettings, need: Ints) -> _Program:
    assert settings.within is not None and settings.sites
    sites, points = table.cost.shape
    covered = hstack([csr_array(settings.within >= table.cost.T, dtype=float), -eye_array(points)])
    constraints = [LinearConstraint(covered, lb=0), _exactly(settings.sites, sites, sites + points)]
    return _Program(np.append(np.zeros(sites), -table.weight), constraints, np.ones(sites + points))


def _median(table: CostTable, settings: SitingSettings, need: Ints) -> _Program:
    assert settings.sites
    _require_reach(table, need, np.inf)
    sites, points = table.cost.shape
    # Of any p sites, one is among a point's nearest all but p - 1, so further ones need no variable.
    site, point = np.nonzero(
        (table.cost <= np.sort(table.cost, axis=0)[sites - settings.sites]) & np.isfinite(table.cost)
    )
    pair, ones = np.arange(len(site)), np.ones(len(site))
    served = csr_array((ones, (point, sites + pair)), shape=(points, sites + len(pair)))
    only_if_open = hstack([csr_array((ones, (pair, site)), shape=(len(pair), sites)), -eye_array(len(pair))])
    constraints = [
        LinearConstraint(served, 1, 1),
        LinearConstraint(only_if_open, lb=0),
        _exactly(settings.sites, sites, sites + len(pair)),
    ]
    cost = table.cost[site, point] * table.weight[point]
    return _Program(np.append(np.zeros(sites), cost / max(cost.mean(), 1e-9)), constraints, np.ones(sites + len(pair)))


def _measure(table: CostTable, settings: SitingSettings, vehicles: Ints, need: Ints, result: Any) -> Siting:
    nearest, total = table.cost[vehicles > 0].min(axis=0), table.weight.sum()
    in_reach = vehicles @ (table.cost <= (np.inf if settings.within is None else settings.within))
    covered, served = float(table.weight[in_reach > 0].sum()), bool(np.isfinite(nearest).all())
    if (settings.model.startswith("lscp") and (in_reach < need).any()) or (
        settings.sites and vehicles.sum() != settings.sites
    ):
        raise RunError("the solver's plan does not meet the model's constraints when they are checked again.")
    weighted = float(nearest @ table.weight) if served else math.inf
    return Siting(
        objective={"mclp": covered, "p-median": weighted}.get(settings.model, int(vehicles.sum())),
        sites={table.sites[site]: int(vehicles[site]) for site in np.flatnonzero(vehicles)},
        optimal=result.status == 0,
        gap=0.0 if result.status == 0 else float(result.mip_gap) if math.isfinite(result.mip_gap) else None,
        covered_share=covered / total if total and settings.within is not None else None,
        mean_cost=weighted / total if served and total else None,
        max_cost=float(nearest.max()) if served else None,
    )
