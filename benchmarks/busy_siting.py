"""Siting models against each other in Manhattan, with one fleet that is busy about 60% of the time.

The roads, hospitals and population are real. The calls are synthetic, and the times are those of Metric II.
"""

import pandas as pd

import bluelight
from benchmarks.common import SHARED, show
from bluelight.planning.busy.busy_share import estimate_busy
from bluelight.planning.busy.chances import with_chances
from bluelight.planning.busy.fleets import as_stations
from bluelight.planning.busy.improvement import improve_plan
from bluelight.planning.busy.time_allowed import time_allowed_s
from bluelight.planning.candidates import grid_sites
from bluelight.planning.simulation.figures import summarise
from bluelight.planning.simulation.settings import SimulationSettings

MANHATTAN = SHARED / "data" / "manhattan"
DEPART = "2024-01-09T12:00"
VEHICLES = 32
CALLS_PER_DAY = 500
DAYS = 14
GRID_M = 700
TRIALS = 24
SEARCHED_REPLICATIONS = 3
SCORED_REPLICATIONS = range(1000, 1020)  # a replication's number seeds its calls, and the search's are far from these
TIME_LIMIT_S = 60
IMPROVED = "`mexclp`, improved"


def make_plans(simulator, sites, population, calls):
    model, settings = simulator.model, simulator.settings
    reached = bluelight.model_costs(model, sites, population, depart=DEPART).cost.min(axis=0) < float("inf")
    demand = population[reached]
    within_s = time_allowed_s(model, settings, turnout_s=settings.turnout_s)
    table = bluelight.model_costs(model, sites, demand, depart=DEPART)
    table = with_chances(table, model, sites, demand, within_s=within_s, depart=DEPART)

    def solve(name, **options):
        plan = bluelight.locate(table, bluelight.SitingSettings(model=name, time_limit_s=TIME_LIMIT_S, **options))
        print(f"{name} {options}: gap {plan.gap:.3%}", flush=True)
        return plan.sites

    busy = estimate_busy(simulator, table, sites, bluelight.SitingSettings(model="mexclp", vehicles=VEHICLES), calls(0))
    start = solve("mexclp", vehicles=VEHICLES, busy=busy)
    improvement = improve_plan(simulator, sites, start, calls, trials=TRIALS, depart=DEPART)
    print(f"The search kept {len(improvement.moves)} moves in {improvement.trials} trials.", flush=True)
    return {
        IMPROVED: improvement.sites,
        "`mexclp`": start,
        "`p-median`": solve("p-median", sites=VEHICLES),
        f"`mclp` within {within_s:.0f} s": solve("mclp", sites=VEHICLES, within=within_s),
        # Far fewer sites cover nearly everyone in the whole time, which leaves mclp no reason to place the rest well.
        f"`mclp` within {within_s / 2:.0f} s": solve("mclp", sites=VEHICLES, within=within_s / 2),
    }


def table_row(name, plan, figures):
    """`figures` has the plan's changes from the improved one."""
    urgent, other = figures.loc["within_target_a"], figures.loc["within_target_c"]
    lead = f"{-100 * urgent.change:+.2f} ± {100 * (urgent.change_high - urgent.change):.2f}"
    return {
        "Plan": name,
        "Sites": len(plan),
        "A within 8 minutes": f"{urgent['mean']:.1%}",
        "The improved plan's lead (points)": "" if name == IMPROVED else lead,
        "C within 20 minutes": f"{other['mean']:.1%}",
        "Utilisation": f"{figures.loc['utilisation', 'mean']:.1%}",
    }


def main():
    model = bluelight.Model(bluelight.read_network(MANHATTAN / "roads.osm.pbf"))
    stations, hospitals, population = (
        bluelight.read_places(MANHATTAN / f"{kind}.csv") for kind in ("stations", "hospitals", "population")
    )
    sites = pd.concat([stations, grid_sites(model, population, cell_m=GRID_M)], ignore_index=True)
    simulator = bluelight.Simulator(model, hospitals, settings=SimulationSettings(replications=SEARCHED_REPLICATIONS))

    def calls(replication):
        settings = bluelight.GeneratorSettings(count=CALLS_PER_DAY * DAYS, days=DAYS, seed=replication)
        return bluelight.generate_calls(model, bluelight.TripModel.paper(), population, settings)

    plans = make_plans(simulator, sites, population, calls)
    scenarios = {name: (as_stations(sites, plan), bluelight.Quickest()) for name, plan in plans.items()}
    results = simulator.replicate(scenarios, calls, replications=SCORED_REPLICATIONS)
    comparison = summarise({key: result.figures for key, result in results}).set_index(["scenario", "figure"])
    show(
        f"{VEHICLES} ambulances among {len(sites)} sites, on {len(SCORED_REPLICATIONS)} unseen periods of "
        f"{CALLS_PER_DAY * DAYS:,} synthetic calls, with paired 95% intervals",
        [table_row(name, plan, comparison.loc[name]) for name, plan in plans.items()],
    )
