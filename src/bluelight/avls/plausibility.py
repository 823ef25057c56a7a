"""Check that journeys look like drives, by a Great Expectations suite, and name the likely cause if they do not."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from bluelight.avls.suites import Check, Checker, Finding, load_suite

_SURE = 0.001  # the chance, at most, that a sound month fails by bad luck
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
        return "\n".join([*(f"  {failure}" for failure in self.failures), *self.causes])


def check_journeys(months: Mapping[str, pd.DataFrame], suite: Path) -> Plausibility:
    """Judge all journeys together, and each month apart, so that a bad new month cannot hide among good old ones."""
    checker = Checker()
    everything = pd.concat(months.values(), ignore_index=True)
    checks = []
    failures = []
    causes = []
    bad_months = set()
    for check in load_suite(suite):
        overall = checker.run(check, everything)
        failed = {}
        if len(months) > 1:
            findings = {month: checker.run(check, journeys) for month, journeys in months.items()}
            failed = {
                month: finding for month, finding in findings.items() if _is_sure(check, finding, len(months[month]))
            }
        bad_months |= set(failed)
        if failed:
            month = max(failed)
            failures.append(_describe(check, failed[month], months[month], f"in {month}"))
            causes.append(_likely_cause(check, failed[month], months[month]))
        elif not overall.passed:
            failures.append(_describe(check, overall, everything, "in all"))
            causes.append(_likely_cause(check, overall, everything))
        outcome = "passed" if overall.passed and not failed else "failed"
        checks.append({"name": check.name, "outcome": outcome, "unexpected": len(overall.unexpected)})
    return Plausibility(checks, failures, [cause for cause in dict.fromkeys(causes) if cause], sorted(bad_months))


def _is_sure(check: Check, finding: Finding, journeys: int) -> bool:
    """Whether a month fails by more than chance: one odd journey is a large share of a month that has only begun."""
    if finding.passed:
        return False
    if not len(finding.unexpected):
        return journeys >= _LARGE_MONTH
    return bool(binom.sf(len(finding.unexpected) - 1, journeys, check.allowed_share) < _SURE)


def _describe(check: Check, finding: Finding, journeys: pd.DataFrame, where: str) -> str:
    if not len(finding.unexpected):
        return f"{check.name} fails {where}: found {finding.observed}."
    count = len(finding.unexpected)
    example = journeys.iloc[finding.unexpected[count // 2]]
    values = "".join(f", {name} {_shown(example[name])}" for name in check.columns)
    return (
        f"{check.name} fails on {count:,} of the {len(journeys):,} journeys {where} ({count / len(journeys):.0%}), and "
        f"{check.file.name} allows {check.allowed_share:.0%}. One of them: {example.callsign} at "
        f"{example.depart:%Y-%m-%d %H:%M:%S} UTC{values}."
    )


def _shown(value: object) -> str:
    return f"{value:,.2f}" if isinstance(value, float) else str(value)


def _likely_cause(check: Check, finding: Finding, journeys: pd.DataFrame) -> str | None:
    column = next((name for name in check.columns if name in _CAUSE_OF_EXCESS), None)
    if column is None:
        return None
    values = journeys[column].to_numpy()
    found = np.median(values[finding.unexpected] if len(finding.unexpected) else values)
    least = getattr(check.expectation, "min_value", None)
    if least is not None and found < least:
        return _CAUSES["broken"] if column in ("minutes", "km") else None
    return _CAUSES[_CAUSE_OF_EXCESS[column]]
