"""Is a challenger worse than the champion? A paired bootstrap, overall and by slice."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat

from bluelight.evaluation.journeys import on_map
from bluelight.evaluation.scores import errors_s, resampled_means
from bluelight.files.times import epoch_seconds
from bluelight.models.model import Model
from bluelight.settings import Settings

TIME_BANDS = {
    0: "00:00 to 07:00",
    7: "07:00 to 10:00",
    10: "10:00 to 16:00",
    16: "16:00 to 19:00",
    19: "19:00 to 24:00",
}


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
    unseen = results[epoch_seconds(results.depart) > (champion.trained_until_s or -np.inf)]
    trips, _, estimate = champion.replay(unseen)
    compared = unseen.assign(**{"champion/eta_s": estimate.eta_s})[unseen.on_map | on_map(champion, trips)]
    return compare_errors(compared.reset_index(drop=True), settings, seed=seed)


def compare_errors(results: pd.DataFrame, settings: GateSettings, *, seed: int) -> Comparison:
    """Compare the absolute errors of `best/eta_s` with those of `champion/eta_s`."""
    if len(results) < settings.min_journeys:
        return Comparison(
            False,
            f"only {len(results):,} held-out journeys are new to both models, and gate.min_journeys asks for "
            f"{settings.min_journeys:,}",
        )
    band = pd.cut(results.hour_of_week % 24, [*TIME_BANDS, 24], right=False, labels=list(TIME_BANDS.values()))
    members = {"all journeys": pd.Series(True, index=results.index)}
    members |= {
        f"{name} journeys": results.vehicle_type == name for name in sorted(results.vehicle_type.dropna().unique())
    }
    members |= {f"journeys from {name}": band == name for name in TIME_BANDS.values()}
    members = {name: rows for name, rows in members.items() if rows.sum() >= settings.min_journeys}
    ours, theirs = errors_s(results, "best").abs(), errors_s(results, "champion").abs()
    changes = resampled_means(
        np.column_stack([(ours - theirs).where(rows) for rows in members.values()]), seed=seed, resamples=4000
    )
    # Every slice is one more chance of a false alarm, so they share the allowed rate.
    tail = (1 - settings.confidence) / len(members)
    low, high = np.nanquantile(changes[1:], [tail, 1 - tail], axis=0)
    slices = [
        {
            "slice": name,
            "journeys": int(rows.sum()),
            "challenger_mae_s": float(ours[rows].mean()),
            "champion_mae_s": float(theirs[rows].mean()),
            "change_low_s": float(low[column]),
            "change_high_s": float(high[column]),
            "worse": bool(low[column] > settings.tolerance * theirs[rows].mean()),
        }
        for column, (name, rows) in enumerate(members.items())
    ]
    worse = next((entry for entry in slices if entry["worse"]), None)
    shown = worse or slices[0]
    figures = (
        f"MAE {shown['challenger_mae_s']:.1f} s against {shown['champion_mae_s']:.1f} s on {shown['journeys']:,} "
        "journeys"
    )
    if worse:
        return Comparison(False, f"it is worse than the champion on {worse['slice']} ({figures})", slices)
    return Comparison(True, f"it is not worse than the champion, overall or in any slice ({figures})", slices)
