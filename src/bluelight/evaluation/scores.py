"""Scores with bootstrap intervals. An unanswered journey on the map counts against a method, as an ETA of zero."""

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.errors import InputError

RESAMPLES = 1000
Scores = dict[str, dict[str, float]]


def resampled_means(columns: Floats, *, seed: int, resamples: int = RESAMPLES) -> Floats:
    """Column means, ignoring NaN: of the rows as they are, and then of each bootstrap resample of whole rows."""
    rng, rows = np.random.default_rng(seed), len(columns)
    table = np.hstack([np.nan_to_num(columns), ~np.isnan(columns)])
    sums = [table.sum(axis=0, keepdims=True)]
    for start in range(0, resamples, 50):
        draws = [np.bincount(rng.integers(rows, size=rows), minlength=rows) for _ in range(min(50, resamples - start))]
        sums.append(np.array(draws, dtype=float) @ table)
    total, count = np.hsplit(np.vstack(sums), 2)
    return total / np.where(count > 0, count, np.nan)


def methods_in(results: pd.DataFrame) -> list[str]:
    return [name.removesuffix("/eta_s") for name in results if name.endswith("/eta_s")]


def errors_s(results: pd.DataFrame, method: str) -> pd.Series:
    """Predicted less actual time."""
    return results[f"{method}/eta_s"].fillna(0) - results.actual_s


def scored_journeys(results: pd.DataFrame) -> pd.DataFrame:
    """Those on the map. The others show that the road file is too small, not how good a method is."""
    return results[results.on_map].reset_index(drop=True) if "on_map" in results else results


def score_methods(results: pd.DataFrame, *, seed: int = 0) -> Scores:
    """By method, each score with the `_low` and `_high` ends of its 95% interval. `seen_` scores use the true route."""
    asked = len(results)
    results = scored_journeys(results)
    if results.empty:
        raise InputError(
            f"none of the {asked:,} journeys to score has both ends on the road network. Use a road file that covers "
            "them."
        )
    off_map = {"off_map": asked - len(results), "off_map_share": 1 - len(results) / asked}
    terms = pd.concat({method: _terms(results, method) for method in methods_in(results)}, axis=1)
    means = pd.DataFrame(resampled_means(terms.to_numpy(float), seed=seed), columns=terms.columns)
    scores = {}
    for method in methods_in(results):
        samples = means[method].copy()
        for route, count in (("", len(results)), ("seen_", results[f"{method}/seen_s"].count())):
            variance = samples.pop(f"{route}square") - samples[f"{route}bias_s"] ** 2
            samples[f"{route}sd_s"] = np.sqrt(variance.clip(0) * count / max(count - 1, 1))
        low, high = samples.iloc[1:].quantile([0.025, 0.975]).to_dict("records")
        scores[method] = {"journeys": float(len(results)), "unanswered": float(results[f"{method}/eta_s"].isna().sum())}
        scores[method] |= off_map
        for name, value in samples.iloc[0].dropna().items():
            scores[method] |= {name: value, f"{name}_low": low[name], f"{name}_high": high[name]}
    # The last digits of a matrix product vary with the processor and its threads.
    return {method: {name: round(float(value), 6) for name, value in of.items()} for method, of in scores.items()}


def _terms(results: pd.DataFrame, method: str) -> pd.DataFrame:
    """By journey, the quantities whose means are the scores."""
    actual_s, terms = results.actual_s, {"irlf": results[f"{method}/irlf"]}
    for route, error in (("", errors_s(results, method)), ("seen_", results[f"{method}/seen_s"] - actual_s)):
        size = error.abs()
        by_name = {"bias_s": error, "square": error**2, "mae_s": size, "mape": size / actual_s}
        by_name["within_60s"] = (size <= 60).astype(float).where(size.notna())
        terms |= {route + name: values for name, values in by_name.items()}
    if f"{method}/p10_s" in results:
        low, high = results[f"{method}/p10_s"], results[f"{method}/p90_s"]
        terms |= {"coverage_80": actual_s.between(low, high).astype(float), "width_80_s": high - low}
    return pd.DataFrame(terms)


def format_scores(scores: Scores) -> str:
    """A small table for the terminal."""
    lines = [f"{'method':<20}{'MAE s':>7}{'95% interval':>15}{'MAPE':>8}{'bias s':>8}{'in 60 s':>9}{'IRLF':>7}"]
    for method, of in scores.items():
        interval = f"{of['mae_s_low']:.0f} to {of['mae_s_high']:.0f}"
        lines.append(
            f"{method:<20}{of['mae_s']:>7.1f}{interval:>15}{of['mape']:>8.1%}{of['bias_s']:>8.0f}"
            f"{of['within_60s']:>9.0%}{of.get('irlf', np.nan):>7.3f}"
        )
    return "\n".join([*lines, "", *describe_scope(scores)])


def describe_scope(scores: Scores) -> list[str]:
    """Which journeys the scores cover, in sentences."""
    best = scores.get("best") or next(iter(scores.values()))
    sentences = [f"The scores cover {best['journeys']:,.0f} held-out journeys, matched or not."]
    if best["unanswered"]:
        sentences.append(f"For {best['unanswered']:,.0f} of them there is no answer, which counts as an ETA of zero.")
    if best.get("off_map"):
        sentences.append(
            f"Another {best['off_map']:,.0f} ({best['off_map_share']:.1%} of all) have an end outside the road "
            "network, and are not scored. To cover them, widen the road file with `bluelight roads FILE`."
        )
    return sentences
