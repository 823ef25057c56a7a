"""Scores with bootstrap intervals. An unanswered journey on the map counts against a method, as an ETA of zero."""

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.evaluation.bootstrap import resampled_means
from bluelight.evaluation.calibration import arrived_in_time, calibration_scores, in_interval
from bluelight.evaluation.names import BASELINES, BRIER, CHANCE, gain_over
from bluelight.evaluation.sameness import sameness_score

Scores = dict[str, dict[str, float]]  # by method, and then by the name of the score
_DIGITS = 6  # later digits of a matrix product vary with the processor and its threads


def methods_in(results: pd.DataFrame) -> list[str]:
    return [name.removesuffix("/eta_s") for name in results if name.endswith("/eta_s")]


def errors_s(results: pd.DataFrame, method: str) -> pd.Series:
    """Predicted less actual time."""
    return results[f"{method}/eta_s"].fillna(0) - results.actual_s


def scored_journeys(results: pd.DataFrame) -> pd.DataFrame:
    """Those on the map. The others show that the road file is too small, not how good a method is."""
    return results[results.on_map].reset_index(drop=True) if "on_map" in results else results


def score_methods(results: pd.DataFrame, *, seed: int = 0) -> Scores:
    """By method, each score with the `_low` and `_high` ends of its 95% interval. `seen_` scores use the true route.

    A score that the journeys cannot give is left out. docs/report.md lists them all.
    """
    scored = scored_journeys(results)
    if scored.empty:
        raise InputError(
            f"none of the {len(results):,} journeys to score has both ends on the road network. Use a road file that "
            "covers them."
        )
    methods = methods_in(scored)
    # All methods are resampled together, so that they meet the same draws of journeys.
    terms = pd.concat({method: _terms(scored, method) for method in methods}, axis=1)
    means = pd.DataFrame(resampled_means(terms.to_numpy(float), seed=seed), columns=terms.columns)
    scores = {}
    for method in methods:
        samples = _with_standard_deviations(means[method], scored, method)
        figures = _counts(scored, method, asked=len(results)) | _with_intervals(samples)
        figures |= _remarks(scored, method, earlier=methods[: methods.index(method)])
        scores[method] = {name: round(float(value), _DIGITS) for name, value in figures.items()}
    return scores


def _terms(results: pd.DataFrame, method: str) -> pd.DataFrame:
    """By journey, the quantities whose means are the scores."""
    actual_s = results.actual_s
    error_s = errors_s(results, method)
    terms = _error_terms(error_s, actual_s, prefix="")
    if f"{method}/irlf" in results:  # a baseline has no route
        terms["irlf"] = results[f"{method}/irlf"]
        terms |= _error_terms(results[f"{method}/seen_s"] - actual_s, actual_s, prefix="seen_")
    if f"{method}/p10_s" in results:
        terms["coverage_80"] = in_interval(results, method).astype(float)
        terms["width_80_s"] = results[f"{method}/p90_s"] - results[f"{method}/p10_s"]
    if f"{method}/{CHANCE}" in results:
        terms[BRIER] = (results[f"{method}/{CHANCE}"] - arrived_in_time(results)) ** 2
    if method == "best":
        for baseline in BASELINES:
            if f"{baseline}/eta_s" in results:
                terms[gain_over(baseline)] = errors_s(results, baseline).abs() - error_s.abs()
    return pd.DataFrame(terms)


def _error_terms(error_s: pd.Series, actual_s: pd.Series, *, prefix: str) -> dict[str, pd.Series]:
    size_s = error_s.abs()
    return {
        f"{prefix}bias_s": error_s,
        f"{prefix}square": error_s**2,
        f"{prefix}mae_s": size_s,
        f"{prefix}mape": size_s / actual_s,
        f"{prefix}within_60s": (size_s <= 60).astype(float).where(size_s.notna()),
    }


def _with_standard_deviations(means: pd.DataFrame, results: pd.DataFrame, method: str) -> pd.DataFrame:
    """Replace each mean squared error by the sample standard deviation of the errors."""
    samples = means.copy()
    journey_counts = {"": len(results)}
    if "seen_square" in samples:
        journey_counts["seen_"] = results[f"{method}/seen_s"].count()
    for prefix, count in journey_counts.items():
        variance = samples.pop(f"{prefix}square") - samples[f"{prefix}bias_s"] ** 2
        samples[f"{prefix}sd_s"] = np.sqrt(variance.clip(0) * count / max(count - 1, 1))
    return samples


def _counts(scored: pd.DataFrame, method: str, *, asked: int) -> dict[str, float]:
    return {
        "journeys": len(scored),
        "unanswered": scored[f"{method}/eta_s"].isna().sum(),
        "off_map": asked - len(scored),
        "off_map_share": 1 - len(scored) / asked,
    }


def _remarks(scored: pd.DataFrame, method: str, *, earlier: list[str]) -> dict[str, float]:
    """The figures that are not means over journeys, and so have no interval."""
    if method in BASELINES:
        return {"baseline": 1}
    remarks = sameness_score(scored, method, earlier)
    if method == "best" and f"best/{CHANCE}" in scored:
        remarks |= calibration_scores(scored)
    return remarks


def _with_intervals(samples: pd.DataFrame) -> dict[str, float]:
    """The first row of `samples` has the scores themselves, and each later row those of one resample."""
    low, high = samples.iloc[1:].quantile([0.025, 0.975]).to_dict("records")
    scores = {}
    for name, value in samples.iloc[0].dropna().items():
        scores[name] = value
        scores[f"{name}_low"] = low[name]
        scores[f"{name}_high"] = high[name]
    return scores
