"""May a challenger replace the champion? It must be proved no worse, and not be proved worse in any slice."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bluelight.evaluation.bootstrap import resampled_means
from bluelight.evaluation.contenders import Contender
from bluelight.evaluation.gate_checks import (
    OPEN,
    WORSE,
    Check,
    GateSettings,
    check_against_curve,
    checks_against_champion,
)
from bluelight.evaluation.scores import errors_s, scored_journeys
from bluelight.evaluation.slices import TIME_BANDS, time_of_day
from bluelight.matching.drives import Drives
from bluelight.network.roads import RoadNetwork

_RESAMPLES = 4000  # more than for the scores, since the gate looks further into the tails


@dataclass(frozen=True)
class Comparison:
    passed: bool
    reason: str
    slices: list[dict[str, Any]] = field(default_factory=list)  # the first is "all journeys"
    checks: list[Check] = field(default_factory=list)
    undecided: bool = False  # it has not passed, but only for want of evidence


def compare_with_curve(results: pd.DataFrame, settings: GateSettings) -> Comparison:
    """For a model that has no champion to meet."""
    check = check_against_curve(scored_journeys(results), settings)
    reason = f"there was no champion, and it is not worse than a plain distance curve ({check.figures})"
    return _failed([check], []) or Comparison(passed=True, reason=reason, checks=[check])


def compare_with_champion(
    results: pd.DataFrame,
    drives: Drives,
    network: RoadNetwork,
    champion: Contender,
    settings: GateSettings,
    *,
    seed: int,
) -> Comparison:
    """`results` are the challenger's on `drives`, which were matched on `network`. Those new to the champion count.

    A journey counts if it is on either model's map, so that a challenger gains nothing by covering less.
    """
    unseen = drives.depart_s > champion.unseen_after_s
    if not unseen.any():
        return too_few(0, settings)
    both = results[unseen].reset_index(drop=True).join(champion.answers(drives[unseen], network, name="champion"))
    on_either_map = both.on_map | both["champion/on_map"]
    return compare_errors(both[on_either_map].reset_index(drop=True), settings, seed=seed)


def too_few(journeys: int, settings: GateSettings) -> Comparison:
    reason = (
        f"gate.min_journeys asks for {settings.min_journeys:,} journeys that are new to both models, and there are "
        f"{journeys:,} so far"
    )
    return Comparison(passed=False, reason=reason, undecided=True)


def compare_errors(results: pd.DataFrame, settings: GateSettings, *, seed: int) -> Comparison:
    """Compare the columns of `best` with those of `champion` and of the distance curve."""
    if len(results) < settings.min_journeys:
        return too_few(len(results), settings)
    slices = _compare_slices(results, settings, seed=seed)
    checks = [*checks_against_champion(results, settings), check_against_curve(results, settings)]
    for entry in slices:
        if entry["worse"]:
            reason = f"it is worse than the champion on {entry['slice']} ({_figures(entry)})"
            return Comparison(passed=False, reason=reason, slices=slices, checks=checks)
    reason = f"it is not worse than the champion, within a margin of {settings.mae_margin:.0%} ({_figures(slices[0])})"
    return _failed(checks, slices) or Comparison(passed=True, reason=reason, slices=slices, checks=checks)


def _failed(checks: list[Check], slices: list[dict[str, Any]]) -> Comparison | None:
    """None if every check is met."""
    for check in checks:
        if check.outcome == WORSE:
            reason = f"it is worse in its {check.name} ({check.figures})"
            return Comparison(passed=False, reason=reason, slices=slices, checks=checks)
    for check in checks:
        if check.outcome == OPEN:
            meanwhile = "the champion stays, and " if slices else ""
            reason = (
                f"it is not yet proved to be within a margin of {check.margin} in its {check.name} ({check.figures}), "
                f"so {meanwhile}it will be judged again on later journeys"
            )
            return Comparison(passed=False, reason=reason, slices=slices, checks=checks, undecided=True)
    return None


def _slice_members(results: pd.DataFrame, min_journeys: int) -> dict[str, pd.Series]:
    """For each slice that is large enough to judge, which rows are in it."""
    members = {"all journeys": pd.Series(True, index=results.index)}
    given = results.reindex(columns=["vehicle_type"]).vehicle_type
    for vehicle_type in sorted(given.dropna().unique()):
        members[f"{vehicle_type} journeys"] = given.isin([vehicle_type])
    band = time_of_day(results)
    for name in TIME_BANDS.values():
        members[f"journeys from {name}"] = band == name
    return {name: rows for name, rows in members.items() if rows.sum() >= min_journeys}


def _compare_slices(results: pd.DataFrame, settings: GateSettings, *, seed: int) -> list[dict[str, Any]]:
    """A slice is worse if even the low end of its change in MAE is above the tolerance."""
    members = _slice_members(results, settings.min_journeys)
    challenger_s = errors_s(results, "best").abs()
    champion_s = errors_s(results, "champion").abs()
    change_s = challenger_s - champion_s
    change_by_slice_s = np.column_stack([change_s.where(rows) for rows in members.values()])
    resampled_s = resampled_means(change_by_slice_s, seed=seed, resamples=_RESAMPLES)[1:]
    # Every slice is one more chance of a false alarm, so they share the allowed rate.
    tail = (1 - settings.confidence) / len(members)
    low_s, high_s = np.nanquantile(resampled_s, [tail, 1 - tail], axis=0)
    return [
        {
            "slice": name,
            "journeys": int(rows.sum()),
            "challenger_mae_s": float(challenger_s[rows].mean()),
            "champion_mae_s": float(champion_s[rows].mean()),
            "change_low_s": float(low_s[column]),
            "change_high_s": float(high_s[column]),
            "worse": bool(low_s[column] > settings.tolerance * champion_s[rows].mean()),
        }
        for column, (name, rows) in enumerate(members.items())
    ]


def _figures(entry: dict[str, Any]) -> str:
    return (
        f"MAE {entry['challenger_mae_s']:.1f} s against {entry['champion_mae_s']:.1f} s on {entry['journeys']:,} "
        "journeys"
    )
