"""Check that journeys look like drives, by a Great Expectations suite, and name the likely cause if they do not."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binom

from bluelight.avls.suites import Check, Checker, Finding, load_suite

log = logging.getLogger(__name__)
_FALSE_ALARM_CHANCE = 0.001  # the chance, at most, that a sound month fails by bad luck
_LARGE_MONTH = 100  # journeys; a smaller one says little about a mean or a median
_CAUSES = {
    "joined": "Several drives seem to be joined into one journey. If the export leaves out the rows between drives, "
    "export those too, or lower selection.split_gap_s to a few times the interval between fixes. If one status lasts "
    "over several drives, take it out of selection.statuses. If the log has a status or an incident under a heading "
    "that `ingest --dry-run` shows as not used, map it under avls.columns; with neither, lower selection.stop_s.",
    "standing": "The selected rows seem to include time at the scene or on standby. Keep only the status of driving to "
    "an incident in selection.statuses; in a log with no status, lower selection.scene_s or selection.stop_s.",
    "jumping": "Positions jump about. If two vehicles share a callsign, map the column that tells them apart to "
    "callsign under avls.columns. If the vehicles really are that fast, raise cleaning.max_speed_mph.",
    "broken": "Drives seem to be broken into pieces. Raise selection.split_gap_s or selection.stop_s; if crews switch "
    "the siren on and off as they drive, set selection.siren_on: [].",
}
_CAUSE_OF_EXCESS = {
    "minutes": "joined",
    "km": "joined",
    "silent_share": "joined",
    "detour_ratio": "joined",
    "standing_share": "standing",
    "turnout_s": "standing",
    "too_fast_share": "jumping",
}


@dataclass(frozen=True)
class Plausibility:
    checks: list[dict[str, Any]]  # by expectation, over all journeys: name, outcome and unexpected
    failures: list[str]
    causes: list[str]
    months: list[str]  # those that fail by themselves

    def explain(self) -> str:
        indented = [f"  {failure}" for failure in self.failures]
        return "\n".join(indented + self.causes)


class _Failure(NamedTuple):
    check: Check
    finding: Finding
    journeys: pd.DataFrame  # those that were checked
    where: str  # in words


def check_journeys(months: Mapping[str, pd.DataFrame], suite: Path) -> Plausibility:
    """Judge all journeys together, and each month apart, so that a bad new month cannot hide among good old ones."""
    checker = Checker()
    everything = pd.concat(months.values(), ignore_index=True)
    records = []
    failures = []
    bad_months: set[str] = set()
    for check in load_suite(suite):
        overall = checker.run(check, everything)
        by_month = _failures_by_month(checker, check, months)
        passed = overall.passed and not by_month
        records.append(check.record("passed" if passed else "failed", unexpected=len(overall.unexpected)))
        if check.only_warns:
            if not passed:
                log.warning(f"{check.name} in {suite.name} fails.")
            continue
        bad_months.update(by_month)
        if by_month:
            newest_bad_month = max(by_month)
            failures.append(by_month[newest_bad_month])
        elif not overall.passed:
            failures.append(_Failure(check, overall, everything, "in all"))
    causes = dict.fromkeys(_likely_cause(failure) for failure in failures)  # each once, in order
    return Plausibility(
        checks=records,
        failures=[_describe(failure) for failure in failures],
        causes=[cause for cause in causes if cause],
        months=sorted(bad_months),
    )


def _failures_by_month(checker: Checker, check: Check, months: Mapping[str, pd.DataFrame]) -> dict[str, _Failure]:
    if len(months) == 1:
        return {}  # the overall finding is that month's
    failures = {}
    for month, journeys in months.items():
        finding = checker.run(check, journeys)
        if _fails_beyond_chance(check, finding, len(journeys)):
            failures[month] = _Failure(check, finding, journeys, f"in {month}")
    return failures


def _fails_beyond_chance(check: Check, finding: Finding, journey_count: int) -> bool:
    """One odd journey is a large share of a month that has only begun."""
    if finding.passed:
        return False
    if not len(finding.unexpected):
        return journey_count >= _LARGE_MONTH
    return too_many_for_chance(len(finding.unexpected), finding.judged, check.allowed_share)


def too_many_for_chance(bad_count: int, count: int, allowed_share: float) -> bool:
    chance_of_so_many = binom.sf(bad_count - 1, count, allowed_share)
    return bool(chance_of_so_many < _FALSE_ALARM_CHANCE)


def _describe(failure: _Failure) -> str:
    check, finding, journeys, where = failure
    count = len(finding.unexpected)
    if not count:
        return f"{check.name} fails {where}: found {finding.observed}."
    example = journeys.iloc[finding.unexpected[count // 2]]
    values = "".join(f", {name} {_shown(example[name])}" for name in check.columns)
    return (
        f"{check.name} fails on {count:,} of the {finding.judged:,} journeys {where} ({count / finding.judged:.0%}), "
        f"and {check.file.name} allows {check.allowed_share:.0%}. One of them: {example.callsign} at "
        f"{example.depart:%Y-%m-%d %H:%M:%S} UTC{values}."
    )


def _shown(value: object) -> str:
    return f"{value:,.2f}" if isinstance(value, float) else str(value)


def _likely_cause(failure: _Failure) -> str | None:
    column = next((name for name in failure.check.columns if name in _CAUSE_OF_EXCESS), None)
    if column is None:
        return None
    values = failure.journeys[column].to_numpy()
    if len(failure.finding.unexpected):
        values = values[failure.finding.unexpected]
    least_allowed = getattr(failure.check.expectation, "min_value", None)
    if least_allowed is not None and np.median(values) < least_allowed:
        return _CAUSES["broken"] if column in ("minutes", "km") else None
    return _CAUSES[_CAUSE_OF_EXCESS[column]]
