"""The steps of the locate job that are for mexclp on a travel-time model."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bluelight.pipeline.jobs.inputs import PAPER, Inputs
from bluelight.pipeline.jobs.scenarios import Periods, ScenarioJob, Setup
from bluelight.planning.busy.busy_share import estimate_busy
from bluelight.planning.busy.chances import assumed_noise
from bluelight.planning.busy.fleets import as_stations
from bluelight.planning.busy.improvement import Improvement, improve_plan
from bluelight.planning.busy.time_allowed import extra_turnout_s, time_allowed_s
from bluelight.planning.costs import CostTable
from bluelight.planning.simulation.policies import Quickest
from bluelight.planning.simulation.turnout import turnouts_s
from bluelight.planning.siting import Plan, SitingSettings, locate
from bluelight.words import counted

log = logging.getLogger(__name__)
_SHARES = {"within_target_a": "A in target", "within_target_c": "C in target", "utilisation": "utilisation"}
_COMPARED = [*_SHARES, "response_a_p50_s", "response_a_p90_s", "calls", "not_served"]
_SAME_LIMIT_S = 1.0


@dataclass
class Notes:
    """What goes into the result beside the plan."""

    lines: list[str] = field(default_factory=list)
    document: dict[str, Any] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)


class BusySiting:
    """Each step adds to `notes` what it assumed and found."""

    def __init__(self, inputs: Inputs, scenario: ScenarioJob, *, simulates: bool, trials: int | None) -> None:
        self.notes = Notes()
        self._inputs = inputs
        self._scenario = scenario
        self._simulates = simulates
        self._trials = trials
        self._model = inputs.open_model()
        self._settings = scenario.simulation_settings(inputs)

    def with_limit(self, siting: SitingSettings) -> SitingSettings:
        settings = self._settings
        if siting.within is None:
            siting = siting.model_copy(update={"within": self._time_allowed_s})
            extra_s = extra_turnout_s(self._model, settings, turnout_s=self._turnout_s)
            turnout = f" and {extra_s:.0f} s of turnout that the model's times lack" if round(extra_s) else ""
            self.notes.lines.append(
                f"The limit is {siting.within:.0f} s: the target of {settings.target_a_s:.0f} s for Category A, less "
                f"{settings.call_handling_s:.0f} s of call handling{turnout}. --within sets another."
            )
        elif self._trials and abs(siting.within - self._time_allowed_s) > _SAME_LIMIT_S:
            log.warning(
                f"--within sets the limit of the starting plan alone. --improve aims at simulation.target_a_s, which "
                f"is {settings.target_a_s:g} s from the call and matches --within {self._time_allowed_s:.0f}."
            )
        log_sd = assumed_noise(self._model, self._scenario.method, settings.travel_noise)
        self.notes.lines.append(
            "The chance of arriving in time is the model's own."
            if log_sd is None
            else f"The chance of arriving in time takes times to be lognormal, with a log standard deviation of "
            f"{log_sd:g} (simulation.travel_noise)."
        )
        return siting

    def with_busy_share(self, siting: SitingSettings, table: CostTable, sites: pd.DataFrame) -> SitingSettings:
        if siting.busy is not None:
            return siting
        all_are_seen = self._scenario.calls and not self._trials
        calls = self._periods.scored if all_are_seen else self._periods.past
        assert isinstance(calls, pd.DataFrame)
        busy = estimate_busy(self._setup.simulator, table, sites, siting, calls)
        days = (calls.time.max() - calls.time.min()) / pd.Timedelta(days=1)
        kind = "replayed" if self._scenario.calls else "generated"
        self.notes.lines.append(
            f"Vehicles are busy {busy:.1%} of the time, in a simulation of {counted(len(calls), f'{kind} call')} over "
            f"{days:,.1f} days with every vehicle on duty all day. --busy sets another share."
        )
        if not self._trials:
            self.notes.lines.append(self._setup.assumptions)
        return siting.model_copy(update={"busy": busy})

    def improved(self, start: Plan, siting: SitingSettings, table: CostTable, sites: pd.DataFrame, depart: str) -> Plan:
        assert self._trials
        simulator = self._setup.simulator
        found = improve_plan(
            simulator,
            sites,
            start.sites,
            self._periods.searched,
            trials=self._trials,
            forced=siting.forced,
            max_per_site=siting.max_per_site,
            depart=depart,
        )
        plans = {"start": start.sites, "improved": found.sites}
        scenarios = {name: (as_stations(sites, plan), Quickest()) for name, plan in plans.items()}
        comparison = simulator.compare(scenarios, self._periods.scored)
        self._note_improvement(start, found, comparison[comparison.figure.isin(_COMPARED)])
        return start if found.sites == start.sites else _measured(found.sites, table, siting, beside=start)

    def _note_improvement(self, start: Plan, found: Improvement, comparison: pd.DataFrame) -> None:
        unseen = "the later half of the calls" if self._scenario.calls else "other generated periods"
        replications = counted(self._settings.replications, "replication")
        self.notes.lines += [
            self._setup.assumptions,
            f"The search kept {counted(len(found.moves), 'move')} in {counted(found.trials, 'trial')}. On {unseen}, "
            f"which it did not see, with 95% intervals over {replications}:",
            _table(comparison),
            _verdict(comparison, has_moved=found.sites != start.sites),
        ]
        if self._scenario.calls:
            self.notes.lines.append("Replications replay the same calls, so the intervals leave out how calls vary.")
        figures: dict[str, dict[str, Any]] = {"start": {}, "improved": {}, "change": {}}
        for row in comparison.itertuples():
            figures[row.scenario][row.figure] = _interval(row.mean, row.low, row.high)
            if row.scenario == "improved":
                figures["change"][row.figure] = _interval(row.change, row.change_low, row.change_high)
        self.notes.document["improvement"] = {
            "start_sites": start.sites,
            "start_objective": start.objective,
            "trials": found.trials,
            "moves": [move._asdict() for move in found.moves],
            "unseen": figures,
        }
        self.notes.figures |= {"trials": found.trials, "moves": len(found.moves)}
        for name, by_figure in figures.items():
            for figure, interval in by_figure.items():
                known = {part: value for part, value in interval.items() if value is not None}
                self.notes.figures |= {f"unseen/{name}/{figure}/{part}": value for part, value in known.items()}

    @cached_property
    def _setup(self) -> Setup:
        setup = self._scenario.set_up(self._inputs)
        self.notes.figures |= setup.figures
        return setup

    @cached_property
    def _periods(self) -> Periods:
        scenario = self._scenario
        if not scenario.calls and not scenario.calls_per_day and scenario.trip_model_file == PAPER:
            log.warning(
                "Calls are generated at the rate of the trip model's paper, which is not your service's. Give --calls, "
                "--calls-per-day or --trip-model."
            )
        return scenario.periods(self._inputs, keep_half_back=bool(self._trials))

    @cached_property
    def _turnout_s(self) -> float:
        if self._simulates:
            return self._setup.simulator.settings.turnout_s or 0
        return turnouts_s(self._model, self._scenario.method, self._settings).ambulance_s

    @property
    def _time_allowed_s(self) -> float:
        return time_allowed_s(self._model, self._settings, turnout_s=self._turnout_s)


def _measured(sites: dict[str, int], table: CostTable, siting: SitingSettings, *, beside: Plan) -> Plan:
    """The figures of a given plan, as the only answer to a problem with one forced site for each of its vehicles."""
    assert table.chance is not None
    rows = np.repeat([table.sites.index(site) for site in sites], list(sites.values()))
    names = [str(vehicle) for vehicle in range(len(rows))]
    own = replace(table, sites=names, cost=table.cost[rows], chance=table.chance[rows])
    plan = locate(own, siting.model_copy(update={"forced": tuple(names), "max_per_site": 1}))
    gap = None
    if beside.gap is not None and plan.objective:
        gap = max(beside.objective * (1 + beside.gap) / plan.objective - 1, 0)
    return replace(plan, sites=sites, optimal=False, gap=gap)


def _interval(mean: float, low: float, high: float) -> dict[str, float | None]:
    """JSON has no NaN."""
    parts = {"mean": mean, "low": low, "high": high}
    return {part: None if np.isnan(value) else float(value) for part, value in parts.items()}


def _table(comparison: pd.DataFrame) -> str:
    cells: dict[str, dict[str, str]] = {"start": {}, "improved": {}, "change (points)": {}}
    for row in comparison[comparison.figure.isin(_SHARES)].itertuples():
        heading = _SHARES[row.figure]
        cells[row.scenario][heading] = f"{row.mean:.1%}{_margin(row.high - row.mean)}"
        if row.scenario == "improved":
            cells["change (points)"][heading] = f"{100 * row.change:+.1f}{_margin(row.change_high - row.change)}"
    return str(pd.DataFrame(cells).T.to_string())


def _margin(share: float) -> str:
    return "" if np.isnan(share) else f" ± {100 * share:.1f}"


def _verdict(comparison: pd.DataFrame, *, has_moved: bool) -> str:
    if not has_moved:
        return "The search found nothing better than the start."
    change = comparison[(comparison.scenario == "improved") & (comparison.figure == "within_target_a")]
    if (change.change_low > 0).any():
        return "The gain for Category A is larger than its paired interval."
    if (change.change_high < 0).any():
        return "The improved plan did worse than the start for Category A. Search on more calls."
    return "These calls do not show that the improved plan is better. More calls or --replications may tell."
