"""Find the methods that give the same answers, as a finer metric does when it has too little data of its own."""

from collections.abc import Sequence

import pandas as pd

from bluelight.evaluation.names import SAME_AS

_SAME_WITHIN_S = 1.0
_SAME_SHARE = 0.95


def sameness_score(results: pd.DataFrame, method: str, earlier: Sequence[str]) -> dict[str, float]:
    """The share of answers that agree with the last of the earlier methods that is the same; empty if none is."""
    for other in reversed(earlier):
        share = _share_alike(results[f"{method}/eta_s"], results[f"{other}/eta_s"])
        if share >= _SAME_SHARE:
            return {SAME_AS + other: share}
    return {}


def _share_alike(first_s: pd.Series, second_s: pd.Series) -> float:
    """Of the journeys that either answers."""
    answered = first_s.notna() | second_s.notna()
    alike = (first_s - second_s).abs() <= _SAME_WITHIN_S
    return float(alike[answered].mean()) if answered.any() else 0.0
