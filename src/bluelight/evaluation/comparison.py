"""Is a challenger worse than the champion? A paired bootstrap, overall and by slice."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat

from bluelight.evaluation.bootstrap import resampled_means
from bluelight.evaluation.journeys import on_map
from bluelight.evaluation.scores import errors_s
from bluelight.evaluation.slices import TIME_BANDS, time_of_day
from bluelight.files.times import epoch_seconds
from bluelight.models.model import Model
from bluelight.settings import Settings

_RESAMPLES = 4000  # more than for the scores, since the gate looks further into the tails


class GateSettings(Settings):
    approval: Literal["automatic", "manual"] = "automatic"
    min_journeys: int = Field(default=50, ge=2)
    confidence: float = Field(default=0.95, gt=0.5, lt=1)
    tolerance: NonNegativeFloat = 0.01


@dataclass(frozen=True)
class Comparison:
    passed: bool
    reason: str
    slices: list[dict[str, Any]] = field(default_factory=list)  # the first is "all journeys"


def compare_with_champion(results: pd.DataFrame, champion: Model, settings: GateSettings, *, seed: int) -> Comparison:
    """Score the champion on the challenger's held-out journeys that are also later than its own training.

    A journey counts if it is on either model's map, so that a challenger gains nothing by covering less.
    """
    trained_until_s = champion.trained_until_s or -np.inf
    unseen = results[epoch_seconds(results.depart) > trained_until_s].copy()
    queries, _, estimate = champion.replay(unseen)
    unseen["champion/eta_s"] = estimate.eta_s
    on_either_map = unseen.on_map | on_map(champion, queries)
    return compare_errors(unseen[on_either_map].reset_index(drop=True), settings, seed=seed)


def compare_errors(results: pd.DataFrame, settings: GateSettings, *, seed: int) -> Comparison:
    """Compare the absolute errors of `best/eta_s` with those of `champion/eta_s`."""
    if len(results) < settings.min_journeys:
        reason = (
            f"only {len(results):,} held-out journeys are new to both models, and gate.min_journeys asks for "
            f"{settings.min_journeys:,}"
        )
        return Comparison(passed=False, reason=reason)
    slices = _compare_slices(results, settings, seed=seed)
    for entry in slices:
        if entry["worse"]:
            reason = f"it is worse than the champion on {entry['slice']} ({_figures(entry)})"
            return Comparison(passed=False, reason=reason, slices=slices)
    reason = f"it is not worse than the champion, overall or in any slice ({_figures(slices[0])})"
    return Comparison(passed=True, reason=reason, slices=slices)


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
